"""The report of a stocktake, in which staff scan every copy that they find on the shelves.

Each scan is stored as a sighting. The report lists the copies whose sighting, or lack of one,
disagrees with their record.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import String, case, exists, func, literal, select
from sqlmodel import col

from models.catalogue import Item, Sighting, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_COUNTED, IS_OPEN, ON_LOAN, ON_SHELF
from models.states import ItemStatus, LoanOutcome
from services.basics.access import STAFF
from services.reports.columns import BARCODE, LOCATION, TITLE
from services.reports.listing import IndexedRecord, Query, ReportColumn, Selection, report
from services.reports.stock import COPIES_BY_TITLE, TITLE_IS_PHYSICAL, copies_with_titles
from services.store.transaction import Transaction

_FINDINGS = ("missing", "misplaced", "on loan", "lost", "retired")
_HAS_LOAN = exists().where(col(Loan.item_id) == Item.id).correlate(Item)


@report("stocktake", "Missing, misplaced, or on the shelf while recorded as elsewhere", roles=STAFF)
def stocktake(transaction: Transaction, _: Selection) -> Query:
    """List the copies that the stocktake has a finding for. It is empty until the first scan."""
    began_at = transaction.session.scalar(select(func.min(Sighting.at)))
    finding = _finding(began_at or transaction.now)
    # Before the first scan no copy has been seen, and none should be called missing for that.
    source = (
        copies_with_titles()
        .outerjoin(Sighting, col(Sighting.item_id) == Item.id)
        .where(finding.is_not(None), literal(began_at is not None))
    )
    columns = [
        ReportColumn("finding", finding, width=9, options=_FINDINGS),
        BARCODE,
        TITLE,
        LOCATION,
        ReportColumn("seen_in", col(Sighting.location), width=12, indexed_in=IndexedRecord.ITEM),
    ]
    return Query(
        columns=columns, source=source, order=COPIES_BY_TITLE, links={"item": col(Item.id)}
    )


def _finding(began_at: datetime) -> Any:
    """Return SQL for what is wrong with a copy: one of `_FINDINGS`, or NULL if nothing is."""
    was_not_seen = col(Sighting.id).is_(None)
    had_open_loan_when_seen = _HAS_LOAN.where(IS_OPEN, col(Loan.lent_at) <= Sighting.at)
    # A bin of things that are lent by count stays on its shelf while some of them are out.
    was_seen_while_on_loan = ~IS_COUNTED & had_open_loan_when_seen.correlate(Item, Sighting)
    is_recorded_as_gone = col(Item.status).in_((ItemStatus.LOST, ItemStatus.RETIRED))
    return case(
        (was_not_seen, case((_should_be_on_its_shelf(began_at), "missing"))),
        (was_seen_while_on_loan, "on loan"),
        (is_recorded_as_gone, Item.status),
        (_was_seen_in_wrong_place(), "misplaced"),
    )


def _should_be_on_its_shelf(began_at: datetime) -> Any:
    """Return the condition that a stocktake which began at this time ought to see a copy."""
    is_in_use = col(Item.status).in_((ItemStatus.CIRCULATING, ItemStatus.REFERENCE))
    # A copy that was returned after the stocktake began is not missing. Its shelf may have been
    # scanned before it was put back.
    was_returned_since = _HAS_LOAN.where(
        col(Loan.ended_at) >= began_at, col(Loan.outcome) == LoanOutcome.RETURNED
    )
    is_on_hold_shelf = exists().where(ON_SHELF, col(Reservation.held_item_id) == Item.id)
    return (
        is_in_use
        & col(Title.active)
        & TITLE_IS_PHYSICAL
        & ~ON_LOAN
        & ~was_returned_since
        & ~is_on_hold_shelf
    )


def _was_seen_in_wrong_place() -> Any:
    """Return the condition that where a copy was seen is not part of its recorded location.

    Whole words are compared, in any case, so a copy that is kept in "Stacks B" is rightly seen in
    "stacks". If either place is blank, there is nothing to compare.
    """
    recorded_in = func.lower(" " + col(Item.location) + " ", type_=String)
    seen_in = func.lower(" " + col(Sighting.location) + " ", type_=String)
    # Taking one text out of another changes nothing unless it is there.
    is_elsewhere = func.replace(recorded_in, seen_in, "") == recorded_in
    return is_elsewhere & (col(Sighting.location) != "") & (col(Item.location) != "")
