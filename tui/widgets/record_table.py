"""A table over a list of any length.

Textual's DataTable keeps every row in memory, so it is given only the rows that are on the
screen. Those come from a page: the part of the whole list that has been fetched, which starts at
`page.offset`. A "place" is always a row's number in the whole list, counted from 0.
"""

from decimal import Decimal

from rich.cells import cell_len
from rich.text import Text
from textual import events, on
from textual.message import Message
from textual.widgets import DataTable

from services import reports
from tui.widgets import columns
from tui.widgets.text_width import fit
from tui.widgets.themes import stylesheet

# The key of the column that a list is sorted by, if any, and whether that is in descending order.
SortOrder = tuple[str | None, bool]

# How many rows are fetched on each side of those on the screen.
_SPARE_ROWS = 20
# How many rows are taken to fit until Textual has given the table a size.
_ROOM_BEFORE_LAYOUT = 20
_ROWS_PER_WHEEL_STEP = 3
# DataTable leaves one cell empty at each end of a row.
_EDGE_CELLS = 2


class RecordTable(DataTable[Text], can_focus=False):
    """The rows of a list, with a cursor. Its screen fetches another page when it `needs_rows`."""

    DEFAULT_CSS = stylesheet(__file__)

    class CursorMoved(Message):
        """The cursor or the view has moved by the mouse, or by a change of size."""

    def __init__(self) -> None:
        super().__init__(cursor_type="row")
        self.page: reports.ReportPage | None = None
        # The places of the cursor, and of the first row in view.
        self.place = 0
        self._top = 0
        # The keys of the columns that there is room for.
        self.shown_column_keys: list[str] = []
        self._order: SortOrder = (None, False)
        # All that the present rows were made from, so that they are not made again needlessly.
        self._filled_from: object = None

    @property
    def room(self) -> int:
        """How many rows fit under the headings."""
        if not self.size:
            return _ROOM_BEFORE_LAYOUT
        return max(self.size.height - 1, 1)

    @property
    def line(self) -> reports.Line | None:
        """The row under the cursor, or None if there is none or it has not been fetched."""
        if self.page is None:
            return None
        index = self.place - self.page.offset
        return self.page.lines[index] if 0 <= index < len(self.page.lines) else None

    @property
    def hidden_column_keys(self) -> tuple[str, ...]:
        """The keys of the columns that there is no room for. Only an `extra` one is left out."""
        if self.page is None or not self.shown_column_keys:
            return ()
        extra_keys = [heading.key for heading in self.page.headings if heading.extra]
        return tuple(key for key in extra_keys if key not in self.shown_column_keys)

    @property
    def needs_rows(self) -> bool:
        """Whether the view has moved onto rows that have not been fetched."""
        page = self.page
        if page is None:
            return False
        is_list_empty = not page.lines and page.offset == 0
        if is_list_empty:
            return False
        starts_before_page = self._top < page.offset
        ends_after_page = self._top + self.room > _end_of(page)
        return starts_before_page or (page.has_more and ends_after_page)

    @property
    def position(self) -> str:
        """Where the cursor is, such as "3 of 40", or "3 of 40+" if there are more to fetch."""
        if self.page is None or not self.page.lines:
            return ""
        more = "+" if self.page.has_more else ""
        return f"{self.place + 1} of {_end_of(self.page)}{more}"

    @property
    def reach(self) -> int:
        """How many rows to fetch on each side of the cursor."""
        return self.room + _SPARE_ROWS

    def show(self, page: reports.ReportPage, place: int, order: SortOrder) -> None:
        """Show a page that has just been fetched, with the cursor at this place."""
        self.page = page
        self.place = place
        self._order = order
        # A move of no rows brings the cursor into view, and draws the page.
        self.move(by=0)

    def point_at(self, column: int | None) -> None:
        """Put the cursor on one cell of the chosen row or, given None, on the whole row."""
        with self.prevent(DataTable.RowHighlighted, DataTable.CellHighlighted):
            self.cursor_type = "row" if column is None else "cell"
            if column is not None and self.row_count:
                self.move_cursor(column=column, scroll=False)

    def move(self, by: int) -> None:
        """Move the cursor down by so many rows, or up if negative, and keep it in view."""
        page = self.page
        room = self.room
        # The length of the list is known only once its last page has been fetched.
        list_length = _end_of(page) if page and not page.has_more else None

        place = self.place + by
        if list_length is not None:
            place = min(place, list_length - 1)
        self.place = max(place, 0)

        top = self._top
        if not top <= self.place < top + room:
            # It jumps by half a screen, as a line at a time would send every row for each key.
            top = self.place - room // 2
        if list_length is not None:
            top = min(top, list_length - room)
        self._top = max(top, 0)

        if page and self.size and not self.needs_rows:
            # We take these two messages to mean a click, so a move of our own must not send them.
            with self.prevent(DataTable.RowHighlighted, DataTable.CellHighlighted):
                self._fill(page)
                self.move_cursor(row=self.place - self._top, scroll=False)

    def on_resize(self) -> None:
        self._move_and_tell_screen(by=0)

    @on(events.MouseScrollUp)
    def _move_up_by_wheel(self) -> None:
        self._move_and_tell_screen(-_ROWS_PER_WHEEL_STEP)

    @on(events.MouseScrollDown)
    def _move_down_by_wheel(self) -> None:
        self._move_and_tell_screen(_ROWS_PER_WHEEL_STEP)

    @on(DataTable.RowHighlighted)
    def _follow_click_on_row(self) -> None:
        """Move to the row that was clicked, or choose it if the cursor was already there."""
        clicked_place = self._top + self.cursor_row
        if clicked_place != self.place:
            self._move_and_tell_screen(clicked_place - self.place)
        else:
            # DataTable takes a second click as a choice only if it is in the same column.
            self.action_select_cursor()

    @on(DataTable.CellHighlighted)
    def _follow_click_on_cell(self) -> None:
        self.place = self._top + self.cursor_row

    def _move_and_tell_screen(self, by: int) -> None:
        self.move(by)
        self.post_message(self.CursorMoved())

    def _fill(self, page: reports.ReportPage) -> None:
        """Give DataTable the columns that fit and the rows in view, unless it has them already."""
        filled_from = (page, self._top, self.size, self._order)
        if filled_from == self._filled_from:
            return
        self._filled_from = filled_from
        self.clear(columns=True)
        if not page.lines:
            return

        names = [self._heading_with_arrow(heading.key) for heading in page.headings]
        rows = [_cell_texts(line, page) for line in page.lines]
        # The whole page is measured, so that the columns stay still while the view moves in it.
        full_widths = [max(map(cell_len, column)) for column in zip(names, *rows, strict=True)]
        widths = columns.widths(page.headings, names, full_widths, self.size.width - _EDGE_CELLS)
        self.shown_column_keys = [page.headings[column].key for column in widths]
        numeric_columns = {column for column in widths if _has_numbers(page, column)}

        def fitted(texts: list[str]) -> list[Text]:
            return [
                Text(fit(texts[column], width, right=column in numeric_columns))
                for column, width in widths.items()
            ]

        for key, name in zip(self.shown_column_keys, fitted(names), strict=True):
            self.add_column(name, width=name.cell_len, key=key)
        first_in_view = self._top - page.offset
        rows_in_view = rows[first_in_view : first_in_view + self.room]
        self.add_rows(fitted(row) for row in rows_in_view)

    def _heading_with_arrow(self, key: str) -> str:
        """Return a column's heading, with an arrow if the list is sorted by it."""
        sorted_by, is_descending = self._order
        if key != sorted_by:
            return columns.heading(key)
        arrow = "▼" if is_descending else "▲"
        return f"{columns.heading(key)} {arrow}"


def _end_of(page: reports.ReportPage) -> int:
    """Return the place just after the page's last row."""
    return page.offset + len(page.lines)


def _cell_texts(line: reports.Line, page: reports.ReportPage) -> list[str]:
    return [columns.cell(value, page.today) for value in line.values]


def _has_numbers(page: reports.ReportPage, column: int) -> bool:
    return any(isinstance(line.values[column], int | Decimal) for line in page.lines)
