"""How much an import takes. Each is well above real use, and is checked before it is reached."""

from pathlib import Path

from services.basics.errors import BadInput

FILE_BYTES = 4 * 1024**3
UNPACKED_BYTES = 4 * 1024**3
ROWS = 5_000_000
# Of a field too. One that is stored is cut to `text.MAX_LENGTH`.
LINE_CHARACTERS = 1_000_000


def checked_size(path: Path) -> int:
    try:
        if not path.is_file():
            raise BadInput(f"{path} is {'not a file' if path.exists() else 'not there'}.", "file")
        size = path.stat().st_size
        path.open("rb").close()
    except OSError as error:
        raise BadInput(f"Cannot read {path}: {error.strerror}.", "file") from None
    if size > FILE_BYTES:
        raise BadInput(f"{path.name} is over the limit of {FILE_BYTES // 1024**3} GiB.", "file")
    return size


def too_many_rows(path: Path) -> BadInput:
    return BadInput(f"{path.name} has more than {ROWS:,} rows. Split it.", "file")
