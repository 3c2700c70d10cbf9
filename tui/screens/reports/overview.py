"""The Reports screen: today's figures, two charts of loans, and the list of reports."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from textual import on
from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import DataTable, Input

from services import Selection, reports
from services.reports.overview import Overview
from tui.screens.reports import narrowing
from tui.screens.reports.report import ReportScreen
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.messages import CallBeforeNextInput
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.chart import BarChart, HeatMap
from tui.widgets.themes import stylesheet
from tui.widgets.tiles import Tile, Tiles
from tui.widgets.tones import Tone


class _TileReport(NamedTuple):
    """The report that lists what a tile counts."""

    name: str
    is_for_today: bool = False


_REPORT_OF_TILE = {
    "out": _TileReport("on-loan"),
    "due today": _TileReport("on-loan", is_for_today=True),
    "overdue": _TileReport("overdue"),
    "to pull": _TileReport("pull-list"),
    "booked today": _TileReport("bookings", is_for_today=True),
}
# Each report has a `period_of`, which says what its period applies to. These are the values of the
# reports that look back, as the charts do. Others, such as "due", do not take the charts' period.
_PERIODS_OF_THE_PAST = ("day", "loans", "lent", "when")


class ReportsScreen(ListScreen):
    """The overview. The cursor is either on one of the tiles, or in the list of reports."""

    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self, session: UserSession) -> None:
        # The numbers are the columns' widths, and 0 takes whatever room is left.
        report_list = in_memory(
            {"report": 12, "shows": 0}, lambda: list(reports.report_descriptions().items())
        )
        super().__init__(
            session,
            heading="Reports",
            tabs=[Tab(label="", source=report_list, open=self._open_chosen_report)],
            prompt="Type to find a report. Left and Right choose a figure",
        )
        self.records.add_class("-whole-width")
        self._tiles = Tiles(list(_REPORT_OF_TILE))
        self._bar_chart = BarChart()
        self._heat_map = HeatMap()
        # The period of the charts. Only its start and end are used, so it names no report.
        self._period = Selection("")
        self.actions = [
            Command(
                "period", "Choose the period", self._offer_periods, key="ctrl+f", label="Period"
            )
        ]

    def body(self) -> ComposeResult:
        yield self._tiles
        yield Horizontal(self._bar_chart, self._heat_map, id="charts")
        yield from super().body()

    def fetch_summary(self) -> Callable[[], object]:
        """Read the figures off the event loop, and return a function that shows them."""
        session = self.session
        period = self._period
        overview = session.site.reports.overview(session.actor, period.start, period.end)
        return partial(self._show_overview, overview)

    def start_over(self) -> None:
        self._period = Selection("")
        self._choose_tile(None)
        super().start_over()

    @on(Input.Changed)
    def _leave_tiles_for_search(self) -> None:
        if self.entry.text:
            self._choose_tile(None)

    @on(Tile.Clicked)
    def _open_clicked_tile(self, message: Tile.Clicked) -> None:
        self.send(CallBeforeNextInput(partial(self._open_tile, message.tile)))

    def action_switch(self, by: int, is_arrow: bool = False) -> None:
        """Make Left and Right move among the tiles, as this screen has no tabs.

        Tab and Shift+Tab do the same, so `is_arrow` makes no difference here.
        """
        self._tiles.step(by)
        self._choose_tile(self._tiles.chosen)

    def action_step(self, by: int) -> None:
        """Make Up and Down go back from a tile to the list, and then move in the list."""
        if self._tiles.chosen:
            self._choose_tile(None)
        else:
            super().action_step(by)

    def _choose_tile(self, tile: Tile | None) -> None:
        """Put the cursor on a tile or, given None, back in the list."""
        self._tiles.choose(tile)
        # Showing the cursor again posts `RowHighlighted`, which would be taken for a click.
        with self.table.prevent(DataTable.RowHighlighted):
            self.table.show_cursor = tile is None

    def _show_overview(self, overview: Overview) -> None:
        count_of_tile = {
            "out": overview.out,
            "due today": overview.due_today,
            "overdue": overview.overdue,
            "to pull": overview.to_pull,
            "booked today": overview.booked_today,
        }
        for tile in self._tiles.tiles:
            count = count_of_tile[tile.label]
            is_bad_news = tile.label == "overdue" and count > 0
            tile.show(count, Tone.BAD if is_bad_news else Tone.BOLD)
        self._bar_chart.show(overview.start, overview.loans_per_day, overview.loans_before)
        self._heat_map.show(overview.loans_by_weekday_and_hour)

    def _offer_periods(self, _: str) -> None:
        choices = narrowing.period_choices(self, self._change_period, usual="the last two weeks")
        narrowing.offer(self, "Choose a period", choices)

    def _change_period(self, **changes: Any) -> None:
        self._period = replace(self._period, **changes)
        self.catch_up()

    def _open_tile(self, tile: Tile) -> None:
        report = _REPORT_OF_TILE[tile.label]
        day = self.session.today if report.is_for_today else None
        self.app.push_screen(ReportScreen(self.session, Selection(report.name, start=day, end=day)))

    def _open_chosen_report(self, row: ChosenRow) -> None:
        """Open the report of the chosen tile, if there is one, and otherwise that of the row."""
        if self._tiles.chosen:
            self._open_tile(self._tiles.chosen)
            return
        name = row.values["report"]
        if reports.listing_named(name).period_of in _PERIODS_OF_THE_PAST:
            # It opens on the period that was chosen for the charts.
            selection = replace(self._period, name=name)
        else:
            selection = Selection(name)
        self.app.push_screen(ReportScreen(self.session, selection))
