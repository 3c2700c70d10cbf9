"""Maya is open, and something that may be the next patron's card lands somewhere."""

import pytest

from services.barcodes.schemes import library_label
from tests.support.terminal import (
    ESC,
    F1,
    F2,
    F4,
    F6,
    F9,
    LEFT,
    UP,
    ctrl,
    until,
)
from tests.support.world import ATLAS, BOOKS, HAMLET, MAYA, MAYA_CARD, OTHELLO, TUNDE

# What is typed before the code, and what then leads back to the scan line.
PLACES = {
    "scan line": ("", ""),
    "note": ("/damaged ", ""),
    "half a note": ("/damaged wet", ""),
    "half a command": ("/dam", ""),
    "middle of a note": (f"/damaged wet lid{LEFT * 7}", ""),
    "override reason": ("/override ", ""),
    "console command": ("/help ", F2),
    "account": (ctrl("a"), F2),
    "form": (ctrl("a") + ctrl("e"), F2 + F2),
    "help": (F1, ""),
    "palette": (ctrl("p"), ""),
    "override login": (ctrl("o"), ESC),
    "override password": (ctrl("o") + "ann\r", ESC),
    "override's reason": (ctrl("o") + UP, ESC),
    "own password": ("/password\r", F2 + F2),
}


def answer_to(desk, item):
    desk.send(f"{item}\r")
    return until(lambda: [t for t in ("OUT", "STOP") if item in desk.rows(t)], lambda: desk.text)[0]


@pytest.mark.parametrize("place", PLACES)
def test_wherever_a_card_lands_the_open_patron_gets_nothing_more(world, desk, place):
    (before, after), books = PLACES[place], iter(BOOKS)
    world.set("rule.any.any", "limit=none")
    for card in (TUNDE, "812345", "04A2B6C1"):
        desk.send(f"{ctrl('n')}{MAYA}\r")
        assert answer_to(desk, next(books)) == "OUT"
        desk.send(f"{ATLAS}\r{before}{card}\r{after}")
        answer_to(desk, item := next(books))
        assert world.loans().get(item) in ((None, TUNDE) if card == TUNDE else (None,))
    assert ATLAS not in world.loans()
    assert "damaged" not in world.report("journal", "action")


@pytest.mark.parametrize(
    ("typed", "label"), [("/charge 45 ", "LT021"), ("/pay 10 ", "HDMI"), ("/restock HDMI ", "4711")]
)
def test_a_short_label_scanned_behind_a_typed_command_stops_it(world, desk, typed, label):
    world.add_stock(20, code="HDMI")
    world.add_item("LT021", "Laptop")
    world.add_item("4711", "Laptop")
    world.site.accounts.charge(world.clerk, MAYA, 5000, "A made-up debt")
    journal = world.report("journal")
    desk.send(f"{MAYA}\r")
    desk.type_by_hand(typed.rstrip())
    desk.wait_for(f"│ {typed.rstrip()}")
    desk.type_by_hand(" ")
    desk.send(f"{label}\r")
    desk.wait_for_row("STOP", label)
    until(lambda: desk.bells)
    assert world.report("journal") == journal


def test_a_note_typed_by_hand_can_end_in_a_year(world, desk):
    desk.send(f"{MAYA}\r")
    desk.type_by_hand("/charge 5 torn in 2024\r")
    assert (answer_to(desk, OTHELLO), world.account(MAYA).balance) == ("OUT", 500)


def test_a_doubtful_code_rings_and_one_key_brings_the_patron_back(world, desk):
    desk.send(f"{MAYA}\r812345\r")
    desk.wait_for("Closed Maya Chen", "F9")
    assert (desk.bells, answer_to(desk, OTHELLO)) == (1, "STOP")
    desk.send(F9)
    assert (answer_to(desk, HAMLET), world.loans()) == ("OUT", {HAMLET: MAYA})


def test_an_isbn_an_item_label_or_an_item_anywhere_leaves_them_open(world, desk):
    desk.send(f"{MAYA}\r9780804429573\r{library_label(3, '9343', 7)}\r{ctrl('a')}{HAMLET}\r{F2}")
    assert (answer_to(desk, OTHELLO), world.loans()) == ("OUT", {OTHELLO: MAYA})


def test_a_card_cut_in_two_by_a_key_closes_them(world, desk):
    desk.send(f"{MAYA}\r{TUNDE[:-1]}{ctrl('a')}{TUNDE[-1]}\r{F2}")
    assert answer_to(desk, OTHELLO) == "STOP"


def test_a_password_with_digits_in_it_does_not_close_them(world, desk):
    world.site.staff.set_password(world.admin, "ann", "summer2027")
    desk.send(f"{MAYA}\r{ATLAS}\r{ctrl('o')}ann\rsummer2027\r")
    assert (answer_to(desk, OTHELLO), world.loans()) == ("OUT", {ATLAS: MAYA, OTHELLO: MAYA})


@pytest.mark.parametrize(
    ("key", "loans"), [(F9, {HAMLET: MAYA, BOOKS[0]: MAYA}), (ctrl("y"), {BOOKS[0]: HAMLET})]
)
def test_a_code_that_is_a_card_and_an_item_waits_for_a_key(world, desk, key, loans):
    world.add_patron(HAMLET)
    desk.send(f"{MAYA}\r{HAMLET}\r\r")
    assert (answer_to(desk, OTHELLO), world.loans()) == ("STOP", {})
    desk.send(key)
    assert (answer_to(desk, BOOKS[0]), world.loans()) == ("OUT", loans)


@pytest.mark.parametrize("place", ["note", "account", "form", "help", "override password"])
def test_a_card_from_a_serial_wand_is_judged_the_same(world, terminal, cable, place):
    desk, (before, after) = terminal("--scanner", cable.path), PLACES[place]
    desk.send(f"{MAYA}\r{ATLAS}\r{before}")
    marks = {"note": "/damaged", "help": "To lend", "override password": "Enter allows this once"}
    desk.wait_for((marks | {"account": "Loans", "form": "First name"})[place])
    bells = desk.bells
    cable.send("39999999\r")
    until(lambda: desk.bells > bells)
    desk.send(after)
    assert answer_to(desk, OTHELLO) == "STOP"


@pytest.mark.parametrize("fault", ["unplugged", "noise beside a station"])
def test_a_card_that_a_line_may_have_lost_closes_them(world, terminal, cable, fault):
    desk = terminal("--scanner", cable.path)
    cable.send(f"*b&i&01/02/2027 14:05:01&100443&069D{MAYA}\r")
    desk.wait_for_row("CARD", MAYA)
    cable.unplug() if fault == "unplugged" else cable.send(b"300\xff5722\r")
    desk.wait_for("Closed Maya Chen")
    assert answer_to(desk, OTHELLO) == "STOP"


@pytest.mark.parametrize("card", [TUNDE[:-1], TUNDE[:3], MAYA_CARD])
def test_a_scan_chooses_whom_to_reserve_for_whole_or_not_at_all(world, desk, card):
    world.site.patrons.revoke_card(world.clerk, MAYA, MAYA_CARD)
    desk.send(f"{F4}{ctrl('n')}{card}\r")
    until(lambda: desk.bells)
    desk.send(f"{TUNDE}\r{HAMLET}\r")
    assert until(lambda: world.report("queues", "patron")) == [TUNDE]


def test_a_card_cut_short_opens_nobodys_record(desk):
    desk.send(f"{F6}{TUNDE[:-1]}\r")
    until(lambda: desk.bells)
    assert "Registered" not in desk.text


def test_the_cursor_follows_the_loan_that_was_renewed(world, desk):
    world.lend(MAYA, OTHELLO)
    world.lend(MAYA, HAMLET)
    desk.send(f"{MAYA}\r{ctrl('a')}{ctrl('r')}{ctrl('r')}")
    until(lambda: sum(world.report("on-loan", "renewals")) == 2)
    assert dict(world.report("on-loan", "barcode", "renewals")) == {OTHELLO: 2, HAMLET: 0}
