"""A request that is sent again is done once, and is told only what is still true."""

import pytest

from tests.support.sip2 import Reply
from tests.support.world import BOOKS, HAMLET, JOSE, MAYA, OTHELLO, TUNDE

PIN = "730918"


@pytest.fixture(params=["after reconnecting", "on the same connection", "by message 97"])
def send_again(request, machine, kiosk):
    def send():
        if request.param == "after reconnecting":
            return Reply(machine().exchange(kiosk.last))
        if request.param == "by message 97":
            return Reply(kiosk.exchange(b"97AZFEF5\r"))
        return Reply(kiosk.exchange(kiosk.last))

    return send


def renewals(world):
    return world.report("journal", "action").count("renewal")


@pytest.mark.parametrize("code", ["29", "11", "29 by title"])
def test_a_repeated_renewal_gives_the_present_due_date(world, kiosk, send_again, code):
    world.lend(MAYA, OTHELLO)
    world.clock.advance(days=2)
    if code == "29 by title":
        first = kiosk.renew(MAYA, "", AJ="Othello")
    else:
        first = kiosk.lend(MAYA, OTHELLO, "YN", code=code)
    present_due = world.renew(OTHELLO).loan.due
    again = send_again()
    assert again.ok
    assert again["AH"] == f"{present_due:%Y%m%d}    235959" != first["AH"]
    assert renewals(world) == 2


def test_a_repeated_renewal_is_refused_once_the_item_is_back(world, kiosk, send_again):
    world.lend(MAYA, OTHELLO)
    assert kiosk.renew(MAYA, OTHELLO).ok
    world.back(OTHELLO)
    assert not send_again().ok


def test_a_repeated_renew_all_lists_only_what_is_still_on_loan(world, kiosk, send_again):
    for book in BOOKS[:2]:
        world.lend(MAYA, book)
    assert kiosk.ask(f"65{kiosk.now}", AA=MAYA).all("BM") == BOOKS[:2]
    world.back(BOOKS[0])
    assert send_again().all("BM") == [BOOKS[1]]
    assert renewals(world) == 2


def test_a_repeated_return_does_not_end_the_next_patrons_loan(world, kiosk, send_again):
    world.lend(MAYA, OTHELLO)
    assert kiosk.back(OTHELLO).ok
    world.lend(TUNDE, OTHELLO)
    assert not send_again().ok
    assert world.loans() == {OTHELLO: TUNDE}


def test_a_repeated_return_names_whoever_wants_the_item_now(world, machine, kiosk, send_again):
    world.lend(MAYA, HAMLET)
    world.reserve(JOSE, HAMLET)
    world.reserve(TUNDE, HAMLET)
    assert kiosk.back(HAMLET)["CY"] == JOSE
    assert machine("other").hold("-", JOSE, AB=HAMLET).ok
    assert send_again()["CY"] == TUNDE


def test_a_repeated_hold_gives_the_present_place(world, machine, kiosk, send_again):
    world.lend(MAYA, HAMLET)
    world.reserve(JOSE, HAMLET)
    assert kiosk.hold("+", TUNDE, AB=HAMLET)["BR"] == "2"
    assert machine("other").hold("-", JOSE, AB=HAMLET).ok
    assert send_again()["BR"] == "1"


def test_a_repeated_offline_loan_gives_the_present_due_date(world, kiosk, send_again):
    kiosk.lend(MAYA, OTHELLO, "NY", "2027-02-01 09:00")
    present_due = world.renew(OTHELLO).loan.due
    assert send_again()["AH"] == f"{present_due:%Y%m%d}    235959"


def test_a_repeated_question_gets_the_present_answer(world, kiosk, send_again):
    assert kiosk.item(OTHELLO).fixed[:2] == "03"
    world.lend(MAYA, OTHELLO)
    assert send_again().fixed[:2] == "04"


def test_asking_for_the_last_reply_never_lends_again(world, kiosk):
    kiosk.lend(MAYA, OTHELLO)
    world.back(OTHELLO)
    assert not Reply(kiosk.exchange(b"97AZFEF5\r")).ok
    assert world.loans() == {}


def test_an_answer_that_is_still_true_is_repeated_byte_for_byte(world, kiosk):
    first = kiosk.patron(MAYA).raw
    world.clock.advance(seconds=5)
    assert kiosk.exchange(kiosk.last) == kiosk.exchange(b"97AZFEF5\r") == first


def test_a_wrong_pin_that_is_sent_again_counts_as_one_try(world, kiosk):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    first = kiosk.patron(MAYA, AD="0000").raw
    for _ in range(3):
        assert kiosk.exchange(kiosk.last) == first
    assert kiosk.patron(MAYA, AD=PIN)["CQ"] == "Y"


def test_a_loan_made_in_a_session_is_confirmed_after_reconnecting(world, machine):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    locker = machine(needs_pin=True)
    locker.patron(MAYA, AD=PIN)
    first = locker.lend(MAYA, OTHELLO)
    assert first.ok
    assert machine().exchange(locker.last) == first.raw


@pytest.mark.parametrize("other_pin", [{}, {"AD": "0000"}])
def test_a_request_with_the_pin_changed_is_not_given_the_first_reply(world, machine, other_pin):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    assert machine(needs_pin=True).lend(MAYA, OTHELLO, AD=PIN).ok
    assert not machine().lend(MAYA, OTHELLO, **other_pin).ok
