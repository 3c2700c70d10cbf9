"""Suggesting the nearest free time when a booking is refused for want of copies.

The search tries many periods, so it runs in a read transaction, after the write lock is released.

A plan is a title's stock with every claim on it. Each loan, booking or copy that is set aside is
one claim, which the plan calls a use.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from services.basics import dates
from services.basics.errors import Refusal, Refused
from services.circulation.bookings import checks
from services.circulation.bookings.checks import BookingRequest
from services.circulation.bookings.periods import Period
from services.circulation.overrides import Override
from services.rules.availability import NEVER, AvailabilityPlan
from services.rules.calendar import DAY
from services.store.transaction import Transaction

# How far either way a free time is looked for, and how many starting times are tried.
_SEARCHED = timedelta(days=60)
_MOST_TRIED = 200
# The days, counted from the one asked for, whose opening and closing times are tried.
_DAYS_TRIED = range(-7, 15)
# Moving a period much longer than this could run off either end of the calendar.
_LONGEST_MOVED = timedelta(days=200 * 365)
_SUGGESTION = ". The nearest free time is "


def with_suggestion(
    transaction: Transaction, refused: Refused, request: BookingRequest, plan: AvailabilityPlan
) -> Refused:
    """Return the same refusals, with the nearest free time added to the one about a shortage."""
    refusals = []
    for refusal in refused.refusals:
        period = None
        if refusal.name == checks.UNAVAILABLE:
            period = free_period(transaction, request, plan)
        if period is None:
            refusals.append(refusal)
            continue
        start = period.start.astimezone(transaction.calendar.zone)
        end = period.end.astimezone(transaction.calendar.zone)
        suggestion = _SUGGESTION + dates.show_period(start, end, transaction.today)
        refusals.append(replace(refusal, message=refusal.message + suggestion))
    return Refused(refused.barcode, *refusals)


def ignoring_suggestions(override: Override | None) -> Override | None:
    """Return the override with any suggested time taken out of the refusals that it covers.

    An override holds only for the refusals that were shown. Those had a suggestion added, and
    would not otherwise match what the checks give when they are run again.
    """
    if override is None or override.covers is None:
        return override
    covers = tuple(_without_suggestion(refusal) for refusal in override.covers)
    return replace(override, covers=covers)


def _without_suggestion(refusal: Refusal) -> Refusal:
    if refusal.name != checks.UNAVAILABLE:
        return refusal
    return replace(refusal, message=refusal.message.partition(_SUGGESTION)[0])


def free_period(
    transaction: Transaction, request: BookingRequest, plan: AvailabilityPlan
) -> Period | None:
    """Return the nearest period of the same length in which the request would fit."""
    asked = request.period
    length = asked.end - asked.start
    if length > _LONGEST_MOVED:
        return None

    def nearest_first(start: datetime) -> tuple[timedelta, bool]:
        # Of two that are equally near, the later comes first.
        is_earlier = start < asked.start
        return abs(start - asked.start), is_earlier

    starts = sorted(_possible_starts(transaction, asked, plan), key=nearest_first)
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
    """Return the times at which it is worth trying to start the period.

    The nearest free period begins as another use ends, ends just in time for another use, begins
    at opening time or ends at closing time.
    """
    calendar = transaction.calendar
    length = asked.end - asked.start
    search_from = max(transaction.now, asked.start - _SEARCHED)
    starts = set()
    for use in plan.overlapping(search_from, asked.end + _SEARCHED):
        must_end_by = calendar.add_skipping_closed_days(use.start, -transaction.policy.turnaround)
        starts.add(_round_up_to_minute(must_end_by - length))
        if use.end != NEVER:
            # A loan by the day ends at 23:59:59, so this is rounded up to a time fit to suggest.
            starts.add(_round_up_to_minute(use.end))
    if calendar.hours:
        for days_later in _DAYS_TRIED:
            opens, closes = calendar.hours_of(calendar.day_of(asked.start) + DAY * days_later)
            starts.add(opens)
            starts.add(closes - length)
    # The desk may be shut at some of these times, so the next time that it opens is tried as well.
    return starts | {calendar.next_open(start) for start in starts}


def _round_up_to_minute(instant: datetime) -> datetime:
    if instant.second == 0:
        return instant
    return instant + timedelta(seconds=60 - instant.second)


def _fits(transaction: Transaction, request: BookingRequest, plan: AvailabilityPlan) -> bool:
    """Whether enough copies are free for the request.

    A long period that does not fit usually fails early. So for speed its first day is tried first,
    then its first 4 days, then 16, and so on.
    """
    use = request.as_use(transaction)
    length = DAY
    while length < use.end - use.start:
        if plan.room_for(replace(use, end=use.start + length)) < request.count:
            return False
        length *= 4
    return plan.room_for(use) == request.count
