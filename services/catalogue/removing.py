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
from services.store.transaction import Work


def delete_title(work: Work, title: Title) -> tuple[str, ...]:
    if not title.active:
        raise BadInput(f"{title.title} is already deleted.")
    lent = select(Item.id).where(Item.title_id == title.id, ON_LOAN)
    if item_id := work.session.exec(lent).first():
        refuse_if_lent(work, copies.load(work, Id(item_id)))
    work.change(title, active=False)
    work.journal("delete title", title_id=title.id)
    return stranded_reservations.rescue(work, title) + availability_queries.flags(work, title.id)


def restore_title(work: Work, title: Title) -> None:
    if title.active:
        raise BadInput(f"{title.title} is not deleted.")
    work.change(title, active=True)
    work.journal("restore title", title_id=title.id)


def delete_copy(work: Work, copy: Copy) -> tuple[str, ...]:
    if copy.item.status == "retired":
        raise BadInput(f"{copy.item.barcode} is already deleted.")
    refuse_if_lent(work, copy)
    work.journal("delete copy", copy.item.status, item=copy.item)
    return loss_and_damage.set_status(work, copy, "retired")


def restore_copy(work: Work, copy: Copy) -> None:
    if copy.item.status != "retired":
        raise BadInput(f"{copy.item.barcode} is not deleted.")
    deleted = select(JournalEntry.detail).where(
        JournalEntry.item_id == copy.item.id, JournalEntry.action == "delete copy"
    )
    status = work.session.exec(deleted.order_by(col(JournalEntry.id).desc())).first()
    work.journal("restore copy", item=copy.item)
    loss_and_damage.set_status(work, copy, status or "circulating")


def refuse_if_lent(work: Work, copy: Copy) -> None:
    if copy.loans:
        name = work.get(Patron, copy.loans[0].patron_id).name
        raise DeskError(
            f"{copy.item.barcode} is on loan to {name}. Return it or mark it lost first."
        )
