"""Charges, methods of payment, and cashing up."""

from decimal import Decimal

import pytest

from services import BadInput, NotAllowed, Selection
from tests.support.world import HAMLET, LAPTOP, MAYA, OTHELLO, TUNDE, at


def ledger(world, patron, *keys):
    return world.report(Selection("patron-ledger", subject=world.account(patron).patron.id), *keys)


def test_a_charge_names_its_item_can_blacklist_and_can_be_undone(world):
    charge = world.site.accounts.charge
    for cents, note in ((0, "lid"), (100, " ")):
        with pytest.raises(BadInput):
            charge(world.clerk, MAYA, cents, note)
    account = charge(world.clerk, MAYA, 6000, "cracked screen", LAPTOP)
    assert account.standing_changes == ("Maya Chen is now blacklisted",)
    assert ledger(world, MAYA, "kind", "title", "note") == [("charge", "Laptop", "cracked screen")]
    assert world.report("balances", "balance") == [Decimal("60.00")]
    world.undo()
    assert (world.account(MAYA).patron.blacklisted, world.site.check(world.admin)) == (False, [])


def test_on_returns_money_is_about_whoever_just_returned_something(world, clerk):
    world.lend(MAYA, LAPTOP)
    world.lend(TUNDE, HAMLET)
    assert clerk("/returns", "/pay 1") == "STOP"
    assert clerk(LAPTOP, LAPTOP, "/charge 45 cracked screen") == "IN AGAIN CHARGE"
    assert clerk("/pay 5 by card, half", "/pay all", "/pay all") == "PAID PAID STOP"
    assert ledger(world, MAYA, "amount", "method", "title", "note") == [
        (-40, "cash", None, ""),
        (-5, "card", None, "half"),
        (45, None, "Laptop", "cracked screen"),
    ]
    assert (clerk(HAMLET, "/charge 2 case"), world.account(TUNDE).balance) == ("IN CHARGE", 200)


@pytest.mark.parametrize("between", [OTHELLO, "999999", "/returns", "/undo", "idle"])
def test_the_returner_is_forgotten_once_somebody_else_may_be_there(world, clerk, between):
    world.lend(MAYA, LAPTOP)
    clerk("/returns", LAPTOP)
    world.clock.advance(minutes=2) if between == "idle" else clerk(between)
    assert (clerk("/charge 5 dent"), world.account(MAYA).balance) == ("STOP", 0)


def test_a_cash_up_is_ones_own_takings_by_method_since_the_last(world, clerk):
    accounts = world.site.accounts
    accounts.charge(world.clerk, MAYA, 4000, "lid")
    for actor, cents, method in (
        (world.clerk, 100, "cash"),
        (world.other_clerk, 200, "card"),
        (world.admin, 400, "cash"),
        (world.clerk, 800, "other"),
        (world.clerk, 1600, "card"),
    ):
        accounts.pay(actor, MAYA, cents, method=method)
    world.undo()
    reply = clerk.desk.command("cash-up", "", world.clock())
    assert (reply.rows[0].note, *reply.rows[0].more) == (
        "11.00",
        "cash 1.00, card 2.00, other 8.00",
        "Payments undone, not in the total: 16.00",
    )
    assert [line.split() for line in reply.slips[0].lines[-4:]] == [
        ["Total", "11.00"],
        [],
        ["Undone,", "not", "in", "the", "total:"],
        ["Payments", "16.00"],
    ]
    accounts.pay(world.other_clerk, MAYA, 50)
    since = accounts.cash_up(world.admin, "Dana", dry_run=True)
    assert (since.total, since.since) == (50, at("2027-02-01 10:00"))
    assert (world.undo().action, accounts.cash_up(world.clerk).total) == ("cash-up", 1150)
    with pytest.raises(NotAllowed):
        accounts.cash_up(world.clerk, "ann")
