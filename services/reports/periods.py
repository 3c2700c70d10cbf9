"""A report's period: whole days in the site's zone, both ends included."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import and_, func, select, true

from models.sql_functions import FirstOfMonth, Monday
from services.basics import text
from services.basics.errors import BadInput
from services.reports.listing import Listing, Selection
from services.rules.calendar import DAY
from services.store.transaction import Transaction

BY_TIME = ("day", "week", "month")


def named(today: date) -> dict[str, tuple[date, date]]:
    monday, first = today - timedelta(today.weekday()), today.replace(day=1)
    return {
        "today": (today, today),
        "this week": (monday, monday + 6 * DAY),
        "last week": (monday - 7 * DAY, monday - DAY),
        "this month": (first, (first + 32 * DAY).replace(day=1) - DAY),
        "last month": ((first - DAY).replace(day=1), first - DAY),
        "this year": (date(today.year, 1, 1), date(today.year, 12, 31)),
        "last year": (date(today.year - 1, 1, 1), date(today.year - 1, 12, 31)),
    }


def resolved(transaction: Transaction, listing: Listing, selection: Selection) -> Selection:
    """With its days read, and its grouping checked."""
    if not listing.period_of and (selection.start or selection.end):
        raise BadInput(f"The {listing.name} report has no time in it, so takes no period.", "from")
    if selection.by and not listing.by:
        raise BadInput(f"The {listing.name} report cannot be grouped.", "by")
    by = text.chosen(selection.by, "grouping", listing.by) if selection.by else None
    start, end = days(transaction, selection.start, selection.end)
    if listing.usual_days:
        end = end or max(transaction.today, start or transaction.today)
        start = start or end - (listing.usual_days - 1) * DAY
    return replace(selection, start=start, end=end, by=by)


def days(
    transaction: Transaction, start: date | str | None, end: date | str | None
) -> tuple[Any, Any]:
    """With no year, a start is the latest such day, unless the next is nearer."""
    first = last = None
    if start == date.min:  # A program's way to say "from the beginning".
        first = date.min
    elif start:
        first, ahead = (transaction.date(start, past=each, field="from") for each in (True, False))
        first = (
            ahead
            if ahead - transaction.today < min(transaction.today - first, 31 * DAY) > 7 * DAY
            else first
        )
    if end and (last := transaction.date(end, past=True, field="to")) < (first or last):
        last = transaction.date(end, field="to")
    if first and last and last < first:
        raise BadInput(f"The period ends, {last}, before it starts, {first}.", "to")
    return first, last


def ends(transaction: Transaction, selection: Selection) -> tuple[datetime | None, datetime | None]:
    """Of a resolved selection: its first instant, and the first after it."""
    start, end = selection.start, selection.end
    return (
        transaction.calendar.start_of(start) if isinstance(start, date) else None,
        transaction.calendar.start_of(end + DAY) if isinstance(end, date) else None,
    )


def within(transaction: Transaction, selection: Selection, instant: Any) -> Any:
    start, end = ends(transaction, selection)
    return and_(instant >= start if start else true(), instant < end if end else true())


def within_days(selection: Selection, day: Any) -> Any:
    start, end = selection.start, selection.end
    return and_(day >= start if start else true(), day <= end if end else true())


def summed(selection: Selection, days: Any, sums: Sequence[str], *keys: str) -> Any:
    """The period's rows of a table by day. A week or a month goes under its first day."""
    kept = select(days).where(within_days(selection, days.c.day))
    if selection.by in (None, "day"):
        return kept.subquery()
    rows = kept.subquery().c
    first = (Monday if selection.by == "week" else FirstOfMonth)(rows.day)
    groups = (first.label("day"), *(rows[each] for each in keys))
    totals = (func.sum(rows[each]).label(each) for each in sums)
    return select(*groups, *totals).group_by(first, *groups[1:]).subquery()
