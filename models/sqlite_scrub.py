"""Removing old copies of deleted values from a SQLite file.

SQLite keeps them in four places: the search index, free pages, the unused space within pages, and
the write-ahead log.
"""

import sqlite3
import time
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, closing
from pathlib import Path

from models import byte_search, database
from models.driver_errors import explained
from models.errors import StorageError

# A file of this size is rebuilt in about two seconds, which other writers can wait for.
SMALL_FILE_BYTES = 200_000_000
_PATRON_TABLES = ("patron", "card")
_REBUILD_SEARCH_INDEX = "INSERT INTO patron_search(patron_search) VALUES ('rebuild')"
# Emptying the log must wait for its readers, and every writer is held up meanwhile. So each attempt
# is short, and is made again if it fails.
_CHECKPOINT_MILLISECONDS = 50
# The gap between two steps, in which other writers get their turn.
_PAUSE_SECONDS = 0.2

# Waits to be the only writer, and gives a connection that is in no transaction.
TakeTurn = Callable[[], AbstractContextManager[sqlite3.Connection]]


def scrub(path: Path, take_turn: TakeTurn, traces: Collection[str] | None) -> None:
    """Remove the old copies from a file that is in use. Others may write between the steps.

    `traces` are texts by which an old copy would be known. With them, a large file is rebuilt only
    if one of them is still there after the quicker steps. With None, it is always rebuilt.
    """
    with take_turn() as connection:
        connection.execute(_REBUILD_SEARCH_INDEX)
    if traces is not None and path.stat().st_size > SMALL_FILE_BYTES:
        # Only rebuilding the whole file leaves nothing for certain, but that would hold up
        # every desk. So rewrite the tables that matter, and see whether that was enough.
        for table in _PATRON_TABLES:
            time.sleep(_PAUSE_SECONDS)
            with take_turn() as connection:
                _rewrite_table(connection, table)
        _empty_log(take_turn)
        if not byte_search.may_contain(path, traces):
            return
    with take_turn() as connection:
        connection.execute("VACUUM")
    _empty_log(take_turn)


def scrub_backup(path: Path) -> None:
    """Scrub a file that nobody else has open, and that has no log."""
    with explained(str(path)), closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(_REBUILD_SEARCH_INDEX)
        connection.execute("VACUUM")


def _rewrite_table(connection: sqlite3.Connection, table: str) -> None:
    """Move a table and its indexes to fresh pages. `secure_delete` wipes the old ones."""
    # The same rows are put back, so neither foreign keys nor triggers have anything to do.
    connection.execute("PRAGMA foreign_keys = OFF")
    # The temporary table holds patrons' details, so it is kept off the disk.
    connection.execute("PRAGMA temp_store = MEMORY")
    with connection:
        connection.execute("BEGIN IMMEDIATE")
        triggers = connection.execute(
            "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?", [table]
        ).fetchall()
        for name, _ in triggers:
            connection.execute(f'DROP TRIGGER "{name}"')
        connection.execute(f"CREATE TEMP TABLE kept_rows AS SELECT * FROM {table}")
        connection.execute(f"DELETE FROM {table}")
        connection.execute(f"INSERT INTO {table} SELECT * FROM kept_rows")
        for _, definition in triggers:
            connection.execute(definition)


def _empty_log(take_turn: TakeTurn) -> None:
    """Play the log into the file and cut it to nothing, once no reader still needs it."""
    wait = database.new_wait()
    while True:
        with take_turn() as connection:
            connection.execute(f"PRAGMA busy_timeout = {_CHECKPOINT_MILLISECONDS}")
            is_blocked = connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()[0][0]
        if not is_blocked:
            return
        if wait.seconds_left() == 0:
            raise StorageError("A report, a backup or another program is still reading it.")
        time.sleep(_PAUSE_SECONDS)
