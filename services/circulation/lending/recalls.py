"""Asking for a loan back early, because somebody is waiting for it."""

from datetime import timedelta

from services.basics.errors import Refusal, Refused
from services.circulation import accounts
from services.circulation.copies import Copy
from services.circulation.lending.renewals import open_loan
from services.rules.due import on_open_day
from services.store.records import LoanRecord
from services.store.transaction import Transaction


def recall(transaction: Transaction, copy: Copy) -> LoanRecord:
    """It never makes a loan longer, and stops renewal even where it cannot make it shorter."""
    loan, barcode, policy = open_loan(transaction, copy), copy.item.barcode, transaction.policy
    if loan.recalled_at:
        raise Refused(
            barcode, Refusal("recalled", f"Recalled already: due {transaction.show(loan.due_at)}")
        )
    if copy.first_waiting is None:
        raise Refused(barcode, Refusal("not-wanted", f"Nobody is waiting for {copy.title.title}"))
    guaranteed = transaction.calendar.day_of(loan.lent_at) + timedelta(policy.recall_minimum_days)
    day = max(guaranteed, transaction.today + timedelta(policy.recall_notice_days))
    due = on_open_day(transaction.calendar, day, f"Recalled on {transaction.today:%d %b}")
    transaction.undo_as = "recall"
    transaction.change(loan, recalled_at=transaction.now)
    if due.at < loan.due_at:
        transaction.change(loan, due_at=due.at, due_reason=due.reason)
    transaction.journal(
        "recall", transaction.due_detail(loan.due_at), item=copy.item, patron_id=loan.patron_id
    )
    return accounts.of_copy(transaction, loan, copy)
