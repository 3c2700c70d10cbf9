"""Rescuing reservations that are stranded, because the copies that could serve them are gone.

Each is passed on to another copy of its title if there is one, and is otherwise cancelled.
"""

from sqlalchemy import exists, or_
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Reservation
from models.conditions import IS_COUNTED, QUEUED
from models.people import Patron
from models.states import ReservationState
from services.basics.text import counted
from services.circulation import queues
from services.circulation.copies import has_title_on_loan
from services.store.transaction import Transaction

# `IS_COUNTED` is a bin of like things, such as cables, which never serves a reservation.
_IS_RESERVABLE = col(Item.status).in_(queues.RESERVABLE_STATUSES) & ~IS_COUNTED


def rescue(
    transaction: Transaction, title: Title, displaced: Reservation | None = None
) -> tuple[str, ...]:
    """Pass on or cancel the title's stranded reservations, and return what to tell the clerk.

    `displaced` is a reservation whose copy was set aside and then lost. The clerk is told what
    has become of that one too.
    """
    reservable = select(Item.id).where(Item.title_id == title.id, _IS_RESERVABLE)
    remaining_ids = set(transaction.session.exec(reservable))
    nothing_remains = not title.active or not remaining_ids

    passed_on = []
    cancelled_names = []
    for reservation in queues.queue(transaction, title.id):
        its_copy_is_gone = (
            reservation.item_id is not None and reservation.item_id not in remaining_ids
        )
        # Somebody who wanted one copy, and has a different one on loan, needs no substitute.
        if nothing_remains or (
            its_copy_is_gone and has_title_on_loan(transaction, reservation.patron_id, title)
        ):
            queues.close(transaction, reservation, ReservationState.CANCELLED)
            cancelled_names.append(transaction.get(Patron, reservation.patron_id).name)
        elif its_copy_is_gone:
            queues.widen_to_any_copy(transaction, reservation)
            passed_on.append(reservation)
        elif reservation is displaced:
            passed_on.append(reservation)
    queues.settle(transaction, title.id)

    messages = [_describe_passed_on(transaction, reservation) for reservation in passed_on]
    if cancelled_names:
        how_many = counted(len(cancelled_names), "reservation")
        messages.append(f"Cancelled {how_many}: {', '.join(cancelled_names)}.")
    return tuple(messages)


def rescue_all(transaction: Transaction) -> None:
    """Rescue every stranded reservation in the database.

    A title that has no copies yet may be on order, and is left alone.
    """
    is_of_its_title = col(Item.title_id) == Reservation.title_id
    is_accepted = or_(col(Reservation.item_id).is_(None), col(Reservation.item_id) == Item.id)
    title_has_copies = exists().where(is_of_its_title)
    can_be_served = exists().where(is_of_its_title, is_accepted, _IS_RESERVABLE)
    query = select(Reservation.title_id).where(QUEUED, title_has_copies, ~can_be_served)
    for title_id in transaction.session.exec(query.distinct()).all():
        rescue(transaction, transaction.get(Title, title_id))


def _describe_passed_on(transaction: Transaction, reservation: Reservation) -> str:
    name = transaction.get(Patron, reservation.patron_id).name
    if reservation.held_item_id is None:
        return f"{name} now waits for another copy."
    barcode = transaction.get(Item, reservation.held_item_id).barcode
    return f"Copy {barcode} is set aside for {name} instead."
