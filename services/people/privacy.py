"""Forgetting who borrowed what: erasing one patron, and unlinking everybody's old history.

To unlink a row is to clear its `patron_id`. The loans themselves stay, so the statistics do too.

The ledger holds the charges and payments, and the journal is the log of who did what. An undo step
keeps the values that one action replaced. SIP2 is the protocol of self-service machines.
"""

import json
from datetime import datetime, timedelta
from itertools import groupby
from typing import Any

from sqlalchemy import String, cast, delete, exists, update
from sqlmodel import col, select

from models.bookings import Booking
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import ON_SHELF, QUEUED
from models.devices import DeviceReply, DeviceTraffic
from models.history import JournalEntry, UndoStep
from models.notices import Notice
from models.people import Agreement, Card, Patron, SignInFailure
from services.barcodes import cleaning
from services.basics.access import ADMINS, Actor
from services.basics.errors import DeskError, NotScrubbed, StorageError
from services.circulation import standing
from services.finding import lookup
from services.people import patrons
from services.people.mentions import ERASED, Mentions
from services.store import scrubbing
from services.store.store import Service
from services.store.transaction import Transaction

_ROWS_PER_FETCH = 1000


class Privacy(Service):
    """The call that erases a patron."""

    def erase(self, actor: Actor, patron: lookup.PatronRef) -> None:
        """Remove for good all that says who a patron was. They must have no loans or balance.

        Raises NotScrubbed if they were erased, but old copies may remain in the database's files.
        """
        # The search for mentions is slow, so it is done first, in a read that holds up no desk.
        with self._store.read(actor, ADMINS) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            patron_id = row.id
            mentions = Mentions(transaction, row)
        with self._store.write(actor, ADMINS) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            if row.id != patron_id:
                raise DeskError("That patron has just been changed at another desk. Try again.")
            _erase_from_tables(transaction, row, mentions)
            # Knowing which texts to look for allows a quicker scrub of the files. If they may still
            # hold somebody who was erased earlier, None asks for a full scrub instead.
            traces = mentions.as_stored() if scrubbing.is_clean(transaction) else None
            # This is committed with the erasure, so a scrub that is cut short is finished later.
            token = scrubbing.mark_owed(transaction)
        # A database keeps old copies of changed rows in its files, until they are scrubbed.
        try:
            scrubbing.scrub(self._store, token, traces)
        except StorageError as error:
            raise NotScrubbed(str(error)) from None


def _erase_from_tables(transaction: Transaction, patron: Patron, mentions: Mentions) -> None:
    """Empty the patron's record, and remove or unlink all else that could identify them."""
    if patron.active:
        patrons.deactivate(transaction, patron)
    # This writes the journal entries for the deletion now, so that they are unlinked with the rest.
    transaction.finish()
    mentions.erase(transaction)
    _erase_what_was_typed_for(transaction, patron)

    their_step_ids = select(JournalEntry.step_id).where(JournalEntry.patron_id == patron.id)
    their_steps = update(UndoStep).where(col(UndoStep.id).in_(their_step_ids))
    _execute(transaction, their_steps.values(changes=[]))
    for history_table in (Loan, Booking, LedgerEntry, JournalEntry):
        their_rows = update(history_table).where(col(history_table.patron_id) == patron.id)
        _execute(transaction, their_rows.values(patron_id=None))
    for personal_table in (Agreement, Card, Reservation, Notice):
        is_theirs = col(personal_table.patron_id) == patron.id
        _execute(transaction, delete(personal_table).where(is_theirs))
    standing.blank_patron(transaction, patron, ERASED)

    _erase_from_device_replies(transaction, mentions)
    # These two tables are emptied, because neither says whose a row is. A failed sign-in is kept
    # under a hash of what was typed, which may be an address that the patron no longer has.
    _execute(transaction, delete(DeviceTraffic))
    _execute(transaction, delete(SignInFailure))
    transaction.journal("erase patron")


def _erase_what_was_typed_for(transaction: Transaction, patron: Patron) -> None:
    """Erase the whole of each note and reason in the patron's own history.

    These may refer to the patron in any words, so a search for their details would not be enough.
    """
    with_a_note = update(LedgerEntry).where(
        col(LedgerEntry.patron_id) == patron.id,
        col(LedgerEntry.note) != "",
        col(LedgerEntry.reverses_id).is_(None),  # A reversal's note is circdesk's own.
    )
    _execute(transaction, with_a_note.values(note=ERASED))

    is_theirs = col(JournalEntry.patron_id) == patron.id
    blocked_by_a_machine = update(JournalEntry).where(
        is_theirs, col(JournalEntry.action) == "revoke card", col(JournalEntry.detail) != ""
    )
    _execute(transaction, blocked_by_a_machine.values(detail=ERASED))

    # An override is journalled as "names of the refusals: the reason that was typed".
    overrides = select(JournalEntry.id, JournalEntry.overridden).where(
        is_theirs, col(JournalEntry.overridden).contains(": ")
    )
    for entry_id, overridden in transaction.session.exec(overrides).all():
        refusal_names = overridden.partition(": ")[0]
        entry = update(JournalEntry).where(col(JournalEntry.id) == entry_id)
        _execute(transaction, entry.values(overridden=f"{refusal_names}: {ERASED}"))


def _erase_from_device_replies(transaction: Transaction, mentions: Mentions) -> None:
    """Remove the patron from the replies that are kept in case a machine repeats a request."""
    for reply in transaction.session.exec(select(DeviceReply)).all():
        # A SIP2 outcome is stored as JSON. Other replies are fixed phrases, which name nobody.
        is_sip2_outcome = reply.text.startswith("{")
        if not reply.ok:
            # A refusal changed nothing, and may use a name that the patron has since changed.
            _execute(transaction, delete(DeviceReply).where(col(DeviceReply.id) == reply.id))
        elif is_sip2_outcome:
            _erase_from_sip2_outcome(transaction, reply, mentions)


def _erase_from_sip2_outcome(
    transaction: Transaction, reply: DeviceReply, mentions: Mentions
) -> None:
    """Blank the parts of a stored `KioskOutcome` that name the patron.

    The reply itself is kept, or a repeat of somebody else's return would be taken for a new one.
    """
    stored_outcome = json.loads(reply.text)
    outcome = dict(stored_outcome)
    if _is_wanted_by_erased_patron(transaction, outcome):
        outcome["wanted_by"] = []
    if mentions.are_in(outcome.get("message")):
        outcome["message"] = ""
    if outcome != stored_outcome:
        the_reply = update(DeviceReply).where(col(DeviceReply.id) == reply.id)
        _execute(transaction, the_reply.values(text=json.dumps(outcome)))


def _is_wanted_by_erased_patron(transaction: Transaction, outcome: dict[str, Any]) -> bool:
    """Return whether the outcome told a machine to set a copy aside for the erased patron.

    `wanted_by` holds an ID and a name. By now no ID that the patron ever had is on record, so an
    ID that belongs to nobody is taken to be theirs.
    """
    if not outcome.get("wanted_by"):
        return False
    patron_code = outcome["wanted_by"][0]
    holder = select(Patron.id).where(Patron.key == cleaning.key(patron_code))
    return transaction.session.exec(holder).first() is None


def forget_old(transaction: Transaction) -> int:
    """Unlink patrons from history that is older than the site keeps, if it has set a limit.

    Returns the number of loans that were unlinked.
    """
    if transaction.policy.forget_after_days is None:
        return 0
    cutoff = transaction.now - timedelta(days=transaction.policy.forget_after_days)
    # The order matters. A linked ledger entry keeps its loan linked, a linked loan keeps its
    # journal entries linked, and a linked journal entry keeps its reservation.
    _unlink_settled_ledger_entries(transaction, cutoff)
    loan_count = _unlink_settled_loans(transaction, cutoff)
    _unlink_journal_entries(transaction, cutoff)
    _unlink_bookings(transaction, cutoff)
    _delete_finished_reservations(transaction)
    _empty_undo_steps(transaction, cutoff)
    if loan_count:
        transaction.journal("forget loans", str(loan_count))
    return loan_count


def _unlink_settled_ledger_entries(transaction: Transaction, cutoff: datetime) -> None:
    """Unlink each patron's old charges and payments, up to the last time that they owed nothing.

    Those entries add up to zero, so no balance changes.
    """
    for patron_id, last_entry_id in _last_settled_entry_ids(transaction, cutoff).items():
        settled_entries = update(LedgerEntry).where(
            col(LedgerEntry.patron_id) == patron_id, col(LedgerEntry.id) <= last_entry_id
        )
        _execute(transaction, settled_entries.values(patron_id=None))


def _last_settled_entry_ids(transaction: Transaction, cutoff: datetime) -> dict[int | None, int]:
    """Return, by patron, the id of the last old ledger entry that left a balance of zero.

    A patron's entries are read only as far as the first whose loan is open or ended recently.
    """
    old_entries = (
        select(LedgerEntry, Loan.ended_at)
        .outerjoin(Loan, col(Loan.id) == LedgerEntry.loan_id)
        .where(col(LedgerEntry.patron_id).is_not(None), col(LedgerEntry.at) < cutoff)
        .order_by(col(LedgerEntry.patron_id), col(LedgerEntry.id))
    )
    rows = transaction.session.exec(old_entries.execution_options(yield_per=_ROWS_PER_FETCH))
    last_entry_ids = {}
    for patron_id, their_rows in groupby(rows, key=lambda row: row[0].patron_id):
        balance = 0
        for entry, loan_ended_at in their_rows:
            has_old_loan = loan_ended_at is not None and loan_ended_at < cutoff
            if entry.loan_id and not has_old_loan:
                break
            balance += entry.amount
            if balance == 0:
                last_entry_ids[patron_id] = entry.id
    return last_entry_ids


def _unlink_settled_loans(transaction: Transaction, cutoff: datetime) -> int:
    """Unlink the old loans for which nothing is still on an account, and return how many."""
    unsettled_loan_ids = select(LedgerEntry.loan_id).where(
        col(LedgerEntry.patron_id).is_not(None), col(LedgerEntry.loan_id).is_not(None)
    )
    settled_loans = update(Loan).where(
        col(Loan.ended_at) < cutoff,
        col(Loan.patron_id).is_not(None),
        col(Loan.id).not_in(unsettled_loan_ids),
    )
    return _execute(transaction, settled_loans.values(patron_id=None))


def _unlink_journal_entries(transaction: Transaction, cutoff: datetime) -> None:
    """Unlink old journal entries, except where a loan still links that patron to that copy."""
    has_linked_loan = exists().where(
        col(Loan.item_id) == JournalEntry.item_id, col(Loan.patron_id) == JournalEntry.patron_id
    )
    old_entries = update(JournalEntry).where(
        col(JournalEntry.at) < cutoff, col(JournalEntry.patron_id).is_not(None), ~has_linked_loan
    )
    _execute(transaction, old_entries.values(patron_id=None))


def _unlink_bookings(transaction: Transaction, cutoff: datetime) -> None:
    old_bookings = update(Booking).where(
        col(Booking.ends_at) < cutoff, col(Booking.patron_id).is_not(None)
    )
    _execute(transaction, old_bookings.values(patron_id=None))


def _delete_finished_reservations(transaction: Transaction) -> None:
    """Delete each finished reservation once the journal no longer links its patron and title."""
    is_still_in_journal = exists().where(
        col(JournalEntry.patron_id) == Reservation.patron_id,
        col(JournalEntry.title_id) == Reservation.title_id,
    )
    # A finished reservation is out of the queue, and has no copy left on the hold shelf.
    _execute(transaction, delete(Reservation).where(~QUEUED, ~ON_SHELF, ~is_still_in_journal))


def _empty_undo_steps(transaction: Transaction, cutoff: datetime) -> None:
    """Empty the old undo steps, because the changes in them can show who had a copy."""
    has_changes = cast(col(UndoStep.changes), String) != "[]"
    old_steps = update(UndoStep).where(col(UndoStep.at) < cutoff, has_changes)
    _execute(transaction, old_steps.values(changes=[]))


def _execute(transaction: Transaction, statement: Any) -> int:
    """Run an UPDATE or a DELETE, which undo will not know of, and return its count of rows."""
    return transaction.connection.execute(statement).rowcount
