"""When the desk is open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

DAY = timedelta(days=1)
SECOND = timedelta(seconds=1)


@dataclass(frozen=True)
class Calendar:
    zone: ZoneInfo
    # Never all seven, so a search for an open day ends.
    closed_weekdays: frozenset[int] = frozenset()
    closed_dates: frozenset[date] = frozenset()
    # Opening and closing time by weekday. A closing time at or before opening is the next morning.
    hours: Mapping[int, tuple[time, time]] = field(default_factory=dict)

    def is_open(self, day: date) -> bool:
        return day.weekday() not in self.closed_weekdays and day not in self.closed_dates

    def open_from(self, day: date, step: timedelta = DAY) -> date:
        """This day if it is open, or else the nearest open one in the direction of `step`."""
        while not self.is_open(day):
            day += step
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

    def next_closing(self, start: datetime, end: datetime) -> datetime | None:
        """The first closing time after `start` and before `end`."""
        day = self.day_of(start) - DAY
        while day <= self.day_of(end):
            if self.is_open(day) and day.weekday() in self.hours:
                opens, closes = self.hours[day.weekday()]
                closing = self._at(day + DAY if closes <= opens else day, closes)
                if start < closing < end:
                    return closing
            day += DAY
        return None

    def _at(self, day: date, moment: time) -> datetime:
        # In UTC, since arithmetic on local times skips over a change of clocks.
        return datetime.combine(day, moment, self.zone).astimezone(UTC)
