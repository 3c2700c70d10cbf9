"""Telling what kind of file something is from its content, whatever its name."""

import codecs
import re
import sqlite3
from contextlib import closing
from enum import StrEnum
from pathlib import Path

from models.migrations import VERSION_TABLE
from models.sqlite_probe import peek

_BYTES_TO_LOOK_AT = 8192
# Control characters that no text file holds.
_BINARY = re.compile(b"[\x00-\x08\x0e-\x19]")


class FileKind(StrEnum):
    """A kind of file. Each value is worded to go into a message."""

    BACKUP = "a backup"
    PDF = "a PDF"
    WORKBOOK = "a workbook"
    TEXT = "a text file"
    OTHER = "another kind of file"


def kind_of(path: Path) -> FileKind | None:
    """Return what kind of file this is, or None if it is empty."""
    with path.open("rb") as file:
        head = file.read(_BYTES_TO_LOOK_AT)
    if not head:
        return None
    if head.startswith(b"SQLite format 3\0"):
        return FileKind.BACKUP if _is_circdesk_database(path) else FileKind.OTHER
    if head.lstrip().startswith(b"%PDF-"):
        return FileKind.PDF
    if head.startswith(b"PK\3\4"):  # A zip archive, as an .xlsx file is.
        return FileKind.WORKBOOK if _is_workbook(path) else FileKind.OTHER
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return FileKind.TEXT  # UTF-16 is full of zero bytes, so it would look binary.
    return FileKind.OTHER if _BINARY.search(head) else FileKind.TEXT


def _is_circdesk_database(path: Path) -> bool:
    try:
        with closing(peek(path, without_log=True)) as connection:
            return (VERSION_TABLE,) in connection.execute("SELECT name FROM sqlite_master")
    except sqlite3.Error:
        # It may be a damaged backup, and a sound one must be allowed to replace that.
        return True


def _is_workbook(path: Path) -> bool:
    import zipfile  # Too slow to load before the sign-in screen.

    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
