"""Work that a machine did while it was cut off. It has happened, so it is never refused."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

from sqlmodel import col, select

from models.circulation import Loan
from models.history import JournalEntry
from models.people import Patron
from services.barcodes import cleaning
from services.basics.errors import DeskError
from services.circulation import checks, standing
from services.circulation.copies import Copy
from services.circulation.lending import booking_conflicts, checkout, renewals
from services.finding import lookup
from services.kiosks import lending, return_dates
from services.kiosks.requests import KioskOutcome, KioskVisit, public_reason
from services.rules.due import Due
from services.store.totals import RECENT_DAYS

CONFLICT = "offline conflict"
# The return of a copy that was not on loan here. Its loan may be yet to come from another machine.
_STRAY = "offline return"
# Staff are asked to check a machine's clock if it is further ahead or behind than these.
_DRIFT = timedelta(minutes=10)
_LONG_AGO = timedelta(days=60)
# An older date comes from a clock that has been reset, and would bring years of fines.
_IMPOSSIBLY_LONG_AGO = timedelta(days=366)


class _Record:
    """One piece of offline work, and what staff should know of it."""

    def __init__(self, visit: KioskVisit, what: str) -> None:
        self.visit, self.transaction, self._what = visit, visit.transaction, what
        self.copy: Copy | None = None
        self.patron: Patron | None = None
        self.conflicts: list[str] = []
        now, said = (
            self.transaction.now,
            visit.ask.at and self.transaction.calendar.instant(visit.ask.at),
        )
        self.at = said if said and now - _IMPOSSIBLY_LONG_AGO < said < now else now
        if said and not now - _LONG_AGO < said < now + _DRIFT:
            self.conflicts.append("Check the machine's clock")
        try:
            self.copy = visit.copy
        except DeskError as error:
            self.conflicts.append(
                f"Not recorded: {self._unknown(visit.ask.item)}. {public_reason(error)}"
            )

    def find_patron(self) -> None:
        found = lookup.owners(self.transaction, self.visit.ask.card)
        if patron_id := found.patron or found.revoked:
            self.patron = self.transaction.get(Patron, patron_id)
            self.conflicts += ["The card had been revoked"] * (not found.patron)
        else:
            self.conflicts.append(f"Not recorded: nobody has {self._unknown(self.visit.ask.card)}")

    def _unknown(self, code: str) -> str:
        """The journal holds no patron's card."""
        found = lookup.owners(self.transaction, code)
        return (
            "a card" if found.patron or found.revoked else cleaning.masked(code)[:64] or "no code"
        )

    def since(self, *actions: str) -> bool:
        """Whether any of these has happened to the copy after this did."""
        assert self.copy
        later = select(JournalEntry.id).where(
            JournalEntry.item_id == self.copy.item.id,
            col(JournalEntry.action).in_(actions),
            JournalEntry.at > self.at,
        )
        return self.transaction.session.exec(later.limit(1)).first() is not None

    def has_loan(self, *conditions: Any) -> bool:
        assert self.copy
        query = select(Loan.id).where(Loan.item_id == self.copy.item.id, *conditions)
        return self.transaction.session.exec(query.limit(1)).first() is not None

    def close(self, outcome: KioskOutcome | None = None) -> KioskOutcome:
        transaction, name = self.transaction, self.patron and self.patron.name
        if self.conflicts:
            said = "; ".join(self.conflicts).replace(f"{name} ", "The patron ")
            when = f"{self.at.astimezone(transaction.calendar.zone):%Y-%m-%d %H:%M}"
            item, whose = self.copy.item if self.copy else None, self.patron and self.patron.id
            transaction.journal(
                CONFLICT, f"{self._what} {when}. {said}", item=item, patron_id=whose
            )
        return outcome or self.visit.outcome(True, is_for_staff=bool(self.conflicts))


def lend(visit: KioskVisit) -> KioskOutcome:
    """A renewal is the same: the patron has the copy, until the date that they were given."""
    record = _Record(visit, "Lent or renewed")
    record.find_patron()
    transaction, copy, patron = record.transaction, record.copy, record.patron
    if copy is None or patron is None:
        return record.close()
    is_theirs = copy.loan is not None and copy.loan.patron_id == patron.id
    if record.has_loan(Loan.patron_id == patron.id, Loan.lent_at == record.at):
        return visit.outcome(True, due=copy.loan.due_at if copy.loan and is_theirs else None)
    if record.since("checkout", "return", "found", _STRAY):
        record.conflicts.append("Not recorded: it has been returned or lent since")
        return record.close()
    if (why := checks.unlendable(copy)) and not why.overridden_by:
        record.conflicts.append(f"Not recorded: {why.message}")
        return record.close()
    with transaction.as_of(record.at):
        due = _renew(record, patron, copy) if is_theirs else _lend(record, patron, copy)
    first_recent_day = transaction.today - timedelta(days=RECENT_DAYS)
    if not is_theirs and transaction.calendar.day_of(record.at) < first_recent_day:
        # Lending has counted it among the title's recent loans, and it is too old for that.
        transaction.totals.used(copy.title.id, -1)
    return record.close(visit.outcome(True, due=due, is_renewal=is_theirs))


def _promised(record: _Record, case: checks.Case) -> Due:
    """As the machine said it, or else by the rule."""
    transaction, said = record.transaction, record.visit.ask.due
    if said and (at := transaction.calendar.deadline(said)) > transaction.now:
        if case.due and case.remarks and at > case.due.at:
            record.conflicts.append("It runs into a booking")
        return Due(at, "Given by a machine that was offline")
    record.conflicts += ["Its due date had passed, so the rule's was used"] * bool(said)
    return case.due or Due(
        transaction.calendar.end_of(transaction.today + timedelta(14)), "Lent offline"
    )


def _lend(record: _Record, patron: Patron, copy: Copy) -> datetime:
    case = booking_conflicts.checkout(checkout.case_for(record.transaction, patron, copy))
    case = replace(case, due=(due := _promised(record, case)))
    record.conflicts += [each.message for each in checks.refusals(case, checks.CHECKOUT)]
    if not patron.active:
        record.transaction.change(
            patron, **standing.shut_out(record.transaction, patron.expires_on)
        )
    checkout.hand_over(case, {})
    return due.at


def _renew(record: _Record, patron: Patron, copy: Copy) -> datetime:
    transaction, loan = record.transaction, renewals.open_loan(record.transaction, copy)
    case = booking_conflicts.renewal(
        checkout.case_for(transaction, patron, copy, None, max(loan.due_at, transaction.now))
    )
    case = replace(case, due=(due := _promised(record, case)))
    # With no date of its own, one that is sent again would move the date again.
    is_double = not record.visit.ask.due and lending.was_just_lent(transaction, copy)
    if due.at > loan.due_at and not is_double:
        found = [*checks.refusals(case, checks.RENEWAL), *checks.standing(transaction, patron)]
        record.conflicts += [each.message for each in found]
        renewals.extend(case, {}, ())
    return loan.due_at


def take_back(visit: KioskVisit) -> KioskOutcome:
    record = _Record(visit, "Returned")
    transaction, copy = record.transaction, record.copy
    if copy is None:
        return record.close()
    if copy.loan and copy.loan.lent_at > record.at:
        if not record.has_loan(Loan.ended_at == record.at):
            record.conflicts.append("It has been lent since, and that loan stands")
        return record.close()
    if copy.loan is None and copy.item.status != "lost":
        with transaction.as_of(record.at):
            transaction.journal(_STRAY, item=copy.item)
    returned = return_dates.take_back(transaction, copy, record.at)
    return record.close(lending.outcome_of_return(visit, returned))
