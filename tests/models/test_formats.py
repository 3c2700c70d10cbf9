"""Databases as earlier formats wrote them, which every later version must open whole."""

import re
import sqlite3
from contextlib import closing
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from alembic.script import ScriptDirectory

from models import migrations
from models.migrations import REVISIONS
from services import Selection, Site
from tests.support import sip2
from tests.support.formats import SAMPLES_FOLDER
from tests.support.world import (
    BOOKS,
    HAMLET,
    JOSE,
    MAYA,
    MAYA_CARD,
    OTHELLO,
    PASSWORD,
    PRIYA,
    TUNDE,
    Clock,
    World,
)


@pytest.fixture(params=sorted(SAMPLES_FOLDER.glob("*.sql")), ids=lambda path: path.stem)
def stored(request, tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "old.db")) as old:
        old.executescript(request.param.read_text(encoding="utf-8"))
    return path


def test_opening_it_changes_no_value_that_it_held(stored):
    with closing(sqlite3.connect(stored)) as db:
        names = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        columns = "SELECT group_concat('[' || name || ']') FROM pragma_table_info(?)"
        queries = [
            f"SELECT {db.execute(columns, (name,)).fetchone()[0]} FROM {name} ORDER BY id"
            for (name,) in names
            if not re.search("_search|_version", name)
        ]
        before = [db.execute(query).fetchall() for query in queries]
    Site.open(stored).close()
    with closing(sqlite3.connect(stored)) as db:
        assert [db.execute(query).fetchall() for query in queries] == before
    assert sum(map(len, before)) > 100


def test_it_opens_whole_and_work_goes_on(stored):
    world = World(stored, Clock("2027-02-19 12:05"))
    assert world.site.sign_in("dana", PASSWORD, "desk1") == world.clerk
    assert world.loans() == {OTHELLO: MAYA, BOOKS[0]: PRIYA}
    assert (world.account(MAYA_CARD).accruing, world.account(TUNDE).balance) == (100, 75)
    assert world.report("hold-shelf", "patron", "pickup_by") == [(JOSE, date(2027, 2, 26))]
    assert world.report(Selection("catalogue", "shakes"), "title") == ["Othello"]
    assert world.report("balances", "patron", "balance") == [(TUNDE, Decimal("0.75"))]
    assert world.report("takings", "staff", "net") == [("dana", Decimal("0.25"))]
    assert world.report("activity", "checkouts", "returns") == [(1, 1), (2, 0)]
    assert sorted(world.report("outbox", "kind")) == ["overdue", "ready"]
    if has_locker := bool(world.site.devices.all(world.admin)):  # From format 0012.
        locker = sip2.connected(world)
        assert locker.log_in("locker") and locker.patron(TUNDE, AD="4321")["CQ"] == "Y"
    assert len(world.report("journal", "who")) == 53 + 2 * has_locker
    assert world.site.policy().calendar.closed_weekdays == {6}
    assert [world.undo().action for _ in range(2)] == ["payment", "return"]
    assert (world.loans()[HAMLET], world.site.check(world.admin)) == (TUNDE, [])
    world.site.close()


def test_the_revisions_in_the_file_names_are_those_that_alembic_runs():
    scripts = ScriptDirectory(str(Path(migrations.__file__).parent))
    newest_first = [script.revision for script in scripts.walk_revisions()]
    assert list(reversed(REVISIONS)) == newest_first


def test_the_present_format_has_its_sample():
    assert (SAMPLES_FOLDER / f"{REVISIONS[-1]}.sql").exists(), (
        "Run: python -m tests.support.formats"
    )
