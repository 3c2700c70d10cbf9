"""Moving a loan's due date on."""

from dataclasses import replace
from datetime import date

from models.circulation import Loan
from models.people import Patron
from services.basics.errors import Refusal, Refused
from services.circulation import accounts, availability_queries, checks, patron_blocks
from services.circulation.copies import Copy
from services.circulation.lending import booking_conflicts, checkout, returns
from services.circulation.overrides import Override, authorise
from services.store.records import Renewed, patron_record, standing_changes
from services.store.transaction import Transaction


def open_loan(transaction: Transaction, copy: Copy) -> Loan:
    if copy.loan is None:
        raise Refused(
            copy.item.barcode, Refusal("not-on-loan", f"{copy.title.title} is not on loan")
        )
    transaction.require_own(copy.loan.patron_id)
    return copy.loan


def renew_all(
    transaction: Transaction,
    copies: list[Copy],
    override: Override | None,
    chosen: date | None = None,
) -> tuple[Renewed, ...]:
    patrons = [transaction.get(Patron, open_loan(transaction, copy).patron_id) for copy in copies]
    # Judged first, or the fine for one loan could stop the next.
    distinct_patrons = {patron.id: patron for patron in patrons}.values()
    blocks = {
        patron.id: patron_blocks.blocks_for(transaction, patron) for patron in distinct_patrons
    }

    fitter = booking_conflicts.RenewalFitter()
    results: list[Renewed] = []
    # The title of each renewal that overrode a booking, by its place in the results.
    overrode_booking = {}
    for copy, patron in zip(copies, patrons, strict=True):
        start = max(open_loan(transaction, copy).due_at, transaction.now)
        case = fitter.fit(checkout.case_for(transaction, patron, copy, chosen, start))
        result = _renew(case, blocks[patron.id], override)
        if not result.refusals:
            fitter.note_renewed(case)
            if case.clash:
                overrode_booking[len(results)] = copy.title.id
        results.append(result)

    flags = {
        title_id: availability_queries.flags(transaction, title_id)
        for title_id in set(overrode_booking.values())
    }
    for place, title_id in overrode_booking.items():
        results[place] = replace(results[place], warnings=results[place].warnings + flags[title_id])
    return tuple(results)


def _renew(case: checks.Case, blocks: patron_blocks.Blocks, override: Override | None) -> Renewed:
    transaction = case.transaction
    copy = case.copy
    refusals = checks.refusals(case, checks.RENEWAL)
    try:
        overriding = authorise(
            transaction, Refused(copy.item.barcode, *refusals, *blocks.refusals), override
        )
    except Refused as why:
        record = accounts.of_copy(transaction, open_loan(transaction, copy), copy)
        return Renewed(record, patron_record(case.patron), refused=str(why), refusals=why.refusals)
    return extend(case, overriding, blocks.warnings)


def extend(case: checks.Case, overriding: dict[str, str], warnings: tuple[str, ...]) -> Renewed:
    """What follows the checks."""
    transaction, patron, copy, due = case.transaction, case.patron, case.copy, case.due
    assert due, "no_term refuses a renewal with no due date"
    loan = open_loan(transaction, copy)
    transaction.undo_as = "renewal"
    transaction.journal(
        "renewal", transaction.due_detail(due.at), item=copy.item, patron_id=patron.id, **overriding
    )
    before = patron_record(patron)
    # Before the date moves, or the lateness would be forgotten.
    _, fine = returns.charge_lateness(transaction, loan, patron, transaction.now)
    count = loan.renewals + 1
    transaction.change(
        loan, due_at=due.at, due_reason=f"Renewal {count}: {due.reason}", renewals=count
    )
    record = accounts.of_copy(transaction, loan, copy)
    return Renewed(
        record,
        patron_record(patron),
        fine,
        warnings=warnings + case.remarks + case.expiry_warnings(),
        standing_changes=standing_changes(before, patron),
    )
