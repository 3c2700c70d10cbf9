"""Renewing loans, which moves their due dates on."""

from dataclasses import replace
from datetime import date

from models.circulation import Loan
from models.people import Patron
from services.basics.errors import Refusal, Refused
from services.circulation import accounts, availability_queries, checks
from services.circulation.copies import Copy
from services.circulation.lending import booking_conflicts, checkout, late_fines
from services.circulation.lending_case import LendingCase
from services.circulation.overrides import Override, authorise
from services.circulation.patron_blocks import Blocks, blocks_for
from services.store.records import Renewed, patron_record, standing_changes
from services.store.transaction import Transaction


def open_loan(transaction: Transaction, copy: Copy) -> Loan:
    """Return the copy's loan. It is refused if there is none, or a patron asks for another's."""
    if copy.loan is None:
        refusal = Refusal("not-on-loan", f"{copy.title.title} is not on loan")
        raise Refused(copy.item.barcode, refusal)
    transaction.require_own_account(copy.loan.patron_id)
    return copy.loan


def renew_all(
    transaction: Transaction,
    copies: list[Copy],
    override: Override | None,
    chosen: date | None = None,
) -> tuple[Renewed, ...]:
    """Renew each copy's loan if it can be, and return a result for each, in order.

    A refusal is given in that copy's result, and does not stop the rest. `chosen` is a due date
    or time to use in place of the loan rule's own.
    """
    loans = [open_loan(transaction, copy) for copy in copies]
    patrons = {loan.patron_id: transaction.get(Patron, loan.patron_id) for loan in loans}
    # Whether each patron is blocked is decided before anything is renewed. Otherwise the fine that
    # one renewal posts could blacklist them, and so stop the next.
    blocks = {patron.id: blocks_for(transaction, patron) for patron in patrons.values()}

    fitter = booking_conflicts.RenewalFitter()
    results: list[Renewed] = []
    # The title of each renewal that overrode a booking, by its place in the results.
    overbooked_titles: dict[int, int] = {}
    for place, (copy, loan) in enumerate(zip(copies, loans, strict=True)):
        patron = patrons[loan.patron_id]
        # The new period runs from the old due date, or from now if the loan is overdue.
        start = max(loan.due_at, transaction.now)
        case = checkout.case_for(transaction, patron, copy, chosen=chosen, start=start)
        case = fitter.fit(case)
        result = _check_and_renew(case, blocks[patron.id], override)
        results.append(result)
        if not result.refusals:
            fitter.note_renewed(case)
            if case.clash:
                overbooked_titles[place] = copy.title.id

    # Which bookings are short is worked out once for each title, when all have been renewed.
    warnings_by_title = {
        title_id: availability_queries.shortage_warnings(transaction, title_id)
        for title_id in set(overbooked_titles.values())
    }
    for place, title_id in overbooked_titles.items():
        result = results[place]
        results[place] = replace(result, warnings=result.warnings + warnings_by_title[title_id])
    return tuple(results)


def _check_and_renew(case: LendingCase, blocks: Blocks, override: Override | None) -> Renewed:
    """Renew one loan, or return a result that says why it was refused."""
    transaction = case.transaction
    copy = case.copy
    refusals = [*checks.refusals(case, checks.RENEWAL), *blocks.refusals]
    try:
        override_fields = authorise(transaction, Refused(copy.item.barcode, *refusals), override)
    except Refused as refused:
        return Renewed(
            loan=accounts.loan_record_of_copy(transaction, open_loan(transaction, copy), copy),
            patron=patron_record(case.patron),
            refused=str(refused),
            refusals=refused.refusals,
        )
    return extend(case, override_fields, blocks.warnings)


def extend(case: LendingCase, overriding: dict[str, str], warnings: tuple[str, ...]) -> Renewed:
    """Write the renewal and post any fine so far, without checking anything.

    `overriding` is what `authorise` returned: the journal's fields for an override, if any.
    """
    assert case.due, "term_has_no_end refuses a renewal with no due date"
    transaction = case.transaction
    patron = case.patron
    loan = open_loan(transaction, case.copy)
    transaction.undo_as = "renewal"
    detail = transaction.describe_due_date(case.due.at)
    transaction.journal("renewal", detail, item=case.copy.item, patron_id=patron.id, **overriding)

    patron_before = patron_record(patron)
    # The fine is posted before the due date moves, because after that the loan is no longer late.
    charge = late_fines.charge_lateness(transaction, loan, patron, until=transaction.now)
    renewal_number = loan.renewals + 1
    transaction.change(
        loan,
        due_at=case.due.at,
        due_reason=f"Renewal {renewal_number}: {case.due.reason}",
        renewals=renewal_number,
    )
    return Renewed(
        loan=accounts.loan_record_of_copy(transaction, loan, case.copy),
        patron=patron_record(patron),
        fine=charge.fine,
        warnings=warnings + case.remarks + case.expiry_warnings(),
        standing_changes=standing_changes(patron_before, patron),
    )
