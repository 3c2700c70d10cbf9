"""A file that has been read for its preview, or that first needs its columns named."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from services import ImportOptions
from services.transfer import Import
from services.transfer.layout import ColumnsNeeded, Layout
from services.transfer.plan import Progress
from tui.station.session import UserSession

REMARKS_SHOWN = 1000
# What each of the command's options is called here.
_IN_THE_CONSOLE = {
    r"Say which: --map-value .*": "Say which under Words",
    r"Give it a field with --map .*": "Give it a field, or ignore it, under Columns",
    r"(:| with) --map( N=\w+| COLUMN=\w+)?": " under Columns",
    r"use --assign-barcodes|--assign-barcodes": "Assign barcodes, on the form",
    r"use --(no-)?header": "set Headings, on the form",
    r"use --date-order": "set Date order, on the form",
    r"(use |with )?--encoding": "Encoding, on the form",
    r"use --skip-bad": "import without it",
}


@dataclass(frozen=True)
class Draft:
    kind: str
    path: Path
    options: ImportOptions
    layout: Layout
    # None while a column that it needs has not been named.
    planned: Import | None = None
    # The first of them: kind, place and text.
    remarks: Sequence[tuple[str, str, str]] = ()

    def close(self) -> None:
        if self.planned:
            self.planned.close()


def read(
    session: UserSession, kind: str, path: Path, options: ImportOptions, told: Progress
) -> Draft:
    """Slow, so it is for the lane of file jobs."""
    try:
        planned = session.site.transfer.read(
            session.actor,
            kind,
            path,
            options,
            progress=told,
            reach=lambda each: session.path(str(each)),
        )
    except ColumnsNeeded as needed:
        return Draft(kind, path, options, needed.layout, None, [("BAD", "header", needed.why)])
    remarks = [
        (
            "BAD" if each.is_bad else "warning",
            each.place.removeprefix(f"{path.name} "),
            _without_flags(each.text),
        )
        for each in islice(planned.remarks(), REMARKS_SHOWN)
    ]
    return Draft(kind, path, options, planned.layout(), planned, remarks)


def _without_flags(text: str) -> str:
    for flag, words in _IN_THE_CONSOLE.items():
        text = re.sub(flag, words, text)
    return text
