"""A tab of a list screen: where its rows come from, and what can be done with one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

from services import Selection, reports
from services.basics.text import fold, holds
from services.reports import Heading, Value
from services.store.cancelling import Canceller
from services.store.records import Id
from tui.station.commands import Command
from tui.station.session import UserSession

Fetch = Callable[[Selection], reports.ReportPage]


@dataclass(frozen=True)
class ChosenRow:
    """The chosen row: its values by column, and the records it is about."""

    values: Mapping[str, Any]
    links: Mapping[str, Id]


@dataclass(frozen=True)
class Tab:
    label: str
    # The name of a listing in `services.reports`, or where else the rows come from.
    source: str | Fetch
    empty: str = "Nothing here"
    commands: Sequence[Command] = ()
    open: Callable[[ChosenRow], object] | None = None
    subject: int | None = None
    note: str = ""
    verb: str = "Open"
    # The column that explains a row, shown in full under the list for the chosen one.
    explained_by: str = ""
    is_sorted: bool = True


def fetch(
    session: UserSession,
    tab: Tab,
    selection: Selection,
    place: int,
    reach: int,
    kept: reports.Line | None,
    within: int,
    stop: Canceller,
) -> tuple[reports.ReportPage, int]:
    """The rows around the cursor, and its place: that of `kept`, if it can be found."""
    lists, actor = session.site.reports, session.actor

    def around(at: int) -> reports.ReportPage:
        if not isinstance(tab.source, str):
            return tab.source(selection)
        offset = max(at - reach, 0)
        return lists.page(actor, selection, offset, at - offset + reach, stop)

    page = around(place)
    if kept is None or page.lines[place - page.offset :][:1] == (kept,):
        return page, place
    if (near := kept.place_among(page.lines)) is not None:
        return page, page.offset + near
    far = lists.place_of(actor, selection, kept, within, stop) if page.more or page.offset else None
    return (page, place) if far is None else (around(far), far)


def in_memory(
    headings: Mapping[str, int],
    rows: Callable[[], Sequence[Sequence[Value]]],
    today: date = date.min,
) -> Fetch:
    """For short lists that are not in the database. A negative width marks a column as extra."""

    def page(selection: Selection) -> reports.ReportPage:
        words = fold(selection.filter).split()
        kept = [r for r in rows() if holds(" ".join(map(str, r)), selection.filter)]
        if words:
            kept.sort(key=lambda row: _rank(fold(str(row[0])), " ".join(words)))
        if selection.sort:
            at = list(headings).index(selection.sort)
            kept.sort(key=lambda row: str(row[at]).lower(), reverse=selection.descending)
        columns = tuple(Heading(key, abs(width), width < 0) for key, width in headings.items())
        return reports.ReportPage(
            columns, tuple(reports.Line(tuple(r), {}) for r in kept), 0, False, today
        )

    return page


def _rank(name: str, typed: str) -> tuple[bool, bool]:
    """The row named in full comes first, then those whose name begins so."""
    return name != typed, not name.startswith(typed)
