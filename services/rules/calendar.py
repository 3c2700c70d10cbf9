"""When the desk is open: its time zone, its closed days and its opening hours.

An instant is a datetime with a zone, and those returned here are in UTC unless a method says
otherwise. A day is a date in the site's own zone.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

DAY = timedelta(days=1)
SECOND = timedelta(seconds=1)
_MIDNIGHT = time()
_LAST_MINUTE_OF_DAY = time(23, 59)
# A period up to this long is measured day by day, with nothing remembered.
_FEW_DAYS = timedelta(days=4)

# How much of the time from one instant to another is of some kind, such as open.
_Measure = Callable[["Calendar", datetime, datetime], timedelta]


@dataclass(frozen=True)
class Calendar:
    """The days and hours at which a site's desk is open."""

    zone: ZoneInfo
    # Monday is 0. This never holds all seven, so a search for an open day always ends.
    closed_weekdays: frozenset[int] = frozenset()
    closed_dates: frozenset[date] = frozenset()
    # Opening and closing time by weekday. A closing time at or before opening is the next morning,
    # and those hours belong to the day they began. An open day with none is open throughout.
    hours: Mapping[int, tuple[time, time]] = field(default_factory=dict)

    @property
    def has_closed_days(self) -> bool:
        return bool(self.closed_weekdays or self.closed_dates)

    def is_open(self, day: date) -> bool:
        return day.weekday() not in self.closed_weekdays and day not in self.closed_dates

    def nearest_open_day(self, day: date, step: timedelta = DAY) -> date:
        """Return this day if the desk is open on it, or else the nearest open day.

        It looks forwards, or backwards if `step` is `-DAY`. With weekends closed, a Saturday gives
        the Monday after it, or going backwards the Friday before it.
        """
        closed_dates_passed = []
        while not self.is_open(day):
            # A closure can last for years, so its end is remembered and it is walked only once.
            known_open_day = self._open_days_beyond_closures.get((day, step))
            if known_open_day:
                day = known_open_day
                break
            if day in self.closed_dates:
                closed_dates_passed.append(day)
            day += step
        for closed_date in closed_dates_passed:
            self._open_days_beyond_closures[closed_date, step] = day
        return day

    def day_of(self, instant: datetime) -> date:
        """Return the site's date at this instant."""
        return instant.astimezone(self.zone).date()

    def start_of(self, day: date) -> datetime:
        """Return the midnight at which this day begins."""
        return self._instant_on(day, _MIDNIGHT)

    def end_of(self, day: date) -> datetime:
        """Return the last second of this day, which is when a loan by the day falls due."""
        return self.start_of(day + DAY) - SECOND

    def due_as_shown(self, instant: datetime) -> date:
        """Return a stored due time in the form that people are shown.

        The last second of a day becomes a plain date. Any other moment becomes a local datetime.
        """
        local = instant.astimezone(self.zone)
        if instant == self.end_of(local.date()):
            return local.date()
        return local

    def instant(self, moment: datetime) -> datetime:
        """Convert a moment from a kiosk or an imported file to the form in which ours are kept.

        That is UTC in whole seconds, like a transaction's own time, so the two compare exactly.
        A moment that names no zone is taken to be in the site's.
        """
        zone = moment.tzinfo or self.zone
        return moment.replace(tzinfo=zone, microsecond=0).astimezone(UTC)

    def deadline(self, due: datetime) -> datetime:
        """Return the instant to store for a due time that another system has given.

        Other systems write a loan by the day as due at 00:00 or 23:59, so either of those becomes
        the end of that day.
        """
        instant = self.instant(due)
        local = instant.astimezone(self.zone)
        means_whole_day = local.time() == _MIDNIGHT or local.time() >= _LAST_MINUTE_OF_DAY
        if means_whole_day:
            return self.end_of(local.date())
        return instant

    def is_hourly(self, due: datetime) -> bool:
        """Whether a loan that is due then is by the hour, and not due at the end of a day."""
        return isinstance(self.due_as_shown(due), datetime)

    def hours_of(self, day: date) -> tuple[datetime, datetime]:
        """Return when the desk opens and closes on this day, supposing that it is an open day.

        A day that has no opening hours runs from its own midnight to the next.
        """
        opens, closes = self.hours.get(day.weekday(), (_MIDNIGHT, _MIDNIGHT))
        closing_day = day + DAY if closes <= opens else day
        return self._instant_on(day, opens), self._instant_on(closing_day, closes)

    def close_of(self, day: date) -> datetime:
        """Return the end of this day, or its closing time if that is past midnight."""
        if self._has_hours(day):
            return max(self.end_of(day), self._closing_time(day))
        return self.end_of(day)

    def next_closing(self, start: datetime, end: datetime) -> datetime | None:
        """Return the first closing time after `start` and before `end`, if there is one.

        A closing time does not count if the next day's hours have already begun by then.
        """
        for day in self._days_reaching_into(start, end):
            if not self._has_hours(day):
                continue
            closing = self._closing_time(day)
            next_day = day + DAY
            stays_open = self._has_hours(next_day) and self._opening_time(next_day) <= closing
            if start < closing < end and not stays_open:
                return closing
        return None

    def next_open(self, instant: datetime) -> datetime:
        """Return this instant if the desk is open then, or else its next opening time."""
        # Begin with the day before, whose hours may run past midnight.
        day = self.nearest_open_day(self.day_of(instant) - DAY)
        while self._closing_time(day) <= instant:
            day = self.nearest_open_day(day + DAY)
        return max(instant, self._opening_time(day))

    def last_open(self, instant: datetime) -> datetime:
        """Return this instant if the desk is open then, or else the time that it last closed."""
        day = self.nearest_open_day(self.day_of(instant), step=-DAY)
        while self._opening_time(day) >= instant:
            day = self.nearest_open_day(day - DAY, step=-DAY)
        # The hours of the day before can run past midnight, and close later still.
        last_closing = max(self._closing_time(day), self.close_of(day - DAY))
        return min(instant, last_closing)

    def is_within_hours(self, instant: datetime) -> bool:
        """Whether the desk is open at this instant. Opening and closing time both count as open."""
        return instant in (self.last_open(instant), self.next_open(instant))

    def add_skipping_closed_days(self, start: datetime, length: timedelta) -> datetime:
        """Return the instant that is `length` after `start`, not counting closed days.

        With weekends closed, two hours after 23:00 on Friday is 01:00 on Monday. A negative length
        counts backwards.
        """
        if not length or not self.has_closed_days:
            return start + length
        if length > timedelta():
            return self._later_by_open_days(start, length)
        return self._earlier_by_open_days(start, -length)

    def time_open(self, start: datetime, end: datetime) -> timedelta:
        """Return for how long the desk is open between two instants."""
        return self.total(Calendar._time_open_by_day, start, end)

    def total(self, measure: _Measure, start: datetime, end: datetime) -> timedelta:
        """Return what `measure` gives for a period, without going through every day each time.

        The whole days in it are cut into blocks of 1, 2, 4, 8 or more days. Different periods are
        cut at the same places, so each block is measured once and remembered. That keeps the fine
        on a loan that is years late as quick to work out as any other.
        """
        if end - start <= _FEW_DAYS:
            return measure(self, start, end)
        day = self.day_of(start) + DAY
        last_day = self.day_of(end)
        total = measure(self, start, self.start_of(day))
        while day < last_day:
            block_length = _longest_block(day, last_day)
            next_block = day + timedelta(days=block_length)
            block = (measure, day, block_length)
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
    def _open_days_beyond_closures(self) -> dict[tuple[date, timedelta], date]:
        """What `nearest_open_day` has found, by the closed date and the direction."""
        return {}

    def _later_by_open_days(self, instant: datetime, remaining: timedelta) -> datetime:
        while True:
            day = self.day_of(instant)
            if not self.is_open(day):
                day = self.nearest_open_day(day)
                instant = self.start_of(day)
            next_midnight = self.start_of(day + DAY)
            if next_midnight - instant >= remaining:
                return instant + remaining
            remaining -= next_midnight - instant
            instant = next_midnight

    def _earlier_by_open_days(self, instant: datetime, remaining: timedelta) -> datetime:
        while True:
            # Going backwards, midnight belongs to the day that it ends.
            day = self.day_of(instant - SECOND)
            if not self.is_open(day):
                day = self.nearest_open_day(day, step=-DAY)
                instant = self.start_of(day + DAY)
            last_midnight = self.start_of(day)
            if instant - last_midnight >= remaining:
                return instant - remaining
            remaining -= instant - last_midnight
            instant = last_midnight

    def _time_open_by_day(self, start: datetime, end: datetime) -> timedelta:
        total = timedelta()
        # One day's hours can overlap the next day's, and that time must count only once.
        counted_until = start
        for day in self._days_reaching_into(start, end):
            if not self.is_open(day):
                continue
            opens, closes = self.hours_of(day)
            since = max(counted_until, opens)
            until = min(end, closes)
            if since < until:
                total += until - since
                counted_until = until
        return total

    def _has_hours(self, day: date) -> bool:
        """Whether this is an open day for which opening hours have been set."""
        return day.weekday() in self.hours and self.is_open(day)

    def _opening_time(self, day: date) -> datetime:
        opens, _ = self.hours_of(day)
        return opens

    def _closing_time(self, day: date) -> datetime:
        _, closes = self.hours_of(day)
        return closes

    def _days_reaching_into(self, start: datetime, end: datetime) -> Iterator[date]:
        """Yield the days of the period, and the day before, whose hours may run past midnight."""
        day = self.day_of(start) - DAY
        last_day = self.day_of(end)
        while day <= last_day:
            yield day
            day += DAY

    def _instant_on(self, day: date, time_of_day: time) -> datetime:
        # In UTC, since arithmetic on local times skips over a change of clocks.
        return datetime.combine(day, time_of_day, self.zone).astimezone(UTC)


def _longest_block(first_day: date, last_day: date) -> int:
    """Return how many days are in the longest block that starts on one day and ends by the other.

    A block's length is a power of two, and it starts on a day whose number is a multiple of that.
    """
    days_left = (last_day - first_day).days
    length = 1
    while first_day.toordinal() % (2 * length) == 0 and 2 * length <= days_left:
        length *= 2
    return length
