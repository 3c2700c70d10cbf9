"""Keeping reserve queues true: no free copy sits while someone it could serve waits."""

from datetime import date, timedelta
from typing import Any

from sqlalchemy import bindparam
from sqlmodel import col, select

from models.bookings import STANDS, Booking
from models.catalogue import Item, Title
from models.circulation import Reservation
from models.conditions import FREE, ON_SHELF, QUEUED, READY
from models.people import Patron
from models.prepared import Prepared
from services.basics.access import ADMINS, CLOCKWORK
from services.circulation import availability_queries
from services.rules.availability import AvailabilityPlan
from services.store.records import ReservationRecord, patron_record
from services.store.transaction import Store, Transaction

_QUEUE = Prepared(
    select(Reservation)
    .where(Reservation.title_id == bindparam("title"), QUEUED)
    .order_by(col(Reservation.position))
)
_FREE_COPIES = Prepared(
    select(Item).where(Item.title_id == bindparam("title"), FREE).order_by(col(Item.id))
)
_IS_BOOKED = Prepared(
    select(availability_queries.IS_BOOKED).select_from(Title).where(Title.id == bindparam("title"))
)
_SHELVED_UNDER = Prepared(
    select(Reservation).where(ON_SHELF, Reservation.held_item_id == bindparam("item"))
)


def queue(transaction: Transaction, title_id: int) -> list[Reservation]:
    return transaction.column(_QUEUE, title=title_id)


def settle(transaction: Transaction, title_id: int, in_hand: Item | None = None) -> None:
    """Set each free copy aside for the first patron it can serve."""
    waiting = [each for each in queue(transaction, title_id) if each.state == "waiting"]
    if not waiting:
        return
    free = transaction.column(_FREE_COPIES, title=title_id)
    # Someone who will take any copy leaves, if they can, the one that another has asked for.
    asked_for = {each.item_id for each in waiting}
    free.sort(key=lambda item: (item.id in asked_for, item is not in_hand))
    is_booked = (
        bool(free) and transaction.column(_IS_BOOKED, title=title_id, now=transaction.now)[0]
    )
    plan = availability_queries.plan(transaction, title_id) if is_booked else None
    for reservation in waiting:
        item = _take_copy(transaction, reservation, free, plan)
        if item is None:
            continue
        transaction.change(
            reservation,
            state="ready",
            held_item_id=item.id,
            # The schema wants a date, but none counts until the copy is scanned.
            pickup_by=availability_queries.last_day_to_collect(transaction),
            on_shelf=False,
        )
        transaction.journal("set aside", item=item, patron_id=reservation.patron_id)


def _take_copy(
    transaction: Transaction,
    reservation: Reservation,
    free: list[Item],
    plan: AvailabilityPlan | None,
) -> Item | None:
    """Take the first copy out of `free` that serves the reservation and that no booking needs.

    A copy that a booking needs is dropped from `free` too, as nobody further back can have it.
    """
    suitable = [item for item in free if reservation.item_id in (None, item.id)]
    for item in suitable:
        free[:] = [other for other in free if other is not item]
        if plan is None:
            return item
        hold = availability_queries.hold_as_use(transaction, item.id)
        if plan.room_for(hold):
            plan.add(hold)
            return item
    return None


def close(transaction: Transaction, reservation: Reservation, state: str) -> None:
    """Take it out of the queue. The caller settles the queue, which passes its copy on."""
    _journal(transaction, reservation, f"reservation {state}")
    transaction.change(reservation, state=state)


def release_hold(transaction: Transaction, reservation: Reservation) -> None:
    """Its copy is gone: it waits again, in the place it had."""
    _journal(transaction, reservation, "hold released")
    transaction.change(
        reservation, state="waiting", held_item_id=None, pickup_by=None, on_shelf=False
    )


def widen_to_any_copy(transaction: Transaction, reservation: Reservation) -> None:
    """The one copy that it asked for is gone: any will do, in the place it had."""
    _journal(transaction, reservation, "reservation passed on")
    transaction.change(reservation, item_id=None)


def update_hold_shelf(transaction: Transaction, item: Item, hold: Reservation | None) -> bool:
    """Note where a scanned copy goes: on the hold shelf for `hold`, or off it. True if it moved."""
    shelved = transaction.column(_SHELVED_UNDER, item=item.id)
    for reservation in shelved:
        transaction.change(reservation, on_shelf=reservation is hold)
    if hold and not hold.on_shelf:
        transaction.change(
            hold, on_shelf=True, pickup_by=availability_queries.last_day_to_collect(transaction)
        )
    return shelved != ([hold] if hold else [])


def expire(transaction: Transaction) -> int:
    lapsed = _lapsed(transaction)
    for reservation in lapsed:
        close(transaction, reservation, "expired")
    for title_id in dict.fromkeys(each.title_id for each in lapsed):
        settle(transaction, title_id)
    return len(lapsed)


def settle_all(transaction: Transaction, *among: Any) -> None:
    """Wherever a copy is free and somebody waits."""
    for title_id in _unsettled(transaction, *among):
        settle(transaction, title_id)


def expire_if_due(store: Store) -> None:
    # Looked for first, so that an ordinary day takes no write lock.
    with store.read(CLOCKWORK, ADMINS, catch_up=False) as transaction:
        due = bool(_lapsed(transaction) or _unsettled(transaction, _had_a_no_show(transaction)))
    if due:
        with store.write(CLOCKWORK, ADMINS, catch_up=False) as transaction:
            expire(transaction)
            settle_all(transaction, _had_a_no_show(transaction))


def _had_a_no_show(transaction: Transaction) -> Any:
    lately = col(Booking.lapses_at).between(transaction.now - timedelta(days=60), transaction.now)
    return col(Reservation.title_id).in_(select(Booking.title_id).where(STANDS, lately))


def _unsettled(transaction: Transaction, *among: Any) -> list[int]:
    free = select(Item.title_id).where(Item.title_id == Reservation.title_id, FREE).exists()
    waiting = select(Reservation.title_id).where(QUEUED, Reservation.state == "waiting", free)
    return list(transaction.session.exec(waiting.where(*among).distinct()))


def record(transaction: Transaction, reservation: Reservation) -> ReservationRecord:
    place = barcode = None
    if reservation.state == "waiting":
        waiting = [
            each.id for each in queue(transaction, reservation.title_id) if each.state == "waiting"
        ]
        place = waiting.index(reservation.id) + 1
    elif reservation.held_item_id is not None:
        barcode = transaction.get(Item, reservation.held_item_id).barcode
    return ReservationRecord(
        reservation.id,
        patron_record(transaction.get(Patron, reservation.patron_id)),
        transaction.get(Title, reservation.title_id).title,
        place,
        barcode,
        collect_by(reservation),
        reservation.on_shelf,
    )


def collect_by(reservation: Reservation) -> date | None:
    """None until its copy has been scanned to the hold shelf."""
    return reservation.pickup_by if reservation.on_shelf else None


def _lapsed(transaction: Transaction) -> list[Reservation]:
    query = select(Reservation).where(
        READY, ON_SHELF, col(Reservation.pickup_by) < transaction.today
    )
    return sorted(transaction.session.exec(query), key=lambda each: each.position)


def _journal(transaction: Transaction, reservation: Reservation, action: str) -> None:
    transaction.journal(
        action,
        item_id=reservation.held_item_id,
        title_id=reservation.title_id,
        patron_id=reservation.patron_id,
    )
