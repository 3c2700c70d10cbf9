"""How a list's headings and values read, and which columns there is room for.

A `Heading` gives its column's usual width. A width of 0 means that the column stretches to take
the room that is left, as a title does. An extra column is shown only if there is room for it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from services.basics import dates
from services.basics.text import chosen, printable
from services.reports import Heading, Value

# These headings cannot be made by capitalising the column's key, as all the others are.
_HEADING_OF_KEY = {"isbn": "ISBN", "patron": "ID", "email": "E-mail", "pickup_by": "Collect by"}
# A moment within this many days of today is shown with its time, and any other with its year.
_NEAR_DAYS = 180

# These are widths, in cells.
_GAP = 2
# The least that a stretching column is given, unless the screen is too narrow.
_LEAST_STRETCHING_WIDTH = 14
# What a stretching column may claim before any room goes to an extra one.
_COMFORTABLE_STRETCHING_WIDTH = 36
# Columns of these usual widths hold words: 0 is one that stretches, and 20 is such as the authors.
# The others hold codes, dates and numbers.
_USUAL_WIDTHS_OF_WORDS = (0, 20)
_LEAST_WIDTH_OF_WORDS = 10
_LEAST_WIDTH = 3

# The first column that is cut short, which is usually the title, gets half as much room again.
_FIRST_COLUMNS_SHARE = 1.5


def heading(key: str) -> str:
    """Return the heading that people see for a column, such as "Due date" for "due_date"."""
    if key in _HEADING_OF_KEY:
        return _HEADING_OF_KEY[key]
    return key[:1].upper() + key[1:].replace("_", " ")


def find_column_key(typed: str, headings: Sequence[Heading]) -> str:
    """Return the key of the column that somebody has named, by its key or by its heading."""
    key_of_name = {heading(column.key).lower(): column.key for column in headings}
    if typed in key_of_name.values():
        return typed
    name = chosen(typed, "column", list(key_of_name))
    return key_of_name[name]


def cell(value: Value, today: date) -> str:
    """Return a value as the text of a cell."""
    if value is None:
        return ""
    if isinstance(value, datetime) and value.date() != today:
        is_near = abs((value.date() - today).days) < _NEAR_DAYS
        return f"{value:%d %b %H:%M}" if is_near else f"{value:%d %b %Y}"
    if isinstance(value, date):
        return dates.show(value, today)
    if isinstance(value, tuple):
        return printable("; ".join(value))
    return printable(str(value))


@dataclass
class _SizedColumn:
    """A column whose width is being decided."""

    place: int
    heading: Heading
    # The width at which nothing in it is cut short.
    full_width: int
    width: int

    @property
    def stretches(self) -> bool:
        return self.heading.width == 0

    @property
    def comfortable_width(self) -> int:
        if self.stretches:
            return min(self.full_width, _COMFORTABLE_STRETCHING_WIDTH)
        return self.width

    @property
    def has_words_to_spare(self) -> bool:
        """Whether it holds words, and is wide enough to lose a cell and still be read."""
        return self.heading.width in _USUAL_WIDTHS_OF_WORDS and self.width > _LEAST_WIDTH_OF_WORDS


def widths(
    headings: Sequence[Heading], names: list[str], full_widths: list[int], room: int
) -> dict[int, int]:
    """Choose the columns to show in `room` cells, and return their widths by their place in a row.

    `names` are the headings as they are shown, and `full_widths` would cut nothing short.
    """
    columns = []
    for place, column_heading in enumerate(headings):
        usual_width = max(column_heading.width or _LEAST_STRETCHING_WIDTH, len(names[place]))
        full_width = full_widths[place]
        width = min(full_width, usual_width)
        columns.append(_SizedColumn(place, column_heading, full_width=full_width, width=width))

    shown = _columns_with_room(columns, room)
    spare = room - sum(column.width for column in shown) - _GAP * (len(shown) - 1)
    if spare < 0:
        _narrow(shown, cells=-spare)
    else:
        _widen(shown, cells=spare)
    return {column.place: column.width for column in shown}


def _columns_with_room(columns: list[_SizedColumn], room: int) -> list[_SizedColumn]:
    """Return the columns that are always shown, and each extra one that does not crowd them."""
    shown = [column for column in columns if not column.heading.extra]
    extras = [column for column in columns if column.heading.extra]
    for extra in extras:
        taken = sum(column.comfortable_width + _GAP for column in shown)
        if taken + extra.comfortable_width <= room:
            shown.append(extra)
    return sorted(shown, key=lambda column: column.place)


def _narrow(columns: list[_SizedColumn], cells: int) -> None:
    """Take so many cells away, one at a time, from whichever column is then the widest."""
    for _ in range(cells):
        if all(column.width <= _LEAST_WIDTH for column in columns):
            return
        # Codes and dates are no use cut short, so words give way first.
        wordy = [column for column in columns if column.has_words_to_spare]
        widest = max(wordy or columns, key=lambda column: column.width)
        widest.width -= 1


def _widen(columns: list[_SizedColumn], cells: int) -> None:
    """Share so many cells among the columns that are cut short, the stretching ones first."""
    for _ in range(cells):
        cut_short = [column for column in columns if column.width < column.full_width]
        if not cut_short:
            return
        _neediest(cut_short).width += 1


def _neediest(cut_short: list[_SizedColumn]) -> _SizedColumn:
    """Return the column that is narrowest for its share of the room."""

    def width_for_share(column: _SizedColumn) -> float:
        return column.width / _FIRST_COLUMNS_SHARE if column is cut_short[0] else column.width

    stretching = [column for column in cut_short if column.stretches]
    return min(stretching or cut_short, key=width_for_share)
