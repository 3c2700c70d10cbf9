"""Looking into a SQLite file without loading SQLAlchemy, which takes longer than the rest."""

import sqlite3
from contextlib import closing
from pathlib import Path

from models.migrations import REVISIONS, VERSION_TABLE


def peek(path: Path, *, without_log: bool = False) -> sqlite3.Connection:
    """A connection that sets nothing, so that a file that is not ours stays as it is."""
    uri = f"{path.absolute().as_uri()}?mode=ro&immutable={without_log:d}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def is_up_to_date(path: Path) -> bool:
    """Whether it holds a site in this version's format. Opening it explains any other answer."""
    try:
        if not (path := path.expanduser()).is_file():
            return False
        with closing(peek(path)) as connection:
            found = connection.execute(f"SELECT version_num FROM {VERSION_TABLE}").fetchall()
    except (sqlite3.Error, OSError, RuntimeError):
        return False
    return found == [(REVISIONS[-1],)]
