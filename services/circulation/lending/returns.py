"""Taking one copy back, whatever the records say of it."""

from dataclasses import replace
from datetime import date, datetime

from sqlmodel import col, select

from models.circulation import Loan
from models.history import JournalEntry
from models.people import Patron
from services.basics.errors import Refusal, Refused
from services.circulation import accounts, ledger, queues, standing, stock
from services.circulation.checks import DOUBLE_SCAN
from services.circulation.copies import Copy, end_loan, status_if_found
from services.rules import fines
from services.store.records import Returned, patron_record, standing_changes
from services.store.transaction import Transaction


def take_back_some(
    transaction: Transaction, theirs: list[Copy], count: int, on: date | None
) -> Returned:
    """`theirs` is what `copies.held_by` gives. The result has the patron's account."""
    copy = theirs[0]
    stock.require_counted(copy, stock.checked_count(count))
    if copy.item.consumable:
        why = f"{copy.title.title} is given away, and does not come back"
        raise Refused(copy.item.barcode, Refusal("consumable", why))
    if copy.loan and count > len(theirs):
        why = f"{transaction.get(Patron, copy.loan.patron_id).name} has only {len(theirs)}"
        raise Refused(copy.item.barcode, Refusal("too-many", why))
    past_fines = ledger.PastFines(transaction)
    first, *rest = (
        take_back(transaction, each, on, past_fines=past_fines) for each in theirs[:count]
    )
    for each in rest:
        first = replace(
            each,
            late=first.late,
            charged=first.charged + each.charged,
            fine=first.fine + each.fine,
            fine_reversed=first.fine_reversed + each.fine_reversed,
            standing_changes=(*first.standing_changes, *each.standing_changes),
        )
    account = (
        accounts.account(transaction, transaction.get(Patron, first.patron.id))
        if first.patron
        else None
    )
    return replace(first, count=1 + len(rest), account=account)


def take_back(
    transaction: Transaction,
    copy: Copy,
    on: date | None = None,
    *,
    at_desk: bool = True,
    past_fines: ledger.PastFines | None = None,
) -> Returned:
    """A copy left at a device has yet to be fetched, so it goes on the pull list."""
    if on and on > transaction.today:
        raise Refused(
            copy.item.barcode, Refusal("future", "A return cannot be dated in the future")
        )
    returned = None
    if copy.loan or copy.item.status == "lost":
        returned = end(transaction, copy, on, past_fines=past_fines)
    if copy.queue:
        queues.settle(transaction, copy.title.id, in_hand=copy.item)
    moved = copy.is_spoken_for and queues.update_hold_shelf(
        transaction, copy.item, hold=copy.hold if at_desk else None
    )
    if returned is None and moved:
        transaction.undo_as = "hold shelf"
        transaction.journal(
            "hold shelf", "put on it" if copy.hold else "taken off it", item=copy.item
        )
        returned = Returned(copy.record, "shelved")
    elif returned is None:
        returned = Returned(
            copy.record, "again" if _just_scanned(transaction, copy) else "not-on-loan"
        )
    return replace(returned, hold=queues.record(transaction, copy.hold)) if copy.hold else returned


def end(
    transaction: Transaction,
    copy: Copy,
    on: date | None = None,
    *,
    past_fines: ledger.PastFines | None = None,
) -> Returned:
    """End the copy's loan, or its time as lost. The queue is left to the caller.

    Loans that end together share `past_fines`, so that the ledger is read only once.
    """
    if (loan := copy.loan) is None:
        return _find(transaction, copy, on)
    if on and transaction.calendar.close_of(on) < loan.lent_at:
        message = (
            f"A return cannot be dated before the loan began, {transaction.show(loan.lent_at)}"
        )
        raise Refused(copy.item.barcode, Refusal("before-loan", message))
    at = _came_back(transaction, loan, on)
    patron = transaction.get(Patron, loan.patron_id)
    before = patron_record(patron)
    transaction.undo_as = "return"
    transaction.journal("return", f"dated {on}" if on else "", item=copy.item, patron_id=patron.id)
    reversed_ = _reverse_fines(transaction, loan, on, past_fines or ledger.PastFines(transaction))
    late, fine = charge_lateness(transaction, loan, patron, at)
    end_loan(transaction, loan, "returned", at)
    credit = ledger.credit(transaction, patron.id) if reversed_ else 0
    return Returned(
        copy.record,
        "returned",
        patron_record(patron),
        late,
        charged=fine,
        credit=credit,
        fine=fine,
        fine_reversed=reversed_,
        standing_changes=standing_changes(before, patron),
    )


def _came_back(transaction: Transaction, loan: Loan, on: date | None) -> datetime:
    at, calendar = transaction.now, transaction.calendar
    if on:
        # A day loan is due at midnight, and is not made late by hours that run past it.
        at = min(
            at, (calendar.close_of if calendar.is_hourly(loan.due_at) else calendar.end_of)(on)
        )
    return at


def _reverse_fines(
    transaction: Transaction, loan: Loan, on: date | None, past_fines: ledger.PastFines
) -> int:
    """Take back what the loan was fined for time after it was in the book drop."""
    if on is None:
        return 0
    amount = past_fines.fined_after(loan, _came_back(transaction, loan, on))
    patron = transaction.get(Patron, loan.patron_id)
    ledger.post(transaction, patron, "fine", -amount, loan=loan, note=f"reversed: returned {on}")
    return amount


def charge_lateness(
    transaction: Transaction, loan: Loan, patron: Patron, at: datetime
) -> tuple[str, int]:
    """Post what the lateness up to `at` costs. Returns how late in words, and the fine."""
    late = fines.lateness(loan.due_at, at, transaction.calendar, loan.fine_period)
    if not late:
        return "", 0
    shown = late.show(hourly=transaction.calendar.is_hourly(loan.due_at))
    fine = ledger.fine_owed(transaction, loan, late)
    ledger.post(transaction, patron, "fine", fine, loan=loan, note=shown)
    if loan.marks_delinquent and late.beyond(loan.grace_minutes):
        standing.set_delinquent(transaction, patron, True, shown)
    return shown, fine


def charge_until_lost(
    transaction: Transaction, loan: Loan, patron: Patron, on: date | None = None
) -> tuple[str, int]:
    """As `charge_lateness`, for a lost loan. Only the first time posts anything."""
    if loan.loss_fined_at or loan.ended_at is None:
        return "", 0
    transaction.change(loan, loss_fined_at=transaction.now)
    at = min(loan.ended_at, _came_back(transaction, loan, on)) if on else loan.ended_at
    return charge_lateness(transaction, loan, patron, at)


def _find(transaction: Transaction, copy: Copy, on: date | None) -> Returned:
    query = select(Loan).where(Loan.item_id == copy.item.id, Loan.outcome != "undone")
    loan = transaction.session.exec(query.order_by(col(Loan.id).desc()).limit(1)).first()
    transaction.undo_as = "found"
    transaction.change(copy.item, status=status_if_found(transaction, copy.item))
    if loan is None or loan.outcome != "lost" or loan.patron_id is None:
        transaction.journal("found", item=copy.item)
        return Returned(copy.record, "found")
    patron, amount = transaction.get(Patron, loan.patron_id), ledger.refund_due(transaction, loan)
    transaction.journal("found", item=copy.item, patron_id=patron.id)
    before, is_first_find = patron_record(patron), not ledger.was_found(transaction, loan)
    # Before the fine, so that a blacklisting which the loss alone brought on is lifted.
    ledger.post(transaction, patron, "found", -amount, loan=loan)
    reversed_ = _reverse_fines(transaction, loan, on, ledger.PastFines(transaction))
    late, fine = charge_until_lost(transaction, loan, patron, on) if is_first_find else ("", 0)
    return Returned(
        copy.record,
        "found",
        patron_record(patron),
        late,
        charged=-amount,
        credit=ledger.credit(transaction, patron.id),
        fine=fine,
        fine_reversed=reversed_,
        standing_changes=standing_changes(before, patron),
    )


def _just_scanned(transaction: Transaction, copy: Copy) -> bool:
    query = select(JournalEntry.at).where(
        JournalEntry.item_id == copy.item.id,
        col(JournalEntry.action).in_(("return", "found", "hold shelf")),
    )
    last = transaction.session.exec(query.order_by(col(JournalEntry.id).desc()).limit(1)).first()
    return last is not None and abs(transaction.now - last) <= DOUBLE_SCAN
