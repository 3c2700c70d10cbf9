"""The body of a list screen: tabs, rows, and on a wide screen the chosen record beside them."""

from collections.abc import Sequence
from typing import Self

from textual.app import ComposeResult
from textual.containers import Horizontal, Vertical
from textual.content import Content
from textual.widgets import Static, Tab, Tabs

from services import reports
from tui.widgets import columns
from tui.widgets.facts import Facts, plain_content
from tui.widgets.record_table import RecordTable, SortOrder
from tui.widgets.themes import stylesheet
from tui.widgets.tones import Tone

# A tab's ID is this and its number.
_TAB_ID_PREFIX = "tab"


class RecordList(Horizontal):
    """A table in a titled panel, with its tabs and the lines of text above and below it."""

    DEFAULT_CSS = stylesheet(__file__)

    def __init__(self) -> None:
        super().__init__()
        self.table = RecordTable()
        self._side_pane = Facts()
        self._panel = Vertical(id="panel")
        self._tabs: Tabs | None = None
        self._note = Static(id="note")
        self._why_empty = Static(id="empty")
        self._explanation = Static(id="about")
        self._total = Static(id="total")

    def with_heading_and_tabs(self, heading: str, labels: Sequence[str]) -> Self:
        """Give the list its heading and its tabs' labels, and return the list.

        If there is only one label, no tabs are drawn.
        """
        tab_hint = ""
        if len(labels) > 1:
            tab_hint = "   Left and Right change tab"
            tabs = [
                Tab(plain_content(label), id=f"{_TAB_ID_PREFIX}{index}")
                for index, label in enumerate(labels)
            ]
            self._tabs = Tabs(*tabs)
            self._tabs.can_focus = False
        self._panel.border_title = plain_content(heading) + plain_content(tab_hint, "not bold dim")
        return self

    def compose(self) -> ComposeResult:
        with self._panel:
            if self._tabs:
                yield self._tabs
            yield self._note
            yield self._why_empty
            yield self.table
            yield self._explanation
            yield self._total
        yield self._side_pane

    @property
    def tab_index(self) -> int:
        """The number of the tab that is showing, counted from 0."""
        if not self._tabs or not self._tabs.active:
            return 0
        return int(self._tabs.active.removeprefix(_TAB_ID_PREFIX))

    @tab_index.setter
    def tab_index(self, index: int) -> None:
        if self._tabs:
            self._tabs.active = f"{_TAB_ID_PREFIX}{index}"

    @property
    def whole_row(self) -> list[tuple[str, str]]:
        """The heading and full text of every column of the chosen row, shown or not."""
        page = self.table.page
        line = self.table.line
        if page is None or line is None:
            return []
        return [
            (columns.heading(heading.key), columns.cell(value, page.today))
            for heading, value in zip(page.headings, line.values, strict=True)
        ]

    def show(
        self, page: reports.ReportPage, place: int, order: SortOrder, note: str, empty: str
    ) -> None:
        """Show a page of rows under a note, with the cursor at `place`.

        `empty` is what to say if there are no rows.
        """
        _set_text(self._note, note)
        _set_text(self._why_empty, "" if page.lines else empty)
        self.table.show(page, place, order)

    def explain(self, column: str) -> None:
        """Show this column of the chosen row in full under the list.

        On a wide screen, the whole row is also shown in the pane at the side.
        """
        row = self.whole_row
        self.explain_as(dict(row).get(columns.heading(column), ""))
        # Textual sets this class by the app's `HORIZONTAL_BREAKPOINTS`.
        if self.screen.has_class("-wide"):
            facts = [
                plain_content(heading, Tone.DIM) + Content("\n") + plain_content(text)
                for heading, text in row
                if text
            ]
            self._side_pane.show("Chosen", facts)

    def explain_as(self, text: str) -> None:
        """Show this text about the chosen row under the list, with the cursor's position."""
        # Its height is fixed, so moving the cursor need not lay the screen out again.
        _set_text(self._explanation, text, layout=False)
        position = self.table.position or None
        if self._panel.border_subtitle != position:
            self._panel.border_subtitle = position

    def show_total(self, text: str) -> None:
        """Show a line of totals under the rows."""
        _set_text(self._total, text)


def _set_text(widget: Static, text: str, *, layout: bool = True) -> None:
    """Change a line of text if it is different, and hide it while it is empty."""
    if str(widget.content) != text:
        widget.update(plain_content(text), layout=layout)
        widget.display = bool(text)
