"""Joining, leaving and reordering a title's queue of reservations."""

from dataclasses import replace

from sqlmodel import select

from models.catalogue import Item, Title
from models.circulation import Reservation
from models.conditions import IS_COUNTED
from models.people import Patron
from models.states import ItemStatus, ReservationState
from services.basics.access import ADMINS, PEOPLE, Actor
from services.basics.errors import BadInput, Refusal, Refused
from services.circulation import copies, patron_blocks, queues, unmet_demand
from services.circulation.overrides import Override, authorise
from services.finding import lookup
from services.store.records import ReservationRecord
from services.store.store import Service
from services.store.transaction import Transaction


class Reservations(Service):
    """The calls that reserve a title. A reservation is a place in the queue for its next copy."""

    def place(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        item: lookup.ItemRef,
        *,
        this_copy: bool = False,
        override: Override | None = None,
    ) -> ReservationRecord:
        """Reserve any copy of the item's title or, with `this_copy`, only this one."""
        with self._store.write(actor, PEOPLE) as transaction:
            reserver = lookup.patron(transaction, patron)
            copy = copies.load(transaction, item)
            return join(
                transaction,
                reserver,
                copy.title,
                item=copy.item,
                this_copy=this_copy,
                override=override,
            )

    def place_title(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        title_id: int,
        *,
        override: Override | None = None,
    ) -> ReservationRecord:
        """Reserve any copy of a title, which need not have any copies yet."""
        with self._store.write(actor, PEOPLE) as transaction:
            reserver = lookup.patron(transaction, patron)
            title = transaction.get(Title, title_id)
            return join(transaction, reserver, title, item=None, this_copy=False, override=override)

    def cancel(self, actor: Actor, reservation_id: int) -> ReservationRecord:
        """Cancel a reservation. A patron may cancel only their own."""
        with self._store.write(actor, PEOPLE) as transaction:
            return leave(transaction, _open_reservation(transaction, reservation_id))

    def move(self, actor: Actor, reservation_id: int, place: int) -> ReservationRecord:
        """Move a reservation to this place among those still waiting, where 1 is the front.

        A copy that is already set aside for somebody stays so.
        """
        with self._store.write(actor, ADMINS) as transaction:
            reservation = _open_reservation(transaction, reservation_id)
            _move_in_queue(transaction, reservation, place)
            return queues.reservation_record(transaction, reservation)


def join(
    transaction: Transaction,
    patron: Patron,
    title: Title,
    item: Item | None,
    this_copy: bool,
    override: Override | None,
) -> ReservationRecord:
    """Put the patron at the back of the title's queue, and set a copy aside if one is free.

    `item` is the copy that was scanned, if one was. With `this_copy`, no other will do.
    """
    barcode = item.barcode if item else ""
    refusal = _why_not_reservable(transaction, patron, title, item=item, this_copy=this_copy)
    if refusal:
        raise Refused(barcode, refusal)
    blocks = patron_blocks.blocks_for(transaction, patron)
    override_fields = authorise(transaction, Refused(barcode, *blocks.refusals), override)

    transaction.undo_as = "reservation"
    reservation = transaction.add(
        Reservation(
            patron_id=patron.id,
            title_id=title.id,
            item_id=item.id if item and this_copy else None,
            position=0,  # The real position is the row's id, which is not known until it is added.
            placed_at=transaction.now,
        )
    )
    # Ids only grow, so this is behind everyone, including anyone whom an undo brings back.
    transaction.change(reservation, position=reservation.id)
    transaction.journal(
        "reservation",
        item=None,
        item_id=reservation.item_id,
        title_id=title.id,
        patron_id=patron.id,
        **override_fields,
    )
    # The report of popular titles shows a queue only for a title that has a row in the running
    # totals. Adding no loans makes that row, if it is missing.
    transaction.totals.used(title.id, loans=0)
    queues.settle(transaction, title.id, in_hand=item)
    if reservation.state == ReservationState.WAITING:
        unmet_demand.record_turn_away(transaction, title.id)
    return replace(queues.reservation_record(transaction, reservation), warnings=blocks.warnings)


def leave(transaction: Transaction, reservation: Reservation) -> ReservationRecord:
    """Cancel a reservation, and pass on any copy that was set aside for it."""
    transaction.undo_as = "cancellation"
    queues.close(transaction, reservation, ReservationState.CANCELLED)
    queues.settle(transaction, reservation.title_id)
    return queues.reservation_record(transaction, reservation)


def _open_reservation(transaction: Transaction, reservation_id: int) -> Reservation:
    """Return the reservation, unless it has ended or the actor may not touch it."""
    reservation = transaction.get(Reservation, reservation_id)
    transaction.require_own_account(reservation.patron_id)
    if reservation.state not in (ReservationState.WAITING, ReservationState.READY):
        raise BadInput(f"That reservation has already ended: {reservation.state}.")
    return reservation


def _move_in_queue(transaction: Transaction, moved: Reservation, place: int) -> None:
    if moved.state == ReservationState.READY:
        raise BadInput("A copy is already set aside for this reservation.")
    waiting = queues.waiting_for(transaction, moved.title_id)
    if not 1 <= place <= len(waiting):
        raise BadInput(f"The places in this queue are 1 to {len(waiting)}.", "place")
    new_index = place - 1
    if waiting.index(moved) == new_index:
        return

    # The same positions are dealt out again, so that all stay ahead of any later reservation.
    positions = [reservation.position for reservation in waiting]
    waiting.remove(moved)
    waiting.insert(new_index, moved)
    for reservation, position in zip(waiting, positions, strict=True):
        transaction.change(reservation, position=position)
    transaction.undo_as = "reorder"
    transaction.journal(
        "reorder", f"to place {place}", title_id=moved.title_id, patron_id=moved.patron_id
    )


def _why_not_reservable(
    transaction: Transaction, patron: Patron, title: Title, *, item: Item | None, this_copy: bool
) -> Refusal | None:
    """Return the first reason why the reservation would be pointless. Nobody can override these."""
    if not patron.active:
        return Refusal("inactive", f"{patron.name} is no longer a patron")
    if title.kind == "online":
        return Refusal("online", "An online title needs no reservation")
    if not title.active:
        return Refusal("retired", f"{title.title} has been deleted from the catalogue")
    if item and item.status == ItemStatus.REFERENCE:
        return Refusal("reference", "A reference copy cannot be reserved")
    if item and this_copy and item.status in (ItemStatus.LOST, ItemStatus.RETIRED):
        return Refusal(item.status, f"This copy is {item.status}")
    if refusal := _why_no_copy_could_serve(transaction, title, item):
        return refusal
    if copies.has_title_on_loan(transaction, patron.id, title):
        return Refusal("already-theirs", f"{patron.name} already has {title.title} on loan")
    queue = queues.queue(transaction, title.id)
    if any(reservation.patron_id == patron.id for reservation in queue):
        return Refusal("already-queued", f"{patron.name} has already reserved {title.title}")
    return None


def _why_no_copy_could_serve(
    transaction: Transaction, title: Title, item: Item | None
) -> Refusal | None:
    """Refuse a title that is lent only from bins, or whose copies are all out of use for good.

    A bin is one item that stands for many like things, such as cables, and nobody queues for one.
    A title with no copies yet may be on order, and can be reserved.
    """
    query = select(Item.status, IS_COUNTED).where(Item.title_id == title.id)
    all_copies = transaction.session.exec(query).all()
    single_copy_statuses = {status for status, is_bin in all_copies if not is_bin}

    scanned_a_bin = item is not None and item.count is not None
    has_only_bins = bool(all_copies) and not single_copy_statuses
    if scanned_a_bin or has_only_bins:
        return Refusal("counted", f"{title.title} is lent by count, and has no queue")
    if single_copy_statuses and single_copy_statuses.isdisjoint(queues.RESERVABLE_STATUSES):
        statuses = " or ".join(sorted(single_copy_statuses))
        return Refusal("no-copy", f"No copy of {title.title} can be lent: each is {statuses}")
    return None
