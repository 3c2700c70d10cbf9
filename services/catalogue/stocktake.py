"""Scanning the shelves, over as many sittings as it takes."""

from dataclasses import dataclass

from sqlalchemy import delete, func
from sqlmodel import select

from models.catalogue import Sighting
from models.people import Patron
from services.basics import text
from services.basics.access import ADMINS, STAFF, Actor
from services.circulation import copies
from services.finding import lookup
from services.store.records import ItemRecord
from services.store.transaction import Service, Transaction


@dataclass(frozen=True)
class Seen:
    item: ItemRecord
    before: bool
    # How the shelf disagrees with the records.
    findings: tuple[str, ...]


class Stocktake(Service):
    def see(self, actor: Actor, item: lookup.ItemRef, location: str = "") -> Seen:
        """Note that the copy is on the shelf. Nothing else about it is changed."""
        location = text.checked(location, "location")
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            earlier = transaction.session.exec(
                select(Sighting).where(Sighting.item_id == copy.item.id)
            ).first()
            before = earlier is not None and earlier.location == location
            if earlier:
                transaction.change(earlier, location=location, at=transaction.now)
            else:
                transaction.add(
                    Sighting(item_id=copy.item.id, location=location, at=transaction.now)
                )
            return Seen(copy.record, before, _findings(transaction, copy, location))

    def start_again(self, actor: Actor) -> int:
        """Forget every scan of the last stocktake. Returns how many there were."""
        with self._store.write(actor, ADMINS) as transaction:
            count = transaction.session.exec(select(func.count()).select_from(Sighting)).one()
            transaction.session.exec(delete(Sighting))
            transaction.journal("new stocktake", f"{text.counted(count, 'scan')} forgotten")
            return count


def _findings(transaction: Transaction, copy: copies.Copy, location: str) -> tuple[str, ...]:
    item, found = copy.item, []
    if copy.loan:
        found.append(f"Recorded as on loan to {transaction.get(Patron, copy.loan.patron_id).name}")
    if item.status in ("lost", "retired"):
        found.append(f"Recorded as {item.status}")
    # An imported location goes on to the call number.
    if location and item.location and f" {location.lower()} " not in f" {item.location.lower()} ":
        found.append(f"Belongs in {item.location}")
    if copy.hold:
        found.append("Set aside for a reservation: scan it on Returns")
    return tuple(found)
