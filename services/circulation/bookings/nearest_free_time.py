"""Suggesting the nearest free time when a booking is refused for want of copies.

The search tries many periods, so it runs in a read transaction, after the write lock is released.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from services.basics import dates
from services.basics.errors import Refusal, Refused
from services.circulation.bookings import checks
from services.circulation.bookings.checks import Request
from services.circulation.bookings.periods import Period
from services.circulation.overrides import Override
from services.rules.availability import NEVER, AvailabilityPlan
from services.rules.calendar import DAY
from services.store.transaction import Transaction

# How far either way a free time is looked for, and how many starting times are tried.
_SEARCHED = timedelta(days=60)
_MOST_TRIED = 200
# Moving a period much longer than this could run off either end of the calendar.
_LONGEST_MOVED = timedelta(days=200 * 365)
_SUGGESTION = ". The nearest free time is "


def with_suggestion(
    transaction: Transaction, refused: Refused, request: Request, plan: AvailabilityPlan
) -> Refused:
    """Return the same refusals, with the nearest free time added to the one about a shortage."""
    refusals = []
    for refusal in refused.refusals:
        period = (
            free_period(transaction, request, plan) if refusal.name == checks.UNAVAILABLE else None
        )
        if period is None:
            refusals.append(refusal)
            continue
        start = period.start.astimezone(transaction.calendar.zone)
        end = period.end.astimezone(transaction.calendar.zone)
        suggestion = _SUGGESTION + dates.show_period(start, end, transaction.today)
        refusals.append(replace(refusal, message=refusal.message + suggestion))
    return Refused(refused.barcode, *refusals)


def ignoring_suggestions(override: Override | None) -> Override | None:
    """Return the override with the refusals that it covers worded as the checks word them."""
    if override is None or override.covers is None:
        return override
    return replace(override, covers=tuple(map(_without_suggestion, override.covers)))


def _without_suggestion(refusal: Refusal) -> Refusal:
    if refusal.name != checks.UNAVAILABLE:
        return refusal
    return replace(refusal, message=refusal.message.partition(_SUGGESTION)[0])


def free_period(
    transaction: Transaction, request: Request, plan: AvailabilityPlan
) -> Period | None:
    """Return the nearest period of the same length in which the request would fit."""
    asked = request.period
    length = asked.end - asked.start
    if length > _LONGEST_MOVED:
        return None
    starts = sorted(
        _possible_starts(transaction, asked, plan),
        key=lambda start: (abs(start - asked.start), start < asked.start),
    )
    for start in starts[:_MOST_TRIED]:
        period = Period(start, start + length)
        if start < transaction.now or checks.outside_opening_hours(transaction, period):
            continue
        if _fits(transaction, replace(request, period=period), plan):
            return period
    return None


def _possible_starts(
    transaction: Transaction, asked: Period, plan: AvailabilityPlan
) -> set[datetime]:
    """A free period begins as a use ends, ends as a use begins, or begins or ends with a day."""
    calendar = transaction.calendar
    length = asked.end - asked.start
    starts = set()
    for use in plan.overlapping(
        max(transaction.now, asked.start - _SEARCHED), asked.end + _SEARCHED
    ):
        starts.add(calendar.beyond_closed_days(use.start, -transaction.policy.turnaround) - length)
        if use.end != NEVER:
            starts.add(use.end)
    # To the minute, as a day loan ends a second before midnight.
    starts = {start + timedelta(seconds=-start.second % 60) for start in starts}
    if calendar.hours:
        for days_later in range(-7, 15):
            opens, closes = calendar.hours_of(calendar.day_of(asked.start) + DAY * days_later)
            starts |= {opens, closes - length}
    return starts | {calendar.next_open(start) for start in starts}


def _fits(transaction: Transaction, request: Request, plan: AvailabilityPlan) -> bool:
    """A long period that does not fit usually fails early, so its beginning is tried first."""
    use = request.use(transaction)
    length = DAY
    while length < use.end - use.start:
        if plan.room_for(replace(use, end=use.start + length)) < request.count:
            return False
        length *= 4
    return plan.room_for(use) == request.count
