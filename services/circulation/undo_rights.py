"""Who may undo a step. An administrator may undo any, and a clerk only some of their own.

A step is the stored record of one action. Its entries in the journal say who did it, and who
authorised any override.
"""

from sqlmodel import col, select

from models.circulation import Loan
from models.history import JournalEntry, UndoStep
from services.basics import money
from services.basics.access import ADMINS
from services.basics.errors import NotAllowed
from services.circulation import ledger, reverting, undo_wording
from services.rules import fines
from services.store.transaction import Transaction


def require_may_undo(transaction: Transaction, step: UndoStep, entries: list[JournalEntry]) -> None:
    """Raise `NotAllowed` unless the actor may undo this step, whose journal entries are given."""
    if transaction.role in ADMINS:
        return
    reason = _why_not_their_own(transaction, entries)
    if reason is None:
        reason = _why_more_than_a_correction(transaction, step, entries)
    if reason:
        description = undo_wording.describe(transaction, step, entries)
        raise NotAllowed(f"You cannot undo {description}, because {reason}. Ask an administrator.")


def _why_not_their_own(transaction: Transaction, entries: list[JournalEntry]) -> str | None:
    """Say why the step was not this clerk's own doing, with a clerk's rights, if it was not.

    There is no need for a list of the actions that a clerk may undo. If they took the step with
    nobody's authorisation, and in the role that they still have, it is one that a clerk may take.
    """
    login = transaction.actor.login
    if entries[0].who != login:
        return f"it was done by {entries[0].who}"
    for entry in entries:
        # `authorised_by` is empty unless a refusal was overridden.
        if entry.authorised_by not in ("", login):
            return f"it was authorised by {entry.authorised_by}"
    if _staff_record_edited_since(transaction, entries[-1]):
        return "your staff record has been changed since"
    return None


def _why_more_than_a_correction(
    transaction: Transaction, step: UndoStep, entries: list[JournalEntry]
) -> str | None:
    """Say why undoing the step would do more than correct a mistake, or return None.

    Undoing a checkout that is now overdue would waive its fine. Bringing back a loan or a booking
    could take a patron who has since had more past their limit. A clerk may do neither.
    """
    for loan in reverting.rows_added(transaction, step, Loan):
        lateness = fines.lateness(
            loan.due_at, transaction.now, transaction.calendar, loan.fine_period
        )
        fine = ledger.fine_owed(transaction, loan, lateness)
        if fine:
            return f"it has run up a fine of {money.show(fine)}"
    if _ended_a_loan_or_booking(step) and _patron_has_taken_more_since(transaction, entries):
        return "the patron has borrowed or booked something else since"
    return None


def _ended_a_loan_or_booking(step: UndoStep) -> bool:
    """Whether the step freed some of a patron's allowance, which an undo would use up again."""
    for change in step.changes:
        # A change that added a row has no earlier values.
        changed_columns = change["before"] or {}
        if change["table"] == "loan" and "ended_at" in changed_columns:
            return True
        if change["table"] == "booking" and "state" in changed_columns:
            return True
    return False


def _patron_has_taken_more_since(transaction: Transaction, entries: list[JournalEntry]) -> bool:
    patron_ids = {entry.patron_id for entry in entries if entry.patron_id}
    later = (
        select(JournalEntry.id)
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(
            JournalEntry.id > entries[-1].id,
            col(JournalEntry.patron_id).in_(patron_ids),
            col(JournalEntry.action).in_(("checkout", "booking")),
            col(UndoStep.undone).is_not(True),
        )
    )
    return transaction.session.exec(later.limit(1)).first() is not None


def _staff_record_edited_since(transaction: Transaction, entry: JournalEntry) -> bool:
    """Whether the entry's login may have had another role, or another owner, when it was made."""
    # The detail of an "edit staff" entry is the old login, a colon, and the fields that changed.
    edits = select(JournalEntry.id).where(
        JournalEntry.id > entry.id,
        JournalEntry.action == "edit staff",
        col(JournalEntry.detail).startswith(f"{entry.who}: ", autoescape=True),
    )
    return transaction.session.exec(edits.limit(1)).first() is not None
