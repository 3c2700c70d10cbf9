"""The dates that a machine sends: when an item came back, and what was done while offline."""

from datetime import timedelta

import pytest

from tests.support.sip2 import NO_DATE, sip2_time
from tests.support.world import HAMLET, JOSE, LAPTOP, MAYA, OTHELLO, at


def return_dated(kiosk, item, date):
    return kiosk.ask(f"09N{kiosk.now}{date}", AP="", AO="X", AB=item)


@pytest.fixture
def six_days_late(world):
    world.lend(MAYA, OTHELLO, due="2027-02-10")
    world.clock.set("2027-02-16 10:00")


@pytest.mark.parametrize(
    ("date", "fine"),
    [
        (sip2_time("2027-02-09 10:00"), 0),
        (sip2_time("2027-02-12 10:00"), 50),
        (NO_DATE, 150),
        (sip2_time("2027-03-01 10:00"), 150),
        (sip2_time("2027-01-31 10:00"), 150),
        (sip2_time("1900-01-01 00:00"), 150),
        (sip2_time("2027-02-30 10:00"), 150),
    ],
    ids=["in time", "late", "blank", "future", "before the loan", "long ago", "no such day"],
)
def test_the_return_date_counts_unless_it_is_impossible(world, kiosk, six_days_late, date, fine):
    assert return_dated(kiosk, OTHELLO, date).ok
    assert (world.loans(), world.account(MAYA).balance) == ({}, fine)
    assert world.site.check(world.admin) == []


def test_the_time_of_a_return_counts_for_a_loan_by_the_hour(world, kiosk):
    world.lend(MAYA, LAPTOP, due=at("2027-02-01 12:00"))
    world.clock.set("2027-02-01 18:00")
    assert world.account(MAYA).loans[0].accruing > 0
    assert return_dated(kiosk, LAPTOP, sip2_time("2027-02-01 11:55")).ok
    assert world.account(MAYA).balance == 0


def test_a_dated_return_can_be_cancelled(world, kiosk, six_days_late):
    world.reserve(JOSE, OTHELLO, this_copy=True)
    before = world.account(MAYA), world.report("queues")
    assert return_dated(kiosk, OTHELLO, sip2_time("2027-02-12 10:00"))["CY"] == JOSE
    assert kiosk.lend(MAYA, OTHELLO, BI="Y").ok
    assert (world.account(MAYA), world.report("queues")) == before


@pytest.mark.parametrize("no_block", "NY")
def test_a_dated_return_goes_to_the_next_patron_in_the_queue(world, kiosk, no_block):
    world.lend(MAYA, HAMLET)
    world.reserve(JOSE, HAMLET)
    world.clock.set("2027-02-16 10:00")
    head = f"09{no_block}{kiosk.now}{sip2_time('2027-02-02 10:00')}"
    assert kiosk.ask(head, AP="", AO="X", AB=HAMLET)["CY"] == JOSE
    assert world.report("pull-list", "barcode", "patron") == [(HAMLET, JOSE)]


def test_an_offline_loan_is_due_at_the_time_in_the_zone_that_was_named(world, kiosk):
    lent = kiosk.ask(f"11NY{kiosk.now}20270210 EST120000", AO="X", AA=MAYA, AB=OTHELLO)
    assert lent["AH"] == sip2_time("2027-02-10 11:00")
    assert world.account(MAYA).loans[0].due == at("2027-02-10 11:00")


@pytest.mark.parametrize("days_ago", [70, 90, 91, 300])
def test_an_old_offline_loan_keeps_its_date_and_the_totals_stay_right(world, kiosk, days_ago):
    lent_at = at("2027-02-01 10:00") - timedelta(days=days_ago)
    assert kiosk.lend(MAYA, OTHELLO, "NY", f"{lent_at:%F %R}").ok
    assert world.report("on-loan", "lent") == [lent_at]
    assert world.site.check(world.admin) == []


def test_an_offline_loan_by_a_clock_that_was_reset_counts_from_now(world, kiosk):
    assert kiosk.lend(MAYA, OTHELLO, "NY", "1970-01-02 10:00", "1970-01-16 10:00").ok
    assert world.report("on-loan", "lent") == [world.clock()]
    assert not world.account(MAYA).loans[0].late
    assert "Check the machine's clock" in world.report("conflicts", "detail")[0]
