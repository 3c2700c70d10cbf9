"""Checking a change to a row's state against the tables of legal moves in `models/states.py`."""

from collections.abc import Mapping
from typing import NamedTuple

from models import states
from models.base import Table
from models.bookings import Booking
from models.catalogue import Item
from models.circulation import Loan, Reservation
from models.notices import Notice


class IllegalMove(RuntimeError):
    """Code tried to put a row into a state that cannot follow its present one.

    This is a bug in circdesk, and so is not a DeskError. A service must refuse a user's request,
    with a message of its own, before it gets this far.
    """


class _StateColumn(NamedTuple):
    name: str
    moves: states.Moves


_STATE_COLUMNS: dict[type[Table], _StateColumn] = {
    Booking: _StateColumn("state", states.BOOKING_MOVES),
    Item: _StateColumn("status", states.ITEM_STATUS_MOVES),
    Loan: _StateColumn("outcome", states.LOAN_OUTCOME_MOVES),
    Notice: _StateColumn("state", states.NOTICE_MOVES),
    Reservation: _StateColumn("state", states.RESERVATION_MOVES),
}


def require_legal_move(row: Table, new_values: Mapping[str, object]) -> None:
    """Raise IllegalMove if these values would move the row to a state that cannot come next."""
    column = _STATE_COLUMNS.get(type(row))
    if column is None or column.name not in new_values:
        return
    old_state = getattr(row, column.name)
    new_state = new_values[column.name]
    if new_state != old_state and new_state not in column.moves[old_state]:
        raise IllegalMove(
            f"The {column.name} of {row.__tablename__} {row.id} cannot go from {old_state} to "
            f"{new_state}. The legal moves are listed in models/states.py."
        )
