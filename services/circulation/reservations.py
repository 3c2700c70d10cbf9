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
from services.store.transaction import Service, Work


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
        with self._store.write(actor, PEOPLE) as work:
            who, copy = lookup.patron(work, patron), copies.load(work, item)
            return join(work, who, copy.title, copy.item, this_copy, override)

    def place_title(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        title_id: int,
        *,
        override: Override | None = None,
    ) -> ReservationRecord:
        with self._store.write(actor, PEOPLE) as work:
            who, title = lookup.patron(work, patron), work.get(Title, title_id)
            return join(work, who, title, None, False, override)

    def cancel(self, actor: Actor, reservation_id: int) -> ReservationRecord:
        with self._store.write(actor, PEOPLE) as work:
            return leave(work, _queued(work, reservation_id))

    def move(self, actor: Actor, reservation_id: int, place: int) -> ReservationRecord:
        """Give it this place among those still waiting. A copy already set aside stays so."""
        with self._store.write(actor, ADMINS) as work:
            moved = _queued(work, reservation_id)
            if moved.state == "ready":
                raise BadInput("A copy is already set aside for this reservation.")
            waiting = [
                each for each in queues.queue(work, moved.title_id) if each.state == "waiting"
            ]
            if not 1 <= place <= len(waiting):
                raise BadInput(f"The places in this queue are 1 to {len(waiting)}.", "place")
            positions = [each.position for each in waiting]
            if waiting.index(moved) != place - 1:
                waiting.remove(moved)
                waiting.insert(place - 1, moved)
                for each, position in zip(waiting, positions, strict=True):
                    work.change(each, position=position)
                work.undo_as = "reorder"
                whose = {"title_id": moved.title_id, "patron_id": moved.patron_id}
                work.journal("reorder", f"to place {place}", item=None, **whose)
            return queues.record(work, moved)


def leave(work: Work, reservation: Reservation) -> ReservationRecord:
    work.undo_as = "cancellation"
    queues.close(work, reservation, "cancelled")
    queues.settle(work, reservation.title_id)
    return queues.record(work, reservation)


def _queued(work: Work, reservation_id: int) -> Reservation:
    reservation = work.get(Reservation, reservation_id)
    work.require_own(reservation.patron_id)
    if reservation.state not in ("waiting", "ready"):
        raise BadInput(f"That reservation has already ended: {reservation.state}.")
    return reservation


def join(
    work: Work,
    patron: Patron,
    title: Title,
    item: Item | None,
    this_copy: bool,
    override: Override | None,
) -> ReservationRecord:
    barcode, blocks = item.barcode if item else "", checks.blocks(work, patron)
    if refusal := _refusal(work, patron, title, item, this_copy):
        raise Refused(barcode, refusal)
    overriding = authorise(work, Refused(barcode, *blocks.refusals), override)
    work.undo_as = "reservation"
    reservation = work.add(
        Reservation(
            patron_id=patron.id,
            title_id=title.id,
            item_id=item.id if item and this_copy else None,
            position=0,
            placed_at=work.now,
        )
    )
    # Ids only grow, so this is behind everyone, including anyone whom an undo brings back.
    work.change(reservation, position=reservation.id)
    links = {"item_id": reservation.item_id, "title_id": title.id, "patron_id": patron.id}
    work.journal("reservation", "", item=None, **links, **overriding)
    work.totals.used(title.id, 0)
    queues.settle(work, title.id, in_hand=item)
    if reservation.state == "waiting":
        unmet_demand.note(work, title.id)
    return replace(queues.record(work, reservation), warnings=blocks.warnings)


def _refusal(
    work: Work, patron: Patron, title: Title, item: Item | None, this_copy: bool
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
    kinds = set(work.session.exec(select(Item.status, IS_COUNTED).where(Item.title_id == title.id)))
    statuses = {status for status, is_counted in kinds if not is_counted}
    if (item and item.count is not None) or (kinds and not statuses):
        return Refusal("counted", f"{title.title} is lent by count, and has no queue")
    if statuses and not statuses & {"circulating", "maintenance"}:
        which = " or ".join(sorted(statuses))
        return Refusal("no-copy", f"No copy of {title.title} can be lent: each is {which}")
    if copies.has_title(work, patron.id, title):
        return Refusal("already-theirs", f"{patron.name} already has {title.title} on loan")
    if any(each.patron_id == patron.id for each in queues.queue(work, title.id)):
        return Refusal("already-queued", f"{patron.name} has already reserved {title.title}")
    return None
