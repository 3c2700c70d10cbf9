"""SQLite files that are looked at, or copied table by table, and never worked in."""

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

from models import migrations
from models.driver_errors import explained
from models.errors import StorageError
from models.sqlite_probe import peek


@contextmanager
def connected(path: Path, *, writable: bool = False) -> Iterator[Connection]:
    def connect() -> sqlite3.Connection:
        return sqlite3.connect(path) if writable else peek(path)

    with create_engine("sqlite://", creator=connect, poolclass=NullPool).begin() as connection:
        yield connection


def revision(path: Path) -> str | None:
    with explained(str(path)):
        if not path.exists():
            return None
        foreign = StorageError(f"{path} is not a circdesk database. It was left as it is.")
        if not path.is_file():
            raise foreign
        if not os.access(path, os.R_OK):
            raise StorageError(f"{path} cannot be read by this user. Check its permissions.")
        with closing(peek(path)) as connection:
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


def faults(connection: Connection) -> list[str]:
    run = connection.exec_driver_sql
    damage = [line for (line,) in run("PRAGMA integrity_check(20)") if line != "ok"]
    return [f"The database is damaged: {line}." for line in damage] or [
        f"Row {row} of {table} points at a {parent} that is missing."
        for table, row, parent, _ in run("PRAGMA foreign_key_check").fetchmany(20)
    ]


def verify(path: Path) -> str:
    """Raises unless it is a sound backup that this version can use. Returns its revision."""
    if (found := revision(path)) is None:
        raise StorageError(f"{path} is {'empty' if path.exists() else 'not there'}.")
    migrations.require_known(found, str(path))
    with explained(str(path)), connected(path) as connection:
        if wrong := faults(connection):
            raise StorageError(f"{path} is not a sound backup. {wrong[0]}")
    return found


def copy_file(source: Path, target: Path) -> None:
    target.touch(mode=0o600)
    with closing(peek(source)) as original, closing(sqlite3.connect(target)) as copy:
        original.backup(copy)
        copy.execute("PRAGMA user_version = 0")  # The mark by which desks know the live file.
        # One file, with nothing kept beside it.
        copy.execute("PRAGMA journal_mode=DELETE")


def tables(connection: Connection) -> list[Table]:
    """As they are at its own revision, parents first. The search index follows by itself."""

    def is_copied(name: str, _: MetaData) -> bool:
        return name != migrations.VERSION_TABLE and "_search" not in name

    found = MetaData()
    # Reflection warns of indexes on expressions, which copying has no need of.
    with warnings.catch_warnings(action="ignore", category=SAWarning):
        found.reflect(connection, only=is_copied)
    for column in (each for table in found.sorted_tables for each in table.c):
        if isinstance(column.type, JSON):
            column.type.none_as_null = True  # Or NULL would be copied as JSON's own null.
    return found.sorted_tables


def copy_tables(source: Connection, target: Connection) -> None:
    originals = {table.name: table for table in tables(source)}
    for table in tables(target):
        original, copied = originals[table.name], 0
        rows = source.execute(
            select(original).order_by(original.c.id).execution_options(yield_per=2000)
        )
        for batch in rows.mappings().partitions():
            target.execute(insert(table), [dict(row) for row in batch])
            copied += len(batch)
        if target.scalar(select(func.count()).select_from(table)) != copied:
            raise StorageError(f"The copy of {table.name} does not match its original.")
