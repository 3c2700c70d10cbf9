"""The limits on the size of an import.

Each is well above real use, and is checked before it is reached.
"""

from pathlib import Path

from services.basics.errors import BadInput

GIB = 1024**3
FILE_BYTES = 4 * GIB
# A workbook is a zip archive, and a small one can unpack to any size.
UNPACKED_BYTES = 4 * GIB
ROWS = 5_000_000
# This limits a single field too. A field that is stored is cut further, to `text.MAX_LENGTH`.
LINE_CHARACTERS = 1_000_000


def checked_size(path: Path) -> int:
    """Return a file's size in bytes. Raise BadInput if it is missing, unreadable or too big."""
    try:
        if not path.is_file():
            problem = "not a file" if path.exists() else "not there"
            raise BadInput(f"{path} is {problem}.", "file")
        size = path.stat().st_size
        path.open("rb").close()  # Only opening it shows whether we may read it.
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}.", "file") from None
    if size > FILE_BYTES:
        raise BadInput(f"{path.name} is over the limit of {FILE_BYTES // GIB} GiB.", "file")
    return size


def too_many_rows(path: Path) -> BadInput:
    """Return the error to raise for a file that has more than `ROWS` rows."""
    return BadInput(f"{path.name} has more than {ROWS:,} rows. Split it.", "file")
