"""Looking into a SQLite file without loading SQLAlchemy, which takes longer than the rest."""

import sqlite3
from contextlib import closing
from pathlib import Path

from models.migrations import REVISIONS, VERSION_TABLE


def peek(path: Path, *, without_log: bool = False) -> sqlite3.Connection:
    """Open a file read-only and set nothing, so that a file that is not ours stays as it is.

    With `without_log`, only the main file is read: no lock is taken, and whatever is still in the
    write-ahead log is not seen.
    """
    uri = f"{path.absolute().as_uri()}?mode=ro&immutable={without_log:d}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)


def is_up_to_date(path: Path) -> bool:
    """Return whether the file holds a site whose tables need no upgrade for this version.

    Any failure just gives False. Opening the site properly will then say what is wrong.
    """
    try:
        path = path.expanduser()
        if not path.is_file():
            return False
        with closing(peek(path)) as connection:
            rows = connection.execute(f"SELECT version_num FROM {VERSION_TABLE}").fetchall()
    except (sqlite3.Error, OSError, RuntimeError):  # The last is for an unknown ~user.
        return False
    return rows == [(REVISIONS[-1],)]
