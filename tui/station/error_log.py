"""Errors that nobody expected: kept in a file, and shown in one line."""

import os
import traceback
from datetime import UTC, datetime

from platformdirs import user_log_path

from services import DeskError, StorageError


def message(error: Exception) -> str:
    return str(error) if isinstance(error, DeskError | StorageError) else record(error)


def record(error: BaseException) -> str:
    """Returns the line to show. Only where it happened is kept, as values may be private."""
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
