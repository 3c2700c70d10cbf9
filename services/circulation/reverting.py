"""Putting back what one write replaced. A row that it added stays, and counts for nothing."""

from datetime import date, datetime
from typing import Any

from models.base import Table
from models.bookings import Booking
from models.catalogue import Item, PartLabel, Title
from models.circulation import CashUp, LedgerEntry, Loan, Reservation
from models.history import JournalEntry, UndoStep
from models.notices import Notice
from models.people import ERASED_KEY, Agreement, Card, Patron
from services.circulation import cashing_up, copies, ledger
from services.circulation.standing import blank
from services.store.transaction import Row, Work

_TABLES: dict[str, type[Table]] = {
    str(each.__tablename__): each
    for each in (
        *(Agreement, Booking, Card, CashUp, Item, JournalEntry, LedgerEntry),
        *(Loan, Notice, PartLabel, Patron, Reservation, Title),
    )
}


def rows_added(work: Work, step: UndoStep, table: type[Row]) -> list[Row]:
    """Return the rows that the step added to one table, in the order of their adding."""
    return [
        work.get(table, change["id"])
        for change in step.changes
        if change["table"] == table.__tablename__ and change["before"] is None
    ]


def revert(work: Work, change: dict[str, Any]) -> None:
    row, before = work.get(_TABLES[change["table"]], change["id"]), change["before"]
    if before is None:
        _cancel(work, row)
    elif isinstance(row, LedgerEntry):
        ledger.move(work, row, before["patron_id"])
    else:
        work.change(row, **{name: _revived(name, value) for name, value in before.items()})
        if isinstance(row, Reservation):
            work.totals.used(row.title_id, 0)


def _cancel(work: Work, row: Table) -> None:
    # So that its code can be used again.
    no_key = f"{ERASED_KEY}{row.id}"
    match row:
        case Loan():
            copies.end_loan(work, row, "undone")
            work.totals.lent(work.get(Item, row.item_id).title_id, row.lent_at, -1)
        case Reservation():
            work.change(row, state="cancelled", position=row.id)
        case Booking():
            work.change(row, state="cancelled")
        case LedgerEntry():
            ledger.reverse(work, row)
        case Item():
            work.change(row, status="retired", key=no_key, serial_key=None)
        case Title():
            work.change(row, active=False)
        case PartLabel():
            work.change(row, key=no_key)
        case Card():
            work.change(row, key=no_key, code=no_key, revoked_at=work.now)
        case Patron():
            blank(work, row, "(never registered)")
        case Agreement():
            work.change(row, kind="")
        case CashUp():
            cashing_up.cancel(work, row)


def _revived(column: str, value: Any) -> Any:
    if value is not None and column.endswith("_at"):
        return datetime.fromisoformat(value)
    if value is not None and (column.endswith("_on") or column == "pickup_by"):
        return date.fromisoformat(value)
    return value
