"""Opening the database, and its two kinds of transaction."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout
from sqlalchemy import URL, event
from sqlalchemy.exc import DBAPIError, IntegrityError
from sqlmodel import Session, create_engine

from models import functions, migrations
from models.errors import NoDatabase, StorageError

WRITE_WAIT_SECONDS = 30.0
# Polling this often gives shorter waits among many desks than SQLite's own busy handler.
_POLL_SECONDS = 0.001


class Database:
    def __init__(self, path: Path) -> None:
        # Resolved, so that two names for one file share one lock.
        self.path = path.resolve()
        self.engine = create_engine(URL.create("sqlite", database=str(self.path)))
        event.listen(self.engine, "connect", _configure)
        # SQLite before 3.51.3 can lose a commit made while another connection checkpoints.
        # Checkpoints happen inside commits, so a lock around every write keeps the two apart.
        self._lock = FileLock(f"{self.path}.lock", mode=0o600, poll_interval=_POLL_SECONDS)

    @classmethod
    def open(cls, path: Path) -> "Database":
        """Open an existing site, backing it up and migrating it if it is older."""
        revision = _stored_revision(path)
        if revision is None:
            raise NoDatabase(f"There is no site at {path} yet. Run: circdesk init --admin LOGIN")
        if revision not in migrations.REVISIONS:
            raise StorageError(f"{path} was written by a newer circdesk. Upgrade circdesk first.")
        database = cls(path)
        if revision != migrations.REVISIONS[-1]:
            database._migrate(revision)
        return database

    @classmethod
    @contextmanager
    def create(cls, path: Path) -> Iterator[Session]:
        """Make the tables, and commit them together with whatever the caller adds."""
        taken = StorageError(f"There is already a site at {path}. It was left as it is.")
        if _stored_revision(path) is not None:
            raise taken
        with _explained(path):
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            path.touch(mode=0o600)
            path.chmod(0o600)
        with closing(cls(path)) as database, database.write() as session:
            if _stored_revision(path) is not None:
                raise taken
            migrations.upgrade(session.connection())
            yield session

    @contextmanager
    def read(self) -> Iterator[Session]:
        """One consistent view. It waits for no writer."""
        with _explained(self.path), Session(self.engine) as session:
            session.connection().exec_driver_sql("BEGIN")
            yield session

    @contextmanager
    def write(self) -> Iterator[Session]:
        """The only writer until it ends. Commits durably, or rolls back on any exception."""
        with (
            _explained(self.path),
            self._lock.acquire(WRITE_WAIT_SECONDS),
            Session(self.engine, expire_on_commit=False) as session,
        ):
            session.connection().exec_driver_sql("BEGIN IMMEDIATE")
            yield session
            session.commit()

    def faults(self) -> list[str]:
        """What SQLite itself finds wrong with the file."""
        with self.read() as session:
            run = session.connection().exec_driver_sql
            damage = [line for (line,) in run("PRAGMA integrity_check(20)") if line != "ok"]
            return [f"The database is damaged: {line}." for line in damage] or [
                f"Row {row} of {table} points at a {parent} that is missing."
                for table, row, parent, _ in run("PRAGMA foreign_key_check").fetchmany(20)
            ]

    def close(self) -> None:
        self.engine.dispose()

    def _migrate(self, revision: str) -> None:
        with self.write() as session:
            if _stored_revision(self.path) != revision:
                return  # Another desk got there first.
            backup = self.path.with_name(f"{self.path.name}.format-{revision}.bak")
            backup.touch(mode=0o600)
            with closing(_peek(self.path)) as source, closing(sqlite3.connect(backup)) as copy:
                source.backup(copy)
            migrations.upgrade(session.connection())


def _configure(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # We say BEGIN ourselves.
    for pragma in ("journal_mode=WAL", "synchronous=FULL", "foreign_keys=ON"):
        connection.execute(f"PRAGMA {pragma}")
    functions.install(connection)


def _peek(path: Path) -> sqlite3.Connection:
    """A connection that sets nothing, so that a file that is not ours stays as it is."""
    return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)


def _stored_revision(path: Path) -> str | None:
    """None when there is nothing there yet. Asks without loading Alembic, which is slow."""
    with _explained(path):
        if not path.exists():
            return None
        foreign = StorageError(f"{path} is not a circdesk database. It was left as it is.")
        if not path.is_file():
            raise foreign
        if not os.access(path, os.R_OK):
            raise StorageError(f"{path} cannot be read by this user. Check its permissions.")
        with closing(_peek(path)) as connection:
            try:
                tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                    raise foreign from None
                raise
            if not tables:
                return None
            if migrations.VERSION_TABLE not in tables:
                raise foreign
            query = f"SELECT max(version_num) FROM {migrations.VERSION_TABLE}"
            return str(connection.execute(query).fetchone()[0])


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    """Turn the driver's failures into one error, with no SQL or patron data in it."""
    try:
        yield
    except Timeout:
        raise StorageError("The database is busy: something else is holding it.") from None
    except IntegrityError as error:
        raise StorageError(f"The database refused the change: {error.orig}.") from None
    except DBAPIError as error:
        raise StorageError(f"The database failed: {error.orig}.") from None
    except sqlite3.Error as error:
        raise StorageError(f"The database {path} failed: {error}.") from None
    except OSError as error:
        raise StorageError(f"Cannot use {path}: {error.strerror}.") from None
