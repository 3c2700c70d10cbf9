"""Fining a loan for being late, and taking back a fine that turns out to be too much."""

from datetime import date, datetime
from typing import NamedTuple

from models.circulation import Loan
from models.people import Patron
from models.states import LedgerKind
from services.circulation import ledger, standing
from services.rules import fines
from services.store.transaction import Transaction


class LateCharge(NamedTuple):
    """How late a loan was, and what was posted for that."""

    # Such as "3 days late", or empty.
    late: str
    # In cents.
    fine: int


NO_CHARGE = LateCharge(late="", fine=0)


def time_of_return(transaction: Transaction, loan: Loan, on: date | None) -> datetime:
    """Return when a loan counts as having come back: now, or at the end of the day `on`."""
    if on is None:
        return transaction.now
    calendar = transaction.calendar
    # If the desk stays open past midnight, an hourly loan counts as back at closing time. A loan by
    # the day counts as back by midnight, or a return on its due date would be late.
    is_hourly = calendar.is_hourly(loan.due_at)
    end_of_day = calendar.close_of(on) if is_hourly else calendar.end_of(on)
    return min(transaction.now, end_of_day)


def charge_lateness(
    transaction: Transaction, loan: Loan, patron: Patron, until: datetime
) -> LateCharge:
    """Post the fine for how late the loan is at the time `until`.

    The patron is also marked as delinquent, if the loan's terms say so and its grace has run out.
    """
    lateness = fines.lateness(loan.due_at, until, transaction.calendar, loan.fine_period)
    if not lateness:
        return NO_CHARGE
    how_late = lateness.show(hourly=transaction.calendar.is_hourly(loan.due_at))
    fine = ledger.fine_owed(transaction, loan, lateness)
    ledger.post(transaction, patron, LedgerKind.FINE, fine, loan=loan, note=how_late)
    if loan.marks_delinquent and lateness.exceeds_grace(loan.grace_minutes):
        standing.set_delinquent(transaction, patron, marked=True, why=how_late)
    return LateCharge(late=how_late, fine=fine)


def charge_until_lost(
    transaction: Transaction, loan: Loan, patron: Patron, on: date | None = None
) -> LateCharge:
    """Post the fine for a lost loan, up to when it was recorded as lost. It is posted only once.

    If the copy turns out to have come back on an earlier day, `on`, the fine stops there.
    """
    if loan.loss_fined_at or loan.ended_at is None:
        return NO_CHARGE
    transaction.change(loan, loss_fined_at=transaction.now)
    until = loan.ended_at
    if on:
        until = min(until, time_of_return(transaction, loan, on))
    return charge_lateness(transaction, loan, patron, until)


def reverse_fines_after(
    transaction: Transaction, loan: Loan, on: date | None, past_fines: ledger.PastFines
) -> int:
    """Take back what the loan was fined for time after the day on which it was in the book drop.

    `on` is that day, or None for an ordinary return. Returns the amount taken back, which may be 0.
    """
    if on is None:
        return 0
    amount = past_fines.fined_after(loan, time_of_return(transaction, loan, on))
    patron = transaction.get(Patron, loan.patron_id)
    note = f"reversed: returned {on}"
    ledger.post(transaction, patron, LedgerKind.FINE, -amount, loan=loan, note=note)
    return amount
