"""Taking back a copy that came in some time before a self-service machine reported it."""

from dataclasses import replace
from datetime import datetime, timedelta

from sqlalchemy import func
from sqlmodel import select

from models.circulation import Loan
from services.basics.states import ItemStatus
from services.circulation import copies
from services.circulation.copies import Copy
from services.circulation.lending import returns
from services.store.records import Id, Returned
from services.store.transaction import Transaction

# Most machines give the present time as the return date, by a clock that is not quite ours.
_AS_GOOD_AS_NOW = timedelta(minutes=1)


def earlier_return_time(
    transaction: Transaction, copy: Copy, reported: datetime | None
) -> datetime | None:
    """Return the time that the machine reported, or None if the return is to count from now.

    A time in the future, or before the loan began, comes from a wrong clock and is ignored.
    """
    if reported is None:
        return None
    returned_at = transaction.calendar.instant(reported)
    if returned_at > transaction.now - _AS_GOOD_AS_NOW:
        return None
    latest_loan = select(func.max(Loan.lent_at)).where(Loan.item_id == copy.item.id)
    lent_at = transaction.session.exec(latest_loan).one()
    if lent_at is None or returned_at < lent_at:
        return None
    return returned_at


def take_back(transaction: Transaction, copy: Copy, returned_at: datetime | None) -> Returned:
    """End the loan as of `returned_at`, or now if that is None.

    Only the loan is dated back. The queue is served as of now, when the copy is known to be free.
    `at_desk=False` puts a reserved copy on the list for staff to fetch, and not on the hold shelf.
    """
    is_out = copy.loan is not None or copy.item.status == ItemStatus.LOST
    if returned_at is None or not is_out:
        return returns.take_back(transaction, copy, at_desk=False)
    with transaction.as_of(returned_at):
        returned = returns.end_loan_or_loss(transaction, copy, on=transaction.today)
    # The copy is now taken back a second time, as of now, to serve the queue. That would change
    # the name under which all this can be undone, which should still be that of the return.
    undo_name = transaction.undo_as
    free_copy = copies.load(transaction, Id(copy.item.id))
    shelved = returns.take_back(transaction, free_copy, at_desk=False)
    transaction.undo_as = undo_name
    return replace(returned, hold=shelved.hold)
