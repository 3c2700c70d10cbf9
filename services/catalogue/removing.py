"""Deleting and restoring titles and copies.

Nothing is erased. A deleted record is only marked, so its history stays and it can be restored.

A deleted copy has the status `RETIRED`. The journal is the site's log of who did what.
"""

from sqlmodel import col, select

from models.catalogue import Item, Title
from models.conditions import ON_LOAN
from models.history import JournalEntry
from models.people import Patron
from models.states import ItemStatus
from services.basics.errors import BadInput, DeskError
from services.circulation import availability_queries, copies, stranded_reservations
from services.circulation.copies import Copy
from services.circulation.lending import loss_and_damage
from services.store.records import Id
from services.store.transaction import Transaction


def delete_title(transaction: Transaction, title: Title) -> tuple[str, ...]:
    """Delete a title of which no copy is on loan.

    Return a line about each reservation or booking that this affects.
    """
    if not title.active:
        raise BadInput(f"{title.title} is already deleted.")
    lent_copies = select(Item.id).where(Item.title_id == title.id, ON_LOAN)
    lent_item_id = transaction.session.exec(lent_copies).first()
    if lent_item_id:
        refuse_if_lent(transaction, copies.load(transaction, Id(lent_item_id)))
    transaction.change(title, active=False)
    transaction.journal("delete title", title_id=title.id)
    # Reservations that were waiting for this title can no longer be filled from it.
    reservation_changes = stranded_reservations.rescue(transaction, title)
    booking_warnings = availability_queries.shortage_warnings(transaction, title.id)
    return (*reservation_changes, *booking_warnings)


def restore_title(transaction: Transaction, title: Title) -> None:
    if title.active:
        raise BadInput(f"{title.title} is not deleted.")
    transaction.change(title, active=True)
    transaction.journal("restore title", title_id=title.id)


def delete_copy(transaction: Transaction, copy: Copy) -> tuple[str, ...]:
    """Delete a copy that is not on loan.

    Return a line about each reservation or booking that this affects.
    """
    if copy.item.status == ItemStatus.RETIRED:
        raise BadInput(f"{copy.item.barcode} is already deleted.")
    refuse_if_lent(transaction, copy)
    # `restore_copy` reads the old status back from this entry.
    transaction.journal("delete copy", copy.item.status, item=copy.item)
    return loss_and_damage.set_status(transaction, copy, ItemStatus.RETIRED)


def restore_copy(transaction: Transaction, copy: Copy) -> None:
    """Bring back a deleted copy, with the status that it had when it was deleted."""
    if copy.item.status != ItemStatus.RETIRED:
        raise BadInput(f"{copy.item.barcode} is not deleted.")
    deletions = select(JournalEntry.detail).where(
        JournalEntry.item_id == copy.item.id, JournalEntry.action == "delete copy"
    )
    latest_first = deletions.order_by(col(JournalEntry.id).desc())
    old_status = transaction.session.exec(latest_first).first()
    transaction.journal("restore copy", item=copy.item)
    loss_and_damage.set_status(transaction, copy, old_status or ItemStatus.CIRCULATING)


def refuse_if_lent(transaction: Transaction, copy: Copy) -> None:
    """Raise an error that names the borrower if the copy is on loan."""
    if copy.loans:
        name = transaction.get(Patron, copy.loans[0].patron_id).name
        raise DeskError(
            f"{copy.item.barcode} is on loan to {name}. Return it or mark it lost first."
        )
