"""Errors that nobody expected: kept in a file, and shown in one line."""

import os
import traceback
from datetime import UTC, datetime

from platformdirs import user_log_path

from services import DeskError, StorageError


def error_message(error: Exception) -> str:
    """Return the line to show for any error. One that was not expected is also logged."""
    if isinstance(error, DeskError | StorageError):
        return str(error)
    return record(error)


def record(error: BaseException) -> str:
    """Add an error to the log, and return a line that says where to find it.

    Only its type and its traceback are kept, because its message could hold a password or a
    patron's details. For the same reason, only the file's owner can read it.
    """
    name = type(error).__name__
    path = user_log_path("circdesk") / "errors.log"
    frames = "".join(traceback.format_tb(error.__traceback__))
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND | os.O_CREAT, 0o600), "w") as log:
            log.write(f"{datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC {name}\n{frames}\n")
    except OSError:
        return f"Unexpected error ({name})."
    return f"Unexpected error ({name}). Details are in {path}"
