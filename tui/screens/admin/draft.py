"""An import that has been read for its preview, but not written."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from services import ImportOptions
from services.transfer import Import
from services.transfer.kinds import TransferKind
from services.transfer.layout import ColumnsNeeded, Layout
from services.transfer.plan import Progress
from tui.station.session import UserSession

MOST_PROBLEMS_SHOWN = 1000
# The importer's advice names the options of `circdesk import`. Each pattern here matches one such
# piece of advice, and is replaced by where to do the same in the console.
_CONSOLE_WORDING = {
    r"Say which: --map-value .*": "Say which under Words",
    r"Give it a field with --map .*": "Give it a field, or ignore it, under Columns",
    r"(:| with) --map( N=\w+| COLUMN=\w+)?": " under Columns",
    r"use --assign-barcodes|--assign-barcodes": "Assign barcodes, on the form",
    r"use --(no-)?header": "set Headings, on the form",
    r"use --date-order": "set Date order, on the form",
    r"(use |with )?--encoding": "Encoding, on the form",
    r"use --skip-bad": "import without it",
}


class ProblemSeverity(StrEnum):
    # The row cannot be imported.
    BAD = "BAD"
    WARNING = "warning"


class ProblemRow(NamedTuple):
    """One row of the preview's Problems tab."""

    severity: ProblemSeverity
    # Where in the file it is.
    place: str
    text: str


@dataclass(frozen=True)
class Draft:
    """A file, how it was understood, and what importing it would do."""

    kind: TransferKind
    path: Path
    options: ImportOptions
    # Which field each column goes to, and what the words in those columns were taken to mean.
    layout: Layout
    # The import, ready to be written. It is None while a field that it needs has no column.
    planned: Import | None
    # No more than `MOST_PROBLEMS_SHOWN` of them.
    problems: Sequence[ProblemRow]

    def close(self) -> None:
        """Let go of whatever the planned import holds."""
        if self.planned:
            self.planned.close()


def read(
    session: UserSession,
    kind: TransferKind,
    path: Path,
    *,
    options: ImportOptions,
    progress: Progress,
) -> Draft:
    """Read a file and plan its import. This is slow, so run it as one of `jobs.files`."""
    try:
        planned = session.site.transfer.read(
            session.actor,
            kind.value,
            path,
            options,
            progress=progress,
            # Each file in a folder must also be one that this console is allowed to reach.
            reach=lambda wanted: session.path(str(wanted)),
        )
    except ColumnsNeeded as needed:
        problem = ProblemRow(ProblemSeverity.BAD, place="header", text=needed.why)
        return Draft(kind, path, options, layout=needed.layout, planned=None, problems=[problem])

    problems = []
    for remark in islice(planned.remarks(), MOST_PROBLEMS_SHOWN):
        severity = ProblemSeverity.BAD if remark.is_bad else ProblemSeverity.WARNING
        place = remark.place.removeprefix(f"{path.name} ")
        problems.append(ProblemRow(severity, place, _reword_for_console(remark.text)))
    return Draft(kind, path, options, layout=planned.layout(), planned=planned, problems=problems)


def _reword_for_console(text: str) -> str:
    for pattern, wording in _CONSOLE_WORDING.items():
        text = re.sub(pattern, wording, text)
    return text
