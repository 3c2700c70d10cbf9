import sqlite3
from contextlib import closing

import pytest

from services import BadInput, DeskError, Override, Site, StorageError, UnknownCode, reports
from tests.support.world import ATLAS, BOOKS, HAMLET, JOSE, MAYA, MAYA_CARD, OTHELLO, TUNDE, World


def everything(world):
    return {
        name: world.report(name) for name in (*reports.report_descriptions(), "queues", "catalogue")
    }


def some_history(world):
    world.lend(MAYA, OTHELLO)
    world.lend(MAYA, ATLAS, world.admin, override=Override("seminar"))
    world.reserve(TUNDE, HAMLET)
    world.clock.set("2027-02-19 12:00")
    world.back(OTHELLO)


@pytest.mark.parametrize("to", ["sqlite", "postgresql"])
def test_a_backup_from_either_engine_restores_into_either_and_work_goes_on(
    world, new_world, tmp_path, to
):
    some_history(world)
    before = everything(world)
    world.site.backups.save(world.admin, backup := tmp_path / "backup.db")
    target = new_world(engine=to)
    target.lend(JOSE, BOOKS[0])
    with pytest.raises(StorageError, match="still connected"):
        Site.restore(target.where, backup)
    target.site.close()
    kept = Site.restore(target.where, backup)
    restored, replaced = World(target.where, world.clock), World(kept)
    assert (everything(restored), replaced.loans()) == (before, {BOOKS[0]: JOSE})
    assert restored.undo().action == "return"
    restored.lend(JOSE, restored.add_item("100701", "New").record)
    assert restored.site.check(world.admin) == []
    restored.site.close()
    replaced.site.close()


@pytest.mark.parametrize("harm", ["cut", "scribbled", "text", "absent"])
def test_a_bad_backup_is_refused_before_anything_is_touched(world, tmp_path, harm):
    world.site.backups.save(world.admin, backup := tmp_path / "backup.db")
    whole = backup.read_bytes()
    harmed = {
        "cut": whole[:60000],
        "scribbled": whole[:20000] + b"\xff" * 40000 + whole[60000:],
        "text": b"hello",
    }
    backup.write_bytes(harmed[harm]) if harm in harmed else backup.unlink()
    world.lend(MAYA, OTHELLO)
    world.site.close()
    with pytest.raises(StorageError):
        Site.restore(world.where, backup)
    assert world.loans() == {OTHELLO: MAYA}


def test_rotation_keeps_the_latest_and_touches_nothing_else(world, tmp_path):
    (folder := tmp_path / "backups").mkdir()
    (folder / "circdesk-mine.db").touch()
    for days in (0, 0, 1, 1):
        world.clock.advance(days=days)
        world.site.backups.rotate(world.admin, folder, 2)
    assert sorted(each.stem[9:] for each in folder.iterdir()) == [
        "2027-02-02",
        "2027-02-03",
        "mine",
    ]


def test_old_settled_loans_are_unlinked_and_the_statistics_stay(world):
    for patron, item in ((MAYA, OTHELLO), (TUNDE, BOOKS[0]), (JOSE, BOOKS[1])):
        world.lend(patron, item)
    world.site.reservations.cancel(world.clerk, world.reserve(MAYA, HAMLET).id)
    world.clock.set("2027-02-19 12:00")
    world.back(OTHELLO)
    world.back(BOOKS[0])
    world.site.accounts.pay(world.clerk, MAYA, 100)
    world.clock.advance(days=31)
    assert world.site.nightly(world.admin).forgotten == 0
    before = [
        world.report(name) for name in ("popular", "takings", "activity", "balances", "on-loan")
    ]
    world.set("forget-after-days", "30")
    assert [world.site.nightly(world.admin).forgotten for _ in range(2)] == [1, 0]
    assert [
        world.report(name) for name in ("popular", "takings", "activity", "balances", "on-loan")
    ] == before
    assert set(world.report("journal", "patron")) == {None, TUNDE, JOSE}
    assert world.site.check(world.admin) == []


def test_erasing_leaves_no_trace_of_who_they_were(world, tmp_path):
    some_history(world)
    with pytest.raises(DeskError, match="on loan"):
        world.site.privacy.erase(world.admin, MAYA)
    world.back(ATLAS)
    world.site.accounts.pay(world.clerk, MAYA, 200)
    world.reserve(MAYA, HAMLET)
    takings = world.report("takings")
    world.site.privacy.erase(world.admin, MAYA)
    with pytest.raises(UnknownCode):
        world.account(MAYA_CARD)
    with pytest.raises(DeskError, match="erased"):
        world.undo()
    with pytest.raises(BadInput):
        world.site.patrons.restore(world.admin, 1)
    world.site.backups.save(world.admin, backup := tmp_path / "backup.db")
    with closing(sqlite3.connect(backup)) as copy:
        tables = [
            name for (name,) in copy.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
        ]
        dump = str(
            [
                copy.execute(f"SELECT * FROM {name}").fetchall()
                for name in tables
                if "_search" not in name
            ]
        )
    assert [each for each in ("Maya", MAYA, MAYA_CARD, "'m@example") if each in dump] == []
    assert (world.report("takings"), world.site.check(world.admin)) == (takings, [])
