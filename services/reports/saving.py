"""Saves a report, or any other rows, to a file. The file is replaced whole or not at all."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from services.basics import files
from services.basics.access import Actor
from services.basics.file_kinds import FileKind
from services.reports.formats import TEXT_FORMATS, write_xlsx
from services.reports.listing import Selection, Value
from services.reports.service import Reports
from services.store.cancelling import Canceller

FORMATS = (*TEXT_FORMATS, "xlsx")
_ROWS_BETWEEN_UPDATES = 1000


@dataclass(frozen=True)
class SaveProgress:
    """Lets the caller of a long save follow it, and stop it."""

    # It is called now and then, with the number of rows written so far.
    on_rows_written: Callable[[int], object]
    stop: Canceller = field(default_factory=Canceller)


def format_of(path: Path) -> str:
    """Return the format that a file's name ends in, or "table" if it names none."""
    suffix = path.suffix.lower().removeprefix(".")
    return suffix if suffix in FORMATS else "table"


def save_report(
    reports: Reports,
    actor: Actor,
    selection: Selection,
    path: Path,
    form: str,
    watch: SaveProgress | None = None,
) -> int:
    """Run a list, save its rows in `form`, which is one of `FORMATS`, and return their number.

    `watch` lets the caller follow the save, and cancel it.
    """
    stop = watch.stop if watch else None
    with reports.stream(actor, selection, stop) as (keys, rows):
        return save_rows(path=path, form=form, keys=keys, rows=rows, watch=watch)


def save_rows(
    path: Path,
    form: str,
    keys: Sequence[str],
    rows: Iterator[Sequence[Value]],
    watch: SaveProgress | None = None,
) -> int:
    """Save rows under the headings `keys`, in one of `FORMATS`, and return their number.

    They are written to a draft first, so a failed or cancelled save leaves any old file as it was.
    """
    row_count = 0

    def count_rows_as_they_pass() -> Iterator[Sequence[Value]]:
        nonlocal row_count
        for row in rows:
            row_count += 1
            if watch and row_count % _ROWS_BETWEEN_UPDATES == 0:
                watch.stop.check()
                watch.on_rows_written(row_count)
            yield row

    if form == "xlsx":
        with files.replacing(path, FileKind.WORKBOOK) as draft:
            write_xlsx(draft, keys, count_rows_as_they_pass())
        return row_count

    # Without the byte-order mark of utf-8-sig, Excel garbles accented letters.
    encoding = "utf-8-sig" if form in ("csv", "tsv") else "utf-8"
    with (
        files.replacing(path, FileKind.TEXT) as draft,
        draft.open("w", encoding=encoding, newline="") as out,
    ):
        TEXT_FORMATS[form](out, keys, count_rows_as_they_pass())
    return row_count
