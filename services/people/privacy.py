"""Forgetting who borrowed what. The loans stay, so the statistics do too."""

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
from services.store.transaction import Service, Transaction


class Privacy(Service):
    def erase(self, actor: Actor, patron: lookup.PatronRef) -> None:
        """Remove for good all that says who they were. They must have no loans and no balance.

        Raises NotScrubbed if they were erased, but old copies may remain in the database's files.
        """
        with self._store.read(actor, ADMINS) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            patron_id = row.id
            mentions = Mentions(transaction, row)
        with self._store.write(actor, ADMINS) as transaction:
            row = lookup.patron_on_file(transaction, patron)
            if row.id != patron_id:
                raise DeskError("That patron has just been changed at another desk. Try again.")
            _erase_from_tables(transaction, row, mentions)
            # Unless the files were clean until now, there is no telling what to look for in them.
            traces = mentions.as_stored() if scrubbing.is_clean(transaction) else None
            token = scrubbing.mark_owed(transaction)
        try:
            scrubbing.scrub(self._store, token, traces)
        except StorageError as error:
            raise NotScrubbed(str(error)) from None


def _erase_from_tables(transaction: Transaction, patron: Patron, mentions: Mentions) -> None:
    if patron.active:
        patrons.deactivate(transaction, patron)
    transaction.finish()  # So that those entries are unlinked with the rest.
    mentions.erase(transaction)
    _erase_what_was_typed_for(transaction, patron)
    their_steps = select(JournalEntry.step_id).where(JournalEntry.patron_id == patron.id)
    _run(transaction, update(UndoStep).where(col(UndoStep.id).in_(their_steps)).values(changes=[]))
    for linked in (Loan, Booking, LedgerEntry, JournalEntry):
        _run(
            transaction,
            update(linked).where(col(linked.patron_id) == patron.id).values(patron_id=None),
        )
    for owned in (Agreement, Card, Reservation, Notice):
        _run(transaction, delete(owned).where(col(owned.patron_id) == patron.id))
    standing.blank(transaction, patron, ERASED)
    _erase_from_device_replies(transaction, mentions)
    # Neither of these says whose a row is. A failed sign-in is kept under a hash of what was
    # typed, which may be an address that the patron no longer has.
    _run(transaction, delete(DeviceTraffic))
    _run(transaction, delete(SignInFailure))
    transaction.journal("erase patron")


def _erase_what_was_typed_for(transaction: Transaction, patron: Patron) -> None:
    """Erase the notes and reasons in their own history whole: these can name them in any way."""
    with_a_note = update(LedgerEntry).where(
        col(LedgerEntry.patron_id) == patron.id,
        col(LedgerEntry.note) != "",
        col(LedgerEntry.reverses_id).is_(None),  # A reversal's note is circdesk's own.
    )
    _run(transaction, with_a_note.values(note=ERASED))

    is_theirs = col(JournalEntry.patron_id) == patron.id
    blocked_by_a_machine = update(JournalEntry).where(
        is_theirs, col(JournalEntry.action) == "revoke card", col(JournalEntry.detail) != ""
    )
    _run(transaction, blocked_by_a_machine.values(detail=ERASED))

    overrides = select(JournalEntry.id, JournalEntry.overridden).where(
        is_theirs, col(JournalEntry.overridden).contains(": ")
    )
    for entry_id, overridden in transaction.session.exec(overrides).all():
        refusal_names = overridden.partition(": ")[0]
        entry = update(JournalEntry).where(col(JournalEntry.id) == entry_id)
        _run(transaction, entry.values(overridden=f"{refusal_names}: {ERASED}"))


def _erase_from_device_replies(transaction: Transaction, mentions: Mentions) -> None:
    for reply in transaction.session.exec(select(DeviceReply)).all():
        is_the_reply = col(DeviceReply.id) == reply.id
        if not reply.ok:
            # A refusal changed nothing, and may use a name that the patron has since changed.
            _run(transaction, delete(DeviceReply).where(is_the_reply))
        elif reply.text.startswith("{"):  # A SIP2 outcome. Other replies are fixed phrases.
            # It is kept, or a repeat of somebody else's return would be taken for a new one.
            outcome = json.loads(reply.text)
            if _alerts_for_the_erased_patron(transaction, outcome):
                outcome["wanted_by"] = []
            if mentions.are_in(outcome.get("message")):
                outcome["message"] = ""
            if outcome != json.loads(reply.text):
                _run(
                    transaction,
                    update(DeviceReply).where(is_the_reply).values(text=json.dumps(outcome)),
                )


def _alerts_for_the_erased_patron(transaction: Transaction, outcome: dict[str, Any]) -> bool:
    """An alert gives an ID and a name. By now, no ID that the patron ever had is on record."""
    if not outcome.get("wanted_by"):
        return False
    holder = select(Patron.id).where(Patron.key == cleaning.key(outcome["wanted_by"][0]))
    return transaction.session.exec(holder).first() is None


def forget_old(transaction: Transaction) -> int:
    """Returns the number of loans that it unlinked."""
    if transaction.policy.forget_after_days is None:
        return 0
    before = transaction.now - timedelta(transaction.policy.forget_after_days)
    _unlink_settled_entries(transaction, before)
    owed_for = select(LedgerEntry.loan_id).where(
        col(LedgerEntry.patron_id).is_not(None), col(LedgerEntry.loan_id).is_not(None)
    )
    settled = update(Loan).where(
        col(Loan.ended_at) < before, col(Loan.patron_id).is_not(None), col(Loan.id).not_in(owed_for)
    )
    count = _run(transaction, settled.values(patron_id=None))

    its_loan = exists().where(
        col(Loan.item_id) == JournalEntry.item_id, col(Loan.patron_id) == JournalEntry.patron_id
    )
    old = update(JournalEntry).where(
        col(JournalEntry.at) < before, col(JournalEntry.patron_id).is_not(None), ~its_loan
    )
    _run(transaction, old.values(patron_id=None))
    over = update(Booking).where(col(Booking.ends_at) < before, col(Booking.patron_id).is_not(None))
    _run(transaction, over.values(patron_id=None))
    recent = exists().where(
        col(JournalEntry.patron_id) == Reservation.patron_id,
        col(JournalEntry.title_id) == Reservation.title_id,
    )
    _run(
        transaction,
        delete(Reservation).where(~QUEUED, ~ON_SHELF, ~recent),
    )
    _run(
        transaction,
        update(UndoStep)
        .where(col(UndoStep.at) < before, cast(col(UndoStep.changes), String) != "[]")
        .values(changes=[]),
    )
    if count:
        transaction.journal("forget loans", str(count))
    return count


def _unlink_settled_entries(transaction: Transaction, before: datetime) -> None:
    """Up to the last time that each account stood at nothing, so that no balance changes."""
    query = (
        select(LedgerEntry, Loan.ended_at)
        .outerjoin(Loan, col(Loan.id) == LedgerEntry.loan_id)
        .where(col(LedgerEntry.patron_id).is_not(None), col(LedgerEntry.at) < before)
        .order_by(col(LedgerEntry.patron_id), col(LedgerEntry.id))
    )
    clear_to = {}
    for patron_id, entries in groupby(
        transaction.session.exec(query.execution_options(yield_per=1000)),
        lambda row: row[0].patron_id,
    ):
        balance = 0
        for entry, ended_at in entries:
            if entry.loan_id and (ended_at is None or ended_at >= before):
                break
            if not (balance := balance + entry.amount):
                clear_to[patron_id] = entry.id
    for patron_id, last in clear_to.items():
        theirs = (col(LedgerEntry.patron_id) == patron_id) & (col(LedgerEntry.id) <= last)
        _run(transaction, update(LedgerEntry).where(theirs).values(patron_id=None))


def _run(transaction: Transaction, statement: Any) -> int:
    return transaction.connection.execute(statement).rowcount
