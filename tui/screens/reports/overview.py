"""The dashboard, with the list of reports under it."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from textual.app import ComposeResult
from textual.containers import Horizontal
from textual.widgets import DataTable

from services import Selection, reports
from services.reports.overview import Overview
from tui.screens.reports import narrowing
from tui.screens.reports.report import ReportScreen
from tui.screens.shared.dialogs.palette import Palette
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.messages import Later
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.chart import BarChart, HeatMap
from tui.widgets.themes import stylesheet
from tui.widgets.tiles import Tile, Tiles
from tui.widgets.tones import Tone

# Each figure's report, and whether that is for today alone.
_TILES = {
    "out": ("on-loan", False),
    "due today": ("on-loan", True),
    "overdue": ("overdue", False),
    "to pull": ("pull-list", False),
    "booked today": ("bookings", True),
}


class ReportsScreen(ListScreen):
    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self, session: UserSession) -> None:
        names = in_memory({"report": 12, "shows": 0}, lambda: list(reports.names().items()))
        tab = Tab("", names, open=self._open_report)
        prompt = "Type to find a report. Left and Right choose a figure"
        super().__init__(session, "Reports", [tab], prompt)
        self.records.add_class("-whole-width")
        self._tiles, self._days, self._hours = Tiles(list(_TILES)), BarChart(), HeatMap()
        self._period = Selection("")
        self.actions = [Command("period", "Choose the period", self._offer, "ctrl+f", "Period")]

    def body(self) -> ComposeResult:
        yield self._tiles
        yield Horizontal(self._days, self._hours, id="charts")
        yield from super().body()

    def fetch_summary(self) -> Callable[[], object]:
        lists, period = self.session.site.reports, self._period
        return partial(self._show, lists.overview(self.session.actor, period.start, period.end))

    def start_over(self) -> None:
        self._period = Selection("")
        self._choose(None)
        super().start_over()

    def on_input_changed(self) -> None:
        if self.entry.text:
            self._choose(None)

    def on_tile_clicked(self, message: Tile.Clicked) -> None:
        self.send(Later(partial(self._open_tile, message.tile)))

    def action_switch(self, by: int, is_arrow: bool = False) -> None:
        self._tiles.step(by)
        self._choose(self._tiles.chosen)

    def action_step(self, by: int) -> None:
        if self._tiles.chosen:
            self._choose(None)
        else:
            super().action_step(by)

    def _choose(self, tile: Tile | None) -> None:
        self._tiles.choose(tile)
        with self.table.prevent(DataTable.RowHighlighted):
            self.table.show_cursor = tile is None

    def _show(self, now: Overview) -> None:
        counts = (now.out, now.due_today, now.overdue, now.to_pull, now.booked_today)
        for tile, count in zip(self._tiles.tiles, counts, strict=True):
            tile.show(count, Tone.BAD if count and tile.label == "overdue" else Tone.BOLD)
        self._days.show(now.start, now.loans_per_day, now.loans_before)
        self._hours.show(now.heat)

    def _offer(self, _: str) -> None:
        def narrow(**changes: object) -> None:
            self._period = replace(self._period, **changes)  # type: ignore[arg-type]
            self.catch_up()

        offered = narrowing.periods(self, narrow, "the last two weeks")
        self.app.push_screen(Palette(offered, narrowing.run, "Choose a period", is_plain=True))

    def _open_tile(self, tile: Tile) -> None:
        name, is_today = _TILES[tile.label]
        day = self.session.today if is_today else None
        self.app.push_screen(ReportScreen(self.session, Selection(name, start=day, end=day)))

    def _open_report(self, row: ChosenRow) -> None:
        name = row.values["report"]
        if self._tiles.chosen:
            self._open_tile(self._tiles.chosen)
        else:
            # The chosen period goes with a report of what has happened, as the charts are.
            is_past = reports.about(name).period_of in ("day", "loans", "lent", "when")
            asked = replace(self._period, name=name) if is_past else Selection(name)
            self.app.push_screen(ReportScreen(self.session, asked))
