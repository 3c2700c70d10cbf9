"""What a scan means, with no screen."""

import pytest

from models import database, opening
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.schemes import library_label
from services.barcodes.takes import Takes
from tests.support.clerk import Clerk
from tests.support.world import (
    ATLAS,
    BOOKS,
    HAMLET,
    JOSE,
    LAPTOP,
    MAYA,
    MAYA_CARD,
    OTHELLO,
    OTHELLO_2,
    PRIYA,
    TUNDE,
)

CHECKOUT, RETURNS, NEXT, UNDO, RENEW = (library_label(1, "1234", serial) for serial in range(1, 6))


@pytest.fixture
def scan(world):
    return Clerk(world)


def test_a_card_then_items_lends_and_returns_mode_takes_back(world, scan):
    assert scan(MAYA_CARD, OTHELLO, HAMLET, "/returns", HAMLET) == "CARD OUT OUT IN"
    assert world.loans() == {OTHELLO: MAYA}
    assert not any(row.bell for row in scan.rows)


def test_a_double_scan_an_older_loan_and_another_patrons_loan_all_read_differently(world, scan):
    assert scan(MAYA, OTHELLO, OTHELLO) == "CARD OUT AGAIN"
    assert scan.last_row_text == "Already lent to Maya Chen a moment ago"
    world.clock.advance(minutes=3)
    assert scan(MAYA, OTHELLO).endswith("STOP")
    assert scan.last_row_text == "Maya Chen already has this, due Mon 15 Feb"
    assert (scan(TUNDE, OTHELLO), scan.last_row_text) == ("CARD STOP", "On loan to Maya Chen")
    assert world.report("on-loan", "patron", "renewals") == [(MAYA, 0)]


def test_a_double_scan_of_a_card_a_return_or_a_label_changes_nothing(world, scan):
    assert (
        scan(MAYA, MAYA_CARD, OTHELLO, HAMLET, RENEW, RENEW)
        == "CARD AGAIN OUT OUT RENEW RENEW AGAIN AGAIN"
    )
    assert world.report("on-loan", "renewals") == [1, 1]
    assert scan(RETURNS, OTHELLO, OTHELLO, UNDO, UNDO) == "IN AGAIN UNDO AGAIN"
    assert world.report("on-loan", "renewals") == [1, 1]


def test_scans_after_a_refusal_are_served_as_usual(world, scan):
    assert scan(
        MAYA, ATLAS, BOOKS[0], "9780804429573", BOOKS[1], library_label(3, "1234", 1), BOOKS[2]
    ) == ("CARD STOP OUT STOP OUT STOP OUT")
    assert [row.bell for row in scan.rows[1:]] == [True, False] * 3
    assert world.loans() == dict.fromkeys(BOOKS[:3], MAYA)


@pytest.mark.parametrize(
    "card",
    [
        "39999999",
        "21234000000019",
        "21234000000992",
        "04A2B6C1",
        ";4000000000000002?",
        "nobody",
        "812345",
        "31234000000019",
        "0306406152",
        "11234000000099",
        "10\ufffd0443",
        TUNDE,
        MAYA_CARD,
    ],
)
def test_an_unknown_or_refused_card_closes_the_open_patron(world, scan, card):
    world.site.patrons.delete(world.clerk, TUNDE)
    world.site.patrons.revoke_card(world.clerk, MAYA, MAYA_CARD)
    assert scan(JOSE, card, OTHELLO) == "CARD STOP STOP"
    assert (scan.open_patron, world.loans()) == (None, {})


def test_where_cards_look_like_items_any_unknown_code_closes_the_patron(world, scan):
    world.add_patron("777001")
    assert (scan(MAYA, "777002"), scan.open_patron) == ("CARD STOP", None)


@pytest.mark.parametrize("away", [["/returns", "/checkout"], [NEXT], ["/close"]])
def test_leaving_checkout_closes_the_patron(world, scan, away):
    assert scan(MAYA, *away, OTHELLO) == "CARD STOP"
    assert world.loans() == {}


def test_two_idle_minutes_close_the_patron(world, scan):
    scan(MAYA)
    world.clock.advance(seconds=119)
    assert scan(OTHELLO) == "OUT"
    world.clock.advance(seconds=120)
    assert scan(HAMLET) == "NOTE STOP"


def test_a_scan_that_waited_in_the_queue_is_judged_by_when_it_arrived(world, scan):
    scan(MAYA)
    arrived = world.clock()
    world.clock.advance(minutes=5)
    assert scan.desk.scan(OTHELLO, arrived).rows[0].tag == "OUT"


def test_a_shared_code_is_the_patron_with_nobody_open_and_the_item_on_returns(world, scan):
    assert "also the code of" in world.add_patron(HAMLET).warnings[0]
    world.lend(MAYA, HAMLET)
    assert scan(HAMLET, "/returns", HAMLET) == "CARD IN"


@pytest.mark.parametrize(
    ("answer", "loans"), [("/back", {HAMLET: MAYA, OTHELLO: MAYA}), ("/card", {OTHELLO: HAMLET})]
)
@pytest.mark.parametrize("before", [[], ["999999"]])
def test_a_shared_code_does_nothing_until_a_key_says_which(world, scan, before, answer, loans):
    world.add_patron(HAMLET)
    assert set(scan(MAYA, *before, HAMLET, HAMLET, OTHELLO).split()[1:]) == {"STOP"}
    scan(answer, OTHELLO)
    assert world.loans() == loans


@pytest.mark.parametrize("command", ["/damaged", "/pay", "/due", "/renew", "/stocktake", "/undo"])
@pytest.mark.parametrize("landed", [" {}", " wet{}", " 2 {}"])
@pytest.mark.parametrize("card", [TUNDE, "39999999", "04A2B6C1", "JSMITH"])
def test_a_card_behind_a_command_stops_it_and_closes_the_patron(world, scan, command, landed, card):
    world.add_patron("JSMITH")
    scan(MAYA, OTHELLO)
    journal = world.report("journal")
    assert scan(command + landed.format(card)).startswith("STOP")
    assert (scan.rows[0].bell, scan.open_patron in (None, card)) == (True, True)
    assert world.report("journal") == journal


@pytest.mark.parametrize(
    "typed",
    [
        "/due 2027-03-01",
        "/due 1 March 2027",
        "/pay 1500",
        "/pay 12.50",
        "/damaged page 12",
        f"/why {OTHELLO}",
        "/damaged see 44110.",
    ],
)
def test_dates_sums_notes_and_items_after_a_command_leave_the_patron_open(scan, typed):
    scan(MAYA, OTHELLO, typed)
    assert scan.open_patron == MAYA


def test_an_item_behind_a_note_is_refused_and_is_no_part_of_it(world, scan):
    assert scan(MAYA, OTHELLO, f"/damaged wet {HAMLET}") == "CARD OUT STOP"
    assert (scan.open_patron, world.site.catalogue.copy(world.admin, OTHELLO).item.notes) == (
        MAYA,
        "",
    )


@pytest.mark.parametrize("typed", ["/pay 2 50", "/pay 2, 50", "/pay 2 .50", "/pay 1 500.00"])
def test_an_amount_in_two_pieces_is_refused_as_unclear(world, scan, typed):
    assert scan(MAYA, OTHELLO, f"/lost {OTHELLO}", typed).endswith("STOP")
    assert ("unclear" in scan.last_row_text, world.account(MAYA).balance) == (True, 4000)


def test_whoever_was_closed_can_be_brought_back_until_the_desk_locks(world, scan):
    assert scan(MAYA, "812345", "/back", OTHELLO) == "CARD STOP CARD OUT"
    assert (scan("/lock", "/back"), world.loans()) == ("STOP", {OTHELLO: MAYA})


@pytest.mark.parametrize("is_proven", [True, False])
def test_what_is_typed_as_a_password_closes_the_patron_unless_it_was_one(world, scan, is_proven):
    scan(MAYA, ATLAS)
    scan.desk.examine(Keystrokes("pass12345"), Takes.PASSWORD, world.clock())
    scan.desk.prove_credentials(["pass12345"] * is_proven)
    reply = scan.desk.override(world.clock(), "", world.admin)
    assert (world.loans(), bool(scan.open_patron)) == (
        {ATLAS: MAYA} if is_proven else {},
        is_proven,
    )
    assert "12345" not in repr(reply.rows)


def test_a_card_on_returns_opens_their_checkout(scan):
    assert scan("/returns", MAYA, OTHELLO) == "CARD OUT"


def test_a_mis_scan_makes_no_record(world, scan):
    before = world.report("inventory"), world.report("journal")
    scan(MAYA, "999999", "9780804429573", "/returns", "999998")
    assert (world.report("inventory"), world.report("journal")) == before


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("012345", "Not found, but 12345 is Sheet music"),
        ("9780306406157", "That is the ISBN of Othello. Scan the copy's own label"),
        ("33191000105865", "Wrong check digit"),
        ("33191000105864", "belongs to agency 3191, Town Library"),
        (library_label(1, "9343", 4), "belongs to agency 9343"),
        ("\"àà'(èé&", "French keyboard"),
        ("20417", "No item has this barcode (English)"),
    ],
)
def test_every_miss_gets_its_true_reason(world, scan, code, reason):
    world.add_item("12345", "Sheet music")
    world.set("agency.3191", "Town Library")
    world.set("prefix.2", "Arts")
    world.set("prefix.20", "English")
    assert scan(MAYA, code) == "CARD STOP"
    assert reason in scan.last_row_text
    assert world.loans() == {}


def test_a_registered_code_works_however_it_is_wrapped_and_though_it_fails_its_check(world, scan):
    assert "fails its check" in world.add_item("33191000105865", "Mislabelled").warnings[0]
    world.add_item("Lap-07", "Tablet")
    assert (
        scan("%2123400000001^STUDENT?", "33191000105865", "lAP-07", f"\x02]F0a{OTHELLO}b")
        == "CARD OUT OUT OUT"
    )


def test_a_swipe_that_matches_nobody_is_not_shown(scan):
    scan("%B4000000000000002^DOE/J^2801?")
    assert "4000" not in repr(scan.rows)


def test_a_patron_is_found_by_part_of_a_name_but_never_opened_unasked(world, scan):
    assert scan(JOSE, "chen", OTHELLO) == "CARD STOP"
    assert [each.code for each in scan.desk.view.visit.choices] == [MAYA, PRIYA]
    assert (scan("/down", "/choose", OTHELLO), world.loans()) == ("CARD OUT", {OTHELLO: PRIYA})
    assert (scan("GARCIA jo", "/choose"), scan.open_patron) == ("CARD", JOSE)


def test_the_middle_of_a_name_finds_it_when_no_name_begins_so(scan):
    scan("kafo")
    assert [each.code for each in scan.desk.view.visit.choices] == [TUNDE]


def test_a_return_that_fills_a_reservation_says_for_whom_and_their_card_says_so_too(world, scan):
    scan(MAYA, HAMLET, TUNDE, HAMLET, "/reserve")
    assert scan("/returns", HAMLET) == "IN HOLD"
    assert scan.rows[1].text == "Hold shelf for Tunde Okafor until Mon 08 Feb"
    scan(TUNDE)
    assert "To collect by Mon 08 Feb: Hamlet [DVD]" in scan.last_row_text


def test_an_override_needs_an_administrator_and_ends_with_the_patron(world, scan):
    scan(MAYA, ATLAS, OTHELLO)
    asked = scan.desk.override(world.clock())
    assert (asked.rows, asked.needs_admin) == ((), f"{ATLAS}: Reference only")
    assert scan.desk.override(world.clock(), "", world.admin).rows[0].tag == "OUT"
    scan(TUNDE, OTHELLO, JOSE)
    assert scan.desk.override(world.clock()).rows[0].text == "There is nothing to override"


def test_a_chosen_due_date_is_for_the_next_loan_only(scan):
    scan(MAYA, "/due friday", OTHELLO, HAMLET, "/why " + OTHELLO)
    assert [row.note for row in scan.rows[2:4]] == ["due Fri 05 Feb", "due Mon 15 Feb"]
    assert scan.last_row_text == "Due Fri 05 Feb: Date chosen at the desk"


def test_the_book_drop_date_lasts_until_returns_is_left(world, scan):
    scan(MAYA, OTHELLO, HAMLET)
    world.clock.set("2027-02-20 09:00")
    scan("/drop 16 feb", OTHELLO)
    assert scan.rows[-1].more[0] == "1 day late: fine 0.25"
    scan("/checkout", "/returns", HAMLET)
    assert scan.last_row_text.endswith("5 days late: fine 1.25")


def test_a_kits_parts_are_listed_both_ways_and_damage_is_remembered(scan):
    scan(MAYA, LAPTOP)
    assert "charger, sleeve" in scan.last_row_text
    scan("/returns", LAPTOP)
    assert "charger, sleeve" in scan.last_row_text
    assert scan("/damaged cracked lid", TUNDE, LAPTOP) == "MARK CARD OUT"
    assert "cracked lid" in scan.last_row_text


def test_a_mark_never_lands_on_an_earlier_item(scan):
    assert scan("/returns", OTHELLO, "999999", "/damaged wet") == "NOTE STOP STOP"
    assert scan(OTHELLO, "/damaged 999999 wet") == "NOTE STOP"


def test_an_item_that_was_not_on_loan_says_so(scan):
    assert (scan("/returns", OTHELLO_2), scan.last_row_text) == ("NOTE", "Not on loan: Othello")


def test_with_nobody_open_the_renew_label_renews_what_is_scanned(world, scan):
    scan(MAYA, OTHELLO, NEXT)
    assert (
        scan(RENEW, OTHELLO, OTHELLO, HAMLET, CHECKOUT, MAYA, HAMLET) == "RENEW AGAIN STOP CARD OUT"
    )


def test_money_is_taken_at_the_desk(world, scan):
    assert (
        scan(MAYA, OTHELLO, "/lost " + OTHELLO, "/pay 2,50", "/waive 1", "/pay all")
        == "CARD OUT LOST PAID STOP PAID"
    )
    assert scan.desk.view.account.balance == 0


def test_a_scan_that_could_not_be_stored_says_so_and_the_next_works(world, scan, monkeypatch):
    monkeypatch.setattr(database, "WRITE_WAIT_SECONDS", 0.2)
    scan(MAYA)
    other = opening.open_existing(world.where)
    with other.write():
        assert scan(OTHELLO) == "STOP"
    other.close()
    assert scan.last_row_text.startswith("Not recorded. The database is busy")
    assert (scan(HAMLET), world.loans()) == ("OUT", {HAMLET: MAYA})


def test_renewing_for_someone_who_is_not_open_says_for_whom(world, scan):
    world.lend(MAYA, OTHELLO)
    world.lend(TUNDE, HAMLET)
    scan(TUNDE, f"/renew {OTHELLO}")
    assert scan.rows[-1].more == ("For Maya Chen",)
    scan(f"/renew {HAMLET}")
    assert (scan.rows[-1].tag, scan.rows[-1].more) == ("RENEW", ())
