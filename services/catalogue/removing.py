"""Deleting and restoring. Nothing is erased: history stays, and so can the record come back."""

from sqlmodel import col, select

from models.catalogue import Item, Title
from models.conditions import ON_LOAN
from models.history import JournalEntry
from models.people import Patron
from services.basics.errors import BadInput, DeskError
from services.circulation import availability_queries, copies, stranded_reservations
from services.circulation.copies import Copy
from services.circulation.lending import loss_and_damage
from services.store.records import Id
from services.store.transaction import Transaction


def delete_title(transaction: Transaction, title: Title) -> tuple[str, ...]:
    if not title.active:
        raise BadInput(f"{title.title} is already deleted.")
    lent = select(Item.id).where(Item.title_id == title.id, ON_LOAN)
    if item_id := transaction.session.exec(lent).first():
        refuse_if_lent(transaction, copies.load(transaction, Id(item_id)))
    transaction.change(title, active=False)
    transaction.journal("delete title", title_id=title.id)
    return stranded_reservations.rescue(transaction, title) + availability_queries.flags(
        transaction, title.id
    )


def restore_title(transaction: Transaction, title: Title) -> None:
    if title.active:
        raise BadInput(f"{title.title} is not deleted.")
    transaction.change(title, active=True)
    transaction.journal("restore title", title_id=title.id)


def delete_copy(transaction: Transaction, copy: Copy) -> tuple[str, ...]:
    if copy.item.status == "retired":
        raise BadInput(f"{copy.item.barcode} is already deleted.")
    refuse_if_lent(transaction, copy)
    transaction.journal("delete copy", copy.item.status, item=copy.item)
    return loss_and_damage.set_status(transaction, copy, "retired")


def restore_copy(transaction: Transaction, copy: Copy) -> None:
    if copy.item.status != "retired":
        raise BadInput(f"{copy.item.barcode} is not deleted.")
    deleted = select(JournalEntry.detail).where(
        JournalEntry.item_id == copy.item.id, JournalEntry.action == "delete copy"
    )
    status = transaction.session.exec(deleted.order_by(col(JournalEntry.id).desc())).first()
    transaction.journal("restore copy", item=copy.item)
    loss_and_damage.set_status(transaction, copy, status or "circulating")


def refuse_if_lent(transaction: Transaction, copy: Copy) -> None:
    if copy.loans:
        name = transaction.get(Patron, copy.loans[0].patron_id).name
        raise DeskError(
            f"{copy.item.barcode} is on loan to {name}. Return it or mark it lost first."
        )
