"""Reverting one of the changes in an undo step, which is the stored record of one action.

`Transaction` stores each change with its "table", its row's "id", and the values "before" it,
which are None if the row was added. Such a row is not deleted, as the journal may refer to it.
It is altered so that it counts for nothing.
"""

from datetime import date, datetime
from typing import Any

from models.base import Table
from models.bookings import Booking
from models.catalogue import Item, PartLabel, Title
from models.circulation import CashUp, LedgerEntry, Loan, Reservation
from models.history import JournalEntry, UndoStep
from models.notices import Notice
from models.people import ERASED_KEY, Agreement, Card, Patron
from models.states import BookingState, ItemStatus, LoanOutcome, ReservationState
from services.circulation import cashing_up, copies, ledger
from services.circulation.standing import blank_patron
from services.store.transaction import Row, Transaction

# Every table whose rows a step may add or change. A merge of patrons changes their journal entries
# and notices, which is why those are here.
_UNDOABLE_TABLES: tuple[type[Table], ...] = (
    Agreement,
    Booking,
    Card,
    CashUp,
    Item,
    JournalEntry,
    LedgerEntry,
    Loan,
    Notice,
    PartLabel,
    Patron,
    Reservation,
    Title,
)
_TABLES_BY_NAME = {str(table.__tablename__): table for table in _UNDOABLE_TABLES}


def rows_added(transaction: Transaction, step: UndoStep, table: type[Row]) -> list[Row]:
    """Return the rows that the step added to one table, in the order of their adding."""
    return [
        transaction.get(table, change["id"])
        for change in step.changes
        if change["table"] == table.__tablename__ and change["before"] is None
    ]


def revert(transaction: Transaction, change: dict[str, Any]) -> None:
    """Put back the values that one change replaced, or cancel the row that it added."""
    row = transaction.get(_TABLES_BY_NAME[change["table"]], change["id"])
    before = change["before"]
    if before is None:
        _cancel_added_row(transaction, row)
    elif isinstance(row, LedgerEntry):
        # The only change that an entry allows is a move to another account, in a merge.
        ledger.move(transaction, row, before["patron_id"])
    else:
        old_values = {column: _from_json(column, value) for column, value in before.items()}
        transaction.change(row, **old_values)
        if isinstance(row, Reservation):
            # It may be in the queue again. The report of popular titles needs the title to have a
            # row in the running totals, and adding no loans makes that row if it is missing.
            transaction.totals.used(row.title_id, loans=0)


def _cancel_added_row(transaction: Transaction, row: Table) -> None:
    """Make a row count for nothing, in whichever way suits its table."""
    # A row that had a code gets this in its place, so that the code can be used again.
    placeholder_key = f"{ERASED_KEY}{row.id}"
    match row:
        case Loan():
            copies.end_loan(transaction, row, LoanOutcome.UNDONE)
            title_id = transaction.get(Item, row.item_id).title_id
            transaction.totals.lent(title_id, row.lent_at, loans=-1)
        case Reservation():
            # Reverting has put its position back to the 0 that it was added with, so this gives it
            # its id again, as every new reservation has.
            transaction.change(row, state=ReservationState.CANCELLED, position=row.id)
        case Booking():
            transaction.change(row, state=BookingState.CANCELLED)
        case LedgerEntry():
            ledger.reverse(transaction, row)
        case Item():
            transaction.change(row, status=ItemStatus.RETIRED, key=placeholder_key, serial_key=None)
        case Title():
            transaction.change(row, active=False)
        case PartLabel():
            transaction.change(row, key=placeholder_key)
        case Card():
            transaction.change(
                row, key=placeholder_key, code=placeholder_key, revoked_at=transaction.now
            )
        case Patron():
            blank_patron(transaction, row, why="(never registered)")
        case Agreement():
            # An agreement is looked up by its kind of item, so one with no kind is never found.
            transaction.change(row, kind="")
        case CashUp():
            cashing_up.cancel(transaction, row)


def _from_json(column: str, value: Any) -> Any:
    """Return a stored value as its column's type.

    A step is stored as JSON, where dates and times are text. The column's name tells which it is.
    """
    if value is None:
        return None
    if column.endswith("_at"):
        return datetime.fromisoformat(value)
    if column.endswith("_on") or column == "pickup_by":
        return date.fromisoformat(value)
    return value
