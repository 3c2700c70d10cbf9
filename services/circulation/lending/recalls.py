"""Asking for a loan back early, because somebody is waiting for it."""

from datetime import timedelta

from services.basics.errors import Refusal, Refused
from services.circulation import accounts
from services.circulation.copies import Copy
from services.circulation.lending.renewals import open_loan
from services.rules.due import on_open_day
from services.store.records import LoanRecord
from services.store.transaction import Work


def recall(work: Work, copy: Copy) -> LoanRecord:
    """It never makes a loan longer, and stops renewal even where it cannot make it shorter."""
    loan, barcode, policy = open_loan(work, copy), copy.item.barcode, work.policy
    if loan.recalled_at:
        raise Refused(
            barcode, Refusal("recalled", f"Recalled already: due {work.show(loan.due_at)}")
        )
    if copy.first_waiting is None:
        raise Refused(barcode, Refusal("not-wanted", f"Nobody is waiting for {copy.title.title}"))
    guaranteed = work.calendar.day_of(loan.lent_at) + timedelta(policy.recall_minimum_days)
    day = max(guaranteed, work.today + timedelta(policy.recall_notice_days))
    due = on_open_day(work.calendar, day, f"Recalled on {work.today:%d %b}")
    work.undo_as = "recall"
    work.change(loan, recalled_at=work.now)
    if due.at < loan.due_at:
        work.change(loan, due_at=due.at, due_reason=due.reason)
    work.journal("recall", work.due_detail(loan.due_at), item=copy.item, patron_id=loan.patron_id)
    return accounts.of_copy(work, loan, copy)
