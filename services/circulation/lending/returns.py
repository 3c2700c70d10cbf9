"""Taking a copy back, whether the records say that it is on loan, lost or on the shelf.

Throughout, `on` is the day on which the copy was left in the book drop. None means just now.
A bin is one item that stands for many like things, such as cables, each with a loan of its own.
"""

from dataclasses import replace
from datetime import date

from sqlmodel import col, select

from models.circulation import Loan
from models.history import JournalEntry
from models.people import Patron
from services.basics.errors import Refusal, Refused
from services.basics.states import ItemStatus, LedgerKind, LoanOutcome, ReturnOutcome
from services.circulation import accounts, ledger, queues, stock
from services.circulation.checks import DOUBLE_SCAN
from services.circulation.copies import Copy, end_loan, status_if_found
from services.circulation.lending import late_fines
from services.store.records import Returned, patron_record, standing_changes
from services.store.transaction import Transaction


def take_back_some(
    transaction: Transaction, borrowed: list[Copy], *, count: int, on: date | None
) -> Returned:
    """Take back one copy, or `count` things from a bin, and add the patron's account to the result.

    `borrowed` is what `copies.held_by` gives: the copy, once for each loan that the patron has.
    """
    copy = borrowed[0]
    stock.require_counted(copy, stock.checked_count(count))
    if copy.item.consumable:
        message = f"{copy.title.title} is given away, and does not come back"
        raise Refused(copy.item.barcode, Refusal("consumable", message))
    if copy.loan and count > len(borrowed):
        borrower = transaction.get(Patron, copy.loan.patron_id)
        message = f"{borrower.name} has only {len(borrowed)}"
        raise Refused(copy.item.barcode, Refusal("too-many", message))

    coming_back = borrowed[:count]
    past_fines = ledger.PastFines(transaction)
    total = take_back(transaction, copy, on, past_fines=past_fines)
    for another in coming_back[1:]:
        returned = take_back(transaction, another, on, past_fines=past_fines)
        total = _add_up(total, returned)

    account = None
    if total.patron:
        account = accounts.account(transaction, transaction.get(Patron, total.patron.id))
    return replace(total, count=len(coming_back), account=account)


def _add_up(earlier: Returned, latest: Returned) -> Returned:
    """Combine two returns from one bin. The earlier was due first, so its lateness is shown."""
    return replace(
        latest,
        late=earlier.late,
        charged=earlier.charged + latest.charged,
        fine=earlier.fine + latest.fine,
        fine_reversed=earlier.fine_reversed + latest.fine_reversed,
        standing_changes=earlier.standing_changes + latest.standing_changes,
    )


def take_back(
    transaction: Transaction,
    copy: Copy,
    on: date | None = None,
    *,
    at_desk: bool = True,
    past_fines: ledger.PastFines | None = None,
) -> Returned:
    """End the copy's loan or loss, if it has one, and set it aside for whoever is waiting.

    With `at_desk`, a copy that is set aside goes straight to the hold shelf, to be collected. One
    that was left at a self-service device goes on the pull list, of copies for staff to fetch.
    `past_fines` is as for `end_loan_or_loss`.
    """
    if on and on > transaction.today:
        refusal = Refusal("future", "A return cannot be dated in the future")
        raise Refused(copy.item.barcode, refusal)
    returned = None
    if copy.loan or copy.item.status == ItemStatus.LOST:
        returned = end_loan_or_loss(transaction, copy, on, past_fines=past_fines)

    if copy.queue:
        queues.settle(transaction, copy.title.id, in_hand=copy.item)
    hold = copy.hold
    hold_shelf_changed = False
    if copy.is_spoken_for:
        shelved_for = hold if at_desk else None
        hold_shelf_changed = queues.update_hold_shelf(transaction, copy.item, hold=shelved_for)

    if returned is None:
        returned = _scan_with_no_loan(transaction, copy, hold_shelf_changed=hold_shelf_changed)
    if hold:
        return replace(returned, hold=queues.reservation_record(transaction, hold))
    return returned


def _scan_with_no_loan(
    transaction: Transaction, copy: Copy, *, hold_shelf_changed: bool
) -> Returned:
    """Return the result for a copy that was neither lent nor lost, and journal it if it moved."""
    if hold_shelf_changed:
        transaction.undo_as = "hold shelf"
        detail = "put on it" if copy.hold else "taken off it"
        transaction.journal("hold shelf", detail, item=copy.item)
        return Returned(copy.record, ReturnOutcome.SHELVED)
    if _was_just_scanned(transaction, copy):
        return Returned(copy.record, ReturnOutcome.AGAIN)
    return Returned(copy.record, ReturnOutcome.NOT_ON_LOAN)


def end_loan_or_loss(
    transaction: Transaction,
    copy: Copy,
    on: date | None = None,
    *,
    past_fines: ledger.PastFines | None = None,
) -> Returned:
    """End the copy's loan and post any fine or, if it has no loan, end its time as lost.

    The queue is left to the caller. Loans that end together share `past_fines`, so that the
    ledger is read only once.
    """
    loan = copy.loan
    if loan is None:
        return _record_found(transaction, copy, on)
    if on and transaction.calendar.close_of(on) < loan.lent_at:
        began = transaction.show(loan.lent_at)
        message = f"A return cannot be dated before the loan began, {began}"
        raise Refused(copy.item.barcode, Refusal("before-loan", message))

    returned_at = late_fines.time_of_return(transaction, loan, on)
    patron = transaction.get(Patron, loan.patron_id)
    patron_before = patron_record(patron)
    transaction.undo_as = "return"
    transaction.journal("return", f"dated {on}" if on else "", item=copy.item, patron_id=patron.id)
    past_fines = past_fines or ledger.PastFines(transaction)
    fine_reversed = late_fines.reverse_fines_after(transaction, loan, on, past_fines)
    charge = late_fines.charge_lateness(transaction, loan, patron, until=returned_at)
    end_loan(transaction, loan, LoanOutcome.RETURNED, at=returned_at)
    return Returned(
        item=copy.record,
        outcome=ReturnOutcome.RETURNED,
        patron=patron_record(patron),
        late=charge.late,
        charged=charge.fine,
        credit=ledger.credit(transaction, patron.id) if fine_reversed else 0,
        fine=charge.fine,
        fine_reversed=fine_reversed,
        standing_changes=standing_changes(patron_before, patron),
    )


def _record_found(transaction: Transaction, copy: Copy, on: date | None) -> Returned:
    """Put a lost copy back in use. Whoever lost it is let off its price, but fined for lateness."""
    loan = _latest_loan(transaction, copy)
    transaction.undo_as = "found"
    transaction.change(copy.item, status=status_if_found(transaction, copy.item))
    if loan is None or loan.outcome != LoanOutcome.LOST or loan.patron_id is None:
        # It went missing from the shelf, or the loan has been unlinked from its patron for privacy.
        transaction.journal("found", item=copy.item)
        return Returned(copy.record, ReturnOutcome.FOUND)

    patron = transaction.get(Patron, loan.patron_id)
    patron_before = patron_record(patron)
    refund = ledger.refund_due(transaction, loan)
    # A copy can be found, and then go missing from the shelf. This is still its latest loan then,
    # and must not be fined again.
    was_found_before = ledger.was_found(transaction, loan)
    transaction.journal("found", item=copy.item, patron_id=patron.id)
    # The price is taken off before the fine is posted. Only a balance that is cleared lifts a
    # blacklisting, so the other order would leave in place one that the price alone had caused.
    ledger.post(transaction, patron, LedgerKind.FOUND, -refund, loan=loan)
    past_fines = ledger.PastFines(transaction)
    fine_reversed = late_fines.reverse_fines_after(transaction, loan, on, past_fines)
    charge = late_fines.NO_CHARGE
    if not was_found_before:
        charge = late_fines.charge_until_lost(transaction, loan, patron, on)
    return Returned(
        item=copy.record,
        outcome=ReturnOutcome.FOUND,
        patron=patron_record(patron),
        late=charge.late,
        charged=-refund,
        credit=ledger.credit(transaction, patron.id),
        fine=charge.fine,
        fine_reversed=fine_reversed,
        standing_changes=standing_changes(patron_before, patron),
    )


def _latest_loan(transaction: Transaction, copy: Copy) -> Loan | None:
    """Return the last of the copy's loans that have ended, leaving out any that were undone."""
    query = (
        select(Loan)
        .where(Loan.item_id == copy.item.id, Loan.outcome != LoanOutcome.UNDONE)
        .order_by(col(Loan.id).desc())
        .limit(1)
    )
    return transaction.session.exec(query).first()


def _was_just_scanned(transaction: Transaction, copy: Copy) -> bool:
    """Whether the copy was taken back a moment ago, so that this scan is an accidental repeat."""
    is_a_return_scan = col(JournalEntry.action).in_(("return", "found", "hold shelf"))
    query = (
        select(JournalEntry.at)
        .where(JournalEntry.item_id == copy.item.id, is_a_return_scan)
        .order_by(col(JournalEntry.id).desc())
        .limit(1)
    )
    last_scanned_at = transaction.session.exec(query).first()
    if last_scanned_at is None:
        return False
    # The difference is negative if the clock has been set back.
    return abs(transaction.now - last_scanned_at) <= DOUBLE_SCAN
