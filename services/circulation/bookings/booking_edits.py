"""Making, changing and ending bookings."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

from sqlalchemy import func
from sqlmodel import col, select

from models.bookings import Booking
from models.catalogue import Item, Title
from models.people import Patron
from services.basics.errors import BadInput, Refusal, Refused
from services.circulation import availability_queries, queues
from services.circulation.bookings import checks, nearest_free_time
from services.circulation.bookings.checks import Request
from services.circulation.bookings.periods import Period
from services.circulation.overrides import Override, authorise
from services.store.records import BookingRecord
from services.store.transaction import Transaction

_MOST_WEEKS = 53
# Each checkout of a title reads that title's bookings, so a patron may not add them without end.
MOST_FOR_A_SIGNED_IN_PATRON = 1000


class BookingRefused(Refused):
    """A refusal that remembers what was asked for, so that another time can be suggested."""

    def __init__(
        self, request: Request, refusals: Sequence[Refusal], changing: int | None = None
    ) -> None:
        super().__init__(request.item.barcode if request.item else "", *refusals)
        self.request = request
        # The number of the booking that was to be changed, if it was not to be a new one.
        self.changing = changing


@dataclass(frozen=True)
class Series:
    """With clashes, nothing is booked unless they were to be skipped."""

    booked: tuple[BookingRecord, ...]
    # Each week that cannot be booked: its start, and why.
    clashes: tuple[tuple[datetime, str], ...]
    # How many can.
    free: int


def book(transaction: Transaction, request: Request, override: Override | None) -> BookingRecord:
    overriding = _allowed(transaction, request, override)
    _require_within_limit(transaction, request.patron, more=1)
    return availability_queries.records(transaction, [_add(transaction, request, overriding)])[0]


def weekly(
    transaction: Transaction, request: Request, until: date, skip_clashes: bool
) -> tuple[Series, dict[datetime, BookingRefused]]:
    """Book the same time on the clock each week, whatever the clocks do.

    Return the series, and the refusal behind each of its clashes that has one.
    """
    start = request.period.start.astimezone(transaction.calendar.zone)
    end = request.period.end.astimezone(transaction.calendar.zone)
    weeks = _count_weeks(start.date(), until)
    if end - start > timedelta(weeks=1) - transaction.policy.turnaround:
        raise BadInput("It lasts too long to be repeated weekly.", "until")

    plan = availability_queries.plan(transaction, request.title.id)
    free = []
    clashes = []
    refused = {}
    for week in range(weeks):
        later = timedelta(weeks=week)
        period = Period((start + later).astimezone(UTC), (end + later).astimezone(UTC))
        that_week = replace(request, period=period)
        if period.end <= period.start:
            clashes.append((start + later, "The clocks go forward then"))
        elif refusals := checks.refusals(transaction, that_week, plan):
            refused[start + later] = BookingRefused(that_week, refusals)
            clashes.append((start + later, str(refused[start + later])))
        else:
            free.append(that_week)
            # Its turnaround can run over closed days into the next week's booking.
            plan.add(that_week.use(transaction))

    bookings = []
    if skip_clashes or not clashes:
        _require_within_limit(transaction, request.patron, more=len(free))
        bookings = [_add(transaction, that_week, {}) for that_week in free]
    return Series(
        availability_queries.records(transaction, bookings), tuple(clashes), len(free)
    ), refused


def _count_weeks(first_day: date, until: date) -> int:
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
    return (until - first_day).days // 7 + 1


def _require_within_limit(transaction: Transaction, patron: Patron, *, more: int) -> None:
    if transaction.role != "patron":
        return
    theirs = select(func.count()).where(
        Booking.patron_id == patron.id, availability_queries.is_live(transaction)
    )
    already = transaction.session.exec(theirs).one()
    if already + more > MOST_FOR_A_SIGNED_IN_PATRON:
        raise BadInput(
            f"You can have up to {MOST_FOR_A_SIGNED_IN_PATRON:,} bookings at once, and you have "
            f"{already:,}. Cancel some, or ask at the desk."
        )


def _add(transaction: Transaction, request: Request, overriding: dict[str, str]) -> Booking:
    transaction.undo_as = "booking"
    booking = transaction.add(
        Booking(
            patron_id=request.patron.id,
            title_id=request.title.id,
            item_id=request.item.id if request.item else None,
            count=request.count,
            made_at=transaction.now,
            **_times(transaction, request.period),
        )
    )
    _journal(transaction, booking, "booking", **overriding)
    return booking


def change(
    transaction: Transaction,
    booking: Booking,
    period: Period,
    count: int,
    override: Override | None,
) -> BookingRecord:
    if count <= booking.collected:
        raise BadInput(f"{booking.collected} of it has been collected already.", "count")
    if booking.item_id and count != 1:
        raise BadInput("This booking is for one copy.", "count")
    item = transaction.get(Item, booking.item_id) if booking.item_id else None
    who, title = (
        transaction.get(Patron, booking.patron_id),
        transaction.get(Title, booking.title_id),
    )
    is_within = booking.starts_at <= period.start and period.end <= booking.ends_at
    is_less = is_within and count <= booking.count and booking.lapses_at > transaction.now
    # Asking for less is how a short booking is sorted out, and is never refused.
    request = Request(who, title, item, count - booking.collected, period)
    overriding = {} if is_less else _allowed(transaction, request, override, booking.id)
    if booking.lapses_at <= transaction.now:
        _require_within_limit(transaction, who, more=1)
    times = _times(transaction, period)
    if booking.collected:
        times["lapses_at"] = period.end
    transaction.undo_as = "booking change"
    transaction.change(booking, count=count, **times)
    _journal(transaction, booking, "booking change", **overriding)
    queues.settle(transaction, booking.title_id)
    return availability_queries.records(transaction, [booking])[0]


def cancel(transaction: Transaction, *bookings: Booking) -> None:
    """Cancel these bookings. Whatever has been collected stays on loan."""
    for booking in bookings:
        transaction.change(booking, state="collected" if booking.collected else "cancelled")
        _journal(transaction, booking, "booking cancelled")
    for title_id in dict.fromkeys(booking.title_id for booking in bookings):
        queues.settle(transaction, title_id)


def follow_no_show(transaction: Transaction, no_show: timedelta | None) -> None:
    """A new setting reaches the bookings that have not lapsed, and brings none back."""
    waiting = select(Booking).where(
        availability_queries.is_live(transaction), col(Booking.collected) == 0
    )
    for each in transaction.session.exec(waiting).all():
        period = Period(max(each.starts_at, each.made_at), each.ends_at)
        transaction.change(each, lapses_at=_lapse(period, no_show))


def _allowed(
    transaction: Transaction, request: Request, override: Override | None, own: int | None = None
) -> dict[str, str]:
    plan = availability_queries.plan(transaction, request.title.id).without(booking=own)
    refused = BookingRefused(request, checks.refusals(transaction, request, plan), changing=own)
    return authorise(transaction, refused, nearest_free_time.ignoring_suggestions(override))


def _times(transaction: Transaction, period: Period) -> dict[str, Any]:
    from_now = Period(max(period.start, transaction.now), period.end)
    lapses_at = _lapse(from_now, transaction.policy.no_show)
    return {"starts_at": period.start, "ends_at": period.end, "lapses_at": lapses_at}


def _lapse(period: Period, no_show: timedelta | None) -> datetime:
    return min(period.start + no_show, period.end) if no_show else period.end


def _journal(transaction: Transaction, booking: Booking, action: str, **overriding: str) -> None:
    start, end = (
        at.astimezone(transaction.calendar.zone) for at in (booking.starts_at, booking.ends_at)
    )
    detail = f"{booking.id}: {booking.count} from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
    whose = {"title_id": booking.title_id, "patron_id": booking.patron_id}
    transaction.journal(action, detail, item=None, **whose, **overriding)
