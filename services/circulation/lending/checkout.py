"""Lending one copy, or some things from one bin, to one patron.

A bin is one item that stands for many like things, such as cables. A hold is a reservation for
which a copy has been set aside, and that copy waits on the hold shelf to be collected.
"""

from datetime import date, datetime

from models.catalogue import Item
from models.circulation import Loan
from models.people import Patron
from models.states import ItemStatus, ReservationState
from services.basics import dates
from services.basics.errors import BadInput, Refused
from services.circulation import accounts, availability_queries, checks, queues, stock
from services.circulation.copies import Copy
from services.circulation.lending import booking_conflicts, returns
from services.circulation.lending_case import LendingCase
from services.circulation.overrides import Override, authorise
from services.rules.due import due_date
from services.store.records import Account, Lent, LoanRecord
from services.store.transaction import Transaction


def lend(
    transaction: Transaction,
    patron: Patron,
    copy: Copy,
    chosen: date | None = None,
    override: Override | None = None,
    count: int = 1,
) -> Lent:
    """Run the checks, and lend the copy if they pass or are overridden. Otherwise raise `Refused`.

    `chosen` is a due date or time to use in place of the loan rule's own.
    """
    barcode = copy.item.barcode
    stock.require_counted(copy, stock.checked_count(count))
    case = case_for(transaction, patron, copy, chosen=chosen, count=count)
    case = booking_conflicts.fit_checkout(case)

    already_theirs = checks.patron_has_this_copy(case)
    if already_theirs:
        raise Refused(barcode, already_theirs)
    refusals = checks.refusals(case, checks.GIFT if copy.item.consumable else checks.CHECKOUT)
    override_fields = authorise(transaction, Refused(barcode, *refusals), override)
    return hand_over(case, override_fields)


def case_for(
    transaction: Transaction,
    patron: Patron,
    copy: Copy,
    chosen: date | None = None,
    start: datetime | None = None,
    count: int = 1,
) -> LendingCase:
    """Find the loan rule and the due date for a checkout or a renewal, ready for the checks.

    The loan period runs from `start`, which only a renewal gives, or else from now.
    """
    if chosen:
        require_not_past(transaction, chosen)
    rule = transaction.policy.rule(patron.category, copy.title.kind)
    due = due_date(
        rule,
        transaction.calendar,
        transaction.policy.max_due_date,
        transaction.now,
        start=start,
        chosen=chosen,
    )
    return LendingCase(
        transaction=transaction,
        patron=patron,
        copy=copy,
        rule=rule,
        due=due,
        is_due_chosen=chosen is not None,
        count=count,
    )


def require_not_past(transaction: Transaction, chosen: date) -> None:
    """Raise `BadInput` if a chosen due date or time has passed, or is too far off to use."""
    dates.require_usable(chosen, "due")
    if isinstance(chosen, datetime):
        if chosen <= transaction.now:
            raise BadInput(f"The due time, {transaction.show(chosen)}, has already passed.", "due")
    elif chosen < transaction.today:
        raise BadInput(f"The due date {transaction.show(chosen)} has already passed.", "due")


def hand_over(case: LendingCase, overriding: dict[str, str]) -> Lent:
    """Write the checkout, without checking anything.

    `overriding` is what `authorise` returned: the journal's fields for an override, if any.
    """
    transaction = case.transaction
    copy = case.copy
    stock_warnings = stock.low_stock_warnings(copy, left=copy.in_bin - case.count)
    if copy.item.consumable:
        return _give_away(case, overriding, stock_warnings)

    # The copy is here, so an earlier loan or a loss that is still on record has to end first.
    taken_back = None
    if copy.loan or copy.item.status == ItemStatus.LOST:
        taken_back = returns.end_loan_or_loss(transaction, copy)

    transaction.undo_as = "checkout"
    loans = [_add_loan(case, overriding) for _ in range(case.count)]
    transaction.totals.lent(copy.title.id, transaction.now, case.count)
    if case.booking:
        booking_conflicts.record_collection(transaction, case.booking, case.count)
    released_barcodes = serve_queue(transaction, case.patron, copy)

    loan_record = accounts.loan_record_of_copy(transaction, loans[0], copy)
    account = accounts.account(transaction, case.patron)
    return Lent(
        item=copy.record,
        loan=loan_record,
        account=account,
        taken_back=taken_back,
        released=released_barcodes,
        count=case.count,
        warnings=stock_warnings + _loan_warnings(case, loan_record, account),
        booking=case.booking.id if case.booking else None,
    )


def _give_away(
    case: LendingCase, override_fields: dict[str, str], warnings: tuple[str, ...]
) -> Lent:
    """Take consumables off their bin's count. They do not come back, so there is no loan."""
    transaction = case.transaction
    copy = case.copy
    transaction.undo_as = "gift"
    transaction.journal(
        "gift", f"{case.count} given", item=copy.item, patron_id=case.patron.id, **override_fields
    )
    transaction.change(copy.item, count=copy.in_bin - case.count)
    account = accounts.account(transaction, case.patron)
    return Lent(item=copy.record, loan=None, account=account, count=case.count, warnings=warnings)


def _add_loan(case: LendingCase, override_fields: dict[str, str]) -> Loan:
    """Write one loan.

    The rule's terms for fines are copied into it, so that a later edit of the rule does not change
    what this loan is fined.
    """
    assert case.due, "term_has_no_end refuses a loan with no due date, and nobody can override it"
    transaction = case.transaction
    copy = case.copy
    rule = case.rule
    detail = transaction.describe_due_date(case.due.at)
    transaction.journal(
        "checkout", detail, item=copy.item, patron_id=case.patron.id, **override_fields
    )
    return transaction.add(
        Loan(
            item_id=copy.item.id,
            patron_id=case.patron.id,
            lent_at=transaction.now,
            lent_by=transaction.actor.login,
            due_at=case.due.at,
            due_reason=case.due.reason,
            fine_rate=rule.fine_rate,
            fine_period=rule.fine_period,
            grace_minutes=rule.grace_minutes,
            fine_cap=rule.cap(copy.title.price),
            marks_delinquent=rule.marks_delinquent,
            # The schema allows an item one open loan that is `sole`, and any number that are not.
            sole=None if copy.is_counted else True,
        )
    )


def _loan_warnings(case: LendingCase, new_loan: LoanRecord, account: Account) -> tuple[str, ...]:
    """Return what the clerk should know about a loan that has just been made."""
    title_id = case.copy.title.id
    warnings = case.remarks + case.expiry_warnings()
    if case.clash:
        # Somebody's booking was overridden, and may now be short.
        warnings += availability_queries.shortage_warnings(case.transaction, title_id)
    may_want_several = case.copy.is_counted or case.booking is not None
    if not may_want_several:
        for loan in account.loans:
            if loan.title_id == title_id and loan != new_loan:
                return (*warnings, f"They already have a copy of this: {loan.barcode}")
    return warnings


def serve_queue(transaction: Transaction, patron: Patron, copy: Copy) -> tuple[str, ...]:
    """Close the reservation that this loan satisfies, and pass on whatever that frees.

    Returns the barcodes of other copies that stood on the hold shelf for this patron.
    """
    if not copy.is_spoken_for:
        return ()
    queues.update_hold_shelf(transaction, copy.item, hold=None)
    hold = copy.hold
    if hold and hold.patron_id != patron.id:
        # The copy was set aside for somebody else, who must now wait for another.
        queues.release_hold(transaction, hold)

    released_barcodes = []
    for reservation in copy.queue:
        if reservation.patron_id == patron.id and queues.would_accept(reservation, copy.item):
            queues.close(transaction, reservation, ReservationState.FILLED)
            # This copy is off the shelf by now, so one that is still on it is another.
            if reservation.on_shelf:
                released_barcodes.append(transaction.get(Item, reservation.held_item_id).barcode)
    queues.settle(transaction, copy.title.id)
    return tuple(released_barcodes)
