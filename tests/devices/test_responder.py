from datetime import date

import pytest

from devices.decoder import ReceivedFrame
from devices.frames import Frame
from devices.responder import Responder
from tests.support.world import ATLAS, HAMLET, JOSE, MAYA, MAYA_CARD, OTHELLO, PRIYA, TUNDE


def test_a_delinquent_patron_cannot_borrow_but_can_return(world, ask):
    world.lend(MAYA, OTHELLO)
    world.site.standing.set_delinquent(world.admin, MAYA, True)
    assert ask("c", MAYA_CARD) == "o Maya Chen"
    assert ask("s", f"{HAMLET}@{MAYA_CARD}@null") == "e Maya Chen is delinquent"
    assert ask("s", f"{OTHELLO}@{MAYA_CARD}") == "o successfully returned"


def test_refusals_give_the_reason_and_name_nobody_else(world, ask):
    world.reserve(TUNDE, HAMLET)
    world.lend(JOSE, OTHELLO)
    assert ask("b", ATLAS) == ask("s", f"{ATLAS}@{MAYA}") == "e Reference only"
    assert ask("s", f"{HAMLET}@{PRIYA}") == "e Reserved by another patron"
    world.back(HAMLET)
    assert ask("s", f"{HAMLET}@{MAYA}") == "e Held for another patron until Mon 08 Feb"
    assert ask("s", f"{OTHELLO}@{MAYA}") == "e On loan to another patron"
    assert ask("c", "0" + TUNDE) == "e No patron has this card or ID"
    assert (ask("s", OTHELLO), ask("x", "")) == (
        "e A submit needs an item and a card",
        "e Unknown frame type",
    )
    assert world.loans() == {OTHELLO: JOSE}


@pytest.mark.parametrize(
    ("asked", "day"),
    [
        ("08/02/2027 14:05:00", 8),
        ("01/06/2027 00:00:00", 15),
        ("01/02/2027 23:00:00", 15),
        ("02/23/2027", 15),
        ("", 15),
    ],
)
def test_a_date_after_today_is_granted_up_to_the_rules(world, ask, asked, day):
    assert ask("s", f"{OTHELLO}@{MAYA}@{asked}") == "o successfully taken"
    assert world.report("on-loan", "due") == [date(2027, 2, day)]


def test_the_same_submit_is_a_retry_for_ten_minutes(world, ask):
    replies = []
    for minutes in (0, 10, 1):
        world.clock.advance(minutes=minutes)
        replies.append(ask("s", f"{OTHELLO}@{MAYA}", "the same"))
    assert replies == ["o successfully taken", "o successfully taken", "o successfully returned"]
    assert world.report("journal", "who", "action")[:2] == [
        ("device:kiosk", "return"),
        ("device:kiosk", "checkout"),
    ]


def test_a_reserved_copy_left_at_a_device_goes_on_the_pull_list(world, ask):
    world.lend(MAYA, HAMLET)
    world.reserve(TUNDE, HAMLET)
    ask("s", f"{HAMLET}@{MAYA}")
    assert world.report("pull-list", "patron") == [TUNDE]


def test_any_title_survives_being_split_on_the_separators(world, ask):
    world.add_item("100701", "R&D @ M*A*S*H\nვეფხი", authors=("A & B",))
    world.add_item("100702", "ვ" * 1500)
    assert ask("b", "100701").split("@") == ["o R and D at M+A+S+H ვეფხი by A and B", "b"]
    assert len(ask("b", "100702").encode()) < 900


def test_a_bad_checksum_does_nothing_and_an_echo_is_ignored(world):
    responder, submit = Responder(world.site, pytest.fail), f"{OTHELLO}@{MAYA}"
    assert (
        responder.answer("kiosk", ReceivedFrame(Frame("s", "i", "", submit), False)).reply.status
        == "e"
    )
    assert responder.answer("kiosk", ReceivedFrame(Frame("s", "o", "", submit), True)) is None
    assert world.loans() == {}


@pytest.mark.parametrize("seconds", [1, 4])
def test_a_submit_sent_again_under_a_new_time_gets_the_first_reply(world, ask, seconds):
    world.lend(MAYA, OTHELLO)
    replies = []
    for stamp in ("one", "two", "three"):
        replies.append(ask("s", f"{OTHELLO}@{MAYA}@08/02/2027 {stamp}", stamp))
        world.clock.advance(seconds=seconds)
    world.clock.advance(minutes=1)
    replies.append(ask("s", f"{OTHELLO}@{MAYA}@08/02/2027 two", "two"))
    assert (replies, world.loans()) == (["o successfully returned"] * 4, {})


@pytest.mark.parametrize("between", ["b", "c", "six seconds"])
def test_after_a_check_or_five_seconds_the_same_submit_is_a_new_one(world, ask, between):
    ask("s", f"{OTHELLO}@{MAYA}")
    world.clock.advance(seconds=6) if between[1:] else ask(between, OTHELLO)
    assert ask("s", f"{OTHELLO}@{MAYA}") == "o successfully returned"


def test_a_repeat_is_refused_once_its_reply_is_no_longer_true(world, ask):
    submit = f"{OTHELLO}@{MAYA}"
    refusal = "e This item has been lent or returned since. Please start again"
    assert ask("s", submit, "borrowing") == "o successfully taken"
    world.back(OTHELLO)
    assert (ask("s", submit, "borrowing"), world.loans()) == (refusal, {})

    world.lend(MAYA, OTHELLO)
    ask("b", OTHELLO)
    assert ask("s", submit, "returning") == "o successfully returned"
    world.lend(MAYA, OTHELLO)
    assert (ask("s", submit, "returning"), world.loans()) == (refusal, {OTHELLO: MAYA})
