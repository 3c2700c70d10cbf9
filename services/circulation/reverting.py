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
from services.store.transaction import Row, Transaction

_TABLES: dict[str, type[Table]] = {
    str(each.__tablename__): each
    for each in (
        *(Agreement, Booking, Card, CashUp, Item, JournalEntry, LedgerEntry),
        *(Loan, Notice, PartLabel, Patron, Reservation, Title),
    )
}


def rows_added(transaction: Transaction, step: UndoStep, table: type[Row]) -> list[Row]:
    """Return the rows that the step added to one table, in the order of their adding."""
    return [
        transaction.get(table, change["id"])
        for change in step.changes
        if change["table"] == table.__tablename__ and change["before"] is None
    ]


def revert(transaction: Transaction, change: dict[str, Any]) -> None:
    row, before = transaction.get(_TABLES[change["table"]], change["id"]), change["before"]
    if before is None:
        _cancel(transaction, row)
    elif isinstance(row, LedgerEntry):
        ledger.move(transaction, row, before["patron_id"])
    else:
        transaction.change(row, **{name: _revived(name, value) for name, value in before.items()})
        if isinstance(row, Reservation):
            transaction.totals.used(row.title_id, 0)


def _cancel(transaction: Transaction, row: Table) -> None:
    # So that its code can be used again.
    no_key = f"{ERASED_KEY}{row.id}"
    match row:
        case Loan():
            copies.end_loan(transaction, row, "undone")
            transaction.totals.lent(transaction.get(Item, row.item_id).title_id, row.lent_at, -1)
        case Reservation():
            transaction.change(row, state="cancelled", position=row.id)
        case Booking():
            transaction.change(row, state="cancelled")
        case LedgerEntry():
            ledger.reverse(transaction, row)
        case Item():
            transaction.change(row, status="retired", key=no_key, serial_key=None)
        case Title():
            transaction.change(row, active=False)
        case PartLabel():
            transaction.change(row, key=no_key)
        case Card():
            transaction.change(row, key=no_key, code=no_key, revoked_at=transaction.now)
        case Patron():
            blank(transaction, row, "(never registered)")
        case Agreement():
            transaction.change(row, kind="")
        case CashUp():
            cashing_up.cancel(transaction, row)


def _revived(column: str, value: Any) -> Any:
    if value is not None and column.endswith("_at"):
        return datetime.fromisoformat(value)
    if value is not None and (column.endswith("_on") or column == "pickup_by"):
        return date.fromisoformat(value)
    return value
