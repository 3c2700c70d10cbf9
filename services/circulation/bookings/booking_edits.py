"""Making, changing and cancelling bookings, inside a transaction that the caller has opened.

A booking keeps some copies of a title, or one particular copy, for a patron for a period ahead.
It lapses if it is not collected in time: at its end, or sooner if the site has a no-show time.
The turnaround is the time that the site keeps free after each booking, to get a copy ready again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import func
from sqlmodel import col, select

from models.bookings import Booking
from models.catalogue import Item, Title
from models.people import Patron
from models.states import BookingState, Role
from services.basics.errors import BadInput, Refusal, Refused
from services.circulation import availability_queries, queues
from services.circulation.bookings import checks, nearest_free_time
from services.circulation.bookings.checks import BookingRequest
from services.circulation.bookings.periods import Period
from services.circulation.overrides import Override, authorise
from services.store.records import BookingRecord
from services.store.transaction import Transaction

_WEEK = timedelta(weeks=1)
_MOST_WEEKS = 53
# Each checkout of a title reads that title's bookings, so a patron may not add them without end.
MOST_FOR_A_SIGNED_IN_PATRON = 1000


class BookingRefused(Refused):
    """A refusal that remembers what was asked for, so that another time can be suggested."""

    def __init__(
        self, request: BookingRequest, refusals: Sequence[Refusal], changing: int | None = None
    ) -> None:
        super().__init__(request.item.barcode if request.item else "", *refusals)
        self.request = request
        # The number of the booking that was to be changed, if it was not to be a new one.
        self.changing = changing


@dataclass(frozen=True)
class Series:
    """What came of asking for a weekly booking.

    If any week clashes, nothing is booked unless the clashes were to be skipped.
    """

    booked: tuple[BookingRecord, ...]
    # Each week that cannot be booked: its start, and why.
    clashes: tuple[tuple[datetime, str], ...]
    # How many weeks can be booked.
    free: int


class WeeklyOutcome(NamedTuple):
    """A `Series`, with the refusals that the caller needs in order to suggest other times."""

    series: Series
    # The refusal behind each clash that has one, by that week's start.
    refused_weeks: dict[datetime, BookingRefused]


def book(
    transaction: Transaction, request: BookingRequest, override: Override | None
) -> BookingRecord:
    """Make one booking, or raise `BookingRefused` unless the override allows it."""
    override_details = _require_allowed(transaction, request, override)
    _require_within_limit(transaction, request.patron, more=1)
    booking = _add(transaction, request, override_details)
    return availability_queries.booking_records(transaction, [booking])[0]


def book_weekly(
    transaction: Transaction, request: BookingRequest, *, until: date, skip_clashes: bool
) -> WeeklyOutcome:
    """Book the same time on the clock each week, up to and including the day `until`."""
    # Weeks are added in local time, so that 10:00 is still 10:00 after the clocks change.
    first_start = request.period.start.astimezone(transaction.calendar.zone)
    first_end = request.period.end.astimezone(transaction.calendar.zone)
    week_count = _count_weeks(first_start.date(), until)
    # Each week's booking, with its turnaround, must be over before the next week's begins.
    if first_end - first_start > _WEEK - transaction.policy.turnaround:
        raise BadInput("It lasts too long to be repeated weekly.", "until")

    plan = availability_queries.plan(transaction, request.title.id)
    free_weeks = []
    clashes = []
    refused_weeks = {}
    for weeks_later in range(week_count):
        start = first_start + weeks_later * _WEEK
        end = first_end + weeks_later * _WEEK
        period = Period(start.astimezone(UTC), end.astimezone(UTC))
        if period.end <= period.start:
            clashes.append((start, "The clocks go forward then"))
            continue
        that_week = replace(request, period=period)
        refusals = checks.refusals(transaction, that_week, plan)
        if refusals:
            refused = BookingRefused(that_week, refusals)
            refused_weeks[start] = refused
            clashes.append((start, str(refused)))
            continue
        free_weeks.append(that_week)
        # Later weeks are checked against this one too. Closed days do not count towards its
        # turnaround, which can therefore last until the next week's booking.
        plan.add(that_week.as_use(transaction))

    bookings = []
    if skip_clashes or not clashes:
        _require_within_limit(transaction, request.patron, more=len(free_weeks))
        bookings = [_add(transaction, week, override_details={}) for week in free_weeks]
    series = Series(
        booked=availability_queries.booking_records(transaction, bookings),
        clashes=tuple(clashes),
        free=len(free_weeks),
    )
    return WeeklyOutcome(series, refused_weeks)


def change(
    transaction: Transaction,
    booking: Booking,
    *,
    period: Period,
    count: int,
    override: Override | None,
) -> BookingRecord:
    """Give a booking a new period and count. The count includes any that have been collected."""
    if count <= booking.collected:
        raise BadInput(f"{booking.collected} of it has been collected already.", "count")
    if booking.item_id and count != 1:
        raise BadInput("This booking is for one copy.", "count")
    request = BookingRequest(
        patron=transaction.get(Patron, booking.patron_id),
        title=transaction.get(Title, booking.title_id),
        item=transaction.get(Item, booking.item_id) if booking.item_id else None,
        count=count - booking.collected,
        period=period,
    )
    has_lapsed = booking.lapses_at <= transaction.now
    is_within_old_period = booking.starts_at <= period.start and period.end <= booking.ends_at
    asks_for_no_more = is_within_old_period and count <= booking.count and not has_lapsed

    # Asking for less is how a booking that is short of copies is mended, so it is never refused.
    override_details = {}
    if not asks_for_no_more:
        override_details = _require_allowed(transaction, request, override, changing=booking.id)
    if has_lapsed:
        # A lapsed booking does not count towards the patron's limit, but with a new time it will.
        _require_within_limit(transaction, request.patron, more=1)

    if booking.collected:
        # The patron has turned up, so the no-show time no longer applies.
        lapses_at = period.end
    else:
        lapses_at = _lapse_time(period, transaction.policy.no_show, made_at=transaction.now)
    transaction.undo_as = "booking change"
    transaction.change(
        booking, count=count, starts_at=period.start, ends_at=period.end, lapses_at=lapses_at
    )
    _journal(transaction, booking, "booking change", **override_details)
    queues.settle(transaction, booking.title_id)
    return availability_queries.booking_records(transaction, [booking])[0]


def cancel(transaction: Transaction, *bookings: Booking) -> None:
    """Cancel these bookings, and offer the copies that this frees to anyone who is waiting.

    Whatever has been collected stays on loan, and its booking is recorded as collected.
    """
    for booking in bookings:
        state = BookingState.COLLECTED if booking.collected else BookingState.CANCELLED
        transaction.change(booking, state=state)
        _journal(transaction, booking, "booking cancelled")
    title_ids = dict.fromkeys(booking.title_id for booking in bookings)
    for title_id in title_ids:
        queues.settle(transaction, title_id)


def apply_no_show_time(transaction: Transaction, no_show: timedelta | None) -> None:
    """Apply a new no-show time to the bookings that are still waiting to be collected.

    A booking that has lapsed already is not brought back.
    """
    waiting = select(Booking).where(
        availability_queries.is_live(transaction), col(Booking.collected) == 0
    )
    for booking in transaction.session.exec(waiting).all():
        period = Period(booking.starts_at, booking.ends_at)
        lapses_at = _lapse_time(period, no_show, made_at=booking.made_at)
        transaction.change(booking, lapses_at=lapses_at)


def _count_weeks(first_day: date, until: date) -> int:
    """Return how many times a weekly booking takes place, counting the first."""
    last_allowed = first_day + timedelta(weeks=_MOST_WEEKS, days=-1)
    if until < first_day:
        raise BadInput(
            f"{until} is too far back. A weekly booking must be repeated until its first day, "
            f"{first_day}, or later.",
            "until",
        )
    if until > last_allowed:
        raise BadInput(
            f"{until} is too far ahead. A weekly booking can be repeated for a year, "
            f"which is until {last_allowed}.",
            "until",
        )
    return (until - first_day) // _WEEK + 1


def _require_allowed(
    transaction: Transaction,
    request: BookingRequest,
    override: Override | None,
    *,
    changing: int | None = None,
) -> dict[str, str]:
    """Raise `BookingRefused` unless the request passes every check, or is overridden.

    Return what the journal should say of the override. The booking that is `changing` is left out
    of the plan, so that it does not clash with itself.
    """
    plan = availability_queries.plan(transaction, request.title.id).without(booking=changing)
    refusals = checks.refusals(transaction, request, plan)
    refused = BookingRefused(request, refusals, changing=changing)
    return authorise(transaction, refused, nearest_free_time.ignoring_suggestions(override))


def _require_within_limit(transaction: Transaction, patron: Patron, *, more: int) -> None:
    """Refuse a signed-in patron who would have too many bookings. Staff have no limit."""
    if transaction.role != Role.PATRON:
        return
    count_query = select(func.count()).where(
        Booking.patron_id == patron.id, availability_queries.is_live(transaction)
    )
    already_booked = transaction.session.exec(count_query).one()
    if already_booked + more > MOST_FOR_A_SIGNED_IN_PATRON:
        raise BadInput(
            f"You can have up to {MOST_FOR_A_SIGNED_IN_PATRON:,} bookings at once, and you have "
            f"{already_booked:,}. Cancel some, or ask at the desk."
        )


def _add(
    transaction: Transaction, request: BookingRequest, override_details: dict[str, str]
) -> Booking:
    """Store and journal a booking that has already been checked."""
    period = request.period
    transaction.undo_as = "booking"
    booking = transaction.add(
        Booking(
            patron_id=request.patron.id,
            title_id=request.title.id,
            item_id=request.item.id if request.item else None,
            count=request.count,
            made_at=transaction.now,
            starts_at=period.start,
            ends_at=period.end,
            lapses_at=_lapse_time(period, transaction.policy.no_show, made_at=transaction.now),
        )
    )
    _journal(transaction, booking, "booking", **override_details)
    return booking


def _lapse_time(period: Period, no_show: timedelta | None, *, made_at: datetime) -> datetime:
    """Return when a booking lapses if nobody collects it.

    The no-show time runs from its start, or from when it was made if that is later.
    """
    if not no_show:
        return period.end
    waiting_from = max(period.start, made_at)
    return min(waiting_from + no_show, period.end)


def _journal(
    transaction: Transaction, booking: Booking, action: str, **override_details: str
) -> None:
    start = booking.starts_at.astimezone(transaction.calendar.zone)
    end = booking.ends_at.astimezone(transaction.calendar.zone)
    transaction.journal(
        action,
        f"{booking.id}: {booking.count} from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}",
        item=None,
        title_id=booking.title_id,
        patron_id=booking.patron_id,
        **override_details,
    )
