"""Bank cards and passwords reach neither the screen nor the database."""

import time

import pytest

from tests.support.terminal import DOWN, F1, F2, F5, F6, ctrl, until
from tests.support.world import BANK_CARD, BANK_SECRETS, BOOKS, HAMLET, MAYA, OTHELLO, PASSWORD

# The keys that lead to each place, and what the screen shows once they have.
PLACES = {
    "scan line": ("", "Lend: scan an item"),
    "note": ("/damaged ", "│ /damaged"),
    "half a note": ("/maintenance wet", "/maintenance wet"),
    "override reason": ("/override ", "│ /override"),
    "search": (F5, "Atlas"),
    "help": (F1, "To lend"),
    "palette": (ctrl("p"), "Find a command"),
    "patron's notes": (f"{F6}maya{ctrl('e')}{DOWN * 5}", "Phone"),
    "new card": (f"{F6}{ctrl('n')}", "Such as a student number"),
}


@pytest.mark.parametrize("wand", ["keyboard", "slow keyboard", "serial"])
def test_a_bank_card_is_neither_shown_nor_stored_wherever_it_lands(world, terminal, cable, wand):
    world.set("rule.any.any", "limit=none")
    desk = terminal("--scanner", cable.path)
    line = cable if wand == "serial" else desk
    pieces = BANK_CARD + "\r" if wand == "slow keyboard" else [BANK_CARD + "\r"]
    for book, (keys, shown_there) in zip(BOOKS, PLACES.values(), strict=False):
        # The loan shows that all the earlier keys have been dealt with, and any bell has rung.
        desk.send(f"{MAYA}\r{book}\r")
        desk.wait_for_row("OUT", book)
        desk.send(keys)
        desk.wait_for(shown_there)
        bells = desk.bells
        for piece in pieces:
            line.send(piece)
            time.sleep(0.002)
        until(lambda bells=bells: desk.bells > bells, lambda: desk.text)
        desk.send(f"{ctrl('s')}{F2}{F2}")
    desk.send(f"{MAYA}\r{HAMLET}\r")
    desk.wait_for_row("OUT", HAMLET)
    assert [each for each in BANK_SECRETS if each in desk.output + world.stored()] == []


def test_a_bank_card_at_sign_in_is_not_shown(terminal):
    desk = terminal(login=None)
    desk.send(BANK_CARD + "\r")
    desk.wait_for("not acted on")
    assert [each for each in BANK_SECRETS if each in desk.output] == []


def test_a_campus_card_can_still_be_swiped_at_the_desk_and_in_a_search(world, desk):
    desk.send(f"%2123400000001^STUDENT?\r{OTHELLO}\r{F6};{MAYA}?\r")
    desk.wait_for("Registered", "Othello")
    assert world.loans() == {OTHELLO: MAYA}


@pytest.mark.parametrize("can_sign_in", [True, False])
def test_the_password_that_follows_a_patrons_id_is_hidden(world, terminal, can_sign_in):
    if can_sign_in:
        world.site.patrons.set_password(world.clerk, MAYA, PASSWORD)
    desk = terminal(login=None)
    desk.send(f"{MAYA}\r")
    desk.wait_for("e-mail, not a card")
    desk.send(PASSWORD)
    desk.wait_for("•" * len(PASSWORD))
    if can_sign_in:
        desk.send(f"\rm@example.org\r{PASSWORD}\r")
        desk.wait_for("My account")
    assert b"horse" not in desk.output


def test_a_password_typed_again_after_a_wrong_one_is_hidden(terminal):
    desk = terminal(login=None)
    desk.send("dana\rcorrect hoarse\r")
    desk.wait_for("Wrong login or password")
    desk.send(PASSWORD)
    desk.wait_for("•" * len(PASSWORD))
    assert b"horse" not in desk.output
