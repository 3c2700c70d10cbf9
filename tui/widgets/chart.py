"""The overview's two charts. Shades tell things apart, so that both read without colour."""

from collections.abc import Sequence
from datetime import date, timedelta

from textual.content import Content
from textual.widget import Widget

from tui.widgets.themes import stylesheet

_NOW, _BEFORE = "$text-primary", "dim"
# How many days one bar may stand for.
_SPANS = {1: "a day", 7: "a week", 14: "a fortnight", 28: "in 4 weeks", 91: "in 13 weeks"}
_SHADES = "░▒▓█"
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


class Chart(Widget):
    DEFAULT_CSS = stylesheet(__file__)


class BarChart(Chart):
    """Each bar of a period has, on its left, the same bar of the period before."""

    _start = date.min
    _now: Sequence[int] = ()
    _before: Sequence[int] = ()

    def show(self, start: date, now: Sequence[int], before: Sequence[int]) -> None:
        self._start, self._now, self._before = start, now, before
        change = f" ({sum(now) / sum(before) - 1:+.0%})" if sum(before) else ""
        self.border_subtitle = f"░ {sum(before):,} before  █ {sum(now):,}{change}"
        self.on_resize()
        self.refresh()

    def on_resize(self) -> None:
        last = self._start + timedelta(max(len(self._now) - 1, 0))
        span = _SPANS.get(self._span, f"in {self._span} days")
        self.border_title = f"Loans {span}, {self._start:%d %b} to {last:%d %b %Y}"

    @property
    def _span(self) -> int:
        least = -(-len(self._now) // max((self.size.width - 4) // 2, 1))
        return next((days for days in _SPANS if days >= least), least)

    def render(self) -> Content:
        span, height = self._span, self.size.height - 2
        if not self._now or height < 1:
            return Content()
        starts = range(0, len(self._now), span)
        pairs = [(sum(self._before[n : n + span]), sum(self._now[n : n + span])) for n in starts]
        most = max(1, *map(max, pairs))
        margin = len(str(most))
        step = min(max((self.size.width - margin - 1) // len(pairs), 2), 13)
        marks = {-(-count * height // most): str(count) for count in (most // 2, most)}
        lines = []
        for level in range(height + 1, 0, -1):
            mark = marks.get(level, "")
            axis = f"{mark:>{margin}}{'┤' if mark else '│'}"
            bars = (part for pair in pairs for part in _pair(pair, level, most, height, step))
            lines.append(Content.assemble((axis, "dim"), *bars))
        form = "%d" if span == 1 and len(pairs) <= 31 and step < 7 else "%d %b"
        labels = [f"{self._start + timedelta(n):{form}}" for n in starts]
        every = -(-(len(labels[0]) + 1) // step)
        days = "".join(each.ljust(step * every) for each in labels[::every])
        return Content("\n").join([*lines, Content.styled(f"{0:>{margin}}└{days}", "dim")])


def _pair(
    counts: tuple[int, int], level: int, most: int, height: int, step: int
) -> list[tuple[str, str]]:
    """One line of two bars, with the later one's value on top if there is room."""
    wide = max((step - 1) // 2, 1)
    # In half rows, and never none for a count above none.
    before, now = (-(-each * height * 2 // most) for each in counts)
    left, right = (min(max(each - (level - 1) * 2, 0), 2) for each in (before, now))
    earlier, digits = (" ░░"[left] * wide, _BEFORE), len(str(most))
    if digits < step - wide or digits == 1:
        if level == (now + 1) // 2 + 1 and counts[1]:
            return [earlier, (str(counts[1]).ljust(step - wide), "bold")]
    elif digits < step and level == (max(before, now) + 1) // 2 + 1 and counts[1]:
        return [(str(counts[1]).rjust(wide * 2).ljust(step), "bold")]
    return [earlier, ((" ▄█"[right] * wide).ljust(step - wide), _NOW)]


class HeatMap(Chart):
    BORDER_TITLE = "By weekday and hour"
    _counts: Sequence[Sequence[int]] = ()

    def show(self, counts: Sequence[Sequence[int]]) -> None:
        """Seven rows of 24, from Monday."""
        self._counts, most = counts, max(map(max, counts))
        self.border_subtitle = f"1 {_SHADES} {most:,} loans" if most else "no loans"
        self.refresh()

    def render(self) -> Content:
        if not self._counts:
            return Content()
        busy = [hour for hour in range(24) if any(day[hour] for day in self._counts)]
        hours = range(min([9, *busy]), max([17, *busy]) + 1)
        most = max(map(max, self._counts))
        step = max((self.size.width - 4) // len(hours), 1)
        tall = max((self.size.height - 1) // len(_WEEKDAYS), 1)
        has_values = tall > 1 and len(str(most)) < step
        lines = []
        for name, day in zip(_WEEKDAYS, self._counts, strict=True):
            shades = ("·" if not day[h] else _SHADES[(day[h] * 4 - 1) // most] for h in hours)
            row = "".join((each * (step - (step > 2))).ljust(step) for each in shades)
            for at in range(tall - has_values):
                lines.append(Content.assemble((f"{name * (at == 0):<4}", "dim"), (row, _NOW)))
            if has_values:
                lines.append(Content("    " + "".join(f"{day[h] or '':<{step}}" for h in hours)))
        every = -(-3 // step)
        axis = "".join(f"{hour:02d}".ljust(step * every) for hour in hours[::every])
        return Content("\n").join([*lines, Content.styled(f"    {axis}", "dim")])
