"""A DataTable over a list of any length. It is given only the rows that are on the screen."""

from decimal import Decimal

from rich.cells import cell_len
from rich.text import Text
from textual.message import Message
from textual.widgets import DataTable

from services import reports
from tui.widgets import columns
from tui.widgets.text_width import fit
from tui.widgets.themes import stylesheet

# Rows fetched on each side of those on the screen.
_MARGIN = 20


class RecordTable(DataTable[Text], can_focus=False):
    DEFAULT_CSS = stylesheet(__file__)

    class Moved(Message):
        """The cursor or the view has moved by the mouse, or by a change of size."""

    def __init__(self) -> None:
        super().__init__(cursor_type="row")
        self.page: reports.ReportPage | None = None
        # Places in the whole list.
        self.place = self._top = 0
        # The keys of the columns that there is room for.
        self.keys: list[str] = []
        self._order: tuple[str | None, bool] = (None, False)
        self._filled: object = None

    @property
    def room(self) -> int:
        return max(self.size.height - 1, 1) if self.size else 20

    @property
    def line(self) -> reports.Line | None:
        if self.page and 0 <= self.place - self.page.offset < len(self.page.lines):
            return self.page.lines[self.place - self.page.offset]
        return None

    @property
    def unseen(self) -> tuple[str, ...]:
        headings = self.page.headings if self.page and self.keys else ()
        return tuple(each.key for each in headings if each.extra and each.key not in self.keys)

    @property
    def needs_rows(self) -> bool:
        page = self.page
        if page is None or not (page.lines or page.offset):
            return False
        is_beyond = self._top + self.room > page.offset + len(page.lines)
        return self._top < page.offset or (page.more and is_beyond)

    @property
    def position(self) -> str:
        if not self.page or not self.page.lines:
            return ""
        last = self.page.offset + len(self.page.lines)
        return f"{self.place + 1} of {last}{'+' if self.page.more else ''}"

    @property
    def reach(self) -> int:
        """How many rows to fetch on each side of the cursor."""
        return self.room + _MARGIN

    def show(self, page: reports.ReportPage, place: int, order: tuple[str | None, bool]) -> None:
        self.page, self.place, self._order = page, place, order
        self.move(0)

    def point_at(self, column: int | None) -> None:
        """At one cell of the chosen row, or at all of it."""
        with self.prevent(DataTable.RowHighlighted, DataTable.CellHighlighted):
            self.cursor_type = "row" if column is None else "cell"
            if column is not None and self.row_count:
                self.move_cursor(column=column, scroll=False)

    def move(self, by: int) -> None:
        page, room, self.place = self.page, self.room, max(self.place + by, 0)
        end = page.offset + len(page.lines) if page and not page.more else None
        self.place = self.place if end is None else max(min(self.place, end - 1), 0)
        if not self._top <= self.place < self._top + room:
            # By half a page, as a line at a time would send every row again for each key.
            self._top = self.place - room // 2
        self._top = max(self._top if end is None else min(self._top, end - room), 0)
        if page and self.size and not self.needs_rows:
            with self.prevent(DataTable.RowHighlighted, DataTable.CellHighlighted):
                self._fill(page)
                self.move_cursor(row=self.place - self._top, scroll=False)

    def on_resize(self) -> None:
        self._by_mouse(0)

    def on_mouse_scroll_up(self) -> None:
        self._by_mouse(-3)

    def on_mouse_scroll_down(self) -> None:
        self._by_mouse(3)

    def on_data_table_row_highlighted(self) -> None:
        if by := self._top + self.cursor_row - self.place:
            self._by_mouse(by)
        else:  # DataTable takes a second click as a choice only if it is in the same column.
            self.action_select_cursor()

    def on_data_table_cell_highlighted(self) -> None:
        self.place = self._top + self.cursor_row

    def _by_mouse(self, by: int) -> None:
        self.move(by)
        self.post_message(self.Moved())

    def _fill(self, page: reports.ReportPage) -> None:
        if self._filled == (wanted := (page, self._top, self.size, self._order)):
            return
        self._filled, (sort, is_descending) = wanted, self._order
        self.clear(columns=True)
        if not page.lines:
            return
        rows = [[columns.cell(value, page.today) for value in each.values] for each in page.lines]
        arrow = " ▼" if is_descending else " ▲"
        names = [columns.heading(each.key) + arrow * (each.key == sort) for each in page.headings]
        needs = [max(map(cell_len, column)) for column in zip(names, *rows, strict=True)]
        widths = columns.widths(page.headings, names, needs, self.size.width - 2)
        self.keys = [page.headings[at].key for at in widths]
        numeric = {
            at: any(isinstance(each.values[at], int | Decimal) for each in page.lines)
            for at in widths
        }

        def cells(texts: list[str]) -> list[Text]:
            return [Text(fit(texts[at], size, right=numeric[at])) for at, size in widths.items()]

        for key, name in zip(self.keys, cells(names), strict=True):
            self.add_column(name, width=name.cell_len, key=key)
        first = self._top - page.offset
        self.add_rows(map(cells, rows[first : first + self.room]))
