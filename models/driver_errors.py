"""A driver's failures, in words that are fit to show."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy.exc import DBAPIError, IntegrityError

from models.errors import BUSY, StorageError

_NEEDS_WRITING = "Even to read it, this user must be able to write to it and to its folder."
_ADVICE = {sqlite3.SQLITE_CANTOPEN: _NEEDS_WRITING, sqlite3.SQLITE_READONLY: _NEEDS_WRITING}
# PostgreSQL's SQLSTATE codes.
_NO_PRIVILEGE = "42501"
_LOCK_TIMEOUT = "55P03"


@contextmanager
def explained(name: str) -> Iterator[None]:
    """Turn a driver's failures into StorageError, with no SQL, password or patron data in it.

    `name` is the database or the file that the message blames.
    """
    try:
        yield
    except IntegrityError as error:
        raise StorageError(f"The database refused the change: {_first_line(error.orig)}.") from None
    except DBAPIError as error:
        if is_lock_timeout(error.orig):
            raise StorageError(BUSY) from None
        raise StorageError(f"The database failed: {_advised(error.orig)}") from None
    except sqlite3.Error as error:
        if is_lock_timeout(error):
            raise StorageError(BUSY) from None
        raise StorageError(f"The database {name} failed: {_advised(error)}") from None
    except OSError as error:
        raise StorageError(f"Cannot use {error.filename or name}: {error.strerror}.") from None


def is_lock_timeout(error: BaseException | None) -> bool:
    """Return whether either driver's error says that it gave up waiting for a lock."""
    is_sqlite_busy = _sqlite_fault(error) == sqlite3.SQLITE_BUSY
    return is_sqlite_busy or getattr(error, "sqlstate", "") == _LOCK_TIMEOUT


def _sqlite_fault(error: BaseException | None) -> int:
    """Return SQLite's primary result code for an error, or 0 if it is not from SQLite."""
    # The low byte is the kind of fault, and the rest its detail.
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def _first_line(error: BaseException | None) -> str:
    """Return the first line of an error. Later lines can quote SQL, or the values of a row."""
    return str(error).partition("\n")[0].rstrip(".")


def _advised(error: BaseException | None) -> str:
    """Return the first line of an error, followed by what to do about it if we know."""
    advice = _ADVICE.get(_sqlite_fault(error), "")
    if getattr(error, "sqlstate", "") == _NO_PRIVILEGE:
        advice = "The role must own the database and its tables."
    return f"{_first_line(error)}. {advice}".rstrip()
