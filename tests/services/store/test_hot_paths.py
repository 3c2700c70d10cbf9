"""The paths that must stay quick on a large site, guarded by their queries and not by timers."""

import re
from contextlib import contextmanager

import pytest
from sqlalchemy import Engine, event

from services import Selection
from tests.support.world import BOOKS, HAMLET, MAYA, MAYA_CARD, OTHELLO, TUNDE

LARGE = "title|item|patron|card|loan|reservation|ledger_entry|journal_entry|undo_step"


@pytest.fixture
def engine():
    return "sqlite"


@contextmanager
def plans():
    """The query plan of each statement that is run."""
    found = []

    def explain(_connection, cursor, statement, values, _context, _is_many):
        if not statement.startswith("BEGIN"):
            steps = cursor.connection.execute(
                f"EXPLAIN QUERY PLAN {statement}", values[0] if isinstance(values, list) else values
            )
            found.append("\n".join(step[3] for step in steps))

    event.listen(Engine, "before_cursor_execute", explain)
    try:
        yield found
    finally:
        event.remove(Engine, "before_cursor_execute", explain)


@pytest.mark.parametrize(
    ("before", "scan", "tag", "most"),
    [([], MAYA_CARD, "CARD", 7), ([MAYA], OTHELLO, "OUT", 14), (["/returns"], BOOKS[0], "IN", 9)],
)
def test_a_scan_runs_a_fixed_few_queries_and_reads_no_table_through(world, before, scan, tag, most):
    for book in BOOKS[:4]:
        world.lend(MAYA, book)
    desk, now = world.desk(), world.clock()
    for each in before:
        desk.command(each[1:], "", now) if each[0] == "/" else desk.scan(each, now)
    with plans() as found:
        assert desk.scan(scan, now).rows[0].tag == tag
    assert 0 < len(found) <= most
    assert re.findall(rf"SCAN (?:{LARGE})\b.*", "\n".join(found)) == []


def test_holds_fines_and_undo_read_no_table_through(world):
    world.lend(MAYA, HAMLET)
    world.clock.advance(days=20)
    world.account(MAYA)
    with plans() as found:
        world.reserve(TUNDE, HAMLET)
        world.back(HAMLET)
        world.undo()
    assert re.findall(rf"SCAN (?:{LARGE})\b.*", "\n".join(found)) == []


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("catalogue", "ix_title_words"),
        ("inventory", "ix_title_words"),
        ("available", "ix_title_words"),
        ("deleted-titles", "deleted_titles"),
        ("patron-search", "ix_patron_words"),
        ("deleted-patrons", "deleted_patrons"),
        ("blocked", "blocked_patrons"),
        ("on-loan", "open_loans_by_due"),
        ("overdue", "open_loans_by_due"),
        ("overrides", "overrides"),
        ("outbox", "outbox_order"),
        ("expired", "lapsed_holds"),
        ("popular", "titles_by_use"),
        ("balances", "unsettled"),
        ("activity", "sqlite_autoindex_day_activity"),
        ("takings", "sqlite_autoindex_day_takings"),
    ],
)
def test_a_long_list_is_read_in_order_from_its_index(world, name, index):
    with plans() as found:
        world.site.reports.page(world.admin, Selection(name), 0, 40)
    assert f"INDEX {index}" in found[-1].splitlines()[0]
    assert "TEMP B-TREE FOR ORDER BY" not in found[-1]


@pytest.mark.parametrize("period", [{}, {"start": "today", "end": "today"}, {"by": "month"}])
def test_takings_do_not_read_the_ledger(world, period):
    with plans() as found:
        world.site.reports.page(world.admin, Selection("takings", **period), 0, 40)
    assert "day_takings" in found[-1]
    assert "ledger_entry" not in "".join(found)


def test_a_search_uses_the_full_text_index(world):
    with plans() as found:
        world.site.reports.page(world.admin, Selection("catalogue", "oth"), 0, 40)
    assert ("title_search VIRTUAL TABLE" in found[-1], re.findall(r"SCAN title\b", found[-1])) == (
        True,
        [],
    )


@pytest.mark.parametrize("name", ["inventory", "available"])
def test_a_barcode_scanned_into_a_list_of_copies_is_looked_up(world, name):
    with plans() as found:
        assert world.report(Selection(name, OTHELLO), "barcode") == [OTHELLO]
    assert re.findall(rf"SCAN (?:{LARGE})\b.*", "\n".join(found)) == []


def test_a_name_typed_at_the_desk_uses_the_full_text_index(world):
    with plans() as found:
        assert len(world.site.patrons.named(world.clerk, "chen", 7)) == 2
    assert "patron_search VIRTUAL TABLE" in found[-1]
    assert re.findall(r"SCAN patron\b.*", "\n".join(found)) == []


def test_the_overview_reads_no_loan_that_has_ended(world):
    with plans() as found:
        world.site.reports.overview(world.admin)
    scans = re.findall(rf"SCAN (?:{LARGE})\b.*", "\n".join(found))
    # The first of these is walked from its end, for the latest loans only.
    partial = "loans_by_time|open_loan|one_place_per_patron|queue_by_title|one_hold|holds_by_pickup"
    assert scans
    assert [each for each in scans if not re.search(partial, each)] == []


def test_an_import_adds_a_batch_of_titles_in_one_statement(world, tmp_path):
    rows = "".join(f"77{number:04},Atlas {number}\n" for number in range(30))
    (path := tmp_path / "in.csv").write_text(f"Barcode,Title\n{rows}")
    with world.site.transfer.read(world.admin, "items", path) as found, plans() as steps:
        assert found.apply().added == 30
    assert sum("SCAN 30" in each for each in steps) == 2  # Titles, then copies.
