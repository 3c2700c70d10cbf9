"""Saving a report to a file."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from services import files
from services.access import Actor
from services.errors import BadInput
from services.reports import Reports, Selection, Value
from services.reports.formats import TEXT_FORMATS, write_xlsx

FORMATS = (*TEXT_FORMATS, "xlsx")


def format_of(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    return suffix if suffix in FORMATS else "table"


def save(reports: Reports, actor: Actor, selection: Selection, path: Path, form: str) -> int:
    """Returns the number of rows."""
    count = 0

    def counting(rows: Iterator[Sequence[Value]]) -> Iterator[Sequence[Value]]:
        nonlocal count
        for row in rows:
            count += 1
            yield row

    with files.replacing(path) as draft, reports.stream(actor, selection) as (keys, rows):
        try:
            if form == "xlsx":
                write_xlsx(draft, keys, counting(rows))
                return count
            # Without the byte-order mark, Excel reads accents as mojibake.
            encoding = "utf-8-sig" if form == "csv" else "utf-8"
            with draft.open("w", encoding=encoding, newline="") as out:
                TEXT_FORMATS[form](out, keys, counting(rows))
        except OSError as error:  # Here, or it would be taken for the database's.
            raise BadInput(f"Cannot write {path}: {error.strerror}.", "file") from None
    return count
