"""The running totals behind four reports. `check` compares them with the records."""

from datetime import date
from decimal import Decimal

import pytest
from sqlalchemy import text

from models import opening
from tests.support.world import BOOKS, HAMLET, MAYA, OTHELLO, OTHELLO_2, TUNDE

REPORTS = ("popular", "activity", "takings", "balances")


def meddle(world, *statements):
    database = opening.open_existing(world.where)
    with database.write() as connection:
        for statement in statements:
            connection.execute(text(statement))
    database.close()


@pytest.fixture
def used(world):
    world.lend(MAYA, OTHELLO)
    world.clock.set("2027-02-20 21:00")
    world.back(OTHELLO)
    world.site.accounts.pay(world.clerk, MAYA, 25)
    world.lend(TUNDE, HAMLET)
    return world


def test_a_loan_stops_counting_as_popular_after_ninety_days(used):
    used.clock.set("2027-05-02 23:59")
    assert used.report("popular", "title") == ["Hamlet [DVD]", "Othello"]
    used.clock.set("2027-05-03 00:00")
    assert used.report("popular", "title") == ["Hamlet [DVD]"]  # Nothing is written yet today.
    used.lend(MAYA, BOOKS[0])
    assert used.report("popular", "title") == ["Book 0", "Hamlet [DVD]"]
    assert used.site.check(used.admin) == []


def test_it_counts_again_if_the_clock_is_set_back(used):
    used.clock.set("2031-01-01 10:00")
    used.set("pickup-days", "3")
    used.clock.set("2027-02-21 10:00")
    used.lend(MAYA, OTHELLO_2)
    assert used.report("popular", "title", "loans") == [("Othello", 2), ("Hamlet [DVD]", 1)]
    assert used.site.check(used.admin) == []


def test_an_undo_after_midnight_corrects_the_day_before(used):
    used.clock.set("2027-02-21 01:00")
    used.undo()
    assert used.report("activity", "day", "checkouts", "returns")[0] == (date(2027, 2, 20), 0, 1)
    assert used.report("popular", "title") == ["Othello"]


def test_a_new_time_zone_moves_what_was_done_to_its_own_days(used):
    used.set("timezone", "Europe/Paris")
    assert used.report("takings", "day", "paid") == [(date(2027, 2, 21), Decimal("0.25"))]
    assert used.report("activity", "day") == [date(2027, 2, 21), date(2027, 2, 1)]


def test_a_copy_that_an_import_moves_takes_its_loans_along(used, tmp_path):
    (path := tmp_path / "in.csv").write_text(f"Barcode,Title,ISBN\n{OTHELLO},Macbeth,\n")
    used.site.transfer.read(used.admin, "items", path).apply()
    assert used.report("popular", "title") == ["Macbeth", "Hamlet [DVD]"]


def test_reports_are_right_before_anything_has_been_counted(used):
    before = [used.report(name) for name in REPORTS]
    tables = ("day_activity", "day_takings", "patron_balance", "title_use")
    meddle(used, *(f"DELETE FROM {name}" for name in tables))
    meddle(used, "DELETE FROM setting WHERE key = 'totals-since'")
    assert [used.report(name) for name in REPORTS] == before


@pytest.mark.parametrize(
    ("statement", "report"),
    [
        ("UPDATE title_use SET loans = 7", "popular"),
        ("DELETE FROM day_activity", "activity"),
        ("UPDATE day_takings SET paid = 1", "takings"),
        ("UPDATE day_takings SET cash = 1", "takings"),
        ("UPDATE day_takings SET card = 1", "takings"),
        ("UPDATE day_takings SET undone = 1", "takings"),
        ("UPDATE day_takings SET undone_refunds = 1", "takings"),
        ("INSERT INTO patron_balance VALUES (2, 5)", "balances"),
    ],
)
def test_check_finds_a_wrong_total_and_the_nightly_job_mends_it(used, statement, report):
    before = used.report(report)
    meddle(used, statement)
    (problem,) = used.site.check(used.admin)
    assert f"the {report} report are wrong" in problem
    used.site.nightly(used.admin)
    assert (used.report(report), used.site.check(used.admin)) == (before, [])
