"""Lending, renewing and reserving at the desk.

The open patron is the one at the counter, to whom scanned items are lent. A bin is one label for
many like things that are lent by count, such as cables.
"""

from collections.abc import Sequence
from datetime import date
from functools import partial

from services.basics import dates
from services.basics.errors import Refused
from services.catalogue.title_availability import Answer
from services.circulation.checks import DOUBLE_SCAN
from services.circulation.overrides import Override, overridable_renewals
from services.desk import counting, rows
from services.desk.rows import NO_CODE, Row, RowTag
from services.desk.state import DeskState
from services.store.records import Renewed

_JUST_RENEWED = "Already renewed a moment ago"


def lend(
    state: DeskState,
    item: str,
    *,
    due: date | None = None,
    count: int = 1,
    override: Override | None = None,
) -> list[Row]:
    """Lend an item, or so many from a bin, to the open patron."""
    try:
        lent = state.site.lending.checkout(
            state.actor, state.borrower, item, due=due, override=override, count=count
        )
    except Refused as refused:
        return [_explain_refused_loan(state, refused, due=due, count=count)]
    barcode = lent.item.barcode
    state.update_visit(
        account=lent.account,
        last_item=barcode,
        barcodes=state.visit.barcodes | {barcode},
        # A due date that was chosen with /due is used up by one loan.
        next_due=None if due else state.visit.next_due,
    )
    state.forget_refusals_of(barcode)
    is_bin = lent.item.count is not None
    if is_bin:
        counting.record_count(
            state, lent.item, count, lambda more: lend(state, barcode, due=due, count=more)
        )
    return rows.lent(lent, state.today)


def _explain_refused_loan(
    state: DeskState, refused: Refused, *, due: date | None, count: int
) -> Row:
    """Return the row for a refused loan, and keep the ways in which it could still go ahead."""
    barcode = refused.barcode

    def sign_and_lend() -> list[Row]:
        kind = state.site.catalogue.copy(state.actor, barcode).item.kind
        return [*agree(state, kind), *lend(state, barcode, due=due, count=count)]

    def lend_anyway(override: Override) -> list[Row]:
        return lend(state, barcode, due=due, count=count, override=override)

    state.update_visit(last_item=barcode)
    row = rows.failure(refused)
    # A second scan of an item that was just renewed is a slip of the wand, and needs no bell.
    if refused.refusals[0].name == "already-theirs" and _was_just_renewed(state, barcode):
        row = Row(RowTag.AGAIN, barcode, _JUST_RENEWED)
    if any(refusal.name == "agreement" for refusal in refused.refusals):
        row = state.offer(row, "records that they have signed, and lends it", sign_and_lend)
    state.keep_for_override(row, refused, lend_anyway)
    return row


def renew_one(state: DeskState, item: str, due: date | None = None) -> list[Row]:
    barcode = state.site.lending.loan(state.actor, item).barcode
    state.update_visit(last_item=barcode)
    return renew(state, [barcode], due)


def renew(
    state: DeskState,
    barcodes: Sequence[str],
    due: date | None = None,
    override: Override | None = None,
) -> list[Row]:
    """Renew these loans, except any that were renewed here a moment ago."""
    due = due or state.visit.next_due
    # Renewing to a chosen date gives the same result twice, so it needs no guard against a slip.
    repeats = [barcode for barcode in barcodes if not due and _was_just_renewed(state, barcode)]
    wanted = [barcode for barcode in barcodes if barcode not in repeats]

    # Many patrons can hold things from one bin. It is the open patron's that are meant.
    account = state.view.account
    holder = None
    if account and set(wanted) <= {loan.barcode for loan in account.loans}:
        holder = account.patron
    results = state.site.lending.renew(
        state.actor, *wanted, held_by=holder, override=override, due=due
    )
    _remember_renewals(state, results)

    open_patron_id = account.patron.id if account else None
    renewal_rows = rows.all_renewed(results, state.today, open_patron_id)
    state.forget_refusals_of(*wanted)
    could_be_overridden = overridable_renewals(results)
    if could_be_overridden:
        refused, refused_barcodes = could_be_overridden
        row = next(row for row in renewal_rows if row.code == refused.barcode)
        state.keep_for_override(row, refused, partial(renew, state, refused_barcodes, due))
    repeat_rows = [Row(RowTag.AGAIN, barcode, _JUST_RENEWED) for barcode in repeats]
    return repeat_rows + renewal_rows


def _remember_renewals(state: DeskState, results: Sequence[Renewed]) -> None:
    """Note what was renewed, for the receipt and for spotting a double scan. Forget old ones."""
    renewed = {result.loan.barcode for result in results if not result.refused}
    if renewed:
        state.update_visit(barcodes=state.visit.barcodes | renewed, next_due=None)
    recent = {
        barcode: renewed_at
        for barcode, renewed_at in state.renewed_at.items()
        if _was_just_renewed(state, barcode)
    }
    state.renewed_at = recent | dict.fromkeys(renewed, state.arrived_at)


def _was_just_renewed(state: DeskState, barcode: str) -> bool:
    renewed_at = state.renewed_at.get(barcode)
    return renewed_at is not None and state.arrived_at - renewed_at <= DOUBLE_SCAN


def reserve(state: DeskState, typed: str, *, this_copy: bool = False) -> list[Row]:
    """Serve /reserve and /reserve-copy. With no item, it can be about the title just found."""
    names_an_item = typed or state.visit.last_item or this_copy
    if state.title_asked_for and not names_an_item:
        return _reserve(state, state.title_asked_for, this_copy=False)
    return _reserve(state, state.item(typed), this_copy=this_copy)


def _reserve(
    state: DeskState, wanted: str | Answer, override: Override | None = None, *, this_copy: bool
) -> list[Row]:
    reservations = state.site.reservations
    try:
        if isinstance(wanted, Answer):
            reservation = reservations.place_title(
                state.actor, state.borrower, wanted.title_id, override=override
            )
        else:
            reservation = reservations.place(
                state.actor, state.borrower, wanted, this_copy=this_copy, override=override
            )
    except Refused as refused:
        row = rows.failure(refused)
        retry = partial(_reserve, state, refused.barcode or wanted, this_copy=this_copy)
        state.keep_for_override(row, refused, retry)
        return [row]
    code = wanted if isinstance(wanted, str) else NO_CODE
    state.forget_refusals_of(code)
    return [rows.reserved(reservation, code, state.today)]


def agree(state: DeskState, kind: str) -> list[Row]:
    """Serve /agree [KIND], which records that the open patron has signed a loan agreement.

    The kind can be left out if only one kind of item needs an agreement.
    """
    kinds_with_agreements = list(state.site.policy().agreement_months)
    if not kind and len(kinds_with_agreements) == 1:
        kind = kinds_with_agreements[0]
    patron = state.borrower
    last_day = state.site.standing.agree(state.actor, patron, kind)
    until = f"until {dates.show(last_day, state.today)}"
    return [Row(RowTag.SIGNED, patron.code, f"Loan agreement for {kind.lower()}", until)]
