"""Fetching the part of a list that is around its cursor. A list can have millions of rows."""

from dataclasses import dataclass
from typing import NamedTuple

from services import Selection, reports
from services.store.cancelling import Canceller
from tui.screens.shared.tabs import Tab
from tui.station.session import UserSession


@dataclass(frozen=True, kw_only=True)
class RowRequest:
    """What a list screen wants to show next."""

    tab: Tab
    selection: Selection
    # Where in the whole list to put the cursor, unless `follow` is found.
    cursor: int
    # How many rows to fetch on each side of the cursor.
    reach: int
    # The row that the cursor was on, which it should stay on though the row may have moved.
    follow: reports.Line | None
    # How far from the top of the list that row is looked for.
    search_depth: int
    stop: Canceller


class FetchedRows(NamedTuple):
    """Some rows of a list, and the cursor's place in the whole of it."""

    page: reports.ReportPage
    cursor: int


def fetch_rows(session: UserSession, request: RowRequest) -> FetchedRows:
    """Fetch the rows that were asked for. Call this away from the event loop."""
    page = _page_around(session, request, request.cursor)
    followed = request.follow
    if followed is None or _line_at(page, request.cursor) == followed:
        return FetchedRows(page, request.cursor)

    place_on_page = followed.index_among(page.lines)
    if place_on_page is not None:
        return FetchedRows(page, page.offset + place_on_page)

    has_other_pages = page.has_more or page.offset > 0
    if has_other_pages:
        place = session.site.reports.index_of(
            session.actor, request.selection, followed, request.search_depth, request.stop
        )
        if place is not None:
            return FetchedRows(_page_around(session, request, place), place)
    return FetchedRows(page, request.cursor)


def _page_around(session: UserSession, request: RowRequest, place: int) -> reports.ReportPage:
    source = request.tab.source
    if not isinstance(source, str):
        return source(request.selection)
    first = max(place - request.reach, 0)
    count = place + request.reach - first
    return session.site.reports.page(session.actor, request.selection, first, count, request.stop)


def _line_at(page: reports.ReportPage, place: int) -> reports.Line | None:
    position = place - page.offset
    return page.lines[position] if 0 <= position < len(page.lines) else None
