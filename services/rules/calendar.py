"""When the desk is open."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

DAY = timedelta(days=1)
SECOND = timedelta(seconds=1)
# A period up to this long is measured day by day, with nothing remembered.
_FEW_DAYS = timedelta(days=4)

# How much of the time from one instant to another is of some kind, such as open.
_Measure = Callable[["Calendar", datetime, datetime], timedelta]


@dataclass(frozen=True)
class Calendar:
    zone: ZoneInfo
    # Never all seven, so a search for an open day ends.
    closed_weekdays: frozenset[int] = frozenset()
    closed_dates: frozenset[date] = frozenset()
    # Opening and closing time by weekday. A closing time at or before opening is the next morning,
    # and those hours belong to the day they began. An open day with none is open throughout.
    hours: Mapping[int, tuple[time, time]] = field(default_factory=dict)

    def is_open(self, day: date) -> bool:
        return day.weekday() not in self.closed_weekdays and day not in self.closed_dates

    def open_from(self, day: date, step: timedelta = DAY) -> date:
        """This day if it is open, or else the nearest open one in the direction of `step`."""
        passed = []
        while not self.is_open(day):
            # A closure can last for years, and is walked through only once.
            if known := self._ways_out.get((day, step)):
                day = known
                break
            if day in self.closed_dates:
                passed.append(day)
            day += step
        for closed_day in passed:
            self._ways_out[closed_day, step] = day
        return day

    def day_of(self, instant: datetime) -> date:
        return instant.astimezone(self.zone).date()

    def start_of(self, day: date) -> datetime:
        return self._at(day, time())

    def end_of(self, day: date) -> datetime:
        return self.start_of(day + DAY) - SECOND

    def as_due(self, instant: datetime) -> date:
        """A date for the end of a day, and a local datetime for any other moment."""
        local = instant.astimezone(self.zone)
        return local.date() if instant == self.end_of(local.date()) else local

    def instant(self, moment: datetime) -> datetime:
        """One with no zone is in the site's."""
        return moment.replace(tzinfo=moment.tzinfo or self.zone, microsecond=0).astimezone(UTC)

    def deadline(self, due: datetime) -> datetime:
        """Other systems write a loan by the day as due at 00:00 or 23:59."""
        local = self.instant(due).astimezone(self.zone)
        is_a_day = local.time() == time() or local.time() >= time(23, 59)
        return self.end_of(local.date()) if is_a_day else self.instant(due)

    def is_hourly(self, due: datetime) -> bool:
        return isinstance(self.as_due(due), datetime)

    def hours_of(self, day: date) -> tuple[datetime, datetime]:
        """When it opens and closes, if it is an open day."""
        opens, closes = self.hours.get(day.weekday(), (time(), time()))
        return self._at(day, opens), self._at(day + DAY if closes <= opens else day, closes)

    def close_of(self, day: date) -> datetime:
        """The end of the day, or its closing time if that is past midnight."""
        if self._has_hours(day):
            return max(self.end_of(day), self.hours_of(day)[1])
        return self.end_of(day)

    def next_closing(self, start: datetime, end: datetime) -> datetime | None:
        """The first closing time after `start` and before `end`."""
        for day in filter(self._has_hours, self._days(start, end)):
            closing = self.hours_of(day)[1]
            stays_open = self._has_hours(day + DAY) and self.hours_of(day + DAY)[0] <= closing
            if start < closing < end and not stays_open:
                return closing
        return None

    def next_open(self, instant: datetime) -> datetime:
        """This instant if the desk is open then, or else its next opening."""
        day = self.open_from(self.day_of(instant) - DAY)
        while self.hours_of(day)[1] <= instant:
            day = self.open_from(day + DAY)
        return max(instant, self.hours_of(day)[0])

    def last_open(self, instant: datetime) -> datetime:
        """This instant if the desk is open then, or else its last closing."""
        day = self.open_from(self.day_of(instant), -DAY)
        while self.hours_of(day)[0] >= instant:
            day = self.open_from(day - DAY, -DAY)
        # The day before can close later still.
        return min(instant, max(self.hours_of(day)[1], self.close_of(day - DAY)))

    def beyond_closed_days(self, start: datetime, length: timedelta) -> datetime:
        """So long after `start`, or before it, not counting days on which the desk is closed."""
        if not (length and (self.closed_weekdays or self.closed_dates)):
            return start + length
        is_ahead = length > timedelta()
        while True:
            day = self.day_of(start if is_ahead else start - SECOND)
            if not self.is_open(day):
                day = self.open_from(day, DAY if is_ahead else -DAY)
                start = self.start_of(day if is_ahead else day + DAY)
            edge = self.start_of(day + DAY if is_ahead else day)
            if abs(edge - start) >= abs(length):
                return start + length
            length -= edge - start
            start = edge

    def time_open(self, start: datetime, end: datetime) -> timedelta:
        return self.total(Calendar._time_open_by_day, start, end)

    def total(self, measure: _Measure, start: datetime, end: datetime) -> timedelta:
        """Return what `measure` gives for a period, without going through every day each time.

        The whole days in it are cut into blocks of 1, 2, 4, 8 or more days. Different periods are
        cut at the same places, so each block is measured once and remembered.
        """
        if end - start <= _FEW_DAYS:
            return measure(self, start, end)
        day = self.day_of(start) + DAY
        last_day = self.day_of(end)
        total = measure(self, start, self.start_of(day))
        while day < last_day:
            days = 1
            while day.toordinal() % (2 * days) == 0 and 2 * days <= (last_day - day).days:
                days *= 2
            next_block = day + timedelta(days)
            block = (measure, day, days)
            if block not in self._measured:
                self._measured[block] = measure(self, self.start_of(day), self.start_of(next_block))
            total += self._measured[block]
            day = next_block
        return total + measure(self, self.start_of(last_day), end)

    @cached_property
    def _measured(self) -> dict[tuple[_Measure, date, int], timedelta]:
        """What `total` has measured, by the measure, the block's first day and its length."""
        return {}

    @cached_property
    def _ways_out(self) -> dict[tuple[date, timedelta], date]:
        """What `open_from` has found, by the closed date and the direction."""
        return {}

    def _time_open_by_day(self, start: datetime, end: datetime) -> timedelta:
        total = timedelta()
        for day in filter(self.is_open, self._days(start, end)):
            opens, closes = self.hours_of(day)
            if (since := max(start, opens)) < (until := min(end, closes)):
                total, start = total + (until - since), until
        return total

    def _has_hours(self, day: date) -> bool:
        return day.weekday() in self.hours and self.is_open(day)

    def _days(self, start: datetime, end: datetime) -> Iterator[date]:
        """Those whose hours can fall between the two."""
        first = self.day_of(start) - DAY
        return (first + DAY * step for step in range((self.day_of(end) - first).days + 1))

    def _at(self, day: date, moment: time) -> datetime:
        # In UTC, since arithmetic on local times skips over a change of clocks.
        return datetime.combine(day, moment, self.zone).astimezone(UTC)
