"""How late a loan is, and what fine that comes to.

The two are worked out apart, because a loan can be late at a site that charges no fines. Days on
which the desk is closed never count as late. Amounts of money are in cents.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from typing import Protocol

from models.states import FinePeriod
from services.basics.money import MAX_CENTS
from services.basics.text import counted
from services.rules.calendar import DAY, SECOND, Calendar

_HOUR = timedelta(hours=1)


@dataclass(frozen=True)
class Lateness:
    """The time past a loan's due time that counts against it. It is false if there is none."""

    # The time that really passed. Hours are counted from this.
    elapsed: timedelta = timedelta()
    # The same as the wall clock tells it. Days are counted from this, so that a day of 23 or 25
    # hours, when the clocks change, is one day.
    by_clock: timedelta = timedelta()

    def __bool__(self) -> bool:
        return bool(self.elapsed)

    def periods_started(self, period: str) -> int:
        """Return how many hours or days late it is, counting a part of one as a whole one.

        For example, 61 minutes late is 2 hours, or 1 day.
        """
        if period == FinePeriod.HOUR:
            return _divide_rounding_up(self.elapsed, _HOUR)
        days = _divide_rounding_up(self.by_clock, DAY)
        # When the clocks go back, a loan can be late although the wall clock has not moved on.
        fewest_days = 1 if self else 0
        return max(days, fewest_days)

    def exceeds_grace(self, grace_minutes: int) -> bool:
        """Whether it is later than this grace period allows.

        A grace period of a day or more goes by the wall clock, as days late do.
        """
        grace = timedelta(minutes=grace_minutes)
        if grace >= DAY:
            return self.by_clock > grace
        return self.elapsed > grace

    def show(self, *, hourly: bool) -> str:
        """Return words such as "3 days late". An hourly loan's first day is told in hours."""
        is_told_in_hours = hourly and self.elapsed <= DAY
        period = FinePeriod.HOUR if is_told_in_hours else FinePeriod.DAY
        return f"{counted(self.periods_started(period), period.value)} late"


class FineTerms(Protocol):
    """What a fine is worked out from. Each loan keeps its own copy of these."""

    fine_rate: int
    fine_period: str
    grace_minutes: int
    fine_cap: int | None


def fine(late: Lateness, terms: FineTerms, already_fined: int = 0) -> int:
    """Return the fine for being this late.

    There is none within the grace period, but beyond it the whole time is charged. At 0.25 a day
    with 2 days of grace, 2 days late costs nothing and 3 days late costs 0.75.

    The cap is for the whole loan, so it includes what was `already_fined` at earlier renewals.
    """
    if not late.exceeds_grace(terms.grace_minutes):
        return 0
    amount = min(late.periods_started(terms.fine_period) * terms.fine_rate, MAX_CENTS)
    if terms.fine_cap is None:
        return amount
    left_under_cap = max(terms.fine_cap - already_fined, 0)
    return min(amount, left_under_cap)


def lateness(
    due: datetime, now: datetime, calendar: Calendar, fine_period: str = FinePeriod.DAY
) -> Lateness:
    """Return how late a loan is now, leaving out the days on which the desk was closed.

    With weekends closed, a book that was due on Friday and comes back on Monday is 1 day late.

    Only a loan by the hour takes notice of opening hours. If it is also fined by the hour, only the
    time that the desk was open counts. With hours of 09:00 to 17:00, a laptop that was due at 16:00
    and comes back at 10:00 the next day is 2 hours late.
    """
    if now <= due:
        return Lateness()
    # The second at which it is due is not late, but the present second is. So the late period
    # starts one second after `due`, and ends one second after `now`.
    start = due.astimezone(UTC) + SECOND
    end = now.astimezone(UTC) + SECOND
    elapsed = end - start
    by_clock = _wall_clock(end, calendar) - _wall_clock(start, calendar)

    follows_hours = bool(calendar.hours) and calendar.is_hourly(due)
    if calendar.has_closed_days:
        time_closed = _time_closed_after_hours if follows_hours else _time_closed
        by_clock -= calendar.total(_time_closed_by_clock, start, end)
        elapsed -= calendar.total(time_closed, start, end)
    if follows_hours and fine_period == FinePeriod.HOUR:
        elapsed = calendar.time_open(start - SECOND, end - SECOND)
        if not elapsed:
            return Lateness()
        # Open hours can run past midnight into a closed day, which `by_clock` has left out.
        by_clock = max(by_clock, elapsed)
    return Lateness(elapsed, by_clock)


def late_if_due_before(
    now: datetime, calendar: Calendar, fine_period: str = FinePeriod.DAY, *, is_hourly: bool = True
) -> datetime:
    """Return the instant before which a loan must have been due to count as late now.

    This is `lateness` turned round, so that a query can find late loans by one comparison. With
    weekends closed, on Sunday it is the end of Friday: a book due on Friday is not yet late.

    `is_hourly` says whether the loans in question are by the hour, and so follow opening hours.
    """
    follows_hours = is_hourly and bool(calendar.hours)
    if follows_hours and fine_period == FinePeriod.HOUR:
        return calendar.last_open(now)
    last_open_day = calendar.nearest_open_day(calendar.day_of(now), step=-DAY)
    if follows_hours:
        return min(now, calendar.close_of(last_open_day))
    return min(now, calendar.end_of(last_open_day))


def _time_closed_by_clock(calendar: Calendar, start: datetime, end: datetime) -> timedelta:
    """Return how much of the period falls on closed days, as the wall clock tells it."""
    start_by_clock = _wall_clock(start, calendar)
    end_by_clock = _wall_clock(end, calendar)
    total = timedelta()
    for day in _closed_days(calendar, start, end):
        midnight = datetime.combine(day, time())
        total += min(end_by_clock, midnight + DAY) - max(start_by_clock, midnight)
    return total


def _time_closed(
    calendar: Calendar, start: datetime, end: datetime, *, follows_hours: bool = False
) -> timedelta:
    """Return how much of the period falls on closed days.

    With `follows_hours`, a closed day does not begin until the hours of the day before have ended.
    """
    last_moment_of = calendar.close_of if follows_hours else calendar.end_of
    total = timedelta()
    for day in _closed_days(calendar, start, end):
        closed_from = max(start, last_moment_of(day - DAY) + SECOND)
        closed_until = min(end, calendar.start_of(day + DAY))
        total += max(closed_until - closed_from, timedelta())
    return total


def _time_closed_after_hours(calendar: Calendar, start: datetime, end: datetime) -> timedelta:
    """Return the time on closed days, less any opening hours that run in from the day before.

    It is a function of its own because `Calendar.total` remembers its results by function.
    """
    return _time_closed(calendar, start, end, follows_hours=True)


def _closed_days(calendar: Calendar, start: datetime, end: datetime) -> Iterator[date]:
    day = calendar.day_of(start)
    last_day = calendar.day_of(end)
    while day <= last_day:
        if not calendar.is_open(day):
            yield day
        day += DAY


def _wall_clock(instant: datetime, calendar: Calendar) -> datetime:
    """Return what a clock at the site shows at this instant, as a time with no zone."""
    return instant.astimezone(calendar.zone).replace(tzinfo=None)


def _divide_rounding_up(length: timedelta, unit: timedelta) -> int:
    whole_units, remainder = divmod(length, unit)
    return whole_units + 1 if remainder else whole_units
