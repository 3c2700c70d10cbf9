"""Lending one copy to one patron."""

from datetime import date, datetime

from models.catalogue import Item
from models.circulation import Loan
from models.people import Patron
from services.basics import dates
from services.basics.errors import BadInput, Refused
from services.circulation import accounts, availability_queries, checks, queues, stock
from services.circulation.copies import Copy
from services.circulation.lending import booking_conflicts, returns
from services.circulation.overrides import Override, authorise
from services.rules.due import due_date
from services.store.records import Lent
from services.store.transaction import Transaction


def case_for(
    transaction: Transaction,
    patron: Patron,
    copy: Copy,
    chosen: date | None = None,
    start: datetime | None = None,
    count: int = 1,
) -> checks.Case:
    """A renewal gives the `start` that it runs from."""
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
    return checks.Case(transaction, patron, copy, rule, due, chosen is not None, count)


def require_not_past(transaction: Transaction, chosen: date) -> None:
    dates.require_usable(chosen, "due")
    if isinstance(chosen, datetime) and chosen <= transaction.now:
        raise BadInput(f"The due time, {transaction.show(chosen)}, has already passed.", "due")
    if not isinstance(chosen, datetime) and chosen < transaction.today:
        raise BadInput(f"The due date {transaction.show(chosen)} has already passed.", "due")


def lend(
    transaction: Transaction,
    patron: Patron,
    copy: Copy,
    chosen: date | None = None,
    override: Override | None = None,
    count: int = 1,
) -> Lent:
    stock.require_counted(copy, stock.checked_count(count))
    item, case = (
        copy.item,
        booking_conflicts.checkout(case_for(transaction, patron, copy, chosen, count=count)),
    )
    if theirs := checks.patron_has_this_copy(case):
        raise Refused(item.barcode, theirs)
    refusals = checks.refusals(case, checks.GIFT if item.consumable else checks.CHECKOUT)
    overriding = authorise(transaction, Refused(item.barcode, *refusals), override)
    return hand_over(case, overriding)


def hand_over(case: checks.Case, overriding: dict[str, str]) -> Lent:
    """What follows the checks."""
    transaction, patron, copy, count = case.transaction, case.patron, case.copy, case.count
    item, warnings = copy.item, stock.low_stock_warnings(copy, copy.in_bin - count)
    if item.consumable:
        transaction.undo_as = "gift"
        transaction.journal("gift", f"{count} given", item=item, patron_id=patron.id, **overriding)
        transaction.change(item, count=copy.in_bin - count)
        account = accounts.account(transaction, patron)
        return Lent(copy.record, None, account, count=count, warnings=warnings)

    taken_back = returns.end(transaction, copy) if copy.loan or item.status == "lost" else None
    transaction.undo_as = "checkout"
    loan, *_ = [_open_loan(case, overriding) for _ in range(count)]
    transaction.totals.lent(copy.title.id, transaction.now, count)
    if case.booking:
        booking_conflicts.record_collection(transaction, case.booking, count)
    released = serve_queue(transaction, patron, copy)
    record, account = (
        accounts.of_copy(transaction, loan, copy),
        accounts.account(transaction, patron),
    )
    warnings += case.remarks + checks.outlasts(case)
    warnings += availability_queries.flags(transaction, copy.title.id) if case.clash else ()
    others = [e.barcode for e in account.loans if e.title_id == copy.title.id and e != record]
    if others and not (copy.is_counted or case.booking):
        warnings += (f"They already have a copy of this: {others[0]}",)
    filled = case.booking.id if case.booking else None
    return Lent(copy.record, record, account, taken_back, released, count, warnings, filled)


def _open_loan(case: checks.Case, overriding: dict[str, str]) -> Loan:
    assert case.due, "no_term refuses a loan with no due date, and nobody can override it"
    transaction, copy, rule = case.transaction, case.copy, case.rule
    detail = transaction.due_detail(case.due.at)
    transaction.journal("checkout", detail, item=copy.item, patron_id=case.patron.id, **overriding)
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
            sole=None if copy.is_counted else True,
        )
    )


def serve_queue(transaction: Transaction, patron: Patron, copy: Copy) -> tuple[str, ...]:
    """Close the reservation that this loan satisfies, and pass on whatever that frees."""
    if not copy.is_spoken_for:
        return ()
    queues.update_hold_shelf(transaction, copy.item, hold=None)
    if (hold := copy.hold) and hold.patron_id != patron.id:
        queues.release_hold(transaction, hold)
    released = []
    for reservation in copy.queue:
        if reservation.patron_id == patron.id and reservation.item_id in (None, copy.item.id):
            queues.close(transaction, reservation, "filled")
            if reservation.on_shelf:
                released.append(transaction.get(Item, reservation.held_item_id).barcode)
    queues.settle(transaction, copy.title.id)
    return tuple(released)
