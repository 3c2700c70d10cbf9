"""Checking and copying SQLite files that no desk works in, such as backups.

A backup is a SQLite file even if the site is on PostgreSQL, so this also copies between engines.
A desk is any program that has a site open, and a format is the revision of the last migration that
was run on a database.
"""

import os
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import (
    JSON,
    Connection,
    MetaData,
    NullPool,
    Table,
    create_engine,
    func,
    insert,
    select,
)
from sqlalchemy.exc import SAWarning

from models import migrations, sql_functions
from models.driver_errors import explained
from models.errors import StorageError
from models.sqlite_probe import peek

_MOST_FAULTS_LISTED = 20
_ROWS_PER_BATCH = 2000


@contextmanager
def connected(path: Path, *, writable: bool = False) -> Iterator[Connection]:
    """Yield a SQLAlchemy connection to a file, in one transaction that commits at the end."""

    def connect() -> sqlite3.Connection:
        driver_connection = sqlite3.connect(path) if writable else peek(path)
        # A backup from PostgreSQL gets its tables from the migrations, which use these functions.
        sql_functions.install(driver_connection)
        return driver_connection

    with create_engine("sqlite://", creator=connect, poolclass=NullPool).begin() as connection:
        yield connection


def revision(path: Path) -> str | None:
    """Return the format of the site in a file, or None if the file is absent or has no tables.

    Raise StorageError if it is not a circdesk database.
    """
    not_ours = StorageError(f"{path} is not a circdesk database. It was left as it is.")
    with explained(str(path)):
        if not path.exists():
            return None
        if not path.is_file():
            raise not_ours
        if not os.access(path, os.R_OK):
            raise StorageError(f"{path} cannot be read by this user. Check its permissions.")
        with closing(peek(path)) as connection:
            try:
                names = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
            except sqlite3.DatabaseError as error:
                if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                    raise not_ours from None
                raise
            if not names:
                return None
            if migrations.VERSION_TABLE not in names:
                raise not_ours
            query = f"SELECT max(version_num) FROM {migrations.VERSION_TABLE}"
            return str(connection.execute(query).fetchone()[0])


def faults(connection: Connection) -> list[str]:
    """Return a sentence for each of the first few faults that SQLite's own checks find.

    Links between rows are checked only if the file itself is sound.
    """
    findings = connection.exec_driver_sql(f"PRAGMA integrity_check({_MOST_FAULTS_LISTED})")
    damage = [f"The database is damaged: {line}." for (line,) in findings if line != "ok"]
    if damage:
        return damage
    broken_links = connection.exec_driver_sql("PRAGMA foreign_key_check")
    return [
        f"Row {row_id} of {table} points at a {parent} that is missing."
        for table, row_id, parent, _key in broken_links.fetchmany(_MOST_FAULTS_LISTED)
    ]


def verify(path: Path) -> str:
    """Return a backup's format, or raise StorageError unless it is sound and we can use it."""
    backup_revision = revision(path)
    if backup_revision is None:
        problem = "empty" if path.exists() else "not there"
        raise StorageError(f"{path} is {problem}.")
    migrations.require_known(backup_revision, str(path))
    with explained(str(path)), connected(path) as connection:
        problems = faults(connection)
        if problems:
            raise StorageError(f"{path} is not a sound backup. {problems[0]}")
    return backup_revision


def copy_file(source: Path, target: Path) -> None:
    """Copy one consistent view of a SQLite database, even one in use, into a single file."""
    target.touch(mode=0o600)
    with closing(peek(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)
        # Desks know the live file by this mark, so a copy must not have it. See `FileMonitor`.
        copy.execute("PRAGMA user_version = 0")
        # In this mode no write-ahead log is kept beside the file, so the copy is whole by itself.
        copy.execute("PRAGMA journal_mode=DELETE")


def tables(connection: Connection) -> list[Table]:
    """Return the tables that hold a site's data, each after those that it refers to.

    They are read from the database and not from our models, because it may be in an older format.
    The search index is left out, as it fills itself when rows are inserted.
    """

    def holds_data(name: str, _metadata: MetaData) -> bool:
        return name != migrations.VERSION_TABLE and "_search" not in name

    metadata = MetaData()
    # Reflection warns of indexes on expressions, which copying has no need of.
    with warnings.catch_warnings(action="ignore", category=SAWarning):
        metadata.reflect(connection, only=holds_data)
    for table in metadata.sorted_tables:
        for column in table.columns:
            if isinstance(column.type, JSON):
                column.type.none_as_null = True  # Or NULL would be copied as JSON's own null.
    return metadata.sorted_tables


def copy_tables(source: Connection, target: Connection) -> None:
    """Copy every row into the empty tables of a database in the same format, on either engine."""
    source_tables = {table.name: table for table in tables(source)}
    for target_table in tables(target):
        source_table = source_tables[target_table.name]
        every_row = select(source_table).order_by(source_table.c.id)
        rows = source.execute(every_row.execution_options(yield_per=_ROWS_PER_BATCH))
        rows_read = 0
        for batch in rows.mappings().partitions():
            target.execute(insert(target_table), [dict(row) for row in batch])
            rows_read += len(batch)
        rows_written = target.scalar(select(func.count()).select_from(target_table))
        if rows_written != rows_read:
            raise StorageError(f"The copy of {target_table.name} does not match its original.")
