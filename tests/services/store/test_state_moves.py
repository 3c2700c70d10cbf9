"""A row's state can make only the moves that `models/states.py` lists, except in an undo."""

import pytest

from models import states
from models.bookings import Booking
from models.catalogue import Item
from models.circulation import Loan, Reservation
from models.notices import Notice
from services.basics.access import ADMINS
from services.store.state_moves import IllegalMove, require_legal_move
from tests.support.world import HAMLET, MAYA, TUNDE


def write(world):
    return world.site._store.write(world.admin, ADMINS)


@pytest.mark.parametrize(
    ("moves", "every_state"),
    [
        (states.BOOKING_MOVES, {*states.BookingState}),
        (states.ITEM_STATUS_MOVES, {*states.ItemStatus}),
        (states.LOAN_OUTCOME_MOVES, {None, *states.LoanOutcome}),
        (states.NOTICE_MOVES, {*states.NoticeState}),
        (states.RESERVATION_MOVES, {*states.ReservationState}),
    ],
)
def test_every_state_has_a_line_in_its_table(moves, every_state):
    assert set(moves) == every_state


@pytest.mark.parametrize(
    ("table", "column", "old", "legal", "illegal"),
    [
        (Booking, "state", "cancelled", "cancelled", "booked"),
        (Item, "status", "retired", "lost", "mislaid"),
        (Loan, "outcome", None, "returned", "undone"),
        (Notice, "state", "waiting", "sending", "sent"),
        (Reservation, "state", "waiting", "ready", "expired"),
    ],
)
def test_each_kind_of_row_is_held_to_its_own_table(table, column, old, legal, illegal):
    row = table(id=1, **{column: old})
    require_legal_move(row, {column: legal})
    with pytest.raises(IllegalMove, match=f"from {old} to {illegal}"):
        require_legal_move(row, {column: illegal})


def test_an_illegal_move_is_refused_and_nothing_is_written(world):
    world.lend(MAYA, HAMLET)
    reservation_id = world.reserve(TUNDE, HAMLET).id
    before = world.stored()
    with pytest.raises(IllegalMove, match="from waiting to expired"), write(world) as transaction:
        reservation = transaction.get(Reservation, reservation_id)
        transaction.change(reservation, position=99)
        transaction.change(reservation, state="expired")
    assert world.stored() == before


def test_a_move_may_go_backwards_only_while_undoing(world):
    world.lend(MAYA, HAMLET)
    reservation_id = world.reserve(TUNDE, HAMLET).id
    with write(world) as transaction:
        reservation = transaction.get(Reservation, reservation_id)
        transaction.change(reservation, state="cancelled")
        with transaction.undoing():
            transaction.change(reservation, state="waiting")
        assert reservation.state == "waiting"

        transaction.change(reservation, state="cancelled")
        with pytest.raises(IllegalMove):
            transaction.change(reservation, state="waiting")


def test_undoing_a_return_opens_the_loan_again(world):
    world.lend(MAYA, HAMLET)
    world.back(HAMLET)
    world.undo()
    assert world.loans() == {HAMLET: MAYA}
