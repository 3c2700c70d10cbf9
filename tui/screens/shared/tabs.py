"""A tab of a list screen: where its rows come from, and what can be done with one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from services import Selection, reports
from services.basics.text import fold, matches_filter
from services.reports import Heading, Value
from services.store.records import Id
from tui.station.commands import Command

# Returns all the rows of a list that is not in the database, filtered and sorted as asked.
Fetch = Callable[[Selection], reports.ReportPage]


@dataclass(frozen=True)
class ChosenRow:
    """The row that the cursor is on."""

    # Its values, by the key of each column.
    values: Mapping[str, Any]
    # The ID of each record that it is about, by kind, such as "patron" or "item".
    links: Mapping[str, Id]


@dataclass(frozen=True)
class Tab:
    """The description of one list on a `ListScreen`."""

    label: str
    # The name of a list in `services.reports`, or a function that returns the rows.
    source: str | Fetch
    # What is shown in place of the rows when there are none.
    empty: str = "Nothing here"
    # The commands that work only while this tab is showing.
    commands: Sequence[Command] = ()
    # What Enter does with a row.
    open: Callable[[ChosenRow], object] | None = None
    # The ID of the record that the list is about, such as the patron whose loans these are.
    subject: int | None = None
    # A line of advice above the rows.
    note: str = ""
    # The footer's word for Enter.
    verb: str = "Open"
    # A column whose text can be long. It is shown in full under the list, for the chosen row.
    explained_by: str = ""
    # Whether the user can sort it.
    is_sorted: bool = True


def in_memory(
    headings: Mapping[str, int],
    rows: Callable[[], Sequence[Sequence[Value]]],
    today: date = date.min,
) -> Fetch:
    """Return the source for a tab whose rows are few, and are not in the database.

    `headings` gives each column's key and width. A width of 0 takes whatever room is left, and a
    negative one marks a column that is shown only if there is room. `rows` is called afresh each
    time, away from the event loop. `today` matters only if the rows hold dates.
    """
    columns = tuple(
        Heading(key, width=abs(width), extra=width < 0) for key, width in headings.items()
    )

    def fetch_rows(selection: Selection) -> reports.ReportPage:
        matches = [
            row for row in rows() if matches_filter(" ".join(map(str, row)), selection.filter)
        ]
        typed = fold(selection.filter)
        if typed:
            matches.sort(key=lambda row: _closeness(fold(str(row[0])), typed))
        if selection.sort:
            position = list(headings).index(selection.sort)
            matches.sort(key=lambda row: str(row[position]).lower(), reverse=selection.descending)
        lines = tuple(reports.Line(tuple(row), links={}) for row in matches)
        return reports.ReportPage(columns, lines, offset=0, has_more=False, today=today)

    return fetch_rows


def _closeness(name: str, typed: str) -> int:
    """Return a key that sorts an exact match first, and then names that begin as was typed."""
    if name == typed:
        return 0
    return 1 if name.startswith(typed) else 2
