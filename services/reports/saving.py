"""Saving a report to a file."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from services.basics import files
from services.basics.access import Actor
from services.basics.file_kinds import Kind
from services.reports.formats import TEXT_FORMATS, write_xlsx
from services.reports.listing import Selection, Value
from services.reports.service import Reports
from services.store.cancelling import Canceller

FORMATS = (*TEXT_FORMATS, "xlsx")
_TOLD_EVERY = 1000


@dataclass(frozen=True)
class SaveProgress:
    """For a long export: whom to tell how many rows are written, and how to stop it."""

    written: Callable[[int], object]
    stop: Canceller = field(default_factory=Canceller)


def format_of(path: Path) -> str:
    suffix = path.suffix.lower().removeprefix(".")
    return suffix if suffix in FORMATS else "table"


def save(
    reports: Reports,
    actor: Actor,
    selection: Selection,
    path: Path,
    form: str,
    watch: SaveProgress | None = None,
) -> int:
    """Returns the number of rows."""
    with reports.stream(actor, selection, watch.stop if watch else None) as (keys, rows):
        return write(path, form, keys, rows, watch)


def write(
    path: Path,
    form: str,
    keys: Sequence[str],
    rows: Iterator[Sequence[Value]],
    watch: SaveProgress | None = None,
) -> int:
    count = 0

    def counting() -> Iterator[Sequence[Value]]:
        nonlocal count
        for row in rows:
            count += 1
            if watch and count % _TOLD_EVERY == 0:
                watch.stop.check()
                watch.written(count)
            yield row

    with files.replacing(path, Kind.WORKBOOK if form == "xlsx" else Kind.TEXT) as draft:
        if form == "xlsx":
            write_xlsx(draft, keys, counting())
        else:
            # Without the byte-order mark, Excel reads accents as mojibake.
            encoding = "utf-8-sig" if form in ("csv", "tsv") else "utf-8"
            with draft.open("w", encoding=encoding, newline="") as out:
                TEXT_FORMATS[form](out, keys, counting())
    return count
