"""What machines and stations are told while the database is busy or gone."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from pathlib import Path

import pytest

from devices import responder
from devices.listener import HangUp
from devices.sip2 import conversation
from models import opening
from services import MaybeStored
from services.kiosks.operations import KioskRequest
from services.kiosks.secret_checks import CHECKS_AT_ONCE
from services.people import passwords
from services.store.deadline import answer_within
from tests.support import sip2
from tests.support.sip2 import NO_DATE, Reply
from tests.support.terminal import PATIENCE
from tests.support.world import HAMLET, MAYA, OTHELLO

PIN = "730918"
NOT_RECORDED = "Not recorded. Please ask at the desk"


@pytest.fixture(autouse=True)
def _short_deadlines(monkeypatch):
    monkeypatch.setattr(conversation, "TIMEOUT_SECONDS", 0.2)
    monkeypatch.setattr(responder, "DATABASE_WAIT_SECONDS", 0.1)


@contextmanager
def another_desk_writing(world, is_import=False):
    """Hold the write lock. It is let go in the end, so a request with no deadline gets through."""
    is_held, is_finished = threading.Event(), threading.Event()

    def hold():
        with closing(opening.open_existing(world.where)) as other, other.write(is_import=is_import):
            is_held.set()
            is_finished.wait(PATIENCE)

    holder = threading.Thread(target=hold)
    holder.start()
    try:
        assert is_held.wait(PATIENCE)
        yield
    finally:
        is_finished.set()
        holder.join()


def test_the_status_reply_gives_the_timeout_that_is_kept(kiosk, monkeypatch):
    assert kiosk.ask("9900802.00").fixed[6:12] == "002003"
    monkeypatch.undo()
    assert kiosk.ask("9900802.00").fixed[6:12] == "100003"


@pytest.mark.parametrize("is_import", [False, True])
def test_a_checkout_and_a_payment_are_refused_while_the_lock_is_held(world, kiosk, is_import):
    world.site.accounts.charge(world.clerk, MAYA, 500, "A dent")
    with another_desk_writing(world, is_import):
        replies = [kiosk.lend(MAYA, OTHELLO), kiosk.pay(MAYA, "2.00", BK="T1")]
    assert [(reply.ok, reply["AF"]) for reply in replies] == [(False, NOT_RECORDED)] * 2
    assert (world.loans(), world.account(MAYA).balance) == ({}, 500)


@pytest.mark.parametrize("pin", [{}, {"AD": PIN}])
def test_not_recorded_stays_true_and_a_new_request_succeeds(world, machine, kiosk, pin):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    with another_desk_writing(world):
        assert kiosk.lend(MAYA, OTHELLO, **pin)["AF"] == NOT_RECORDED
    for connection in (kiosk, machine()):
        assert Reply(connection.exchange(kiosk.last))["AF"] == NOT_RECORDED
    assert world.loans() == {}
    assert kiosk.lend(MAYA, OTHELLO, **pin).ok


def test_a_repeat_that_was_already_waiting_gets_the_same_refusal(world, machine, monkeypatch):
    world.site.accounts.charge(world.clerk, MAYA, 500, "A dent")
    first, second = machine(), machine()
    line = first.line(f"37{first.now}0102USD", BV="2.00", AA=MAYA)
    first_has_begun = threading.Event()
    prepare = KioskRequest.prepare

    def announce_and_prepare(request):
        # The repeat is given time enough to get the lock when the other desk lets go.
        monkeypatch.setattr(conversation, "TIMEOUT_SECONDS", 60)
        first_has_begun.set()
        prepare(request)

    def repeat():
        assert first_has_begun.wait(PATIENCE)
        return second.exchange(line)

    monkeypatch.setattr(KioskRequest, "prepare", announce_and_prepare)
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(repeat)
        with another_desk_writing(world):
            refusal = first.exchange(line)
        assert Reply(refusal)["AF"] == NOT_RECORDED
        assert waiting.result() == refusal
    assert world.account(MAYA).balance == 500


def test_what_was_recorded_is_never_called_not_recorded(world, machine, kiosk):
    world.site.accounts.charge(world.clerk, MAYA, 500, "A dent")
    assert kiosk.pay(MAYA, "2.00", BK="T1").ok
    lent = kiosk.lend(MAYA, OTHELLO)
    reconnected = machine()
    with another_desk_writing(world):
        assert reconnected.exchange(kiosk.last) == lent.raw
        assert kiosk.pay(MAYA, "2.00", BK="T1").ok
    assert world.account(MAYA).balance == 300


def test_offline_work_gets_no_refusal_and_is_recorded_when_sent_again(world, machine, kiosk):
    with another_desk_writing(world), pytest.raises(HangUp):
        kiosk.lend(MAYA, OTHELLO, "NY")
    assert Reply(machine().exchange(kiosk.last)).ok
    assert world.loans() == {OTHELLO: MAYA}


def test_a_good_card_is_not_called_invalid_while_the_lock_is_held(world, kiosk):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    with another_desk_writing(world):
        assert kiosk.patron(MAYA)["BL"] == "Y"
        for head in (f"63000{kiosk.now}{' ' * 10}", f"01Y{kiosk.now}", f"25{kiosk.now}"):
            with pytest.raises(HangUp):
                kiosk.ask(head, AA=MAYA, AD=PIN)


@pytest.mark.parametrize("engine", ["sqlite"])
def test_with_the_file_moved_nothing_is_said_of_a_card_an_item_or_a_loan(world, kiosk, ask):
    Path(world.where).rename(f"{world.where}.moved")
    now = kiosk.now
    for head in (f"63000{now}{' ' * 10}", f"23000{now}", f"17{now}", f"11NN{now}{NO_DATE}"):
        with pytest.raises(HangUp):
            kiosk.ask(head, AA=MAYA, AB=OTHELLO)
    assert kiosk.ask("9900802.00").fixed[0] == "N"
    assert ask("c", MAYA) == ask("b", OTHELLO) == f"e {NOT_RECORDED}"
    assert ask("s", f"{OTHELLO}@{MAYA}").startswith("e This could not be confirmed")


def test_a_station_that_is_told_not_recorded_is_not_then_lent_the_item(world, ask):
    submit = f"{OTHELLO}@{MAYA}"
    with another_desk_writing(world):
        assert ask("s", submit, "first") == f"e {NOT_RECORDED}"
    for header in ("first", "second", "third"):
        assert ask("s", submit, header) == f"e {NOT_RECORDED}"
    assert world.loans() == {}
    ask("b", OTHELLO)
    assert ask("s", submit) == "o successfully taken"


def test_a_stations_repeat_is_confirmed_while_the_lock_is_held(world, ask):
    submit = f"{OTHELLO}@{MAYA}"
    ask("s", submit, "first")
    with another_desk_writing(world):
        assert ask("s", submit, "first") == ask("s", submit, "second") == "o successfully taken"
    assert ask("s", submit, "third") == "o successfully taken"
    assert world.loans() == {OTHELLO: MAYA}


def after_each_submit(world, monkeypatch, happen):
    submit = world.site.self_service.submit

    def submit_and_then(*arguments, **options):
        outcome = submit(*arguments, **options)
        happen()
        return outcome

    monkeypatch.setattr(world.site.self_service, "submit", submit_and_then)


def test_a_repeat_that_waited_behind_a_slow_submit_does_not_return_it(world, ask, monkeypatch):
    after_each_submit(world, monkeypatch, lambda: world.clock.advance(seconds=6))
    assert ask("s", f"{HAMLET}@{MAYA}") == ask("s", f"{HAMLET}@{MAYA}") == "o successfully taken"
    assert world.loans() == {HAMLET: MAYA}


def test_a_commit_that_may_have_been_stored_is_not_called_not_recorded(world, ask, monkeypatch):
    def lose_the_connection():
        raise MaybeStored

    after_each_submit(world, monkeypatch, lose_the_connection)
    assert ask("s", f"{HAMLET}@{MAYA}").startswith("e This could not be confirmed")


def test_a_flood_of_logins_is_checked_a_few_at_a_time_and_stops_no_loan(world, kiosk, monkeypatch):
    world.site.patrons.set_pin(world.clerk, MAYA, PIN)
    being_checked, may_finish = threading.Semaphore(0), threading.Event()
    matches = passwords.matches

    def slow_for_strangers(secret, stored):
        if stored is None:
            being_checked.release()
            may_finish.wait(PATIENCE)
        return matches(secret, stored)

    monkeypatch.setattr(passwords, "matches", slow_for_strangers)
    monkeypatch.setattr(conversation, "TIMEOUT_SECONDS", 60)
    # Each name has one of 256 locks, so among this many some are sure to have different ones.
    names = [f"stranger{number}" for number in range(8)]
    with ThreadPoolExecutor(len(names)) as pool:
        logins = [pool.submit(sip2.connected(world).log_in, name) for name in names]
        try:
            for _ in range(CHECKS_AT_ONCE):
                assert being_checked.acquire(timeout=PATIENCE)
            world.lend(MAYA, HAMLET)
            assert kiosk.lend(MAYA, OTHELLO, AD=PIN).ok
            with answer_within(0.1), pytest.raises(HangUp):
                sip2.connected(world).log_in("one-too-many")
            assert not being_checked.acquire(blocking=False)
        finally:
            may_finish.set()
    assert not any(login.result() for login in logins)
