"""What a file is, by its content."""

import codecs
import re
import sqlite3
from contextlib import closing
from enum import StrEnum
from pathlib import Path

from models.migrations import VERSION_TABLE
from models.sqlite_probe import peek

_BINARY = re.compile(b"[\x00-\x08\x0e-\x19]")


class Kind(StrEnum):
    BACKUP = "a backup"
    PDF = "a PDF"
    WORKBOOK = "a workbook"
    TEXT = "a text file"
    OTHER = "another kind of file"


def kind_of(path: Path) -> Kind | None:
    """None if it is empty."""
    with path.open("rb") as file:
        head = file.read(8192)
    if not head:
        return None
    if head.startswith(b"SQLite format 3\0"):
        return Kind.BACKUP if _is_ours(path) else Kind.OTHER
    if head.lstrip().startswith(b"%PDF-"):
        return Kind.PDF
    if head.startswith(b"PK\3\4"):
        return Kind.WORKBOOK if _is_workbook(path) else Kind.OTHER
    is_wide = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return Kind.TEXT if is_wide or not _BINARY.search(head) else Kind.OTHER


def _is_ours(path: Path) -> bool:
    try:
        with closing(peek(path, without_log=True)) as connection:
            return (VERSION_TABLE,) in connection.execute("SELECT name FROM sqlite_master")
    except sqlite3.Error:
        return True  # A damaged backup must not keep a sound one from its name.


def _is_workbook(path: Path) -> bool:
    import zipfile  # Not before the sign-in screen.

    try:
        with zipfile.ZipFile(path) as archive:
            return "xl/workbook.xml" in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False
