"""Expiry, loan agreements, and the block on overdue items."""

from dataclasses import replace
from datetime import date

import pytest

from services import BadInput, NotAllowed, Override
from tests.support.world import BOOKS, HAMLET, LAPTOP, MAYA, OTHELLO, OTHELLO_2


def test_a_patron_borrows_to_their_last_day_and_a_longer_loan_warns(world, clerk):
    assert clerk(MAYA, "/expires 3 feb") == "CARD MARK"
    assert world.lend(MAYA, HAMLET, due="3 feb").warnings == ()
    world.clock.set("2027-02-03 23:00")
    warning = ("Maya Chen expires on Wed 03 Feb, before this is due",)
    assert (world.lend(MAYA, OTHELLO).warnings, world.renew(HAMLET).warnings) == (warning, warning)
    world.clock.set("2027-02-04 09:00")
    assert world.refusals(MAYA, LAPTOP) == {"expired": "admin"}
    assert [each.name for each in world.renew(OTHELLO).refusals] == ["expired"]
    clerk(MAYA)
    assert (clerk.rows[-1].note, clerk.rows[-1].bell) == ("Expired", True)
    assert world.lend(MAYA, LAPTOP, override=Override(authoriser=world.admin)).loan


def test_only_an_administrator_puts_an_expiry_off(world):
    site = world.site
    site.standing.set_expiry(world.clerk, MAYA, "2027-01-31")
    was = site.patrons.file(world.clerk, MAYA).details
    with pytest.raises(NotAllowed):
        site.patrons.update(world.clerk, MAYA, was, replace(was, expires_on=None))
    assert site.standing.set_expiry(world.admin, MAYA, None).expires_on is None
    world.undo(world.admin)
    assert world.account(MAYA).expired


def test_an_agreement_lasts_as_long_as_it_did_when_it_was_signed(world):
    with pytest.raises(BadInput, match="No agreement is required"):
        world.site.standing.agree(world.clerk, MAYA, "equipment")
    world.lend(MAYA, LAPTOP)
    assert world.set("agreement.equipment", "6 months") == "6"
    assert world.back(LAPTOP).outcome == "returned"
    assert world.refusals(MAYA, LAPTOP) == {"agreement": "admin"}
    assert world.site.standing.agree(world.clerk, MAYA, "equipment") == date(2027, 7, 31)
    world.set("agreement.equipment", "1")
    world.clock.set("2027-07-31 12:00")
    world.lend(MAYA, LAPTOP)
    world.back(LAPTOP)
    world.clock.advance(days=1)
    assert world.refusals(MAYA, LAPTOP) == {"agreement": "admin"}
    assert world.lend(MAYA, OTHELLO).loan


def test_one_key_records_the_agreement_and_lends(world, clerk):
    world.set("agreement.equipment", "12")
    assert clerk(MAYA, LAPTOP, "/yes", "/yes") == "CARD STOP SIGNED OUT"
    assert clerk("/undo", "/undo", LAPTOP, HAMLET, "/yes") == "UNDO UNDO STOP OUT"
    assert (clerk("/agree", LAPTOP), clerk.desk.view.visit.refusals) == ("SIGNED OUT", ())


def test_so_many_overdue_items_block_only_where_the_site_says_so(world):
    world.lend(MAYA, OTHELLO)
    world.lend(MAYA, HAMLET)
    world.clock.advance(days=15)
    world.lend(MAYA, BOOKS[0])
    world.set("block-at-overdue", "2")
    assert world.refusals(MAYA, LAPTOP) == {"overdue": "admin"}
    world.back(HAMLET)
    assert world.lend(MAYA, LAPTOP).loan


def test_a_second_copy_of_a_title_warns(world):
    assert world.lend(MAYA, OTHELLO).warnings == ()
    assert world.lend(MAYA, OTHELLO_2).warnings == (f"They already have a copy of this: {OTHELLO}",)
