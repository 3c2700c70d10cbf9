"""The stocktake: scanning the shelves to check them against the records.

Each scan is stored as a sighting, so a stocktake can take as many sittings as it needs.
"""

from dataclasses import dataclass

from sqlalchemy import delete, func
from sqlmodel import select

from models.catalogue import Sighting
from models.people import Patron
from models.states import ItemStatus
from services.basics import text
from services.basics.access import ADMINS, STAFF, Actor
from services.circulation import copies
from services.finding import lookup
from services.store.records import ItemRecord
from services.store.store import Service
from services.store.transaction import Transaction


@dataclass(frozen=True)
class StocktakeScan:
    """What came of scanning one copy in a stocktake."""

    item: ItemRecord
    # It had already been scanned at this location.
    before: bool
    # How the shelf disagrees with the records.
    findings: tuple[str, ...]


class Stocktake(Service):
    """Recording which copies have been seen on the shelves, and where."""

    def see(self, actor: Actor, item: lookup.ItemRef, location: str = "") -> StocktakeScan:
        """Note that the copy is on the shelf. Nothing else about it is changed."""
        location = text.checked(location, "location")
        with self._store.write(actor, STAFF) as transaction:
            copy = copies.load(transaction, item)
            sighting_query = select(Sighting).where(Sighting.item_id == copy.item.id)
            sighting = transaction.session.exec(sighting_query).first()
            was_seen_here = sighting is not None and sighting.location == location
            if sighting:
                transaction.change(sighting, location=location, at=transaction.now)
            else:
                transaction.add(
                    Sighting(item_id=copy.item.id, location=location, at=transaction.now)
                )
            findings = _disagreements(transaction, copy, location)
            return StocktakeScan(copy.record, before=was_seen_here, findings=findings)

    def start_again(self, actor: Actor) -> int:
        """Forget every scan of the last stocktake, and return how many there were."""
        with self._store.write(actor, ADMINS) as transaction:
            count = transaction.session.exec(select(func.count()).select_from(Sighting)).one()
            transaction.session.exec(delete(Sighting))
            transaction.journal("new stocktake", f"{text.counted(count, 'scan')} forgotten")
            return count


def _disagreements(transaction: Transaction, copy: copies.Copy, location: str) -> tuple[str, ...]:
    """Return each way in which the records say that the copy should not be on this shelf."""
    item = copy.item
    findings = []
    if copy.loan:
        borrower = transaction.get(Patron, copy.loan.patron_id)
        findings.append(f"Recorded as on loan to {borrower.name}")
    if item.status in (ItemStatus.LOST, ItemStatus.RETIRED):
        findings.append(f"Recorded as {item.status}")
    if location and item.location and not _is_same_place(location, recorded=item.location):
        findings.append(f"Belongs in {item.location}")
    if copy.hold:
        findings.append("Set aside for a reservation: scan it on Returns")
    return tuple(findings)


def _is_same_place(shelf: str, *, recorded: str) -> bool:
    """Whether the shelf's name is among the words of the recorded location.

    An imported location goes on to the call number, so "Stacks" must match "Stacks 823.8 DIC".
    """
    return f" {shelf.lower()} " in f" {recorded.lower()} "
