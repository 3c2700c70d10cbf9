"""Joining, leaving and reordering a title's queue."""

from dataclasses import replace

from sqlmodel import select

from models.catalogue import Item, Title
from models.circulation import Reservation
from models.conditions import IS_COUNTED
from models.people import Patron
from services.basics.access import ADMINS, PEOPLE, Actor
from services.basics.errors import BadInput, Refusal, Refused
from services.circulation import checks, copies, queues, unmet_demand
from services.circulation.overrides import Override, authorise
from services.finding import lookup
from services.store.records import ReservationRecord
from services.store.transaction import Service, Transaction


class Reservations(Service):
    def place(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        item: lookup.ItemRef,
        *,
        this_copy: bool = False,
        override: Override | None = None,
    ) -> ReservationRecord:
        """Reserve any copy of the item's title, or only this one."""
        with self._store.write(actor, PEOPLE) as transaction:
            who, copy = lookup.patron(transaction, patron), copies.load(transaction, item)
            return join(transaction, who, copy.title, copy.item, this_copy, override)

    def place_title(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        title_id: int,
        *,
        override: Override | None = None,
    ) -> ReservationRecord:
        with self._store.write(actor, PEOPLE) as transaction:
            who, title = lookup.patron(transaction, patron), transaction.get(Title, title_id)
            return join(transaction, who, title, None, False, override)

    def cancel(self, actor: Actor, reservation_id: int) -> ReservationRecord:
        with self._store.write(actor, PEOPLE) as transaction:
            return leave(transaction, _queued(transaction, reservation_id))

    def move(self, actor: Actor, reservation_id: int, place: int) -> ReservationRecord:
        """Give it this place among those still waiting. A copy already set aside stays so."""
        with self._store.write(actor, ADMINS) as transaction:
            moved = _queued(transaction, reservation_id)
            if moved.state == "ready":
                raise BadInput("A copy is already set aside for this reservation.")
            waiting = [
                each
                for each in queues.queue(transaction, moved.title_id)
                if each.state == "waiting"
            ]
            if not 1 <= place <= len(waiting):
                raise BadInput(f"The places in this queue are 1 to {len(waiting)}.", "place")
            positions = [each.position for each in waiting]
            if waiting.index(moved) != place - 1:
                waiting.remove(moved)
                waiting.insert(place - 1, moved)
                for each, position in zip(waiting, positions, strict=True):
                    transaction.change(each, position=position)
                transaction.undo_as = "reorder"
                whose = {"title_id": moved.title_id, "patron_id": moved.patron_id}
                transaction.journal("reorder", f"to place {place}", item=None, **whose)
            return queues.record(transaction, moved)


def leave(transaction: Transaction, reservation: Reservation) -> ReservationRecord:
    transaction.undo_as = "cancellation"
    queues.close(transaction, reservation, "cancelled")
    queues.settle(transaction, reservation.title_id)
    return queues.record(transaction, reservation)


def _queued(transaction: Transaction, reservation_id: int) -> Reservation:
    reservation = transaction.get(Reservation, reservation_id)
    transaction.require_own(reservation.patron_id)
    if reservation.state not in ("waiting", "ready"):
        raise BadInput(f"That reservation has already ended: {reservation.state}.")
    return reservation


def join(
    transaction: Transaction,
    patron: Patron,
    title: Title,
    item: Item | None,
    this_copy: bool,
    override: Override | None,
) -> ReservationRecord:
    barcode, blocks = item.barcode if item else "", checks.blocks(transaction, patron)
    if refusal := _refusal(transaction, patron, title, item, this_copy):
        raise Refused(barcode, refusal)
    overriding = authorise(transaction, Refused(barcode, *blocks.refusals), override)
    transaction.undo_as = "reservation"
    reservation = transaction.add(
        Reservation(
            patron_id=patron.id,
            title_id=title.id,
            item_id=item.id if item and this_copy else None,
            position=0,
            placed_at=transaction.now,
        )
    )
    # Ids only grow, so this is behind everyone, including anyone whom an undo brings back.
    transaction.change(reservation, position=reservation.id)
    links = {"item_id": reservation.item_id, "title_id": title.id, "patron_id": patron.id}
    transaction.journal("reservation", "", item=None, **links, **overriding)
    transaction.totals.used(title.id, 0)
    queues.settle(transaction, title.id, in_hand=item)
    if reservation.state == "waiting":
        unmet_demand.record_turn_away(transaction, title.id)
    return replace(queues.record(transaction, reservation), warnings=blocks.warnings)


def _refusal(
    transaction: Transaction, patron: Patron, title: Title, item: Item | None, this_copy: bool
) -> Refusal | None:
    if not patron.active:
        return Refusal("inactive", f"{patron.name} is no longer a patron")
    if title.kind == "online":
        return Refusal("online", "An online title needs no reservation")
    if not title.active:
        return Refusal("retired", f"{title.title} has been deleted from the catalogue")
    if item and item.status == "reference":
        return Refusal("reference", "A reference copy cannot be reserved")
    if item and this_copy and item.status in ("lost", "retired"):
        return Refusal(item.status, f"This copy is {item.status}")
    # A title with no copies yet may be on order, and can be reserved.
    kinds = set(
        transaction.session.exec(select(Item.status, IS_COUNTED).where(Item.title_id == title.id))
    )
    statuses = {status for status, is_counted in kinds if not is_counted}
    if (item and item.count is not None) or (kinds and not statuses):
        return Refusal("counted", f"{title.title} is lent by count, and has no queue")
    if statuses and not statuses & {"circulating", "maintenance"}:
        which = " or ".join(sorted(statuses))
        return Refusal("no-copy", f"No copy of {title.title} can be lent: each is {which}")
    if copies.has_title_on_loan(transaction, patron.id, title):
        return Refusal("already-theirs", f"{patron.name} already has {title.title} on loan")
    if any(each.patron_id == patron.id for each in queues.queue(transaction, title.id)):
        return Refusal("already-queued", f"{patron.name} has already reserved {title.title}")
    return None
