"""What there is of a title and what is spoken for, read into a `AvailabilityPlan`."""

from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import bindparam, exists, select
from sqlmodel import col

from models.bookings import STANDS, Booking
from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, READY
from models.people import Patron
from services.rules.availability import NEVER, AvailabilityPlan, Use
from services.store.records import BookingRecord, patron_record
from services.store.transaction import Transaction

_MOST_FLAGS = 3
# For prepared statements, which give it `now`.
IS_BOOKED = exists().where(
    col(Booking.title_id) == Title.id, STANDS, col(Booking.lapses_at) > bindparam("now")
)
_LENDABLE = (
    (col(Item.status) == "circulating") & col(Item.missing).is_(None) & ~col(Item.consumable)
)


def is_live(transaction: Transaction) -> Any:
    return STANDS & (col(Booking.lapses_at) > transaction.now)


def plan(transaction: Transaction, title_id: int) -> AvailabilityPlan:
    return plans(transaction, [title_id])[title_id]


def plans(
    transaction: Transaction, titles: Collection[int], until: datetime = NEVER
) -> dict[int, AvailabilityPlan]:
    """Bookings that start from `until` on are left out."""
    stock: dict[int, dict[int, int | None]] = {each: {} for each in titles}
    uses: dict[int, list[Use]] = defaultdict(list)
    copies = (
        select(col(Item.title_id), col(Item.id), col(Item.count), col(Loan.id), col(Loan.due_at))
        .add_columns(col(Reservation.pickup_by), col(Reservation.on_shelf))
        .join(Title, col(Title.id) == Item.title_id)
        .outerjoin(Loan, (col(Loan.item_id) == Item.id) & IS_OPEN)
        .outerjoin(Reservation, (col(Reservation.held_item_id) == Item.id) & READY)
        .where(col(Item.title_id).in_(titles), col(Title.active), _LENDABLE)
    )
    for title, item, count, loan, due, pickup_by, on_shelf in transaction.connection.execute(
        copies
    ):
        stock[title][item] = count
        if loan:
            # What is overdue is out until it is back. Each thing from a bin is a copy of its own.
            end = NEVER if due < transaction.now else ready_again(transaction, due)
            uses[title].append(Use(transaction.now, end, copy=item if count is None else -loan))
        elif pickup_by:
            uses[title].append(hold_as_use(transaction, item, pickup_by if on_shelf else None))
    left, times = (
        col(Booking.count) - Booking.collected,
        map(col, (Booking.starts_at, Booking.ends_at)),
    )
    bookings: Any = select(
        col(Booking.title_id), col(Booking.id), col(Booking.item_id), left, *times
    )
    bookings = bookings.where(
        col(Booking.title_id).in_(titles), is_live(transaction), col(Booking.starts_at) < until
    )
    for title, number, item, count, start, end in transaction.connection.execute(bookings):
        uses[title].append(
            Use(max(start, transaction.now), ready_again(transaction, end), count, item, number)
        )
    return {
        title: AvailabilityPlan(
            sum(1 if count is None else count for count in items.values()),
            frozenset(item for item, count in items.items() if count is None),
            tuple(uses[title]),
        )
        for title, items in stock.items()
    }


def ready_again(transaction: Transaction, back: datetime) -> datetime:
    return transaction.calendar.beyond_closed_days(back, transaction.policy.turnaround)


def last_day_to_collect(transaction: Transaction) -> date:
    return transaction.calendar.open_from(
        transaction.today + timedelta(transaction.policy.pickup_days)
    )


def hold_as_use(transaction: Transaction, item_id: int, pickup_by: date | None = None) -> Use:
    """A copy that is set aside is spoken for until its last day to be collected."""
    return Use(
        transaction.now,
        transaction.calendar.end_of(pickup_by or last_day_to_collect(transaction)),
        copy=item_id,
    )


def shortfalls(transaction: Transaction, until: datetime = NEVER) -> dict[int, int]:
    """Of every title's bookings that start before `until`."""
    booked = select(col(Booking.title_id)).where(
        is_live(transaction), col(Booking.starts_at) < until
    )
    titles, short = list(transaction.connection.scalars(booked.distinct())), dict[int, int]()
    for at in range(0, len(titles), 500):
        for each in plans(transaction, titles[at : at + 500], until).values():
            short |= each.shortfalls()
    return short


def flags(transaction: Transaction, title_id: int) -> tuple[str, ...]:
    """Return warnings about the title's short bookings, for whoever has taken a copy out of use."""
    live = select(col(Booking.id)).where(col(Booking.title_id) == title_id, is_live(transaction))
    if transaction.connection.scalar(live.limit(1)) is None:
        return ()
    shortfalls = plan(transaction, title_id).shortfalls()
    soonest_first = transaction.connection.scalars(
        live.order_by(col(Booking.starts_at), col(Booking.id))
    )
    short = [number for number in soonest_first if number in shortfalls]

    warnings = []
    for number in short[:_MOST_FLAGS]:
        booking = record(transaction, transaction.get(Booking, number), shortfalls[number])
        if booking.patron:
            whose = f"{booking.patron.name}, {transaction.show(booking.start)}"
            warnings.append(f"Booking {number} is {booking.short} short: {whose}")
    if len(short) > _MOST_FLAGS:
        warnings.append(f"And {len(short) - _MOST_FLAGS} more. F4 lists them")
    return tuple(warnings)


def state_of(transaction: Transaction, booking: Booking, short: int = 0) -> str:
    if booking.state != "booked":
        return booking.state
    if booking.lapses_at <= transaction.now:
        return "collected" if booking.collected else "lapsed"
    return "short" if short else "part collected" if booking.collected else "booked"


def record(transaction: Transaction, booking: Booking, short: int = 0) -> BookingRecord:
    zone = transaction.calendar.zone
    return BookingRecord(
        booking.id,
        patron_record(transaction.get(Patron, booking.patron_id)) if booking.patron_id else None,
        booking.title_id,
        transaction.get(Title, booking.title_id).title,
        transaction.get(Item, booking.item_id).barcode if booking.item_id else None,
        booking.count,
        booking.collected,
        booking.starts_at.astimezone(zone),
        booking.ends_at.astimezone(zone),
        state_of(transaction, booking, short),
        short,
    )


def records(transaction: Transaction, bookings: Collection[Booking]) -> tuple[BookingRecord, ...]:
    """With whatever each is short of."""
    short: dict[int, int] = {}
    for each in plans(transaction, {booking.title_id for booking in bookings}).values():
        short |= each.shortfalls()
    return tuple(record(transaction, each, short.get(each.id, 0)) for each in bookings)
