"""A site on a PostgreSQL server. Writers take turns, exactly as they do on SQLite."""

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

# Advisory locks. The first number is "circ".
_WRITER, _DESKS, _IMPORT = (f"1667854947, {number}" for number in (1, 2, 3))
_TABLES_THAT_NAME_PATRONS = (
    *("patron", "card", "notice", "device_reply"),
    *("item", "title", "ledger_entry", "journal_entry"),
)
_ONE_VIEW = "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ READ ONLY"
# A server that has gone is noticed in seconds, and not when TCP gives up.
_CONNECTION = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 3,
    "tcp_user_timeout": 15_000,
}
# Whatever the server, the database, the role or the environment would have chosen.
_SESSION = (
    "SET timezone = 'UTC'; SET datestyle = 'ISO, YMD'; SET intervalstyle = 'postgres';"
    "SET standard_conforming_strings = on; SET extra_float_digits = 1; SET jit = off;"
    "SET default_transaction_isolation = 'read committed';"
    "SELECT set_config('synchronous_commit', 'on', false) WHERE "
    "current_setting('synchronous_commit') = 'off';"
    # Without this, the triggers of format 0013 take it for a desk of an earlier release.
    "SET circdesk.checks_format = on;"
    f"SELECT pg_advisory_lock_shared({_DESKS})"
)


class Postgres(Database):
    def __init__(self, typed: str) -> None:
        given = connection_string.parameters(typed)
        self.name = connection_string.shown(given)
        self.engine = create_engine(
            "postgresql+psycopg://",
            pool_pre_ping=True,
            pool_use_lifo=True,
            max_overflow=-1,
            connect_args=_CONNECTION | given | {"client_encoding": "UTF8"},
        )
        # Ahead of SQLAlchemy's own first queries.
        event.listen(self.engine, "connect", self._configure, insert=True)

    def revision(self) -> str | None:
        with self.read() as connection:
            return self._revision(connection)

    def prepare(self) -> None:
        """Every connection checks the encoding as it opens."""

    def attach(self) -> None:
        """Every connection does so as it opens."""

    def require_safe_to_upgrade(self) -> None:
        """It always is: desks check the format, and the server refuses those too old to do so."""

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
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_IMPORT})")
            yield connection
            try:
                connection.commit()
            except DBAPIError as error:
                raise (MaybeStored() if error.connection_invalidated else error) from None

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
        """The server enforces its constraints and looks after its own files."""
        return []

    def beside(self, suffix: str) -> Path:
        folder = user_data_path("circdesk")
        with explained(str(folder)):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return folder / f"{re.sub(r'[^-a-zA-Z0-9_]', '_', self.name.rpartition('/')[2])}.{suffix}"

    def copy_to(self, path: Path) -> None:
        with self.read() as connection:
            self._copy(connection, path)

    def replace_with(self, backup: Path, kept: Path) -> bool:
        with self.write() as target, backup_file.connected(backup) as source:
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

    def _connect(self, wait: Wait) -> Connection:
        if lock_waiting.has_deadline():
            return connect_in_time(self.engine, wait)
        return self.engine.connect()

    def _configure(self, connection: Any, _record: object) -> None:
        if (encoding := connection.info.parameter_status("server_encoding")) != "UTF8":
            connection.close()
            raise StorageError(
                f"{self.name} has the encoding {encoding}. It must be created with ENCODING 'UTF8'."
            )
        connection.execute(_SESSION)
        connection.commit()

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

    def _wait_for_lock(self, connection: Connection, wait: Wait) -> None:
        def take(seconds: float) -> bool:
            # The second timeout is for any table or row that another program has locked.
            timeout_after = wait.seconds_left()
            try:
                connection.exec_driver_sql(
                    f"{lock_timeout_sql(seconds)}; SELECT pg_advisory_xact_lock({_WRITER});"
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
            is_free = connection.scalar(text(f"SELECT pg_try_advisory_xact_lock_shared({_IMPORT})"))
            connection.rollback()
            return not is_free

        database.wait_for_turn(wait, take, is_importing)


def _catch_up_ids(connection: Connection) -> None:
    for name in set(SQLModel.metadata.tables) & set(inspect(connection).get_table_names()):
        sequence = f"pg_get_serial_sequence('{name}', 'id')"
        connection.exec_driver_sql(f"SELECT setval({sequence}, max(id)) FROM {name}")
