"""Reads a report's period, and turns it into SQL conditions.

A period is whole days in the site's time zone, with both ends included. Either end may be open.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any, NamedTuple

from sqlalchemy import and_, func, select, true

from models.sql_functions import FirstOfMonth, Monday
from services.basics import text
from services.basics.errors import BadInput
from services.reports.listing import Listing, Selection
from services.rules.calendar import DAY
from services.store.transaction import Transaction

# What a report that has a row for each day can be grouped by.
TIME_GROUPINGS = ("day", "week", "month")
# A start that was typed without a year is in the past if that is no longer ago than this.
_RECENT_PAST = 7 * DAY
# Otherwise it can be a day to come, if that is sooner than this.
_NEAR_FUTURE = 31 * DAY


class PeriodDays(NamedTuple):
    """The first and last day of a period. An open end is None."""

    first: date | None
    last: date | None


class PeriodInstants(NamedTuple):
    """The first instant of a period, and the first instant after it. An open end is None."""

    start: datetime | None
    end: datetime | None


def named_periods(today: date) -> dict[str, tuple[date, date]]:
    """Return the first and last day of each period that has a name, such as "last week"."""
    monday = today - today.weekday() * DAY
    first_of_month = today.replace(day=1)
    # No month is longer than 31 days, so this always lands in the next one.
    first_of_next_month = (first_of_month + 32 * DAY).replace(day=1)
    end_of_last_month = first_of_month - DAY
    return {
        "today": (today, today),
        "this week": (monday, monday + 6 * DAY),
        "last week": (monday - 7 * DAY, monday - DAY),
        "this month": (first_of_month, first_of_next_month - DAY),
        "last month": (end_of_last_month.replace(day=1), end_of_last_month),
        "this year": (date(today.year, 1, 1), date(today.year, 12, 31)),
        "last year": (date(today.year - 1, 1, 1), date(today.year - 1, 12, 31)),
    }


def resolve(transaction: Transaction, listing: Listing, selection: Selection) -> Selection:
    """Return the selection with its period read into dates, and its grouping checked.

    If the list has a usual length of period, an end that was not given is filled in from it.
    """
    if not listing.period_of and (selection.start or selection.end):
        raise BadInput(f"The {listing.name} report has no time in it, so takes no period.", "from")
    grouping = None
    if selection.by:
        if not listing.by:
            raise BadInput(f"The {listing.name} report cannot be grouped.", "by")
        grouping = text.chosen(selection.by, "grouping", listing.by)

    first, last = read_days(transaction, selection.start, selection.end)
    if listing.usual_days:
        if last is None:
            last = transaction.today
            if first is not None and first > last:
                last = first
        if first is None:
            first = last - (listing.usual_days - 1) * DAY
    return replace(selection, start=first, end=last, by=grouping)


def read_days(
    transaction: Transaction, start: date | str | None, end: date | str | None
) -> PeriodDays:
    """Return the days that a period's ends mean. Each may be a date, typed text, or left out."""
    first = _read_first_day(transaction, start) if start else None
    last = _read_last_day(transaction, end, first) if end else None
    if first and last and last < first:
        raise BadInput(f"The period ends, {last}, before it starts, {first}.", "to")
    return PeriodDays(first, last)


def _read_first_day(transaction: Transaction, start: date | str) -> date:
    """Return the day on which a period starts.

    Most reports look back, so a day with no year is the latest such day. The next such day is
    taken only if it is soon, it is the nearer of the two, and the latest was over a week ago.
    """
    if start == date.min:
        # This is how a program says "from the beginning".
        return date.min
    past_day = transaction.read_day(start, past=True, field="from")
    coming_day = transaction.read_day(start, past=False, field="from")
    time_since = transaction.today - past_day
    time_until = coming_day - transaction.today
    if time_since > _RECENT_PAST and time_until < min(time_since, _NEAR_FUTURE):
        return coming_day
    return past_day


def _read_last_day(transaction: Transaction, end: date | str, first: date | None) -> date:
    """Return the day on which a period ends.

    A day with no year is the latest such day, or the next if the latest is before `first`.
    """
    past_day = transaction.read_day(end, past=True, field="to")
    if first and past_day < first:
        return transaction.read_day(end, field="to")
    return past_day


def instants_of(transaction: Transaction, selection: Selection) -> PeriodInstants:
    """Return when the period of a selection starts and ends. `resolve` must have read its days."""
    start = None
    end = None
    if isinstance(selection.start, date):
        start = transaction.calendar.start_of(selection.start)
    if isinstance(selection.end, date):
        end = transaction.calendar.start_of(selection.end + DAY)
    return PeriodInstants(start, end)


def includes_instant(transaction: Transaction, selection: Selection, instant: Any) -> Any:
    """Return the condition that a column of instants is within the selection's period."""
    start, end = instants_of(transaction, selection)
    has_started = instant >= start if start else true()
    has_not_ended = instant < end if end else true()
    return and_(has_started, has_not_ended)


def includes_day(selection: Selection, day: Any) -> Any:
    """Return the condition that a column of days is within the selection's period."""
    has_started = day >= selection.start if selection.start else true()
    has_not_ended = day <= selection.end if selection.end else true()
    return and_(has_started, has_not_ended)


def group_daily_totals(
    selection: Selection, daily_totals: Any, *, sums: Sequence[str], also_by: Sequence[str] = ()
) -> Any:
    """Return a subquery of the period's rows of a table of daily totals, grouped as was asked.

    For weeks or months, the columns named in `sums` are added up, and "day" is the first day of
    each week or month. Rows that differ in a column named in `also_by` are kept apart.
    """
    days = select(daily_totals).where(includes_day(selection, daily_totals.c.day)).subquery()
    if selection.by in (None, "day"):
        return days
    first_day = Monday(days.c.day) if selection.by == "week" else FirstOfMonth(days.c.day)
    other_keys = [days.c[name] for name in also_by]
    totals = [func.sum(days.c[name]).label(name) for name in sums]
    groups = select(first_day.label("day"), *other_keys, *totals).group_by(first_day, *other_keys)
    return groups.subquery()
