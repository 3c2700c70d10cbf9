"""The overview's two charts. Shades tell things apart, so that both read without colour."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from math import ceil
from typing import NamedTuple

from textual.content import Content
from textual.widget import Widget

from tui.widgets.themes import stylesheet

# A piece of text, and its Textual style.
_StyledText = tuple[str, str]

_CURRENT_STYLE = "$text-primary"
_EARLIER_STYLE = "dim"
# The cells that are allowed for the labels down the left of a chart.
_AXIS_WIDTH = 4

# How many days one bar may stand for, and how the title says that.
_SPAN_NAMES = {1: "a day", 7: "a week", 14: "a fortnight", 28: "in 4 weeks", 91: "in 13 weeks"}
# The limits, in cells, on the width of a pair of bars with the gap after it.
_NARROWEST_PAIR = 2
_WIDEST_PAIR = 13
_LONGEST_MONTH = 31
_DAY_AND_MONTH_WIDTH = len("01 Jan ")
# What a cell of a bar is drawn as when none, half or all of it is filled.
_EARLIER_BLOCKS = " ░░"
_CURRENT_BLOCKS = " ▄█"

# From the quietest hours to the busiest.
_SHADES = "░▒▓█"
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
# The hours from the first of these to the second are shown even if they had no loans.
_OFFICE_HOURS = (9, 17)
_HOUR_LABEL_WIDTH = len("09 ")


class Chart(Widget):
    """The base of both charts, which gives them their border."""

    DEFAULT_CSS = stylesheet(__file__)


class _BarPair(NamedTuple):
    """The loans in some days of the period, and in the matching days of the period before."""

    earlier: int
    current: int


@dataclass(frozen=True)
class _BarScale:
    """The size at which a bar chart is drawn. Its lines are levels, counted upward from 1."""

    highest_count: int
    # The number of lines that the tallest bar takes.
    height: int
    # The cells for one pair of bars, with the gap after it.
    pair_width: int

    def axis(self, level: int) -> str:
        """Return one line of the left axis, which is labelled at the top and half way up."""
        label = ""
        for count in (self.highest_count // 2, self.highest_count):
            if ceil(count * self.height / self.highest_count) == level:
                label = str(count)
        line = "┤" if label else "│"
        return label.rjust(self.digits) + line

    @property
    def digits(self) -> int:
        """The number of digits in the highest count, which is the room that any count needs."""
        return len(str(self.highest_count))

    def draw(self, pair: _BarPair, level: int) -> list[_StyledText]:
        """Return one line of a pair of bars, with the current count on top if there is room."""
        bar_width = max((self.pair_width - 1) // 2, 1)
        bar_and_gap_width = self.pair_width - bar_width
        earlier_block = _EARLIER_BLOCKS[self._halves_filled(pair.earlier, level)]
        current_block = _CURRENT_BLOCKS[self._halves_filled(pair.current, level)]
        earlier_bar = (earlier_block * bar_width, _EARLIER_STYLE)
        current_bar = ((current_block * bar_width).ljust(bar_and_gap_width), _CURRENT_STYLE)
        if not pair.current:
            return [earlier_bar, current_bar]

        count = str(pair.current)
        fits_over_own_bar = self.digits < bar_and_gap_width or self.digits == 1
        fits_over_both_bars = self.digits < self.pair_width
        if fits_over_own_bar:
            if level == self._level_above(pair.current):
                return [earlier_bar, (count.ljust(bar_and_gap_width), "bold")]
        elif fits_over_both_bars and level == self._level_above(max(pair)):
            return [(count.rjust(bar_width * 2).ljust(self.pair_width), "bold")]
        return [earlier_bar, current_bar]

    def _half_lines(self, count: int) -> int:
        """Return a bar's height in half lines, rounded up so that even one loan shows."""
        return ceil(count * self.height * 2 / self.highest_count)

    def _halves_filled(self, count: int, level: int) -> int:
        """Return how many halves of its cell on this level a bar fills: 0, 1 or 2."""
        halves_below = (level - 1) * 2
        return min(max(self._half_lines(count) - halves_below, 0), 2)

    def _level_above(self, count: int) -> int:
        return ceil(self._half_lines(count) / 2) + 1


class BarChart(Chart):
    """The loans over a period. Each bar has, on its left, the same bar of the period before."""

    _first_day = date.min
    _current_counts: Sequence[int] = ()
    _earlier_counts: Sequence[int] = ()

    def show(self, start: date, now: Sequence[int], before: Sequence[int]) -> None:
        """Show the loans on each day from `start`, beside those of the period before."""
        self._first_day = start
        self._current_counts = now
        self._earlier_counts = before
        legend = f"░ {sum(before):,} before  █ {sum(now):,}"
        if sum(before):
            change = sum(now) / sum(before) - 1
            legend += f" ({change:+.0%})"
        self.border_subtitle = legend
        self._update_title()
        self.refresh()

    def on_resize(self) -> None:
        self._update_title()

    def _update_title(self) -> None:
        last_day = self._first_day + timedelta(days=max(len(self._current_counts) - 1, 0))
        span = _SPAN_NAMES.get(self._days_per_bar, f"in {self._days_per_bar} days")
        self.border_title = f"Loans {span}, {self._first_day:%d %b} to {last_day:%d %b %Y}"

    @property
    def _days_per_bar(self) -> int:
        """How many days each bar stands for, so that the whole period fits across the chart.

        It is the shortest of `_SPAN_NAMES` that is enough, or else the fewest days that are.
        """
        most_pairs = max((self.size.width - _AXIS_WIDTH) // _NARROWEST_PAIR, 1)
        fewest_days = ceil(len(self._current_counts) / most_pairs)
        return next((days for days in _SPAN_NAMES if days >= fewest_days), fewest_days)

    def render(self) -> Content:
        # One line is kept for the dates, and one for the count above the tallest bar.
        height = self.size.height - 2
        if not self._current_counts or height < 1:
            return Content()
        pairs = self._pairs()
        # The scale divides by this, so it is at least 1 even if there were no loans.
        highest_count = max(1, *(max(pair) for pair in pairs))
        room = self.size.width - len(f"{highest_count}│")
        pair_width = min(max(room // len(pairs), _NARROWEST_PAIR), _WIDEST_PAIR)
        scale = _BarScale(highest_count, height, pair_width)

        lines = []
        for level in range(height + 1, 0, -1):
            parts = [(scale.axis(level), "dim")]
            for pair in pairs:
                parts += scale.draw(pair, level)
            lines.append(Content.assemble(*parts))
        zero = "0".rjust(scale.digits)
        lines.append(Content.styled(f"{zero}└{self._date_labels(len(pairs), pair_width)}", "dim"))
        return Content("\n").join(lines)

    def _pairs(self) -> list[_BarPair]:
        """Add up the daily counts into one pair of bars for each span of days."""
        span = self._days_per_bar
        return [
            _BarPair(
                earlier=sum(self._earlier_counts[day : day + span]),
                current=sum(self._current_counts[day : day + span]),
            )
            for day in range(0, len(self._current_counts), span)
        ]

    def _date_labels(self, pair_count: int, pair_width: int) -> str:
        """Return the dates that go under the bars, as many as there is room for."""
        span = self._days_per_bar
        is_day_enough = span == 1 and pair_count <= _LONGEST_MONTH
        leaves_out_month = is_day_enough and pair_width < _DAY_AND_MONTH_WIDTH
        date_format = "%d" if leaves_out_month else "%d %b"
        first_days = [self._first_day + timedelta(days=span * bar) for bar in range(pair_count)]
        labels = [day.strftime(date_format) for day in first_days]
        return _axis_labels(labels, column_width=pair_width, label_width=len(labels[0]) + 1)


class HeatMap(Chart):
    """A grid of weekdays and hours, in which a denser shade means more loans."""

    BORDER_TITLE = "By weekday and hour"
    _counts: Sequence[Sequence[int]] = ()
    _highest_count = 0

    def show(self, counts: Sequence[Sequence[int]]) -> None:
        """Show the loans in each hour of the week: seven rows of 24, starting with Monday."""
        self._counts = counts
        self._highest_count = max(max(day) for day in counts)
        if self._highest_count:
            self.border_subtitle = f"1 {_SHADES} {self._highest_count:,} loans"
        else:
            self.border_subtitle = "no loans"
        self.refresh()

    def render(self) -> Content:
        if not self._counts:
            return Content()
        hours = self._hours_to_show()
        hour_width = max((self.size.width - _AXIS_WIDTH) // len(hours), 1)
        lines = []
        for weekday, day in zip(_WEEKDAYS, self._counts, strict=True):
            lines += self._weekday_lines(weekday, [day[hour] for hour in hours], hour_width)
        labels = [f"{hour:02d}" for hour in hours]
        axis = _axis_labels(labels, column_width=hour_width, label_width=_HOUR_LABEL_WIDTH)
        lines.append(Content.styled(" " * _AXIS_WIDTH + axis, "dim"))
        return Content("\n").join(lines)

    def _hours_to_show(self) -> range:
        """Return the office hours, stretched to take in every hour that had a loan."""
        hours = list(_OFFICE_HOURS)
        for day in self._counts:
            hours += [hour for hour, count in enumerate(day) if count]
        return range(min(hours), max(hours) + 1)

    def _weekday_lines(self, weekday: str, counts: list[int], hour_width: int) -> list[Content]:
        """Return a weekday's band of shades, with the counts under it if there is room."""
        line_count = max((self.size.height - 1) // len(_WEEKDAYS), 1)
        shows_counts = line_count > 1 and len(str(self._highest_count)) < hour_width
        shaded_line_count = line_count - 1 if shows_counts else line_count
        # An hour that is wide enough gives up its last cell as a gap.
        shade_width = hour_width - 1 if hour_width > 2 else hour_width
        band = "".join((self._shade(count) * shade_width).ljust(hour_width) for count in counts)

        lines = []
        for index in range(shaded_line_count):
            label = weekday if index == 0 else ""
            lines.append(
                Content.assemble((label.ljust(_AXIS_WIDTH), "dim"), (band, _CURRENT_STYLE))
            )
        if shows_counts:
            numbers = "".join(str(count or "").ljust(hour_width) for count in counts)
            lines.append(Content(" " * _AXIS_WIDTH + numbers))
        return lines

    def _shade(self, count: int) -> str:
        """Return the shade for a count, by which quarter of the highest count it falls in."""
        if not count:
            return "·"
        quarter = ceil(count * len(_SHADES) / self._highest_count)
        return _SHADES[quarter - 1]


def _axis_labels(labels: Sequence[str], *, column_width: int, label_width: int) -> str:
    """Set labels under their columns, skipping some if a label needs more than one column."""
    columns_per_label = ceil(label_width / column_width)
    shown = labels[::columns_per_label]
    return "".join(label.ljust(column_width * columns_per_label) for label in shown)
