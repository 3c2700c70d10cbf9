"""Joining two records of one person. Every row is moved on its own, so that undo can follow."""

from sqlmodel import col, select

from models.bookings import Booking
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import QUEUED
from models.history import JournalEntry
from models.notices import Notice
from models.people import ERASED_KEY, Agreement, Card, Patron
from services.basics.errors import BadInput
from services.circulation import ledger, queues, standing
from services.store.records import PatronRecord, Saved, patron_record, standing_changes
from services.store.transaction import Transaction


def merge(transaction: Transaction, keep: Patron, drop: Patron) -> Saved[PatronRecord]:
    if keep.id == drop.id:
        raise BadInput(f"Both of those are {keep.name}, {keep.code}.", "drop")
    if not keep.active or drop.key.startswith(ERASED_KEY):
        gone = drop if keep.active else keep
        raise BadInput(f"{gone.name} is no longer a patron.", "drop" if keep.active else "keep")
    transaction.undo_as, before = "merge", patron_record(keep)
    transaction.journal("merge", patron_id=keep.id)
    shared = _leave_one_place_in_each_queue(transaction, keep, drop)
    for table in (Loan, Booking, Reservation, JournalEntry, Notice, Agreement, Card):
        for row in transaction.session.exec(select(table).where(table.patron_id == drop.id)).all():
            transaction.change(row, patron_id=keep.id)
    for entry in transaction.session.exec(
        select(LedgerEntry).where(LedgerEntry.patron_id == drop.id)
    ).all():
        ledger.move(transaction, entry, keep.id)
    code, key = drop.code, drop.key
    _take_details(transaction, keep, drop)
    standing.blank(transaction, drop, "(merged)")
    if not transaction.session.exec(select(Card.id).where(Card.key == key)).first():
        transaction.add(Card(code=code, key=key, patron_id=keep.id))
    ledger.follow_balance(transaction, keep, has_risen=True)
    for title_id in shared:
        queues.settle(transaction, title_id)
    return Saved(patron_record(keep), standing_changes(before, keep))


def _leave_one_place_in_each_queue(
    transaction: Transaction, keep: Patron, drop: Patron
) -> list[int]:
    """The better one. Returns the titles that both were waiting for."""
    both = select(Reservation).where(QUEUED, col(Reservation.patron_id).in_((keep.id, drop.id)))
    places = transaction.session.exec(both).all()
    seen, shared = set(), []
    for each in sorted(places, key=lambda r: (r.state != "ready", not r.on_shelf, r.position)):
        if each.title_id in seen:
            transaction.change(each, state="cancelled")
            transaction.journal("reservation cancelled", title_id=each.title_id, patron_id=keep.id)
            shared.append(each.title_id)
        seen.add(each.title_id)
    return shared


def _take_details(transaction: Transaction, keep: Patron, drop: Patron) -> None:
    """What the kept record lacks, both sets of notes, and the stricter standing."""
    transaction.change(
        keep,
        email=keep.email or drop.email,
        pin_hash=keep.pin_hash or drop.pin_hash,
        phone=keep.phone or drop.phone,
        notes="; ".join(dict.fromkeys(filter(None, (keep.notes, drop.notes)))),
        registered_on=min(keep.registered_on, drop.registered_on),
        blacklist="manual" if drop.blacklist == "manual" else keep.blacklist or drop.blacklist,
    )
    if drop.delinquent and not keep.delinquent:
        transaction.change(keep, delinquent=True, delinquent_changed_on=drop.delinquent_changed_on)
