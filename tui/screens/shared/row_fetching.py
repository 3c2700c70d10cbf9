"""Fetching the part of a list that is around its cursor. A list can have millions of rows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

from services import Selection, reports
from services.store.cancelling import Cancelled, Canceller
from tui.screens.shared.tabs import Tab
from tui.station import error_log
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
    # It stops the query, if other rows are asked for before these have come.
    stop: Canceller = field(default_factory=Canceller)


class FetchedRows(NamedTuple):
    """Some rows of a list, and the cursor's place in the whole of it."""

    page: reports.ReportPage
    cursor: int
    # Why there are no rows, if fetching them failed.
    problem: str = ""


class _Loaded(NamedTuple):
    """What comes back from the thread that reads lists."""

    show_summary: Callable[[], object] | None
    # This is None if more had been typed by then, so that the rows were no longer wanted.
    rows: FetchedRows | None


# Reads whatever a screen has above its list, and returns the function that shows it.
ReadSummary = Callable[[], Callable[[], object] | None]

_EMPTY_PAGE = reports.ReportPage(headings=(), lines=(), offset=0, has_more=False, today=date.min)


class RowLoader:
    """Fetches one screen's rows in the background, so that typing can go on meanwhile.

    Each key that is typed in a filter asks for other rows. Only the latest request is answered.
    """

    def __init__(
        self, session: UserSession, show: Callable[[RowRequest, FetchedRows], object]
    ) -> None:
        self._session = session
        self._show = show
        self._latest_request: RowRequest | None = None
        # The latest request has yet to be answered, so the rows on the screen are out of date.
        self.is_loading = False

    def load(self, request: RowRequest, read_summary: ReadSummary | None = None) -> None:
        """Give up any earlier request, and have `show` called with the answer to this one.

        A summary is read in the same job as the rows, and is shown even if they no longer are.
        """
        self.cancel()
        self._latest_request = request
        self.is_loading = True

        def read() -> _Loaded:
            show_summary = read_summary() if read_summary else None
            if request is not self._latest_request:
                return _Loaded(show_summary, rows=None)
            return _Loaded(show_summary, _fetch_rows(self._session, request))

        def done(loaded: _Loaded) -> None:
            if loaded.rows and request is self._latest_request:
                self.is_loading = False
                self._show(request, loaded.rows)
            if loaded.show_summary:
                loaded.show_summary()

        def failed(error: Exception) -> None:
            # Rows that were cancelled are asked for again, if they are still wanted.
            if not isinstance(error, Cancelled):
                problem = error_log.error_message(error)
                done(_Loaded(show_summary=None, rows=FetchedRows(_EMPTY_PAGE, 0, problem)))

        self._session.jobs.reads.submit(read, done, failed)

    def cancel(self) -> None:
        """Stop the query that is under way, if there is one."""
        if self._latest_request:
            self._latest_request.stop.cancel()


def _fetch_rows(session: UserSession, request: RowRequest) -> FetchedRows:
    """Fetch the rows that were asked for. Call this away from the event loop."""
    page = _page_around(session, request, request.cursor)
    followed = request.follow
    if followed is None or _line_at(page, request.cursor) == followed:
        return FetchedRows(page, request.cursor)

    # The followed row has moved. It is looked for on this page first, which needs no query.
    place_on_page = followed.index_among(page.lines)
    if place_on_page is not None:
        return FetchedRows(page, page.offset + place_on_page)

    has_other_pages = page.has_more or page.offset > 0
    if has_other_pages:
        place = session.site.reports.index_of(
            session.actor, request.selection, followed, request.search_depth, stop=request.stop
        )
        if place is not None:
            return FetchedRows(_page_around(session, request, place), place)
    return FetchedRows(page, request.cursor)


def _page_around(session: UserSession, request: RowRequest, place: int) -> reports.ReportPage:
    source = request.tab.source
    if not isinstance(source, str):
        # A function supplies a short list, and returns all of it at once.
        return source(request.selection)
    first = max(place - request.reach, 0)
    count = place + request.reach - first
    return session.site.reports.page(
        session.actor, request.selection, offset=first, size=count, stop=request.stop
    )


def _line_at(page: reports.ReportPage, place: int) -> reports.Line | None:
    position = place - page.offset
    return page.lines[position] if 0 <= position < len(page.lines) else None
