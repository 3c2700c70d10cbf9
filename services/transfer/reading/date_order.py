"""Working out whether 03/04/2027 in a file means March 4 or 3 April."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from services.basics.errors import BadInput
from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.reading import cells
from services.transfer.reading.sheets import BrokenLine, Sheet

_LAST_MONTH = 12


class _AmbiguousDate(NamedTuple):
    place: str
    heading: str
    text: str


def is_month_first(
    path: Path, sheet: Sheet, plan: ImportPlan, *, date_columns: list[int], site_default: bool
) -> bool:
    """Return whether the sheet writes the month before the day.

    A date such as 25/03/2027 proves the order. With no proof the site's own order is used, with a
    warning if any date could be read both ways. If there is such a date and the file proves both
    orders, the file is refused.
    """
    # For month first (True) and day first (False), the first line that proves it.
    proving_lines: dict[bool, int] = {}
    ambiguous = None
    for line, column, match in _numeric_dates(sheet, date_columns):
        first = int(match[1])
        second = int(match[2])
        first_must_be_day = first > _LAST_MONTH
        second_must_be_day = second > _LAST_MONTH
        if first_must_be_day != second_must_be_day:
            proving_lines.setdefault(second_must_be_day, line)
        elif first != second and not ambiguous:
            place = f"{path.name} line {line}"
            ambiguous = _AmbiguousDate(place, sheet.header.names[column], match[0])

    if ambiguous and len(proving_lines) == 2:
        raise BadInput(
            f"{ambiguous.place}, column {ambiguous.heading}: {ambiguous.text} is ambiguous, as "
            f"line {proving_lines[False]} has the day first and line {proving_lines[True]} the "
            "month. Choose with --date-order.",
            "file",
        )
    if ambiguous and not proving_lines:
        first_part = "month" if site_default else "day"
        plan.warn(
            ImportRow(ambiguous.place, {}),
            f"{ambiguous.text} is ambiguous, and was read {first_part} first. "
            "If that is wrong, use --date-order",
            ambiguous.heading,
        )
    # If both orders were proved, no date is ambiguous by now, and the first proof is used.
    return next(iter(proving_lines), site_default)


def _numeric_dates(sheet: Sheet, columns: list[int]) -> Iterator[tuple[int, int, re.Match[str]]]:
    """Yield the line, column and parts of each date in these columns that is all in figures."""
    for line, row in sheet.rows():
        if isinstance(row, BrokenLine):
            continue
        for column in columns:
            if column < len(row) and (match := cells.NUMERIC_DATE.match(str(row[column]))):
                yield line, column, match
