"""Upgrading while desks are open: those of the earlier releases, and those of this one."""

import re
import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import psycopg
import pytest

from devices.frames import Checksum
from models import backup_file, migrations, opening
from services import Actor, Site, StorageError
from services.store.store import system_clock
from tests.support.formats import SAMPLES_FOLDER
from tests.support.releases import RELEASES, Release
from tests.support.terminal import PATIENCE, until
from tests.support.world import HAMLET, MAYA, OTHELLO, PASSWORD, TUNDE, World

# A self-service station asks to lend HAMLET to TUNDE.
_BORROW = f"s&i&01/02/2027 14:05:03&{HAMLET}@{TUNDE}@null&"


@pytest.fixture(scope="module", params=RELEASES)
def release(request, tmp_path_factory):
    return Release.unpack(request.param, tmp_path_factory.mktemp(request.param))


def build_old_site(release, where):
    release.run_python("import sys; from tests.support.world import *; build(sys.argv[1])", where)
    return where


@contextmanager
def old_console(release, where):
    """Yield a function that tries to lend HAMLET to TUNDE, and returns what the desk shows."""
    with release.console("--db", where) as desk:
        desk.sign_in("dana", PASSWORD)
        desk.send(f"{TUNDE}\r")
        desk.wait_for("Okafor")

        def lend():
            desk.send(f"{HAMLET}\r")
            until(lambda: desk.rows("OUT") or desk.rows("STOP"), lambda: desk.text)
            return desk.text

        yield lend


@contextmanager
def old_server(release, where):
    """Yield a function that tries to lend HAMLET to TUNDE, and returns the server's reply."""
    log = release.source / "serve.log"
    with release.running("--db", where, "serve", "--listen", 0, log=log):
        listening = until(
            lambda: re.search(r"listening on (\S+):(\d+)", log.read_text()), log.read_text
        )

        def lend():
            with socket.create_connection((listening[1], int(listening[2])), PATIENCE) as line:
                line.sendall(f"*{_BORROW}{Checksum().of(_BORROW)}".encode())
                return line.recv(4096).decode()

        yield lend


def loans_after_upgrading(where):
    world = World(where, system_clock)
    with world.site:
        assert world.site.check(Actor.system()) == []
        return world.loans()


_TAKE_MONEY = """
import sys
from tests.support.world import *

world = World(sys.argv[1])
accounts = world.site.accounts
world.clock.set("2027-02-01 23:30")  # It is already the next day in UTC.
accounts.charge(world.clerk, MAYA, 4000, "lid")
accounts.pay(world.clerk, MAYA, 2000)
world.undo()
accounts.pay(world.clerk, MAYA, 500)
accounts.pay(world.clerk, MAYA, 300, method="card")
accounts.pay(world.clerk, MAYA, 100, method="other")
world.lend(TUNDE, HAMLET)
world.site.lending.lose(world.admin, HAMLET)
accounts.pay(world.admin, TUNDE, 6000, method="card")
world.back(HAMLET)
accounts.refund(world.admin, TUNDE, 700)
world.undo(world.admin)
accounts.refund(world.admin, TUNDE, 200)
world.site.close()
"""


@pytest.mark.parametrize("to_server", [False, True])
def test_upgrading_fills_in_the_takings_by_method(request, tmp_path, to_server):
    release = Release.unpack("dc97315", tmp_path)
    where = request.getfixturevalue("cluster").new_database() if to_server else tmp_path / "site.db"
    release.run_python(_TAKE_MONEY, build_old_site(release, where))
    world = World(where)
    with world.site:
        figures = ("staff", "cash", "card", "other", "undone", "undone_refunds")
        assert world.report("takings", *figures) == [
            ("ann", -2, 60, 0, 0, 7),
            ("dana", 5, 3, 1, 20, 0),
        ]
        assert world.site.check(world.admin) == []


@pytest.mark.parametrize("old_desk", [old_console, old_server])
def test_a_file_is_not_upgraded_until_the_old_desks_have_closed(release, old_desk, tmp_path):
    path = build_old_site(release, tmp_path / "site.db")
    old_format = backup_file.revision(path)
    with old_desk(release, path) as lend:
        with pytest.raises(StorageError, match="Close every desk and `circdesk serve`"):
            Site.open(path)
        assert backup_file.revision(path) == old_format
        assert list(tmp_path.glob("*.bak")) == []
        lend()
    assert loans_after_upgrading(path) == {HAMLET: TUNDE}


def test_an_old_desk_that_starts_during_the_upgrade_calls_it_off(release, tmp_path, monkeypatch):
    path = build_old_site(release, tmp_path / "site.db")
    old_format = backup_file.revision(path)
    upgrade = migrations.upgrade
    with ExitStack() as desks, monkeypatch.context() as patch:

        def upgrade_as_a_desk_starts(connection):
            upgrade(connection)
            desks.enter_context(old_server(release, path))

        patch.setattr(migrations, "upgrade", upgrade_as_a_desk_starts)
        with pytest.raises(StorageError, match="still has it open"):
            Site.open(path)
        assert backup_file.revision(path) == old_format
    assert loans_after_upgrading(path) == {}


@pytest.mark.parametrize(
    ("old_desk", "is_cut_off", "refusal"),
    [(old_console, False, "upgraded"), (old_server, True, "*s&e&")],
)
def test_a_server_refuses_the_writes_of_old_desks(release, cluster, old_desk, is_cut_off, refusal):
    url = build_old_site(release, cluster.new_database())
    with old_desk(release, url) as lend:
        if is_cut_off:  # Then nothing shows that the desk is there, until it connects again.
            cluster.sql(
                "SELECT pg_terminate_backend(pid, 10000) FROM pg_stat_activity "
                f"WHERE datname = '{url.rpartition('/')[2]}'"
            )
        Site.open(url).close()
        assert refusal in lend()
    assert loans_after_upgrading(url) == {}


@pytest.mark.parametrize("engine", ["postgresql"])
def test_a_server_refuses_an_old_desk_in_every_table_of_format_0013(world):
    sample = (SAMPLES_FOLDER / "0013.sql").read_text(encoding="utf-8")
    tables = re.findall(r'^CREATE TABLE "?(\w+)', sample, re.MULTILINE)
    assert "loan" in tables
    with psycopg.connect(world.where, autocommit=True) as old_desk:
        old_desk.execute("SELECT pg_advisory_lock_shared(1667854947, 2)")
        for table in tables:
            with pytest.raises(psycopg.IntegrityError, match="upgraded to a newer format"):
                old_desk.execute(f"INSERT INTO {table} SELECT * FROM {table} WHERE false")


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_other_programs_can_still_use_the_tables(world, engine):
    world.lend(MAYA, OTHELLO)
    connect = sqlite3.connect if engine == "sqlite" else psycopg.connect
    with closing(connect(world.where)) as script:
        script.execute("UPDATE item SET location = 'Annex'")
        locations = script.execute("SELECT location FROM loan JOIN item ON item.id = item_id")
        assert locations.fetchall() == [("Annex",)]


@pytest.mark.parametrize("to_server", [False, True])
def test_new_desks_that_start_together_do_not_take_each_other_for_old_ones(
    release, request, tmp_path, to_server
):
    where = request.getfixturevalue("cluster").new_database() if to_server else tmp_path / "site.db"
    build_old_site(release, where)
    with ThreadPoolExecutor() as threads:
        desks = list(threads.map(Site.open, [where] * 4))
    for desk in desks:
        assert desk.check(Actor.system()) == []
        desk.close()


def test_a_file_is_not_restored_over_while_it_is_being_upgraded(world, tmp_path, monkeypatch):
    world.site.backups.save(world.admin, backup := tmp_path / "backup.db")
    with closing(sqlite3.connect(path := tmp_path / "old.db")) as old:
        old.executescript((SAMPLES_FOLDER / "0012.sql").read_text(encoding="utf-8"))
    monkeypatch.setattr(migrations, "upgrade", lambda _connection: Site.restore(path, backup))
    with pytest.raises(StorageError, match="nothing was restored"):
        Site.open(path)


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_a_desk_that_finds_a_newer_format_stops_writing_and_says_why(world):
    def set_format(revision):
        with closing(opening.database_at(world.where)) as database, database.write() as connection:
            connection.exec_driver_sql(f"UPDATE circdesk_version SET version_num = '{revision}'")

    world.lend(MAYA, OTHELLO)
    set_format("9999")
    try:
        with pytest.raises(StorageError, match=r"format 9999.*start the newest circdesk"):
            world.back(OTHELLO)
    finally:
        set_format(migrations.REVISIONS[-1])
    assert world.loans() == {OTHELLO: MAYA}
