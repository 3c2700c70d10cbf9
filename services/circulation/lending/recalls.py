"""Asking for a loan back early, because somebody is waiting for it."""

from datetime import timedelta

from models.circulation import Loan
from services.basics.errors import Refusal, Refused
from services.circulation import accounts
from services.circulation.copies import Copy
from services.circulation.lending.renewals import open_loan
from services.rules.due import Due, due_on_open_day
from services.store.records import LoanRecord
from services.store.transaction import Transaction


def recall(transaction: Transaction, copy: Copy) -> LoanRecord:
    """Recall the copy's loan, which brings its due date forward and stops it being renewed.

    A recall never makes a loan longer. It stops renewal even where it cannot make it shorter.
    """
    loan = open_loan(transaction, copy)
    if loan.recalled_at:
        message = f"Recalled already: due {transaction.show(loan.due_at)}"
        raise Refused(copy.item.barcode, Refusal("recalled", message))
    if copy.first_waiting is None:
        message = f"Nobody is waiting for {copy.title.title}"
        raise Refused(copy.item.barcode, Refusal("not-wanted", message))

    due = _earliest_fair_due(transaction, loan)
    transaction.undo_as = "recall"
    transaction.change(loan, recalled_at=transaction.now)
    if due.at < loan.due_at:
        transaction.change(loan, due_at=due.at, due_reason=due.reason)
    detail = transaction.describe_due_date(loan.due_at)
    transaction.journal("recall", detail, item=copy.item, patron_id=loan.patron_id)
    return accounts.loan_record_of_copy(transaction, loan, copy)


def _earliest_fair_due(transaction: Transaction, loan: Loan) -> Due:
    """Return the first open day by which the borrower has had their minimum loan and notice."""
    policy = transaction.policy
    lent_on = transaction.calendar.day_of(loan.lent_at)
    end_of_minimum_loan = lent_on + timedelta(days=policy.recall_minimum_days)
    end_of_notice = transaction.today + timedelta(days=policy.recall_notice_days)
    day = max(end_of_minimum_loan, end_of_notice)
    return due_on_open_day(transaction.calendar, day, f"Recalled on {transaction.today:%d %b}")
