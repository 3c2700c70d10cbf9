"""A site on a PostgreSQL server. Writers take turns, exactly as they do on SQLite.

A desk is any program that has the site open. A format is the revision of the last migration that
was run on the database.
"""

import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from platformdirs import user_data_path
from sqlalchemy import Connection, event, inspect, text
from sqlalchemy.exc import DBAPIError
from sqlmodel import SQLModel, create_engine

from models import backup_file, connection_string, database, lock_waiting, migrations
from models.database import Database
from models.driver_errors import explained, is_lock_timeout
from models.errors import MaybeStored, StorageError
from models.lock_waiting import Wait
from models.postgres_deadline import connect_in_time, keep_lock_timeout_current, lock_timeout_sql

# Each of our advisory locks is named by two numbers. The first is "circ" in ASCII.
_LOCK_FAMILY = 1667854947
# Held by the one transaction that is writing.
_WRITER_LOCK = f"{_LOCK_FAMILY}, 1"
# Shared by every open connection, so that a restore can tell whether it is alone.
_DESKS_LOCK = f"{_LOCK_FAMILY}, 2"
# Held during an import, so that other writers know to go on waiting.
_IMPORT_LOCK = f"{_LOCK_FAMILY}, 3"

# These can hold a patron's details, if only in a note, so `scrub` renews their statistics.
_TABLES_THAT_NAME_PATRONS = (
    "patron",
    "card",
    "notice",
    "device_reply",
    "item",
    "title",
    "ledger_entry",
    "journal_entry",
)
# With this, every query of a transaction sees the database as the first one did.
_ONE_VIEW = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
# With these, a server that has gone is noticed in seconds, and not when TCP gives up.
_CONNECTION_DEFAULTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "tcp_user_timeout": 15_000,
}
# Run on each new connection. It overrides whatever the server, the database, the role or the
# environment would have chosen.
_SESSION_SETUP = (
    # The first five make every server write and read values in the same form.
    "SET timezone = 'UTC'; SET datestyle = 'ISO, YMD'; SET intervalstyle = 'postgres';"
    "SET standard_conforming_strings = on; SET extra_float_digits = 1; SET jit = off;"
    # A writer must see what was committed while it was waiting for its turn.
    "SET default_transaction_isolation = 'read committed';"
    # A commit must be on the disk before it returns. Every value but 'off' ensures that already.
    "SELECT set_config('synchronous_commit', 'on', false) WHERE "
    "current_setting('synchronous_commit') = 'off';"
    # Without this, the triggers of format 0013 take it for a desk of an earlier release.
    "SET circdesk.checks_format = on;"
    f"SELECT pg_advisory_lock_shared({_DESKS_LOCK})"
)


class Postgres(Database):
    """A site's database on a PostgreSQL server. `Database` says what each public method is for."""

    def __init__(self, typed: str) -> None:
        given = connection_string.parameters(typed)
        self.name = connection_string.shown(given)
        self.engine = create_engine(
            "postgresql+psycopg://",
            pool_pre_ping=True,
            pool_use_lifo=True,
            max_overflow=-1,  # There is no limit, so no thread waits for the pool.
            connect_args=_CONNECTION_DEFAULTS | given | {"client_encoding": "UTF8"},
        )
        # `insert` puts this ahead of SQLAlchemy's own first queries on a connection.
        event.listen(self.engine, "connect", self._configure, insert=True)

    def revision(self) -> str | None:
        with self.read() as connection:
            return self._revision(connection)

    def prepare(self) -> None:
        """Do nothing, because every connection checks the encoding as it opens."""

    def attach(self) -> None:
        """Do nothing, because every connection takes a share of `_DESKS_LOCK` as it opens."""

    def require_safe_to_upgrade(self) -> None:
        """Do nothing: desks check the format, and the server refuses those too old to do so."""

    @contextmanager
    def read(self) -> Iterator[Connection]:
        wait = database.new_wait()
        with explained(self.name), self._connect(wait) as connection:
            timeout = wait.seconds_left()
            connection.exec_driver_sql(f"{_ONE_VIEW}; {lock_timeout_sql(timeout)}")
            if lock_waiting.has_deadline():
                keep_lock_timeout_current(connection, wait, timeout)
            yield connection

    @contextmanager
    def write(self, *, is_import: bool = False) -> Iterator[Connection]:
        wait = database.new_wait()
        with explained(self.name), self._connect(wait) as connection:
            self._wait_for_lock(connection, wait)
            if is_import:
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_IMPORT_LOCK})")
            yield connection
            try:
                connection.commit()
            except DBAPIError as error:
                if error.connection_invalidated:
                    # The server may have committed before the connection was lost.
                    raise MaybeStored() from None
                raise

    def after_bulk_insert(self, connection: Connection) -> None:
        _catch_up_ids(connection)

    def scrub(self, traces: Collection[str] | None) -> None:
        """Renew the planner's statistics, which hold sample values. This holds up no desk.

        Old versions of rows are for the server's own vacuuming to remove.
        """
        with explained(self.name), self.engine.begin() as connection:
            connection.exec_driver_sql(lock_timeout_sql(database.new_wait().seconds_left()))
            connection.exec_driver_sql(f"ANALYZE {', '.join(_TABLES_THAT_NAME_PATRONS)}")

    def faults(self) -> list[str]:
        """Return no faults, as the server enforces its constraints and looks after its files."""
        return []

    def beside(self, suffix: str) -> Path:
        """Return a path in this user's data folder, as the server's own files are out of reach."""
        folder = user_data_path("circdesk")
        with explained(str(folder)):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        database_name = self.name.rpartition("/")[2]
        safe_name = re.sub(r"[^-a-zA-Z0-9_]", "_", database_name)
        return folder / f"{safe_name}.{suffix}"

    def copy_to(self, path: Path) -> None:
        with self.read() as connection:
            self._copy(connection, path)

    def replace_with(self, backup: Path, kept: Path) -> bool:
        with self.write() as target, backup_file.connected(backup) as source:
            # This connection holds a share of the lock too, but only other connections' shares
            # can make this fail.
            lock_out_desks = f"SELECT pg_try_advisory_xact_lock({_DESKS_LOCK})"
            is_alone = target.exec_driver_sql(lock_out_desks).scalar()
            if not is_alone:
                raise StorageError(database.IN_USE)
            had_site = self._revision(target) is not None
            if had_site:
                self._copy(target, kept)
                names = ", ".join(f'"{table.name}"' for table in backup_file.tables(target))
                target.exec_driver_sql(f"DROP TABLE {migrations.VERSION_TABLE}, {names}")
            # The tables are made in the backup's own format, filled, and only then upgraded.
            migrations.upgrade(target, backup_file.revision(backup) or "head")
            backup_file.copy_tables(source, target)
            migrations.upgrade(target)
            _catch_up_ids(target)
            target.exec_driver_sql("ANALYZE")  # The planner has no statistics for the new tables.
            return had_site

    def _connect(self, wait: Wait) -> Connection:
        if lock_waiting.has_deadline():
            return connect_in_time(self.engine, wait)
        return self.engine.connect()

    def _configure(self, connection: Any, _record: object) -> None:
        """Check and set up a connection that the driver has just opened."""
        encoding = connection.info.parameter_status("server_encoding")
        if encoding != "UTF8":
            connection.close()
            raise StorageError(
                f"{self.name} has the encoding {encoding}. It must be created with ENCODING 'UTF8'."
            )
        connection.execute(_SESSION_SETUP)
        connection.commit()

    def _revision(self, connection: Connection) -> str | None:
        tables = inspect(connection).get_table_names()
        if not tables:
            return None
        if migrations.VERSION_TABLE not in tables:
            raise StorageError(f"{self.name} is not a circdesk database. It was left as it is.")
        return str(
            connection.scalar(text(f"SELECT max(version_num) FROM {migrations.VERSION_TABLE}"))
        )

    def _copy(self, source: Connection, path: Path) -> None:
        """Write what a connection sees into a new SQLite file, in the same format."""
        revision = str(self._revision(source))
        migrations.require_known(revision, self.name)
        path.write_bytes(b"")
        path.chmod(0o600)
        with backup_file.connected(path, writable=True) as target:
            migrations.upgrade(target, revision)
            backup_file.copy_tables(source, target)

    def _wait_for_lock(self, connection: Connection, wait: Wait) -> None:
        """Wait until this transaction is the only writer, or raise StorageError."""

        def take_lock(seconds: float) -> bool:
            # The second timeout is for any table or row that another program has locked.
            timeout_after = wait.seconds_left()
            try:
                connection.exec_driver_sql(
                    f"{lock_timeout_sql(seconds)}; SELECT pg_advisory_xact_lock({_WRITER_LOCK});"
                    f"{lock_timeout_sql(timeout_after)}"
                )
            except DBAPIError as error:
                if not is_lock_timeout(error.orig):
                    raise
                connection.rollback()
                return False
            if lock_waiting.has_deadline():
                keep_lock_timeout_current(connection, wait, timeout_after)
            return True

        def is_importing() -> bool:
            is_free = connection.scalar(
                text(f"SELECT pg_try_advisory_xact_lock_shared({_IMPORT_LOCK})")
            )
            connection.rollback()
            return not is_free

        database.wait_for_turn(wait, take_lock, is_importing)


def _catch_up_ids(connection: Connection) -> None:
    """Move each table's sequence past its highest id.

    PostgreSQL does not do so itself when rows are inserted with ids of their own.
    """
    for name in set(SQLModel.metadata.tables) & set(inspect(connection).get_table_names()):
        sequence = f"pg_get_serial_sequence('{name}', 'id')"
        connection.exec_driver_sql(f"SELECT setval({sequence}, max(id)) FROM {name}")
