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
from services.rules.availability import Plan
from services.store.records import ReservationRecord, patron_record
from services.store.transaction import Store, Work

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


def queue(work: Work, title_id: int) -> list[Reservation]:
    return work.column(_QUEUE, title=title_id)


def settle(work: Work, title_id: int, in_hand: Item | None = None) -> None:
    """Set each free copy aside for the first patron it can serve."""
    waiting = [each for each in queue(work, title_id) if each.state == "waiting"]
    if not waiting:
        return
    free = work.column(_FREE_COPIES, title=title_id)
    # Someone who will take any copy leaves, if they can, the one that another has asked for.
    asked_for = {each.item_id for each in waiting}
    free.sort(key=lambda item: (item.id in asked_for, item is not in_hand))
    is_booked = bool(free) and work.column(_IS_BOOKED, title=title_id, now=work.now)[0]
    plan = availability_queries.plan(work, title_id) if is_booked else None
    for reservation in waiting:
        item = _take_copy(work, reservation, free, plan)
        if item is None:
            continue
        work.change(
            reservation,
            state="ready",
            held_item_id=item.id,
            # The schema wants a date, but none counts until the copy is scanned.
            pickup_by=availability_queries.last_day_to_collect(work),
            on_shelf=False,
        )
        work.journal("set aside", item=item, patron_id=reservation.patron_id)


def _take_copy(
    work: Work, reservation: Reservation, free: list[Item], plan: Plan | None
) -> Item | None:
    """Take the first copy out of `free` that serves the reservation and that no booking needs.

    A copy that a booking needs is dropped from `free` too, as nobody further back can have it.
    """
    suitable = [item for item in free if reservation.item_id in (None, item.id)]
    for item in suitable:
        free[:] = [other for other in free if other is not item]
        if plan is None:
            return item
        hold = availability_queries.as_hold(work, item.id)
        if plan.room_for(hold):
            plan.add(hold)
            return item
    return None


def close(work: Work, reservation: Reservation, state: str) -> None:
    """Take it out of the queue. The caller settles the queue, which passes its copy on."""
    _journal(work, reservation, f"reservation {state}")
    work.change(reservation, state=state)


def put_back(work: Work, reservation: Reservation) -> None:
    """Its copy is gone: it waits again, in the place it had."""
    _journal(work, reservation, "hold released")
    work.change(reservation, state="waiting", held_item_id=None, pickup_by=None, on_shelf=False)


def widen(work: Work, reservation: Reservation) -> None:
    """The one copy that it asked for is gone: any will do, in the place it had."""
    _journal(work, reservation, "reservation passed on")
    work.change(reservation, item_id=None)


def shelve(work: Work, item: Item, hold: Reservation | None) -> bool:
    """Note where a scanned copy goes: on the hold shelf for `hold`, or off it. True if it moved."""
    shelved = work.column(_SHELVED_UNDER, item=item.id)
    for reservation in shelved:
        work.change(reservation, on_shelf=reservation is hold)
    if hold and not hold.on_shelf:
        work.change(hold, on_shelf=True, pickup_by=availability_queries.last_day_to_collect(work))
    return shelved != ([hold] if hold else [])


def expire(work: Work) -> int:
    lapsed = _lapsed(work)
    for reservation in lapsed:
        close(work, reservation, "expired")
    for title_id in dict.fromkeys(each.title_id for each in lapsed):
        settle(work, title_id)
    return len(lapsed)


def settle_all(work: Work, *among: Any) -> None:
    """Wherever a copy is free and somebody waits."""
    for title_id in _unsettled(work, *among):
        settle(work, title_id)


def expire_if_due(store: Store) -> None:
    # Looked for first, so that an ordinary day takes no write lock.
    with store.read(CLOCKWORK, ADMINS, catch_up=False) as work:
        due = bool(_lapsed(work) or _unsettled(work, _had_a_no_show(work)))
    if due:
        with store.write(CLOCKWORK, ADMINS, catch_up=False) as work:
            expire(work)
            settle_all(work, _had_a_no_show(work))


def _had_a_no_show(work: Work) -> Any:
    lately = col(Booking.lapses_at).between(work.now - timedelta(days=60), work.now)
    return col(Reservation.title_id).in_(select(Booking.title_id).where(STANDS, lately))


def _unsettled(work: Work, *among: Any) -> list[int]:
    free = select(Item.title_id).where(Item.title_id == Reservation.title_id, FREE).exists()
    waiting = select(Reservation.title_id).where(QUEUED, Reservation.state == "waiting", free)
    return list(work.session.exec(waiting.where(*among).distinct()))


def record(work: Work, reservation: Reservation) -> ReservationRecord:
    place = barcode = None
    if reservation.state == "waiting":
        waiting = [each.id for each in queue(work, reservation.title_id) if each.state == "waiting"]
        place = waiting.index(reservation.id) + 1
    elif reservation.held_item_id is not None:
        barcode = work.get(Item, reservation.held_item_id).barcode
    return ReservationRecord(
        reservation.id,
        patron_record(work.get(Patron, reservation.patron_id)),
        work.get(Title, reservation.title_id).title,
        place,
        barcode,
        collect_by(reservation),
        reservation.on_shelf,
    )


def collect_by(reservation: Reservation) -> date | None:
    """None until its copy has been scanned to the hold shelf."""
    return reservation.pickup_by if reservation.on_shelf else None


def _lapsed(work: Work) -> list[Reservation]:
    query = select(Reservation).where(READY, ON_SHELF, col(Reservation.pickup_by) < work.today)
    return sorted(work.session.exec(query), key=lambda each: each.position)


def _journal(work: Work, reservation: Reservation, action: str) -> None:
    work.journal(
        action,
        item_id=reservation.held_item_id,
        title_id=reservation.title_id,
        patron_id=reservation.patron_id,
    )
