"""Nothing of one person's visit is left over for the next."""

import pytest

from tests.support.clerk import Clerk
from tests.support.world import CABLE, HAMLET, JOSE, LAPTOP, MAYA, OTHELLO, TUNDE

BATTERIES = "AA"


@pytest.fixture
def two_loans(world):
    world.lend(MAYA, OTHELLO)
    world.lend(TUNDE, HAMLET)


def balances(world):
    return {patron: world.account(patron).balance for patron in (MAYA, TUNDE)}


def left_in_bin(world, code):
    return dict(world.report("stock", "barcode", "free"))[code]


def test_scanning_an_earlier_return_again_does_not_charge_the_last_returner(
    world, clerk, two_loans
):
    assert clerk("/returns", OTHELLO, HAMLET, OTHELLO, "/charge 5 note") == "IN IN AGAIN STOP"
    assert "Scan a patron's card" in clerk.last_row_text
    assert balances(world) == {MAYA: 0, TUNDE: 0}


def test_a_double_scan_of_a_return_keeps_its_returner(world, clerk, two_loans):
    assert clerk("/returns", OTHELLO, OTHELLO, "/charge 5 note") == "IN AGAIN CHARGE"
    assert balances(world) == {MAYA: 500, TUNDE: 0}


@pytest.mark.parametrize(
    "about_mayas_item",
    [f"/damaged {OTHELLO} wet", f"/renew {OTHELLO}", f"/why {OTHELLO}", f"/maintenance {LAPTOP}"],
)
def test_a_command_about_somebody_elses_item_forgets_the_returner(
    world, clerk, two_loans, about_mayas_item
):
    clerk("/returns", HAMLET, about_mayas_item)
    assert clerk("/charge 5 note") == "STOP"
    assert balances(world) == {MAYA: 0, TUNDE: 0}


def test_a_command_about_the_returners_own_item_keeps_them(world, clerk, two_loans):
    assert clerk("/returns", HAMLET, f"/damaged {HAMLET} wet", "/charge 5 wet") == "IN MARK CHARGE"
    assert balances(world) == {MAYA: 0, TUNDE: 500}


def test_a_wand_that_was_unplugged_forgets_the_returner(world, clerk, two_loans):
    clerk("/returns", HAMLET)
    clerk.desk.lose_line(world.clock())
    assert clerk("/charge 5 note") == "STOP"


@pytest.mark.parametrize("is_consumable", [True, False])
def test_how_many_in_all_remembers_the_count_from_before_another_item(world, clerk, is_consumable):
    world.add_stock(40, code=BATTERIES, consumable=is_consumable)
    assert clerk(MAYA, BATTERIES, "4", OTHELLO, BATTERIES, "4") == "CARD OUT OUT OUT AGAIN AGAIN"
    assert clerk.last_row_text == "Already counted: 4 x Cable"
    assert left_in_bin(world, BATTERIES) == 36


def test_how_many_in_all_counts_the_whole_visit_however_long_it_is(world, clerk):
    world.add_stock(40, code=BATTERIES, consumable=True)
    clerk(MAYA, BATTERIES, "4")
    for item in (OTHELLO, HAMLET):
        world.clock.advance(seconds=90)
        clerk(item)
    assert clerk(BATTERIES, "6") == "OUT OUT"
    assert "That makes 6" in clerk.last_row_text
    assert left_in_bin(world, BATTERIES) == 34


def test_how_many_in_all_allows_for_a_count_that_was_undone(world, clerk):
    world.add_stock(40, code=BATTERIES, consumable=True)
    assert clerk(MAYA, BATTERIES, "4", "/undo", BATTERIES, "3").endswith("UNDO AGAIN OUT")
    assert left_in_bin(world, BATTERIES) == 37


def test_how_many_in_all_counts_all_that_one_person_brings_back(world, clerk):
    world.add_stock(10)
    world.lend(JOSE, CABLE, count=4)
    world.lend(JOSE, OTHELLO)
    assert clerk("/returns", CABLE, "2", OTHELLO, CABLE, "4") == "IN IN IN IN IN"
    assert "That makes 4" in clerk.last_row_text
    assert world.account(JOSE).loans == ()


def test_undoing_a_merge_closes_the_patron_whom_the_duplicates_card_opened(world, admin):
    world.site.patrons.merge(world.admin, MAYA, TUNDE)
    assert (admin(TUNDE), admin.open_patron) == ("CARD", MAYA)
    assert admin("/undo", OTHELLO) == "UNDO STOP STOP"
    assert world.loans() == {}


def test_a_merge_undone_at_another_desk_closes_them_too(world):
    clerk = Clerk(world, world.other_clerk)
    world.site.patrons.merge(world.admin, MAYA, TUNDE)
    clerk(TUNDE)
    world.undo(world.admin)
    (row,) = clerk.desk.tick(world.clock()).rows
    assert "now somebody else's" in row.text
    assert clerk.open_patron is None


def test_undoing_a_merge_leaves_open_the_patron_who_showed_their_own_card(world, admin):
    world.site.patrons.merge(world.admin, MAYA, TUNDE)
    assert admin(MAYA, "/undo", OTHELLO) == "CARD UNDO OUT"
