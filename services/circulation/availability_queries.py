"""Reading from the database how many of a title there are, and what has a claim on them.

The result is an `AvailabilityPlan`, which does the arithmetic. Each loan, hold and booking is a
`StockClaim` in it. A booking promises a patron some copies for a period. It is live until it is
collected, is cancelled or lapses, and it is short if there will not be enough copies for it.

A hold is a copy that is set aside for a reservation. A bin is one item that stands for many like
things, such as cables. A plan calls its claims `uses`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, bindparam, exists, select
from sqlmodel import col

from models.bookings import IS_STILL_BOOKED, Booking
from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, READY
from models.people import Patron
from services.basics.states import BookingProgress, BookingState, ItemStatus
from services.rules.availability import NEVER, AvailabilityPlan, StockClaim
from services.store.records import BookingRecord, patron_record
from services.store.transaction import Transaction

_MOST_WARNINGS = 3
# Each title is a parameter of the query, and a database takes only so many.
_TITLES_PER_QUERY = 500

# The condition that a title has a live booking. It is for prepared statements, which give it `now`.
IS_BOOKED = exists().where(
    col(Booking.title_id) == Title.id, IS_STILL_BOOKED, col(Booking.lapses_at) > bindparam("now")
)
_IS_LENDABLE = (
    (col(Item.status) == ItemStatus.CIRCULATING)
    & col(Item.missing).is_(None)
    & ~col(Item.consumable)
)


def is_live(transaction: Transaction) -> ColumnElement[bool]:
    """Return the condition that a booking is still to be collected, and has not lapsed."""
    return IS_STILL_BOOKED & (col(Booking.lapses_at) > transaction.now)


def plan(transaction: Transaction, title_id: int) -> AvailabilityPlan:
    """Return the plan of one title: its stock, with its loans, holds and live bookings."""
    return plans(transaction, [title_id])[title_id]


def plans(
    transaction: Transaction, titles: Collection[int], until: datetime = NEVER
) -> dict[int, AvailabilityPlan]:
    """Return the plan of each title, by its id. Bookings that start from `until` are left out."""
    # For each title, the count of each of its items by id. A single copy has None.
    counts: dict[int, dict[int, int | None]] = {title_id: {} for title_id in titles}
    uses: dict[int, list[StockClaim]] = defaultdict(list)

    for row in _read_lendable_copies(transaction, titles):
        title_id, item_id, count, loan_id, due_at, pickup_by, on_shelf = row
        counts[title_id][item_id] = count
        if loan_id:
            # Nobody knows when an overdue copy will be back, so no booking may count on it.
            end = NEVER if due_at < transaction.now else ready_again(transaction, due_at)
            key = loan_key(item_id, loan_id, is_from_bin=count is not None)
            uses[title_id].append(StockClaim(transaction.now, end, copy=key))
        elif pickup_by:
            # The days to collect a hold do not begin until its copy is on the hold shelf.
            last_day = pickup_by if on_shelf else None
            uses[title_id].append(hold_as_use(transaction, item_id, last_day))

    for row in _read_live_bookings(transaction, titles, until):
        title_id, booking_id, item_id, uncollected, starts_at, ends_at = row
        start = max(starts_at, transaction.now)
        end = ready_again(transaction, ends_at)
        uses[title_id].append(
            StockClaim(start, end, count=uncollected, copy=item_id, booking=booking_id)
        )

    return {title_id: _make_plan(counts[title_id], uses[title_id]) for title_id in counts}


def _read_lendable_copies(transaction: Transaction, titles: Collection[int]) -> Iterable[Any]:
    """Read each copy that can be lent, with its loan or its hold. A bin has a row for each loan."""
    query = (
        select(col(Item.title_id), col(Item.id), col(Item.count), col(Loan.id), col(Loan.due_at))
        .add_columns(col(Reservation.pickup_by), col(Reservation.on_shelf))
        .join(Title, col(Title.id) == Item.title_id)
        .outerjoin(Loan, (col(Loan.item_id) == Item.id) & IS_OPEN)
        .outerjoin(Reservation, (col(Reservation.held_item_id) == Item.id) & READY)
        .where(col(Item.title_id).in_(titles), col(Title.active), _IS_LENDABLE)
    )
    return transaction.connection.execute(query)


def _read_live_bookings(
    transaction: Transaction, titles: Collection[int], until: datetime
) -> Iterable[Any]:
    uncollected = col(Booking.count) - Booking.collected
    query = (
        select(col(Booking.title_id), col(Booking.id), col(Booking.item_id), uncollected)
        .add_columns(col(Booking.starts_at), col(Booking.ends_at))
        .where(col(Booking.title_id).in_(titles), is_live(transaction))
        .where(col(Booking.starts_at) < until)
    )
    return transaction.connection.execute(query)


def _make_plan(counts_by_item: dict[int, int | None], uses: list[StockClaim]) -> AvailabilityPlan:
    single_copies = frozenset(item_id for item_id, count in counts_by_item.items() if count is None)
    in_bins = sum(count for count in counts_by_item.values() if count is not None)
    return AvailabilityPlan(len(single_copies) + in_bins, single_copies, uses)


def loan_key(item_id: int, loan_id: int, *, is_from_bin: bool) -> int:
    """Return the number by which a plan knows the copy that a loan has.

    Each thing lent from a bin counts as a copy of its own. It has no id, so it gets the negative
    of its loan's, which cannot be any item's.
    """
    return -loan_id if is_from_bin else item_id


def ready_again(transaction: Transaction, back: datetime) -> datetime:
    """Return when a copy that is returned at the time `back` can go out again.

    That is after the turnaround, which is the time that the site allows for getting a copy ready.
    """
    return transaction.calendar.add_skipping_closed_days(back, transaction.policy.turnaround)


def last_day_to_collect(transaction: Transaction) -> date:
    """Return the last day to collect a copy that is put on the hold shelf today."""
    day = transaction.today + timedelta(days=transaction.policy.pickup_days)
    return transaction.calendar.nearest_open_day(day)


def hold_as_use(
    transaction: Transaction, item_id: int, pickup_by: date | None = None
) -> StockClaim:
    """Return the claim on a copy that is set aside, which runs to its last day to be collected.

    That day is `pickup_by`. Without one, the copy is taken to go on the hold shelf today.
    """
    last_day = pickup_by or last_day_to_collect(transaction)
    return StockClaim(transaction.now, transaction.calendar.end_of(last_day), copy=item_id)


def shortfalls(transaction: Transaction, until: datetime = NEVER) -> dict[int, int]:
    """Return how many copies each short booking lacks, by the booking's id.

    Only the bookings that start before `until` are looked at.
    """
    booked_titles = select(col(Booking.title_id)).where(
        is_live(transaction), col(Booking.starts_at) < until
    )
    title_ids = list(transaction.connection.scalars(booked_titles.distinct()))
    lacking_by_booking: dict[int, int] = {}
    for first in range(0, len(title_ids), _TITLES_PER_QUERY):
        batch = title_ids[first : first + _TITLES_PER_QUERY]
        lacking_by_booking |= _shortfalls_of_titles(transaction, batch, until)
    return lacking_by_booking


def _shortfalls_of_titles(
    transaction: Transaction, title_ids: Collection[int], until: datetime = NEVER
) -> dict[int, int]:
    lacking_by_booking: dict[int, int] = {}
    for title_plan in plans(transaction, title_ids, until).values():
        lacking_by_booking |= title_plan.shortfalls()
    return lacking_by_booking


def shortage_warnings(transaction: Transaction, title_id: int) -> tuple[str, ...]:
    """Return warnings about the title's short bookings, for whoever has taken a copy out of use."""
    live_ids = select(col(Booking.id)).where(
        col(Booking.title_id) == title_id, is_live(transaction)
    )
    if transaction.connection.scalar(live_ids.limit(1)) is None:
        return ()
    lacking_by_booking = plan(transaction, title_id).shortfalls()
    soonest_first = transaction.connection.scalars(
        live_ids.order_by(col(Booking.starts_at), col(Booking.id))
    )
    short_ids = [number for number in soonest_first if number in lacking_by_booking]

    warnings = []
    for number in short_ids[:_MOST_WARNINGS]:
        booking = booking_record(
            transaction, transaction.get(Booking, number), lacking_by_booking[number]
        )
        if booking.patron:
            whose = f"{booking.patron.name}, {transaction.show(booking.start)}"
            warnings.append(f"Booking {number} is {booking.short} short: {whose}")
    unlisted = len(short_ids) - _MOST_WARNINGS
    if unlisted > 0:
        warnings.append(f"And {unlisted} more. F4 lists them")
    return tuple(warnings)


def booking_progress(transaction: Transaction, booking: Booking, short: int = 0) -> BookingProgress:
    """Return how the booking stands just now, given how many copies it is short of.

    Whether a booking has lapsed or is short depends on the clock and on the stock, which change
    without the booking being touched. That is why this is worked out each time.
    """
    if booking.state != BookingState.BOOKED:
        return BookingProgress(booking.state)
    if booking.lapses_at <= transaction.now:
        # Its time is over. It counts as collected if the patron came for any of it.
        return BookingProgress.COLLECTED if booking.collected else BookingProgress.LAPSED
    if short:
        return BookingProgress.SHORT
    if booking.collected:
        return BookingProgress.PART_COLLECTED
    return BookingProgress.BOOKED


def booking_record(transaction: Transaction, booking: Booking, short: int = 0) -> BookingRecord:
    """Return the record of a booking, given how many copies it is short of."""
    zone = transaction.calendar.zone
    patron = transaction.get(Patron, booking.patron_id) if booking.patron_id else None
    return BookingRecord(
        number=booking.id,
        patron=patron_record(patron) if patron else None,
        title_id=booking.title_id,
        title=transaction.get(Title, booking.title_id).title,
        barcode=transaction.get(Item, booking.item_id).barcode if booking.item_id else None,
        count=booking.count,
        collected=booking.collected,
        start=booking.starts_at.astimezone(zone),
        end=booking.ends_at.astimezone(zone),
        state=booking_progress(transaction, booking, short),
        short=short,
    )


def booking_records(
    transaction: Transaction, bookings: Collection[Booking]
) -> tuple[BookingRecord, ...]:
    """Return the record of each booking, having worked out how many copies each is short of."""
    title_ids = {booking.title_id for booking in bookings}
    lacking_by_booking = _shortfalls_of_titles(transaction, title_ids)
    return tuple(
        booking_record(transaction, booking, short=lacking_by_booking.get(booking.id, 0))
        for booking in bookings
    )
