"""Moving a loan's due date on."""

from models.circulation import Loan
from models.people import Patron
from services import accounts, checks
from services.copies import Copy
from services.errors import Refusal, Refused
from services.lending import returns
from services.records import Renewed, patron_record
from services.rules.due import due_date
from services.work import Work


def open_loan(work: Work, copy: Copy) -> Loan:
    if copy.loan is None:
        raise Refused(
            copy.item.barcode, Refusal("not-on-loan", f"{copy.title.title} is not on loan")
        )
    work.require_own(copy.loan.patron_id)
    return copy.loan


def renew(work: Work, copy: Copy) -> Renewed:
    loan = open_loan(work, copy)
    patron = work.get(Patron, loan.patron_id)
    rule = work.policy.rule(patron.category, copy.title.kind)
    start = max(loan.due_at, work.now)
    due = due_date(rule, work.calendar, work.policy.max_due_date, work.now, start=start)
    names = copy.item.barcode, copy.title.title
    if refusals := checks.refusals(checks.Case(work, patron, copy, rule, due), checks.RENEWAL):
        why = "; ".join(refusal.message for refusal in refusals)
        return Renewed(accounts.loan_record(work, loan, *names), patron_record(patron), refused=why)
    assert due, "no_term refuses a renewal with no due date"

    work.undo_as = "renewal"
    work.journal("renewal", work.due_detail(due.at), item=copy.item, patron_id=patron.id)
    # Before the date moves, or the lateness would be forgotten.
    _, fine = returns.charge_lateness(work, loan, patron, work.now)
    count = loan.renewals + 1
    work.change(loan, due_at=due.at, due_reason=f"Renewal {count}: {due.reason}", renewals=count)
    return Renewed(accounts.loan_record(work, loan, *names), patron_record(patron), fine)
