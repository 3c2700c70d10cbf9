"""Things lent by count."""

import pytest

from services import Actor, BadInput, DeskError, Override, Refused, Selection
from tests.support.world import CABLE, HAMLET, JOSE, LAPTOP, MAYA, TUNDE


@pytest.fixture(autouse=True)
def _bin(world):
    world.add_stock(5)
    yield
    assert world.site.check(world.admin) == []


def stock(world, code=CABLE):
    (row,) = world.report(Selection("stock", code), "total", "out", "free", "low")
    return row


def test_the_last_one_can_be_lent_and_no_more_by_anybody(world):
    assert world.lend(MAYA, CABLE, count=3).warnings == ()
    assert world.refusals(TUNDE, CABLE, count=3) == {"too-few": None}
    assert world.lend(TUNDE, CABLE).warnings == ("Stock is low: 1 left",)
    world.lend(MAYA, CABLE)
    assert world.refusals(JOSE, CABLE, actor=world.admin, override=Override()) == {"too-few": None}
    assert stock(world) == (5, 5, 0, "low")
    assert CABLE not in world.report("available", "barcode")


def test_no_more_come_back_than_went_out_and_the_late_ones_come_first(world):
    world.lend(MAYA, CABLE, count=2, due="tomorrow")
    world.lend(MAYA, CABLE)
    world.lend(TUNDE, CABLE)
    for options, why in (({}, "Say whose"), ({"held_by": JOSE}, "does not have")):
        with pytest.raises(Refused, match=why):
            world.back(CABLE, **options)
    with pytest.raises(Refused, match="has only 3"):
        world.back(CABLE, held_by=MAYA, count=4)
    world.clock.advance(days=3)
    back = world.back(CABLE, held_by=MAYA, count=2)
    assert (back.count, back.fine, [each.late for each in back.account.loans]) == (2, 100, [""])
    assert stock(world) == (5, 2, 3, "")


@pytest.mark.parametrize("count", [0, -1, 1000, 1.5, "2"])
def test_a_count_is_a_whole_number_above_nothing(world, count):
    with pytest.raises(BadInput, match="count"):
        world.lend(MAYA, CABLE, count=count)


def test_a_single_copy_has_no_count_and_each_thing_counts_toward_a_limit(world):
    assert world.refusals(MAYA, LAPTOP, count=2) == {"not-counted": None}
    world.lend(MAYA, LAPTOP)
    assert world.refusals(MAYA, CABLE, count=5) == {"limit": "admin"}


def test_a_consumable_is_taken_off_the_count_and_does_not_come_back(world):
    world.add_stock(10, "BIN-AA", "AA battery", consumable=True)
    given = world.lend(MAYA, "BIN-AA", count=8)
    assert (given.loan, given.account.loans, stock(world, "BIN-AA")) == (None, (), (2, 0, 2, "low"))
    with pytest.raises(Refused, match="does not come back"):
        world.back("BIN-AA")
    assert world.refusals(MAYA, "BIN-AA", count=3) == {"too-few": None}
    world.undo()
    assert stock(world, "BIN-AA") == (10, 0, 10, "")


def test_undo_is_not_stopped_by_other_peoples_loans_unless_they_took_the_same_things(world):
    world.lend(MAYA, CABLE, count=2)
    world.lend(TUNDE, CABLE, world.other_clerk)
    world.undo()
    assert world.report("on-loan", "patron") == [TUNDE]
    world.back(CABLE)
    world.lend(JOSE, CABLE, world.other_clerk, count=5)
    with pytest.raises(DeskError, match="lent again"):
        world.undo()


def test_losing_one_charges_for_one_and_restocking_cannot_go_under_what_is_out(world):
    world.lend(MAYA, CABLE, count=3)
    assert world.site.lending.lose(world.clerk, CABLE, held_by=MAYA).charged == 800
    assert stock(world) == (4, 2, 2, "")
    with pytest.raises(BadInput, match="2 are on loan"):
        world.site.catalogue.restock(world.clerk, CABLE, -3)
    assert world.site.catalogue.restock(world.clerk, CABLE, 6).count == 10
    assert [world.undo().action for _ in range(2)] == ["restock", "lost"]
    assert (stock(world), world.account(MAYA).balance) == ((5, 3, 2, ""), 0)


def test_a_bin_is_not_queued_for_marked_deleted_while_out_or_lent_by_a_station(world):
    world.lend(MAYA, CABLE)
    site, clerk = world.site, world.clerk
    for call, why in (
        (lambda: world.reserve(TUNDE, CABLE), "no queue"),
        (lambda: site.lending.mark(clerk, CABLE, "maintenance"), "whole bin"),
        (lambda: site.catalogue.delete_copy(clerk, CABLE), "on loan to Maya"),
        (lambda: site.self_service.check_item(Actor.device("kiosk"), CABLE), "at the desk"),
    ):
        with pytest.raises(DeskError, match=why):
            call()


def test_adding_a_bin_can_be_undone_and_its_label_used_again(world):
    world.undo()
    assert (world.report("stock"), world.report(Selection("catalogue", "cable"))) == ([], [])
    assert world.add_stock(7).record.count == 7


def test_at_the_desk_a_scan_is_one_a_second_is_a_slip_and_a_number_is_the_total(world, clerk):
    assert clerk(MAYA, CABLE, CABLE, "3", "3") == "CARD OUT AGAIN OUT AGAIN"
    assert clerk("2") == "STOP"
    assert (clerk(HAMLET, CABLE, "/count 4"), stock(world)[1]) == ("OUT AGAIN OUT", 4)
    assert clerk(TUNDE, CABLE) == "CARD OUT"


def test_a_patron_can_take_more_later_but_not_by_being_brought_back(world, clerk):
    assert clerk(MAYA, CABLE, "999999", "/back", CABLE) == "CARD OUT STOP CARD AGAIN"
    assert clerk("/next", MAYA, CABLE) == "CARD OUT"
    world.clock.advance(minutes=3)
    assert (clerk(MAYA, CABLE), stock(world)[1]) == ("NOTE CARD OUT", 3)


@pytest.mark.parametrize("inputs", [(CABLE, "30"), (HAMLET, "3"), (CABLE, HAMLET, "3")])
def test_any_other_number_may_be_a_card_cut_short(clerk, inputs):
    clerk(MAYA, *inputs)
    assert clerk.open_patron is None


def test_on_returns_the_label_is_enough_when_it_is_clear_whose(world, clerk):
    world.lend(MAYA, CABLE, count=3)
    assert clerk("/returns", CABLE, CABLE, "2") == "IN AGAIN IN"
    world.lend(TUNDE, CABLE)
    world.lend(TUNDE, LAPTOP)
    assert (clerk(LAPTOP), clerk.rows[0].more[-1]) == ("IN", "Still has: Cable")
    assert (clerk(CABLE), world.report("on-loan", "patron")) == ("IN", [MAYA])
    assert clerk("/returns", CABLE) == "IN"


def test_otherwise_the_desk_asks_and_holds_up_nothing(world, clerk):
    for patron in (MAYA, TUNDE, JOSE):
        world.lend(patron, CABLE)
    world.lend(MAYA, HAMLET)
    assert clerk("/returns", CABLE, TUNDE) == "ASK IN"
    assert clerk("/returns", CABLE, "/down", "/choose") == "ASK IN"
    world.lend(TUNDE, CABLE)
    assert clerk("/returns", CABLE, HAMLET, TUNDE) == "ASK IN CARD"
    assert world.report("on-loan", "patron") == [MAYA, TUNDE]


def test_the_desk_renews_and_loses_only_the_open_patrons(world, clerk):
    world.lend(MAYA, CABLE, count=2)
    world.lend(TUNDE, CABLE)
    assert (clerk(MAYA, f"/renew {CABLE}"), clerk.rows[-1].text) == ("CARD RENEW", "2 x Cable")
    assert clerk(f"/lost {CABLE}", f"/restock {CABLE} 3") == "LOST STOCK"
    assert world.report("on-loan", "patron", "renewals") == [(TUNDE, 0), (MAYA, 1)]
    assert stock(world) == (7, 2, 5, "")
