"""The database's files are taken away or replaced while it is open."""

import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from models import opening
from services import MaybeStored, Site, StorageError
from tests.support.world import HAMLET, MAYA, OTHELLO, TUNDE, World


def beside(world, suffix):
    return Path(f"{world.where}{suffix}")


def loans_in(path):
    found = World(path)
    with found.site:
        assert found.site.check(found.admin) == []
        return found.loans()


def assert_stopped(world, why):
    for call in (lambda: world.lend(TUNDE, HAMLET), world.loans) * 2:
        with pytest.raises(StorageError, match=f"{why}.*Close every desk"):
            call()


@pytest.fixture(params=["backup", "plain copy"])
def backup(request, world, sqlite_template, tmp_path):
    path = tmp_path / "backup.db"
    if request.param == "backup":
        world.site.backups.save(world.admin, path)
    else:
        shutil.copy(sqlite_template("library"), path)
    return path


def test_a_deleted_database_stops_all_work_and_is_not_made_again(world):
    world.lend(MAYA, OTHELLO)
    world.where.unlink()
    assert_stopped(world, "deleted or moved")
    world.site.close()
    assert not world.where.exists()


def test_a_moved_database_keeps_every_commit(world, tmp_path):
    world.lend(MAYA, OTHELLO)
    world.where.rename(moved := tmp_path / "moved.db")
    assert_stopped(world, "deleted or moved")
    assert loans_in(moved) == {OTHELLO: MAYA}


def test_a_removed_folder_stops_all_work(world, tmp_path):
    (folder := tmp_path / "folder").mkdir()
    world.site.backups.save(world.admin, folder / "site.db")
    other = World(folder / "site.db")
    shutil.rmtree(folder)
    assert_stopped(other, "deleted or moved")
    other.site.close()
    assert not folder.exists()


@pytest.mark.parametrize("suffix", ["-wal", "-shm", ".desks", ".lock"])
def test_a_removed_side_file_stops_all_work_and_loses_none(world, suffix):
    world.lend(MAYA, OTHELLO)
    beside(world, suffix).unlink()
    assert_stopped(world, f"{suffix} was deleted")
    assert loans_in(world.where) == {OTHELLO: MAYA}


@pytest.mark.parametrize("put", [shutil.move, shutil.copyfile])
@pytest.mark.parametrize("is_noticed", [True, False])
def test_a_backup_put_in_its_place_is_left_whole(world, backup, put, is_noticed):
    world.lend(MAYA, OTHELLO)
    before = backup.read_bytes()
    put(backup, world.where)
    with pytest.raises(StorageError, match="Close every desk"):
        Site.open(world.where)
    if is_noticed:
        assert_stopped(world, "(replaced|overwritten)")
    world.site.close()
    assert world.where.read_bytes() == before
    with closing(sqlite3.connect(world.where)) as plain:
        assert plain.execute("SELECT count(*) FROM loan").fetchall() == [(0,)]
    assert loans_in(world.where) == {}


@pytest.mark.parametrize("put", [shutil.move, shutil.copyfile, None])
def test_a_killed_desks_log_is_played_only_into_its_own_file(world, backup, put):
    world.site.close()
    script = (
        "import os, sys; from services import Actor, Site; site = Site.open(sys.argv[1]);"
        f"site.lending.checkout(Actor.system(), '{MAYA}', '{OTHELLO}'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, world.where], check=True)
    assert beside(world, "-wal").stat().st_size
    if put:
        put(backup, world.where)
    assert loans_in(world.where) == ({} if put else {OTHELLO: MAYA})


def test_a_write_that_is_overtaken_is_not_reported_as_done(world):
    with closing(opening.open_existing(world.where)) as database:
        with pytest.raises(StorageError, match="deleted") as caught, database.write() as connection:
            connection.exec_driver_sql("UPDATE patron SET notes = 'x'")
            world.where.unlink()
        assert not isinstance(caught.value, MaybeStored)


def test_what_other_programs_may_do_stops_nothing(world):
    world.lend(MAYA, OTHELLO)
    with closing(sqlite3.connect(world.where, isolation_level=None)) as other:
        other.execute("VACUUM")
        other.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    world.where.chmod(0o640)
    Site.open(world.where).close()
    world.lend(TUNDE, HAMLET)
    assert loans_in(world.where) == {OTHELLO: MAYA, HAMLET: TUNDE}
