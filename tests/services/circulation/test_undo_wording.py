"""An undo names the action, the patron and the amount, both beforehand and in its row."""

from dataclasses import replace

import pytest

from services import Override
from services.desk import rows
from tests.support.world import BOOKS, CABLE, HAMLET, LAPTOP, MAYA, OTHELLO, TUNDE


def charge(world):
    world.site.accounts.charge(world.admin, MAYA, 4500, "lid", LAPTOP)


def payment(world):
    charge(world)
    world.site.accounts.pay(world.admin, MAYA, 500, method="card")


def waiver(world):
    charge(world)
    world.site.accounts.waive(world.admin, MAYA, 500)


def cash_up(world):
    payment(world)
    world.site.accounts.cash_up(world.admin)


def loan(world):
    world.lend(MAYA, OTHELLO)


def loan_from_a_bin(world):
    world.add_stock()
    world.lend(MAYA, CABLE, count=3)


def late_loan(world):
    loan(world)
    world.clock.set("2027-02-19 09:00")


def late_return(world):
    late_loan(world)
    world.back(OTHELLO)


def loan_taken_from_a_late_borrower(world):
    late_loan(world)
    world.lend(TUNDE, OTHELLO, override=Override())


def loss(world):
    loan(world)
    world.site.lending.lose(world.clerk, OTHELLO)


def find_after_paying(world):
    loss(world)
    world.site.accounts.pay(world.clerk, MAYA, 4000)
    world.back(OTHELLO)


def refund(world):
    find_after_paying(world)
    world.site.accounts.refund(world.admin, MAYA, 4000)


def expiry(world):
    world.site.standing.set_expiry(world.admin, MAYA, "2020-01-01")


def reservation(world):
    world.reserve(MAYA, HAMLET)


def moved_due_dates(world):
    world.lend(MAYA, BOOKS[0])
    world.lend(TUNDE, BOOKS[1])
    world.site.lending.move_due(world.admin, "2027-02-15", "2027-02-17")


WORDING = {
    charge: ("the charge of 45.00 to Maya Chen", ["Charge undone: 45.00 for Maya Chen"]),
    payment: (
        "the payment of 5.00 (card) by Maya Chen",
        ["Payment undone: 5.00 (card) for Maya Chen"],
    ),
    waiver: ("the waiver of 5.00 for Maya Chen", ["Waiver undone: 5.00 for Maya Chen"]),
    refund: (
        "the refund of 40.00 (cash) to Maya Chen",
        ["Refund undone: 40.00 (cash) for Maya Chen"],
    ),
    cash_up: ("the cash-up (ann: 5.00)", ["Cash-up undone: ann: 5.00"]),
    loan: ("the loan of Othello (100443) to Maya Chen", ["Checkout undone: Othello for Maya Chen"]),
    loan_from_a_bin: (
        "the loan of 3 x Cable (BIN-HDMI) to Maya Chen",
        ["Checkout undone: 3 x Cable for Maya Chen"],
    ),
    late_return: (
        "the return of Othello (100443) by Maya Chen, with the fine of 1.00",
        ["Return undone: Othello for Maya Chen", "Also undone: fine of 1.00 for Maya Chen"],
    ),
    loan_taken_from_a_late_borrower: (
        "the loan of Othello (100443) to Tunde Okafor, with the fine of 1.00 for Maya Chen",
        ["Checkout undone: Othello for Tunde Okafor", "Also undone: fine of 1.00 for Maya Chen"],
    ),
    loss: (
        "the loss of Othello (100443) for Maya Chen, with the replacement charge of 40.00",
        [
            "Lost undone: Othello for Maya Chen",
            "Also undone: replacement charge of 40.00 for Maya Chen",
        ],
    ),
    find_after_paying: (
        "the finding of Othello (100443) for Maya Chen, with the credit of 40.00",
        ["Found undone: Othello for Maya Chen", "Also undone: credit of 40.00 for Maya Chen"],
    ),
    expiry: (
        "the change of expiry to 2020-01-01 for Maya Chen",
        ["Expiry undone: 2020-01-01 for Maya Chen"],
    ),
    reservation: (
        "the reservation of Hamlet [DVD] for Maya Chen",
        ["Reservation undone: Hamlet [DVD] for Maya Chen"],
    ),
    moved_due_dates: (
        "the due date change of 2 items for 2 patrons",
        ["Due date change undone: Book 0", "Due date change undone: Book 1"],
    ),
}


@pytest.mark.parametrize("act", WORDING)
def test_an_undo_says_what_it_takes_back(world, act):
    description, lines = WORDING[act]
    act(world)
    assert world.site.undo.preview(world.admin).description == description
    undo_rows = rows.undone(world.undo(world.admin))
    assert [line for row in undo_rows for line in (row.text, *row.more)] == lines
    # The scan log cuts a row short only to make room for a note.
    assert not any(row.note for row in undo_rows)


def test_after_an_edit_in_a_form_the_preview_names_the_payment_before_it(world):
    payment(world)
    details = world.site.patrons.file(world.admin, TUNDE).details
    world.site.patrons.update(world.admin, TUNDE, details, replace(details, first_name="Tunji"))
    preview = world.site.undo.preview(world.admin)
    assert preview.description == "the payment of 5.00 (card) by Maya Chen"
