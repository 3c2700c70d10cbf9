"""When a loan ends, and the reason that the clerk is given for that date.

A loan by the day is due at the last second of an open day. A loan by the hour is due at a time when
the desk is open. A term loan runs to the site's maximum due date, which no loan may pass.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from services.basics.states import LoanUnit
from services.rules.calendar import DAY, SECOND, Calendar
from services.rules.loan_rule import Rule

# How long after opening time a loan that was kept overnight is due.
_TIME_TO_BRING_BACK = timedelta(hours=1)


@dataclass(frozen=True)
class Due:
    """When a loan is due, in UTC, and a phrase that says why it is due then."""

    at: datetime
    reason: str


def due_date(
    rule: Rule,
    calendar: Calendar,
    maximum: date | None,
    now: datetime,
    *,
    start: datetime | None = None,
    chosen: date | None = None,
) -> Due | None:
    """Return when a loan that is made now falls due, or None for a term loan with no term.

    The rule's period is counted from now, or from `start` for a renewal. A date or time that was
    `chosen` at the desk takes its place. The result is then fitted to the calendar, and last of all
    cut short at the `maximum` due date.

    For example, 14 days from Saturday 6 March is Saturday 20 March. With weekends closed, that
    moves on to Monday 22. If the maximum is Sunday 21, the loan ends on Friday 19 instead.
    """
    start = (start or now).astimezone(UTC)
    last_day = last_day_of_term(calendar, maximum, today=calendar.day_of(now))
    rule_name = f"rule {rule.category}.{rule.kind}"

    if isinstance(chosen, datetime):
        due = due_at_open_time(calendar, chosen.astimezone(UTC), "Time chosen at the desk")
        reason = due.reason
        is_hourly = True
    elif chosen:
        due = due_on_open_day(calendar, chosen, "Date chosen at the desk")
        reason = due.reason
        is_hourly = False
    elif rule.unit == LoanUnit.TERM:
        if last_day is None:
            return None
        return _at_maximum(calendar, last_day, maximum, f"Term loan ({rule_name})")
    elif rule.unit == LoanUnit.DAYS:
        first_day = calendar.day_of(start)
        reason = f"{rule.period} from {first_day:%d %b} ({rule_name})"
        due = due_on_open_day(calendar, first_day + timedelta(days=rule.length), reason)
        is_hourly = False
    else:
        reason = f"{rule.period} from {start.astimezone(calendar.zone):%H:%M} ({rule_name})"
        due = _by_the_hour(rule, calendar, now=now, start=start, reason=reason)
        is_hourly = True

    if last_day is None or due.at <= calendar.end_of(last_day):
        return due
    if is_hourly and calendar.hours:
        # This is not `due.reason`, whose ending, such as "kept overnight", no longer holds.
        return _keep_hourly(calendar, now, _at_maximum(calendar, last_day, maximum, reason))
    return _at_maximum(calendar, last_day, maximum, due.reason)


def due_on_open_day(calendar: Calendar, day: date, reason: str) -> Due:
    """Make a loan due at the end of this day, or of the next open day if this one is closed."""
    open_day = calendar.nearest_open_day(day)
    if open_day != day:
        reason += f", moved on as {day:%d %b} is closed"
    return Due(calendar.end_of(open_day), reason)


def due_at_open_time(calendar: Calendar, at: datetime, reason: str) -> Due:
    """Make a loan due at this time, or at the next opening time if the desk is shut then.

    Closing time itself counts as open.
    """
    if calendar.is_within_hours(at):
        return Due(at, reason)
    return Due(calendar.next_open(at), f"{reason}, moved on to opening time")


def last_day_of_term(calendar: Calendar, maximum: date | None, today: date) -> date | None:
    """Return the last open day up to the maximum due date, or None if that is unset or past."""
    if maximum is None or maximum < today:
        return None
    last_open_day = calendar.nearest_open_day(maximum, step=-DAY)
    # Lending on a closed day must not give a date that has already passed.
    return max(last_open_day, today)


def _by_the_hour(
    rule: Rule, calendar: Calendar, *, now: datetime, start: datetime, reason: str
) -> Due:
    """Return when a loan by the hour is due.

    Suppose that loans last 4 hours, the desk is open from 09:00 to 17:00, and the rule's overnight
    window is 1 hour. A loan at 10:00 is due at 14:00. One at 15:00 ends at closing time. One at
    16:30 is within the window, so it is kept overnight and is due at 10:00 the next day.
    """
    full_period_end = start + timedelta(hours=rule.length)
    overnight_window = timedelta(minutes=rule.overnight_minutes or 0)
    if overnight_window:
        # The extra second includes a loan that is made just as the window begins.
        closing = calendar.next_closing(now, now + overnight_window + SECOND)
        if closing:
            return _kept_overnight(calendar, calendar.next_open(closing), reason)

    # This looks from now and not from `start`, so that renewing cannot carry a loan past closing.
    closing = calendar.next_closing(now, full_period_end)
    if closing:
        return Due(closing, f"{reason}, ended at closing time")

    due = due_at_open_time(calendar, full_period_end, reason)
    was_moved_to_opening = due.at != full_period_end
    if was_moved_to_opening and overnight_window and calendar.hours:
        return _kept_overnight(calendar, due.at, reason)
    return due


def _kept_overnight(calendar: Calendar, opening: datetime, reason: str) -> Due:
    """Make a loan due an hour after this opening time, or at closing time if that comes first."""
    due_at = opening + _TIME_TO_BRING_BACK
    closing = calendar.next_closing(opening, due_at)
    if closing:
        return Due(closing, f"{reason}, kept overnight until the next closing time")
    return Due(due_at, f"{reason}, kept overnight until an hour after opening")


def _at_maximum(calendar: Calendar, last_day: date, maximum: date | None, reason: str) -> Due:
    """Make a loan due at the end of the last day of term."""
    relation = "at" if last_day == maximum else "on the last open day before"
    return Due(calendar.end_of(last_day), f"{reason}, ended {relation} the maximum due date")


def _keep_hourly(calendar: Calendar, now: datetime, end_of_term: Due) -> Due:
    """Bring an hourly loan that was cut short by the end of term back to closing time, or 23:59.

    Left at the day's last second, it would count as a loan by the day, and be fined for the hours
    when the desk is shut.
    """
    due_at = calendar.next_closing(now, end_of_term.at + SECOND)
    if due_at is None:
        due_at = end_of_term.at.replace(second=0)
    return Due(max(due_at, now), end_of_term.reason)
