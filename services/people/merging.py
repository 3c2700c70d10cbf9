"""Joining two records of one person.

Throughout, `keep` is the record that stays, and `drop` is the duplicate, which ends up empty.
Rows are moved one at a time, and not by a single UPDATE, so that undo can move each one back.
"""

from typing import Any

from sqlmodel import col, select

from models.bookings import Booking
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import QUEUED
from models.history import JournalEntry
from models.notices import Notice
from models.people import ERASED_KEY, Agreement, Card, Patron
from services.basics.errors import BadInput
from services.basics.states import BlacklistReason, ReservationState
from services.circulation import ledger, queues, standing
from services.fields.patron import PATRON_FIELDS, OnMerge
from services.store.records import PatronRecord, Saved, patron_record, standing_changes
from services.store.transaction import Transaction

# The values of a field that has not been filled in. Zero is not one, as it is a real amount.
_EMPTY_VALUES: tuple[object, ...] = (None, "", [])


def merge(transaction: Transaction, *, keep: Patron, drop: Patron) -> Saved[PatronRecord]:
    """Give `keep` all that belongs to `drop`, and empty `drop`, as one step that can be undone."""
    _require_mergeable(keep=keep, drop=drop)
    transaction.undo_as = "merge"
    record_before = patron_record(keep)
    transaction.journal("merge", patron_id=keep.id)

    shared_title_ids = _leave_one_place_in_each_queue(transaction, keep=keep, drop=drop)
    _move_rows(transaction, keep=keep, drop=drop)
    _take_details(transaction, keep=keep, drop=drop)
    _empty_duplicate(transaction, keep=keep, drop=drop)

    # The two balances together may be enough to blacklist the patron.
    ledger.update_blacklist(transaction, keep, has_risen=True)
    # A cancelled reservation may have freed a copy for the next patron in its queue.
    for title_id in shared_title_ids:
        queues.settle(transaction, title_id)
    return Saved(patron_record(keep), standing_changes(record_before, keep))


def _require_mergeable(*, keep: Patron, drop: Patron) -> None:
    """Raise BadInput unless these can be merged. The duplicate may be deleted, but not erased."""
    if keep.id == drop.id:
        raise BadInput(f"Both of those are {keep.name}, {keep.code}.", "drop")
    if not keep.active:
        raise BadInput(f"{keep.name} is no longer a patron.", "keep")
    if drop.key.startswith(ERASED_KEY):
        raise BadInput(f"{drop.name} is no longer a patron.", "drop")


def _move_rows(transaction: Transaction, *, keep: Patron, drop: Patron) -> None:
    """Give `keep` every row that refers to `drop`, such as a loan, a card or a fine."""
    for table in (Loan, Booking, Reservation, JournalEntry, Notice, Agreement, Card):
        rows = transaction.session.exec(select(table).where(table.patron_id == drop.id)).all()
        for row in rows:
            transaction.change(row, patron_id=keep.id)
    entries = select(LedgerEntry).where(LedgerEntry.patron_id == drop.id)
    # Charges and payments go through the ledger, which also corrects its totals of what is owed.
    for entry in transaction.session.exec(entries).all():
        ledger.move(transaction, entry, keep.id)


def _empty_duplicate(transaction: Transaction, *, keep: Patron, drop: Patron) -> None:
    """Empty `drop`, and make its ID a card of `keep`, so that scanning it still finds them."""
    old_code = drop.code
    old_key = drop.key
    standing.blank_patron(transaction, drop, "(merged)")
    existing_card_id = transaction.session.exec(select(Card.id).where(Card.key == old_key)).first()
    if not existing_card_id:
        transaction.add(Card(code=old_code, key=old_key, patron_id=keep.id))


def _leave_one_place_in_each_queue(
    transaction: Transaction, *, keep: Patron, drop: Patron
) -> list[int]:
    """Cancel the worse reservation wherever both records are waiting for the same title.

    A patron can have only one place in a queue. Returns the ids of those titles.
    """
    of_either = select(Reservation).where(
        QUEUED, col(Reservation.patron_id).in_((keep.id, drop.id))
    )
    reservations = transaction.session.exec(of_either).all()
    seen_title_ids = set()
    shared_title_ids = []
    for reservation in sorted(reservations, key=_best_place_first):
        title_id = reservation.title_id
        if title_id in seen_title_ids:
            transaction.change(reservation, state=ReservationState.CANCELLED)
            transaction.journal("reservation cancelled", title_id=title_id, patron_id=keep.id)
            shared_title_ids.append(title_id)
        seen_title_ids.add(title_id)
    return shared_title_ids


def _best_place_first(reservation: Reservation) -> tuple[bool, bool, int]:
    """Return a sort key that puts first the reservation that is nearest to being collected.

    One with a copy set aside comes first, and sooner still if that copy is on the hold shelf.
    Otherwise the earlier place in the queue wins.
    """
    is_still_waiting = reservation.state != ReservationState.READY
    return (is_still_waiting, not reservation.on_shelf, reservation.position)


def _take_details(transaction: Transaction, *, keep: Patron, drop: Patron) -> None:
    """Merge each field into `keep` as its description says, and give it the stricter standing.

    A patron's standing is whether they are blacklisted or marked as delinquent.
    """
    merged_details = {
        name: _merged_value(field.on_merge, kept=getattr(keep, name), dropped=getattr(drop, name))
        for name, field in PATRON_FIELDS.items()
    }
    blacklist = keep.blacklist or drop.blacklist
    if drop.blacklist == BlacklistReason.MANUAL:
        # It is stricter than a blacklisting for fines, which paying would lift.
        blacklist = drop.blacklist
    pin_hash = keep.pin_hash or drop.pin_hash
    transaction.change(keep, **merged_details, pin_hash=pin_hash, blacklist=blacklist)
    if drop.delinquent and not keep.delinquent:
        transaction.change(keep, delinquent=True, delinquent_changed_on=drop.delinquent_changed_on)


def _merged_value(on_merge: OnMerge, *, kept: Any, dropped: Any) -> Any:
    """Return what one field holds after a merge, given its value in each of the two records."""
    if on_merge is OnMerge.KEEP_OWN or dropped in _EMPTY_VALUES:
        return kept
    if kept in _EMPTY_VALUES or kept == dropped:
        return dropped
    match on_merge:
        case OnMerge.FILL_IF_EMPTY:
            return kept
        case OnMerge.JOIN:
            return f"{kept}; {dropped}"
        case OnMerge.EARLIEST:
            return min(kept, dropped)
