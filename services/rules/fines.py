"""How late a loan is and, apart from that, what it costs."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Protocol

from services.basics.money import MAX_CENTS
from services.basics.text import counted
from services.rules.calendar import DAY, SECOND, Calendar

_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Lateness:
    """Time past due that counts. False when there is none."""

    elapsed: timedelta = timedelta()
    # As the wall clock tells it, so that a day of 23 or 25 hours is one day.
    by_clock: timedelta = timedelta()

    def __bool__(self) -> bool:
        return bool(self.elapsed)

    def started(self, period: str) -> int:
        if period == "hour":
            return -(-self.elapsed // _HOUR)
        return max(-(-self.by_clock // DAY), int(bool(self)))

    def beyond(self, grace_minutes: int) -> bool:
        grace = timedelta(minutes=grace_minutes)
        return (self.by_clock if grace >= DAY else self.elapsed) > grace

    def show(self, *, hourly: bool) -> str:
        period = "hour" if hourly and self.elapsed <= DAY else "day"
        return f"{counted(self.started(period), period)} late"


def lateness(
    due: datetime, now: datetime, calendar: Calendar, fine_period: str = "day"
) -> Lateness:
    """Only an hourly loan takes notice of opening hours."""
    if now <= due:
        return Lateness()
    # The due second is not late and the present one is, so both ends move on by one.
    start, end = due.astimezone(UTC) + SECOND, now.astimezone(UTC) + SECOND
    elapsed = end - start
    by_clock = _wall(end, calendar) - _wall(start, calendar)
    keeps_hours = bool(calendar.hours) and calendar.is_hourly(due)
    if calendar.closed_weekdays or calendar.closed_dates:
        by_clock -= calendar.total(_closed_by_clock, start, end)
        elapsed -= calendar.total(_closed_after_hours if keeps_hours else _closed, start, end)
    if keeps_hours and fine_period == "hour":
        elapsed = calendar.time_open(start - SECOND, end - SECOND)
        by_clock = max(by_clock, elapsed) if elapsed else elapsed
    return Lateness(elapsed, by_clock)


def _closed_by_clock(calendar: Calendar, start: datetime, end: datetime) -> timedelta:
    """Return how much of the period falls on closed days, as the wall clock tells it."""
    start_wall = _wall(start, calendar)
    end_wall = _wall(end, calendar)
    total = timedelta()
    for day in _closed_days(calendar, start, end):
        midnight = datetime.combine(day, time())
        total += min(end_wall, midnight + DAY) - max(start_wall, midnight)
    return total


def _closed(
    calendar: Calendar, start: datetime, end: datetime, *, keeps_hours: bool = False
) -> timedelta:
    """Return how much of the period falls on closed days."""
    last_moment_of = calendar.close_of if keeps_hours else calendar.end_of
    total = timedelta()
    for day in _closed_days(calendar, start, end):
        shut_at = last_moment_of(day - DAY) + SECOND
        closed = min(end, calendar.start_of(day + DAY)) - max(start, shut_at)
        total += max(closed, timedelta())
    return total


def _closed_after_hours(calendar: Calendar, start: datetime, end: datetime) -> timedelta:
    """As `_closed`, but leave out the hours that run into a closed day from the day before."""
    return _closed(calendar, start, end, keeps_hours=True)


def _closed_days(calendar: Calendar, start: datetime, end: datetime) -> Iterator[date]:
    day = calendar.day_of(start)
    last_day = calendar.day_of(end)
    while day <= last_day:
        if not calendar.is_open(day):
            yield day
        day += DAY


def late_if_due_before(
    now: datetime, calendar: Calendar, fine_period: str = "day", *, is_hourly: bool = True
) -> datetime:
    """`lateness` turned round for queries: exactly the loans due before this have any."""
    keeps_hours = is_hourly and bool(calendar.hours)
    if keeps_hours and fine_period == "hour":
        return calendar.last_open(now)
    day = calendar.open_from(calendar.day_of(now), -DAY)
    return min(now, calendar.close_of(day) if keeps_hours else calendar.end_of(day))


def _wall(instant: datetime, calendar: Calendar) -> datetime:
    return instant.astimezone(calendar.zone).replace(tzinfo=None)


class Terms(Protocol):
    fine_rate: int
    fine_period: str
    grace_minutes: int
    fine_cap: int | None


def fine(late: Lateness, terms: Terms, already_fined: int = 0) -> int:
    if not late.beyond(terms.grace_minutes):
        return 0
    amount = min(late.started(terms.fine_period) * terms.fine_rate, MAX_CENTS)
    return amount if terms.fine_cap is None else min(amount, max(terms.fine_cap - already_fined, 0))
