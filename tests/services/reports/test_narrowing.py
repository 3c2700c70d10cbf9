import threading

import pytest
from sqlalchemy import text

from services import BadInput, Selection, reports
from services.basics.access import ADMINS
from services.reports import filter_candidates, saving
from services.store.cancelling import Cancelled, Canceller
from tests.support.world import BOOKS, HAMLET, LAPTOP, MAYA, OTHELLO, PRIYA, TUNDE


@pytest.fixture(params=["usual", "large"])
def lent(request, world, monkeypatch):
    """Due on Mon 15 Feb, Wed 10 Mar and today, Wed 24 Feb, at 16:30."""
    if request.param == "large":
        monkeypatch.setattr(filter_candidates, "LARGE", 0)
    world.lend(MAYA, OTHELLO)
    world.clock.set("2027-02-24 10:15")
    world.lend(TUNDE, HAMLET)
    world.lend(PRIYA, LAPTOP, due="16:30")
    return world


def test_a_filter_matches_what_is_shown_and_iso_dates(lent):
    for words, found in {
        "Mar": [HAMLET],
        "15 feb": [OTHELLO],
        "Feb 15": [OTHELLO],
        "mon": [OTHELLO],
        "2027-02": [OTHELLO, LAPTOP],
        "2027-03-10": [HAMLET],
        "16:30": [LAPTOP],
        "wed chen": [LAPTOP],
        "okaf haml": [HAMLET],
        "Nov": [],
        "zzz": [],
    }.items():
        assert lent.report(Selection("on-loan", words, unseen=["lent"]), "barcode") == found, words
    assert lent.report(Selection("on-loan", "24 Feb"), "barcode") == [LAPTOP, HAMLET]
    for words in ("2.25", "9 days"):
        assert lent.report(Selection("overdue", words), "barcode") == [OTHELLO], words


def test_a_star_finds_the_inside_of_a_word_at_any_size(lent):
    assert lent.report(Selection("on-loan", "*thell"), "barcode") == [OTHELLO]


def test_each_offered_value_keeps_just_its_rows(lent):
    tried = set()
    lent.site.accounts.charge(lent.clerk, MAYA, 50, "ink")
    lent.site.accounts.pay(lent.clerk, MAYA, 50)
    for name in reports.report_descriptions():
        rows = lent.report(name)
        for key, values in lent.site.reports.choices(lent.admin, Selection(name)).items():
            tried.add(key)
            for value in values:
                chosen = lent.report(Selection(name, only=[(key, value)]))
                assert chosen == [each for each in rows if each[key] == value], (name, key, value)
    assert tried >= {"kind", "category", "location", "status", "staff", "who"}


def test_a_period_includes_both_its_days(lent):
    between = Selection("on-loan", start="2027-02-15", end="2027-02-24")
    assert lent.report(between, "barcode") == [OTHELLO, LAPTOP]
    assert lent.report(Selection("on-loan", start="2027-02-25"), "barcode") == [HAMLET]


def test_a_period_that_makes_no_sense_is_explained(world):
    for asked, why in (
        (Selection("inventory", start="1 Feb"), "no time in it"),
        (Selection("journal", by="week"), "cannot be grouped"),
        (Selection("activity", start="2027-02-02", end="2027-02-01"), "before it starts"),
        (Selection("activity", start="soon"), "soon"),
    ):
        with pytest.raises(BadInput, match=why):
            world.report(asked)


def test_only_the_table_format_closes_with_totals(world, tmp_path):
    for code in BOOKS[:2]:
        world.lend(MAYA, code)
        world.clock.advance(days=1)
    last = {}
    for form in ("table", "csv"):
        saving.save_report(
            world.site.reports, world.admin, Selection("activity"), tmp_path / form, form
        )
        last[form] = (tmp_path / form).read_text().splitlines()[-1]
    assert last["table"].split() == ["Total", "(2", "rows)", "2", "0", "0", "0", "0"]
    assert last["csv"] == "2027-02-01,1,0,0,0,0"


def test_a_cancelled_query_stops_in_the_database(world):
    endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT 1 FROM n) SELECT count(*) FROM n"
    stop = Canceller()
    threading.Timer(0.2, stop.cancel).start()
    reading = world.site.reports._store.read(world.admin, ADMINS)
    with pytest.raises(Cancelled), reading as transaction, stop.watching(transaction):
        transaction.connection.execute(text(endless))
    assert world.report("on-loan") == []


def test_a_cancelled_export_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out.csv").write_text("before")
    watch = saving.SaveProgress(lambda _: watch.stop.cancel())
    with pytest.raises(Cancelled):
        saving.save_rows(path, "csv", ["n"], ((n,) for n in range(5000)), watch)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("before", [path])
