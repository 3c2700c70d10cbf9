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

    def explain(_connection, cursor, statement, values, _context, is_many):
        if not statement.startswith("BEGIN"):
            steps = cursor.connection.execute(
                f"EXPLAIN QUERY PLAN {statement}", values[0] if is_many else values
            )
            found.append("\n".join(step[3] for step in steps))

    event.listen(Engine, "before_cursor_execute", explain)
    try:
        yield found
    finally:
        event.remove(Engine, "before_cursor_execute", explain)


@pytest.mark.parametrize(
    ("before", "scan", "tag", "most"),
    [([], MAYA_CARD, "CARD", 8), ([MAYA], OTHELLO, "OUT", 15), (["/returns"], BOOKS[0], "IN", 11)],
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
    ],
)
def test_a_long_list_is_read_in_order_from_its_index(world, name, index):
    with plans() as found:
        world.site.reports.page(world.admin, Selection(name), 0, 40)
    assert f"INDEX {index}" in found[-1].splitlines()[0]
    assert "TEMP B-TREE FOR ORDER BY" not in found[-1]


def test_a_search_uses_the_full_text_index(world):
    with plans() as found:
        world.site.reports.page(world.admin, Selection("catalogue", "oth"), 0, 40)
    assert ("title_search VIRTUAL TABLE" in found[-1], re.findall(r"SCAN title\b", found[-1])) == (
        True,
        [],
    )
