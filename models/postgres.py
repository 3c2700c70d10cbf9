"""A site on a PostgreSQL server. Writers take turns, exactly as they do on SQLite."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from platformdirs import user_data_path
from sqlalchemy import Connection, event, inspect, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError
from sqlmodel import Session, SQLModel, create_engine

from models import backup_file, database, migrations
from models.database import Database
from models.errors import MaybeStored, StorageError
from models.explaining import explained

# Advisory locks. The first number is "circ".
_WRITER, _DESKS, _IMPORT = (f"1667854947, {number}" for number in (1, 2, 3))
_LOCK_TIMEOUT = "55P03"
# A server that has gone is noticed in seconds, and not when TCP gives up.
_CONNECTION = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "tcp_user_timeout": 15_000,
}


class Postgres(Database):
    def __init__(self, typed: str) -> None:
        # No message repeats the URL, which may hold a password.
        try:
            url = make_url(typed)
        except (ArgumentError, ValueError):
            raise StorageError(
                "That is not a database URL. Write postgresql://USER@HOST/NAME"
            ) from None
        if url.get_backend_name() not in ("postgresql", "postgres"):
            raise StorageError("A database is the path of a file, or a postgresql:// URL.")
        if "@" in f"{url.host}{url.database}":
            raise StorageError("In a database URL, write @ in the password as %40, and / as %2F.")
        self.name = f"postgresql://{url.host or ''}/{url.database or ''}"
        try:
            self.engine = create_engine(
                url.set(drivername="postgresql+psycopg"),
                pool_pre_ping=True,
                pool_use_lifo=True,
                max_overflow=-1,
                connect_args={
                    name: value for name, value in _CONNECTION.items() if name not in url.query
                },
            )
        except ImportError:
            raise StorageError(
                "PostgreSQL needs psycopg. Install circdesk with its postgres extra."
            ) from None
        event.listen(self.engine, "connect", _configure)

    def revision(self) -> str | None:
        with self.read() as session:
            return self._revision(session.connection())

    def prepare(self) -> None:
        with self.read() as session:
            if session.scalar(text("SHOW server_encoding")) != "UTF8":
                raise StorageError(f"{self.name} must be created with ENCODING 'UTF8'.")

    def attach(self) -> None:
        """Every connection does so as it opens."""

    @contextmanager
    def read(self) -> Iterator[Session]:
        with explained(self.name), Session(self.engine) as session:
            session.connection().exec_driver_sql(
                "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
            )
            yield session

    @contextmanager
    def write(self, *, is_import: bool = False) -> Iterator[Session]:
        with explained(self.name), Session(self.engine, expire_on_commit=False) as session:
            self._wait_for_lock(session)
            if is_import:
                session.connection().exec_driver_sql(f"SELECT pg_advisory_xact_lock({_IMPORT})")
            yield session
            session.flush()
            try:
                session.commit()
            except DBAPIError as error:
                raise (MaybeStored() if error.connection_invalidated else error) from None

    def after_bulk_insert(self, session: Session) -> None:
        _catch_up_ids(session.connection())

    def faults(self) -> list[str]:
        """The server enforces its constraints and looks after its own files."""
        return []

    def beside(self, suffix: str) -> Path:
        folder = user_data_path("circdesk")
        with explained(str(folder)):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return folder / f"{re.sub(r'[^-a-zA-Z0-9_]', '_', self.name.rpartition('/')[2])}.{suffix}"

    def copy_to(self, path: Path) -> None:
        with self.read() as session:
            self._copy(session.connection(), path)

    def replace_with(self, backup: Path, kept: Path) -> bool:
        self.prepare()
        with self.write() as session, backup_file.connected(backup) as source:
            target = session.connection()
            # This connection's own share of the lock is no obstacle to it.
            if not target.exec_driver_sql(f"SELECT pg_try_advisory_xact_lock({_DESKS})").scalar():
                raise StorageError(database.IN_USE)
            if existed := self._revision(target) is not None:
                self._copy(target, kept)
                names = ", ".join(f'"{table.name}"' for table in backup_file.tables(target))
                target.exec_driver_sql(f"DROP TABLE {migrations.VERSION_TABLE}, {names}")
            migrations.upgrade(target, backup_file.revision(backup) or "head")
            backup_file.copy_tables(source, target)
            migrations.upgrade(target)
            _catch_up_ids(target)
            target.exec_driver_sql("ANALYZE")
            return existed

    def _revision(self, connection: Connection) -> str | None:
        if not (tables := inspect(connection).get_table_names()):
            return None
        if migrations.VERSION_TABLE not in tables:
            raise StorageError(f"{self.name} is not a circdesk database. It was left as it is.")
        return str(
            connection.scalar(text(f"SELECT max(version_num) FROM {migrations.VERSION_TABLE}"))
        )

    def _copy(self, source: Connection, path: Path) -> None:
        revision = str(self._revision(source))
        migrations.require_known(revision, self.name)
        path.write_bytes(b"")
        path.chmod(0o600)
        with backup_file.connected(path, writable=True) as target:
            migrations.upgrade(target, revision)
            backup_file.copy_tables(source, target)

    def _wait_for_lock(self, session: Session) -> None:
        def take(seconds: float) -> bool:
            wait = f"SET LOCAL lock_timeout = {seconds * 1000:.0f}"
            try:
                session.connection().exec_driver_sql(
                    f"{wait}; SELECT pg_advisory_xact_lock({_WRITER})"
                )
            except DBAPIError as error:
                if getattr(error.orig, "sqlstate", "") != _LOCK_TIMEOUT:
                    raise
                session.rollback()
                return False
            return True

        def is_importing() -> bool:
            is_free = session.scalar(text(f"SELECT pg_try_advisory_xact_lock_shared({_IMPORT})"))
            session.rollback()
            return not is_free

        database.wait_for_turn(take, is_importing)


def _configure(connection: Any, _record: object) -> None:
    connection.execute(
        "SET timezone = 'UTC'; SET client_encoding = 'UTF8'; SET jit = off;"
        "SET default_transaction_isolation = 'read committed';"
        "SELECT set_config('synchronous_commit', 'on', false) WHERE "
        "current_setting('synchronous_commit') = 'off';"
        f"SELECT pg_advisory_lock_shared({_DESKS})"
    )
    connection.commit()


def _catch_up_ids(connection: Connection) -> None:
    for name in set(SQLModel.metadata.tables) & set(inspect(connection).get_table_names()):
        sequence = f"pg_get_serial_sequence('{name}', 'id')"
        connection.exec_driver_sql(f"SELECT setval({sequence}, max(id)) FROM {name}")
