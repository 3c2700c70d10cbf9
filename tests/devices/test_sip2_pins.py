"""What a machine is told about a PIN, and how long the right one holds."""

import pytest

from tests.support.world import BOOKS, HAMLET, MAYA, MAYA_CARD, OTHELLO, TUNDE

PIN = "730918"


@pytest.fixture(autouse=True)
def _maya_has_a_pin(world):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)


@pytest.fixture
def locker(machine):
    return machine("locker", needs_pin=True)


@pytest.mark.parametrize(
    ("card", "pin", "verdict"),
    [
        (TUNDE, "9999", "N"),
        (TUNDE, "", "N"),
        (MAYA, "", "N"),
        (MAYA, "9999", "N"),
        ("39999999", "9999", "N"),
        (MAYA, PIN, "Y"),
    ],
)
def test_every_pin_gets_a_verdict_and_only_the_right_one_passes(kiosk, card, pin, verdict):
    for head in (f"63000{kiosk.now}{' ' * 10}", f"23000{kiosk.now}", f"25{kiosk.now}"):
        assert kiosk.ask(head, AO="X", AA=card, AD=pin)["CQ"] == verdict


def test_an_empty_pin_is_no_wrong_try_and_stops_no_loan_at_an_ordinary_machine(kiosk):
    for book in BOOKS[:4]:
        details = kiosk.patron(MAYA, AD="")
        assert (details["AE"], details.fixed[:4]) == ("Maya Chen", "    ")
        assert kiosk.lend(MAYA, book, AD="").ok
    assert kiosk.patron(MAYA, AD=PIN)["CQ"] == "Y"


def test_with_no_pin_field_only_a_machine_that_needs_a_pin_gets_a_verdict(kiosk, locker):
    assert kiosk.patron(MAYA).all("CQ") == []
    assert locker.patron(MAYA)["CQ"] == "N"


def test_the_right_pin_holds_while_the_patron_goes_on_working(world, locker):
    assert locker.patron(MAYA, AD=PIN)["CQ"] == "Y"
    assert locker.lend(MAYA, OTHELLO).ok
    for book in BOOKS[:3]:
        world.clock.advance(minutes=2)
        assert locker.lend(MAYA_CARD, book, AD="").ok


def test_a_session_gives_the_patrons_lists_but_signs_nobody_in(locker):
    locker.lend(MAYA, OTHELLO, AD=PIN)
    details = locker.patron(MAYA, "  Y")
    assert (details.all("AU"), details["CQ"]) == ([OTHELLO], "N")


SESSION_ENDINGS = {
    "message 35": lambda world, locker: locker.ask(f"35{locker.now}", AO="X", AA=MAYA),
    "idle minutes": lambda world, locker: world.clock.advance(minutes=3, seconds=1),
    "another patron": lambda world, locker: locker.patron(TUNDE),
    "an unknown card": lambda world, locker: locker.patron("39999999"),
    "a wrong PIN": lambda world, locker: locker.patron(MAYA, AD="0000"),
    "a new PIN": lambda world, locker: world.site.patrons.set_pin(world.clerk, MAYA, "5555"),
    "a new login": lambda world, locker: locker.log_in("locker"),
    "a blocked card": lambda world, locker: locker.ask(f"01Y{locker.now}", AL="", AA=MAYA_CARD),
}


@pytest.mark.parametrize("ending", SESSION_ENDINGS)
def test_once_the_session_has_ended_the_pin_is_needed_again(world, locker, ending):
    locker.patron(MAYA, AD=PIN)
    assert locker.lend(MAYA, OTHELLO).ok
    SESSION_ENDINGS[ending](world, locker)
    assert locker.lend(MAYA, HAMLET)["AF"] == "Enter your PIN"
    assert world.loans() == {OTHELLO: MAYA}


def test_a_session_serves_no_other_patron_and_no_other_connection(world, machine, locker):
    locker.patron(MAYA, AD=PIN)
    assert not machine("locker").lend(MAYA, OTHELLO).ok
    assert not locker.lend(TUNDE, OTHELLO).ok
    assert world.loans() == {}


def test_every_card_of_one_patron_gives_the_same_lasting_id(world, kiosk, locker):
    lasting_id = kiosk.patron(MAYA_CARD)["XI"]
    world.site.patrons.revoke_card(world.clerk, MAYA, MAYA_CARD)
    world.site.patrons.enrol_card(world.clerk, MAYA, "1234567890")
    assert kiosk.patron(MAYA)["XI"] == kiosk.patron("1234567890")["XI"] == lasting_id
    assert kiosk.ask(f"23000{kiosk.now}", AO="X", AA=MAYA)["XI"] == lasting_id
    assert kiosk.patron(TUNDE)["XI"] != lasting_id
    assert locker.patron(MAYA, AD="0000").all("XI") == []
