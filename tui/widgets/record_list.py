"""A list in its panel: tabs, rows, and on a wide screen the chosen record beside them."""

from collections.abc import Sequence
from typing import Self

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Static, Tab, Tabs

from services import reports
from tui.widgets import columns
from tui.widgets.facts import Facts, plain_content
from tui.widgets.record_table import RecordTable
from tui.widgets.themes import stylesheet


class RecordList(Horizontal):
    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self) -> None:
        super().__init__()
        self.table, self._pane, self._panel = RecordTable(), Facts(), Vertical(id="panel")
        self._tabs: Tabs | None = None
        self._texts = {name: Static(id=name) for name in ("note", "empty", "about", "total")}

    def named(self, heading: str, labels: Sequence[str]) -> Self:
        how = "   Left and Right change tab" if labels[1:] else ""
        self._panel.border_title = plain_content(heading) + plain_content(how, "not bold dim")
        if labels[1:]:
            self._tabs = Tabs(
                *(Tab(plain_content(each), id=f"tab{at}") for at, each in enumerate(labels))
            )
            self._tabs.can_focus = False
        return self

    def compose(self) -> ComposeResult:
        with self._panel:
            yield from [self._tabs] if self._tabs else []
            yield self._texts["note"]
            yield self._texts["empty"]
            yield self.table
            yield self._texts["about"]
            yield self._texts["total"]
        yield self._pane

    @property
    def tab_at(self) -> int:
        return int(self._tabs.active.removeprefix("tab") or 0) if self._tabs else 0

    @tab_at.setter
    def tab_at(self, at: int) -> None:
        if self._tabs:
            self._tabs.active = f"tab{at}"

    @property
    def whole_row(self) -> list[tuple[str, str]]:
        page, line = self.table.page, self.table.line
        if page is None or line is None:
            return []
        return [
            (columns.heading(heading.key), columns.cell(value, page.today))
            for heading, value in zip(page.headings, line.values, strict=True)
        ]

    def show(
        self,
        page: reports.ReportPage,
        place: int,
        order: tuple[str | None, bool],
        note: str,
        empty: str,
    ) -> None:
        self.say("note", note)
        self.say("empty", "" if page.lines else empty)
        self.table.show(page, place, order)

    def explain(self, column: str) -> None:
        """The chosen row, with this column of it in full."""
        row = self.whole_row
        self.explain_as(dict(row).get(columns.heading(column), ""))
        if self.screen.has_class("-wide"):
            values = (
                plain_content(name, "dim") + Content("\n") + plain_content(text)
                for name, text in row
                if text
            )
            self._pane.show("Chosen", values)

    def explain_as(self, text: str) -> None:
        self.say("about", text)
        if self._panel.border_subtitle != (position := self.table.position or None):
            self._panel.border_subtitle = position

    def say(self, name: str, text: str) -> None:
        """Above the rows a "note", and under them a "total"."""
        place = self._texts[name]
        if str(place.content) != text:
            place.update(plain_content(text), layout=name != "about")
            place.display = bool(text)
