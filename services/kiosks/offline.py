"""Recording loans and returns that a machine made while it was cut off from circdesk.

They have happened already, so they are never refused. Whatever the rules would have objected to,
or stops one from being recorded, is written in the journal as a conflict for staff to look into.

A "machine" is a self-service kiosk, return sorter or locker, and a "visit" is one of its requests.
The "journal" is the site's record of all that has been done.
"""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import col, select

from models.circulation import Loan
from models.history import JournalEntry
from models.people import Patron
from services.barcodes import cleaning
from services.basics.errors import DeskError
from services.basics.states import ItemStatus
from services.circulation import checks, standing
from services.circulation.copies import Copy
from services.circulation.lending import booking_conflicts, checkout, renewals
from services.circulation.lending_case import LendingCase
from services.circulation.patron_blocks import standing_refusals
from services.finding import lookup
from services.kiosks import lending, return_dates
from services.kiosks.requests import KioskOutcome, KioskVisit, public_reason
from services.rules.due import Due
from services.store.totals import RECENT_DAYS

# The journal's action for offline work that staff should look into.
CONFLICT = "offline conflict"
# Its action for the return of a copy that was not on loan. The loan may be yet to come from
# another machine.
_STRAY_RETURN = "offline return"
# Staff are asked to check a machine's clock if it is further ahead or behind than these.
_MOST_CLOCK_DRIFT = timedelta(minutes=10)
_LONG_AGO = timedelta(days=60)
# An older date comes from a clock that has been reset, and would bring years of fines.
_IMPOSSIBLY_LONG_AGO = timedelta(days=366)
# The length of a loan for which neither the machine nor the rules give a due date.
_FALLBACK_LOAN_PERIOD = timedelta(days=14)
_LONGEST_CODE_SHOWN = 64


class _OfflineWork:
    """One loan or return that was made offline, and the conflicts that staff should know of."""

    def __init__(self, visit: KioskVisit, description: str) -> None:
        self.visit = visit
        self.transaction = visit.transaction
        # The words that begin a conflict in the journal, such as "Returned".
        self._description = description
        self.conflicts: list[str] = []
        self.happened_at = self._believable_time()
        self.copy = self._find_copy()
        # A return needs no patron, so this is set only by `find_patron`.
        self.patron: Patron | None = None

    def _believable_time(self) -> datetime:
        """Return the time that the machine reports, or now if that is missing or impossible.

        A time that is possible but unlikely is still used. Either kind is noted as a conflict.
        """
        now = self.transaction.now
        if self.visit.ask.at is None:
            return now
        reported = self.transaction.calendar.instant(self.visit.ask.at)
        is_likely = now - _LONG_AGO < reported < now + _MOST_CLOCK_DRIFT
        if not is_likely:
            self.conflicts.append("Check the machine's clock")
        is_possible = now - _IMPOSSIBLY_LONG_AGO < reported < now
        return reported if is_possible else now

    def _find_copy(self) -> Copy | None:
        """Return the copy, or note a conflict and return None if its label cannot be used."""
        try:
            return self.visit.copy
        except DeskError as error:
            code = self._code_for_journal(self.visit.ask.item)
            self.conflicts.append(f"Not recorded: {code}. {public_reason(error)}")
            return None

    def find_patron(self) -> None:
        """Set `patron` to the card's holder. An unknown or a revoked card is a conflict."""
        card = self.visit.ask.card
        owners = lookup.owners(self.transaction, card)
        patron_id = owners.patron or owners.revoked
        if not patron_id:
            self.conflicts.append(f"Not recorded: nobody has {self._code_for_journal(card)}")
            return
        self.patron = self.transaction.get(Patron, patron_id)
        if not owners.patron:
            self.conflicts.append("The card had been revoked")

    def _code_for_journal(self, code: str) -> str:
        """Return the code as the journal may show it. The journal never holds a patron's card."""
        owners = lookup.owners(self.transaction, code)
        if owners.patron or owners.revoked:
            return "a card"
        return cleaning.masked(code)[:_LONGEST_CODE_SHOWN] or "no code"

    def was_followed_by(self, *actions: str) -> bool:
        """Return whether the journal has any of these actions on the copy, after this happened."""
        assert self.copy
        later_entries = select(JournalEntry.id).where(
            JournalEntry.item_id == self.copy.item.id,
            col(JournalEntry.action).in_(actions),
            JournalEntry.at > self.happened_at,
        )
        return self.transaction.session.exec(later_entries.limit(1)).first() is not None

    def copy_has_loan(self, *conditions: Any) -> bool:
        """Return whether any loan of the copy, open or ended, meets these SQL conditions."""
        assert self.copy
        query = select(Loan.id).where(Loan.item_id == self.copy.item.id, *conditions)
        return self.transaction.session.exec(query.limit(1)).first() is not None

    def finish(self, outcome: KioskOutcome | None = None) -> KioskOutcome:
        """Write any conflicts in the journal, and return the outcome for the machine.

        If none is given, the outcome is a plain ok, which sends the copy to staff after a conflict.
        """
        if self.conflicts:
            self._journal_conflicts()
        if outcome is None:
            return self.visit.outcome(ok=True, is_for_staff=bool(self.conflicts))
        return outcome

    def _journal_conflicts(self) -> None:
        conflicts = "; ".join(self.conflicts)
        # The journal may link to a patron, but must never name one.
        if self.patron:
            conflicts = conflicts.replace(f"{self.patron.name} ", "The patron ")
        local_time = self.happened_at.astimezone(self.transaction.calendar.zone)
        self.transaction.journal(
            CONFLICT,
            f"{self._description} {local_time:%Y-%m-%d %H:%M}. {conflicts}",
            item=self.copy.item if self.copy else None,
            patron_id=self.patron.id if self.patron else None,
        )


def lend(visit: KioskVisit) -> KioskOutcome:
    """Record a loan or a renewal that was made offline, as of the time when it was made.

    Both mean the same: the patron has the copy, until the date that they were given.
    """
    work = _OfflineWork(visit, "Lent or renewed")
    work.find_patron()
    transaction = work.transaction
    copy = work.copy
    patron = work.patron
    if copy is None or patron is None:
        return work.finish()
    their_loan = copy.loan if copy.loan and copy.loan.patron_id == patron.id else None
    is_renewal = their_loan is not None

    is_recorded_already = work.copy_has_loan(
        Loan.patron_id == patron.id, Loan.lent_at == work.happened_at
    )
    if is_recorded_already:
        return visit.outcome(ok=True, due=their_loan.due_at if their_loan else None)
    if work.was_followed_by("checkout", "return", "found", _STRAY_RETURN):
        work.conflicts.append("Not recorded: it has been returned or lent since")
        return work.finish()
    refusal = checks.why_not_lendable(copy)
    if refusal and not refusal.overridden_by:
        # Not even staff could have lent it.
        work.conflicts.append(f"Not recorded: {refusal.message}")
        return work.finish()

    with transaction.as_of(work.happened_at):
        if is_renewal:
            due_at = _record_renewal(work, patron, copy)
        else:
            due_at = _record_loan(work, patron, copy)
    first_recent_day = transaction.today - timedelta(days=RECENT_DAYS)
    if not is_renewal and transaction.calendar.day_of(work.happened_at) < first_recent_day:
        # Lending has counted it among the title's recent loans, and it is too old for that.
        transaction.totals.used(copy.title.id, loans=-1)
    return work.finish(visit.outcome(ok=True, due=due_at, is_renewal=is_renewal))


def _promised_due(work: _OfflineWork, case: LendingCase) -> Due:
    """Return the due date that the machine gave the patron, or the rule's if that is unusable.

    `case` is the loan as the rules see it. This runs with `transaction.now` set back to when the
    machine made the loan.
    """
    transaction = work.transaction
    if work.visit.ask.due:
        promised_at = transaction.calendar.deadline(work.visit.ask.due)
        if promised_at > transaction.now:
            # The case has remarks if the rule's date was brought forward for somebody's booking.
            if case.due and case.remarks and promised_at > case.due.at:
                work.conflicts.append("It runs into a booking")
            return Due(promised_at, "Given by a machine that was offline")
        work.conflicts.append("Its due date had passed, so the rule's was used")
    if case.due:
        return case.due
    fallback_day = transaction.today + _FALLBACK_LOAN_PERIOD
    return Due(transaction.calendar.end_of(fallback_day), "Lent offline")


def _record_loan(work: _OfflineWork, patron: Patron, copy: Copy) -> datetime:
    """Store the loan, noting each rule that it breaks as a conflict, and return when it is due."""
    transaction = work.transaction
    case = booking_conflicts.fit_checkout(checkout.case_for(transaction, patron, copy))
    due = _promised_due(work, case)
    case = replace(case, due=due)
    work.conflicts += [refusal.message for refusal in checks.refusals(case, checks.CHECKOUT)]
    if not patron.active:
        # A deleted patron cannot have a loan, so they come back as one whose account has expired.
        transaction.change(patron, **standing.values_to_shut_out(transaction, patron.expires_on))
    checkout.hand_over(case, overriding={})
    return due.at


def _record_renewal(work: _OfflineWork, patron: Patron, copy: Copy) -> datetime:
    """Extend the loan, noting each rule that this breaks as a conflict, and return when it is due.

    A due date is never brought forward.
    """
    transaction = work.transaction
    loan = renewals.open_loan(transaction, copy)
    runs_from = max(loan.due_at, transaction.now)
    case = booking_conflicts.fit_renewal(
        checkout.case_for(transaction, patron, copy, start=runs_from)
    )
    due = _promised_due(work, case)
    case = replace(case, due=due)
    # If the machine gave no due date, each report of this renewal would add another loan period.
    is_repeat = not work.visit.ask.due and lending.was_just_lent(transaction, copy)
    if due.at > loan.due_at and not is_repeat:
        refusals = [
            *checks.refusals(case, checks.RENEWAL),
            *standing_refusals(transaction, patron),
        ]
        work.conflicts += [refusal.message for refusal in refusals]
        # This updates `loan` too.
        renewals.extend(case, overriding={}, warnings=())
    return loan.due_at


def take_back(visit: KioskVisit) -> KioskOutcome:
    """Record a return that was made offline, as of the time when it was made.

    If the copy has been lent again since then, the newer loan is left open.
    """
    work = _OfflineWork(visit, "Returned")
    transaction = work.transaction
    copy = work.copy
    if copy is None:
        return work.finish()
    if copy.loan and copy.loan.lent_at > work.happened_at:
        is_recorded_already = work.copy_has_loan(Loan.ended_at == work.happened_at)
        if not is_recorded_already:
            work.conflicts.append("It has been lent since, and that loan stands")
        return work.finish()
    if copy.loan is None and copy.item.status != ItemStatus.LOST:
        # If its loan is reported later, this entry shows that the loan is already over.
        with transaction.as_of(work.happened_at):
            transaction.journal(_STRAY_RETURN, item=copy.item)
    returned = return_dates.take_back(transaction, copy, work.happened_at)
    return work.finish(lending.outcome_of_return(visit, returned))
