"""Reservations that no copy can serve any more: passed to another, or else cancelled."""

from sqlalchemy import exists, or_
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Reservation
from models.conditions import IS_COUNTED, QUEUED
from models.people import Patron
from services.basics.text import counted
from services.circulation import queues
from services.circulation.copies import has_title_on_loan
from services.store.transaction import Transaction

_LENDABLE = col(Item.status).in_(("circulating", "maintenance")) & ~IS_COUNTED


def rescue(
    transaction: Transaction, title: Title, displaced: Reservation | None = None
) -> tuple[str, ...]:
    """Returns what to tell the clerk, of `displaced` too, whose copy could not be found."""
    left = set(
        transaction.session.exec(select(Item.id).where(Item.title_id == title.id, _LENDABLE))
    )
    passed, cancelled = [], []
    for each in queues.queue(transaction, title.id):
        wants_gone = each.item_id is not None and each.item_id not in left
        if (
            not title.active
            or not left
            or (wants_gone and has_title_on_loan(transaction, each.patron_id, title))
        ):
            queues.close(transaction, each, "cancelled")
            cancelled.append(transaction.get(Patron, each.patron_id).name)
        elif wants_gone or each is displaced:
            if wants_gone:
                queues.widen_to_any_copy(transaction, each)
            passed.append(each)
    queues.settle(transaction, title.id)
    said = [_where_now(transaction, each) for each in passed]
    if cancelled:
        said.append(f"Cancelled {counted(len(cancelled), 'reservation')}: {', '.join(cancelled)}.")
    return tuple(said)


def rescue_all(transaction: Transaction) -> None:
    """Those that were stored so. A title with no copies yet may be on order, and is left."""
    of_title = col(Item.title_id) == Reservation.title_id
    will_do = or_(col(Reservation.item_id).is_(None), col(Reservation.item_id) == Item.id)
    query = select(Reservation.title_id).where(
        QUEUED, exists().where(of_title), ~exists().where(of_title, will_do, _LENDABLE)
    )
    for title_id in transaction.session.exec(query.distinct()).all():
        rescue(transaction, transaction.get(Title, title_id))


def _where_now(transaction: Transaction, reservation: Reservation) -> str:
    name = transaction.get(Patron, reservation.patron_id).name
    if reservation.held_item_id is None:
        return f"{name} now waits for another copy."
    barcode = transaction.get(Item, reservation.held_item_id).barcode
    return f"Copy {barcode} is set aside for {name} instead."
