"""What must be true of every site. To add an invariant, add a query for what breaks it."""

from typing import Any

from sqlalchemy import Select, exists, func, or_
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from models.bookings import STANDS, Booking
from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import (
    FREE,
    IS_COUNTED,
    IS_OPEN,
    ON_LOAN,
    QUEUED,
    READY,
    SET_ASIDE,
    UNITS,
    UNITS_OUT,
)
from models.people import Patron, Staff
from models.policy import LoanRule
from services.circulation import availability_queries, ledger
from services.rules.loan_rule import ANY
from services.store import scrubbing
from services.store.transaction import Transaction

_SHOWN = 20


def problems(transaction: Transaction) -> list[str]:
    found = []
    for message, query in (_invariants() | _of_bookings(transaction)).items():
        names = list(transaction.connection.scalars(query.limit(_SHOWN + 1)))
        found += [message.format(name) for name in names[:_SHOWN]]
        if names[_SHOWN:]:
            found.append("(and more like the last)")
    found += [
        f"The totals behind the {each.report} report are wrong. `circdesk nightly` mends them."
        for each in transaction.totals.wrong()
    ]
    if scrubbing.is_owed(transaction):
        found.append(
            "Old copies of an erased patron's details may remain in the database's files. "
            "Run `circdesk nightly` to remove them."
        )
    admins = select(Staff.id).where(Staff.role == "admin", col(Staff.active))
    if not transaction.session.exec(admins).first():
        found.append("There is no active administrator.")
    fallback = select(LoanRule.id).where(LoanRule.category == ANY, LoanRule.kind == ANY)
    if not transaction.session.exec(fallback).first():
        found.append("There is no loan rule for any patron and any item.")
    return found


def _invariants() -> dict[str, Select[Any]]:
    items, patrons = select(Item.barcode), select(Patron.code)
    loans = items.join(Loan, col(Loan.item_id) == Item.id)
    holds = items.join(Reservation, col(Reservation.held_item_id) == Item.id).where(READY)
    queued = patrons.join(Reservation, col(Reservation.patron_id) == Patron.id).where(QUEUED)
    entries = patrons.join(LedgerEntry, col(LedgerEntry.patron_id) == Patron.id)
    twice = func.count() > 1
    undone = aliased(LedgerEntry)
    balance = ledger.balance_of(col(Patron.id))
    could_serve = (
        select(Reservation.id)
        .where(QUEUED, Reservation.state == "waiting", Reservation.title_id == Item.title_id)
        .where(or_(col(Reservation.item_id).is_(None), col(Reservation.item_id) == Item.id))
    )
    charges = col(LedgerEntry.kind).in_(("fine", "lost", "refund", "charge"))
    is_fine = col(LedgerEntry.kind) == "fine"
    unfined = select(LedgerEntry.loan_id).where(is_fine).group_by(col(LedgerEntry.loan_id))
    unfined = unfined.having(func.sum(LedgerEntry.amount) < 0)
    return {
        "Item {} is on loan twice.": loans.where(IS_OPEN, ~IS_COUNTED)
        .group_by(Item.barcode)
        .having(twice),
        "Item {} has more on loan than it has.": items.where(IS_COUNTED, UNITS_OUT > UNITS),
        "Item {} is set aside twice.": holds.group_by(Item.barcode).having(twice),
        "Item {} is both on loan and set aside.": items.where(SET_ASIDE, ON_LOAN),
        "Item {} is on loan though lost or retired.": loans.where(
            IS_OPEN, col(Item.status).in_(("lost", "retired"))
        ),
        "Item {} is set aside though not circulating.": holds.where(Item.status != "circulating"),
        "Item {} is set aside for a reservation that it cannot serve.": holds.where(
            or_(col(Reservation.title_id) != Item.title_id, col(Reservation.item_id) != Item.id)
        ),
        "Item {} is free while someone waits for it.": items.where(
            exists(could_serve), FREE, ~exists().where(col(Booking.title_id) == Item.title_id)
        ),
        "Item {} has a loan that ends before it begins.": loans.where(
            or_(col(Loan.ended_at) < Loan.lent_at, col(Loan.due_at) < Loan.lent_at)
        ),
        "Item {} is on loan though its title is deleted.": items.join(
            Title, col(Title.id) == Item.title_id
        ).where(~col(Title.active), ON_LOAN),
        "Patron {} is in one queue twice.": queued.group_by(
            Patron.code, col(Reservation.title_id)
        ).having(twice),
        "Patron {} is deleted but still in a queue.": queued.where(~col(Patron.active)),
        "Patron {} is deleted but has a loan.": patrons.join(
            Loan, col(Loan.patron_id) == Patron.id
        ).where(IS_OPEN, ~col(Patron.active)),
        "Patron {} is blacklisted for fines but owes nothing.": patrons.where(
            Patron.blacklist == "fines", balance <= 0
        ),
        "Patron {} has a ledger entry with the wrong sign.": entries.where(
            col(LedgerEntry.reverses_id).is_(None),
            charges != (col(LedgerEntry.amount) > 0),
            # A backdated return takes back part of its own loan's fines.
            ~is_fine | col(LedgerEntry.loan_id).is_(None),
        ),
        "Item {} has had more taken back than it was fined.": loans.where(
            col(Loan.id).in_(unfined)
        ),
        "Patron {} has a reversal that does not match its entry.": entries.join(
            undone, col(undone.id) == LedgerEntry.reverses_id
        ).where(col(undone.amount) + LedgerEntry.amount != 0),
    }


def _of_bookings(transaction: Transaction) -> dict[str, Select[Any]]:
    """One that is short is no fault of the database's: it is flagged for staff."""
    numbers, is_whole = select(Booking.id), col(Booking.collected) == Booking.count
    gone = ~exists().where(col(Patron.id) == Booking.patron_id, col(Patron.active))
    return {
        "Booking {} stands though its patron is deleted.": numbers.where(
            availability_queries.is_live(transaction), gone
        ),
        "Booking {} is kept past its end.": numbers.where(col(Booking.lapses_at) > Booking.ends_at),
        "Booking {} is for one copy, and for several.": numbers.where(
            col(Booking.item_id).is_not(None), Booking.count != 1
        ),
        "Booking {} disagrees with how much of it was collected.": numbers.where(
            or_(
                STANDS & is_whole,
                (col(Booking.state) == "collected") & (col(Booking.collected) == 0),
            )
        ),
    }
