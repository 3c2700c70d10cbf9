"""Databases as earlier formats wrote them, which every later version must open whole."""

import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import pytest

from services import Selection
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


@pytest.mark.parametrize(
    "stored", sorted(Path(__file__).with_name("formats").glob("*.sql")), ids=lambda path: path.stem
)
def test_it_opens_whole_and_work_goes_on(stored, tmp_path):
    with closing(sqlite3.connect(tmp_path / "old.db")) as old:
        old.executescript(stored.read_text(encoding="utf-8"))
    world = World(tmp_path / "old.db", Clock("2027-02-19 12:05"))
    assert world.site.sign_in("dana", PASSWORD, "desk1") == world.clerk
    assert world.loans() == {OTHELLO: MAYA, BOOKS[0]: PRIYA}
    assert (world.account(MAYA_CARD).accruing, world.account(TUNDE).balance) == (100, 75)
    assert world.report("hold-shelf", "patron", "pickup_by") == [(JOSE, date(2027, 2, 26))]
    assert world.report(Selection("catalogue", "shakes"), "title") == ["Othello"]
    assert world.site.policy().calendar.closed_weekdays == {6}
    assert [world.undo().action for _ in range(2)] == ["payment", "return"]
    assert (world.loans()[HAMLET], world.site.check(world.admin)) == (TUNDE, [])
    world.site.close()
