"""Keeping each title's queue of reservations up to date, so that nobody waits for a free copy.

A reservation is waiting until a copy is set aside for it. It is then ready, and is called a hold.
The days that the patron has to collect it begin when that copy is scanned to the hold shelf.
To settle a queue is to set aside whatever copies are free. Anything that frees a copy does that.

A booking is not a reservation. It promises a patron some copies for a period ahead, and a copy
that a booking needs is not set aside. A booking that nobody collects lapses, and is a "no-show".
"""

from datetime import date, timedelta

from sqlalchemy import ColumnElement, bindparam
from sqlmodel import col, select

from models.bookings import IS_STILL_BOOKED, Booking
from models.catalogue import Item, Title
from models.circulation import Reservation
from models.conditions import FREE, ON_SHELF, QUEUED, READY
from models.people import Patron
from models.prepared import Prepared
from models.states import ItemStatus, ReservationState
from services.basics.access import ADMINS, AUTOMATIC
from services.circulation import availability_queries
from services.rules.availability import AvailabilityPlan
from services.store.records import ReservationRecord, patron_record
from services.store.store import Store
from services.store.transaction import Transaction

# A copy is worth waiting for if it circulates, or will once it has been repaired.
RESERVABLE_STATUSES = (ItemStatus.CIRCULATING, ItemStatus.MAINTENANCE)
# How far back the daily catch-up looks for bookings that were never collected.
_NO_SHOW_PERIOD = timedelta(days=60)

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
# The reservations under whose names a copy stands on the hold shelf. They may have ended since.
_SHELVED_FOR = Prepared(
    select(Reservation).where(ON_SHELF, Reservation.held_item_id == bindparam("item"))
)


def queue(transaction: Transaction, title_id: int) -> list[Reservation]:
    """Return the title's reservations that are waiting or ready, in order."""
    return transaction.column(_QUEUE, title=title_id)


def waiting_for(transaction: Transaction, title_id: int) -> list[Reservation]:
    """Return the title's reservations that have no copy set aside yet, in order."""
    return [
        reservation
        for reservation in queue(transaction, title_id)
        if reservation.state == ReservationState.WAITING
    ]


def would_accept(reservation: Reservation, item: Item) -> bool:
    """Whether the reservation is for this very copy, or for any copy of its title."""
    return reservation.item_id is None or reservation.item_id == item.id


def settle(transaction: Transaction, title_id: int, in_hand: Item | None = None) -> None:
    """Set each free copy of the title aside for the first patron whom it can serve.

    `in_hand` is a copy that the clerk is holding. It is used sooner than one on the shelves.
    """
    waiting = waiting_for(transaction, title_id)
    if not waiting:
        return
    free_copies = transaction.column(_FREE_COPIES, title=title_id)
    if not free_copies:
        return
    # Copies that somebody has asked for in particular go last, so that a patron who will take any
    # copy is given another if possible. Apart from that, the copy in hand goes first.
    requested_ids = {reservation.item_id for reservation in waiting}
    free_copies.sort(key=lambda item: (item.id in requested_ids, item is not in_hand))

    is_booked = transaction.column(_IS_BOOKED, title=title_id, now=transaction.now)[0]
    plan = availability_queries.plan(transaction, title_id) if is_booked else None
    for reservation in waiting:
        item = _take_copy(transaction, reservation, free_copies, plan)
        if item is not None:
            _set_aside(transaction, reservation, item)


def _take_copy(
    transaction: Transaction,
    reservation: Reservation,
    free_copies: list[Item],
    plan: AvailabilityPlan | None,
) -> Item | None:
    """Take out of `free_copies` the first that serves the reservation and that no booking needs.

    A copy that a booking needs is dropped from the list too, as nobody further back can have it.
    """
    suitable = [item for item in free_copies if would_accept(reservation, item)]
    for item in suitable:
        free_copies[:] = [other for other in free_copies if other is not item]
        if plan is None:
            return item
        hold = availability_queries.hold_as_use(transaction, item.id)
        if plan.room_for(hold):
            plan.add(hold)
            return item
    return None


def _set_aside(transaction: Transaction, reservation: Reservation, item: Item) -> None:
    transaction.change(
        reservation,
        state=ReservationState.READY,
        held_item_id=item.id,
        # The schema requires a hold to have a date. `update_hold_shelf` sets the real one, when
        # the copy is scanned to the hold shelf.
        pickup_by=availability_queries.last_day_to_collect(transaction),
        on_shelf=False,
    )
    transaction.journal("set aside", item=item, patron_id=reservation.patron_id)


def close(transaction: Transaction, reservation: Reservation, state: str) -> None:
    """End a reservation as filled, cancelled or expired.

    The caller must then settle the queue, which passes on any copy that was set aside for it.
    """
    _journal(transaction, reservation, f"reservation {state}")
    transaction.change(reservation, state=state)


def release_hold(transaction: Transaction, reservation: Reservation) -> None:
    """Make a reservation wait again, in the place that it had, because its copy is gone."""
    _journal(transaction, reservation, "hold released")
    transaction.change(
        reservation,
        state=ReservationState.WAITING,
        held_item_id=None,
        pickup_by=None,
        on_shelf=False,
    )


def widen_to_any_copy(transaction: Transaction, reservation: Reservation) -> None:
    """Let any copy serve a reservation, because the one that it asked for is gone."""
    _journal(transaction, reservation, "reservation passed on")
    transaction.change(reservation, item_id=None)


def update_hold_shelf(transaction: Transaction, item: Item, *, hold: Reservation | None) -> bool:
    """Record that a copy now stands on the hold shelf for the reservation `hold`.

    If `hold` is None, record that the copy is not on the shelf. Returns whether anything changed.
    """
    was_shelved_for = transaction.column(_SHELVED_FOR, item=item.id)
    for reservation in was_shelved_for:
        transaction.change(reservation, on_shelf=reservation is hold)
    if hold is None:
        return bool(was_shelved_for)
    if not hold.on_shelf:
        last_day = availability_queries.last_day_to_collect(transaction)
        transaction.change(hold, on_shelf=True, pickup_by=last_day)
    return was_shelved_for != [hold]


def expire(transaction: Transaction) -> int:
    """End the holds that were not collected in time, pass their copies on, and say how many."""
    uncollected = _uncollected_holds(transaction)
    for reservation in uncollected:
        close(transaction, reservation, ReservationState.EXPIRED)
    for title_id in dict.fromkeys(reservation.title_id for reservation in uncollected):
        settle(transaction, title_id)
    return len(uncollected)


def settle_all(transaction: Transaction, *among: ColumnElement[bool]) -> None:
    """Settle every queue in which somebody waits while a copy is free.

    `among` are conditions on the reservations, which narrow down the queues to look at.
    """
    for title_id in _unsettled_title_ids(transaction, *among):
        settle(transaction, title_id)


def catch_up_with_new_day(store: Store) -> None:
    """Catch the queues up with a new day.

    Holds that were not collected expire. Copies that were kept back for bookings which nobody
    collected go to those who are waiting.
    """
    # The work is looked for first, so that an ordinary day takes no write lock.
    with store.read(AUTOMATIC, ADMINS, catch_up=False) as transaction:
        if not _has_catching_up_to_do(transaction):
            return
    with store.write(AUTOMATIC, ADMINS, catch_up=False) as transaction:
        expire(transaction)
        settle_all(transaction, _title_had_a_no_show(transaction))


def reservation_record(transaction: Transaction, reservation: Reservation) -> ReservationRecord:
    """Return the record of a reservation, with its place in the queue or its copy's barcode."""
    place = None
    barcode = None
    if reservation.state == ReservationState.WAITING:
        waiting_ids = [other.id for other in waiting_for(transaction, reservation.title_id)]
        place = waiting_ids.index(reservation.id) + 1
    elif reservation.held_item_id is not None:
        barcode = transaction.get(Item, reservation.held_item_id).barcode
    return ReservationRecord(
        id=reservation.id,
        patron=patron_record(transaction.get(Patron, reservation.patron_id)),
        title=transaction.get(Title, reservation.title_id).title,
        place=place,
        barcode=barcode,
        pickup_by=collect_by(reservation),
        on_shelf=reservation.on_shelf,
    )


def collect_by(reservation: Reservation) -> date | None:
    """Return the last day to collect a hold, or None until its copy is on the hold shelf."""
    return reservation.pickup_by if reservation.on_shelf else None


def _has_catching_up_to_do(transaction: Transaction) -> bool:
    if _uncollected_holds(transaction):
        return True
    return bool(_unsettled_title_ids(transaction, _title_had_a_no_show(transaction)))


def _title_had_a_no_show(transaction: Transaction) -> ColumnElement[bool]:
    """Return the condition that a booking of the reservation's title has lapsed lately."""
    now = transaction.now
    lapsed_lately = col(Booking.lapses_at).between(now - _NO_SHOW_PERIOD, now)
    return col(Reservation.title_id).in_(
        select(Booking.title_id).where(IS_STILL_BOOKED, lapsed_lately)
    )


def _unsettled_title_ids(transaction: Transaction, *among: ColumnElement[bool]) -> list[int]:
    free_copies = select(Item.title_id).where(Item.title_id == Reservation.title_id, FREE)
    query = select(Reservation.title_id).where(
        # QUEUED is implied, but lets the database use its partial index.
        QUEUED,
        Reservation.state == ReservationState.WAITING,
        free_copies.exists(),
        *among,
    )
    return list(transaction.session.exec(query.distinct()))


def _uncollected_holds(transaction: Transaction) -> list[Reservation]:
    is_past_last_day = col(Reservation.pickup_by) < transaction.today
    holds = transaction.session.exec(select(Reservation).where(READY, ON_SHELF, is_past_last_day))
    return sorted(holds, key=lambda hold: hold.position)


def _journal(transaction: Transaction, reservation: Reservation, action: str) -> None:
    transaction.journal(
        action,
        item_id=reservation.held_item_id,
        title_id=reservation.title_id,
        patron_id=reservation.patron_id,
    )
