"""Real processes, on both engines: races, kills, a full disk and a restarted server."""

import random
import resource
import subprocess
import threading
import time

import pytest

from models import database, opening
from services import Actor, Site
from tests.support import forks, racer
from tests.support.effort import EFFORT
from tests.support.servers import SECRET, free_port
from tests.support.terminal import COMMAND, PATIENCE, environment, run, until
from tests.support.world import (
    BOOKS,
    CABLE,
    HAMLET,
    JOSE,
    MAYA,
    OTHELLO,
    OTHELLO_2,
    PASSWORD,
    PRIYA,
    TUNDE,
    World,
)

DESKS = 8


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request):
    return request.param


def race(where, attempts):
    """Each attempt from its own process, all at once."""
    context = forks.CONTEXT

    start, results = context.Barrier(len(attempts)), context.Queue()
    desks = [
        context.Process(target=racer.attempt, args=(where, each, start, results))
        for each in attempts
    ]
    for desk in desks:
        desk.start()
    outcomes = sorted(results.get(timeout=PATIENCE) for _ in desks)
    for desk in desks:
        desk.join()
    return outcomes


def test_eight_desks_race_and_exactly_one_wins(world):
    for number in range(DESKS):
        world.add_patron(f"4000000{number}")
    assert race(world.where, [(f"4000000{n}", HAMLET) for n in range(DESKS)]) == [
        "lent",
        *["on-loan"] * 7,
    ]

    world.set("rule.any.any", "limit=2")
    world.lend(MAYA, OTHELLO)
    assert race(world.where, [(MAYA, book) for book in BOOKS[:DESKS]]) == ["lent", *["limit"] * 7]

    world.lend(JOSE, OTHELLO_2)
    world.reserve(TUNDE, OTHELLO)
    returns = race(world.where, [(None, item) for item in (OTHELLO, OTHELLO_2) * 4])
    assert returns == [*["again"] * 6, "returned", "returned for a hold"]
    assert world.site.check(world.admin) == []


def test_eight_desks_race_to_book_or_borrow_the_last_one(world):
    asked = [(MAYA, HAMLET, "+10min", "+2h")] * DESKS
    assert race(world.where, asked) == ["booked", *["unavailable"] * 7]
    mixed = [(TUNDE, BOOKS[0], "+10min", "+2h"), (JOSE, BOOKS[0])] * (DESKS // 2)
    race(world.where, mixed)
    assert len(world.report("bookings")) - 1 + len(world.loans()) == 1
    assert "short" not in world.report("bookings", "state")


@pytest.mark.parametrize("consumable", [False, True])
def test_eight_desks_race_for_the_last_three_in_a_bin(world, consumable):
    world.add_stock(3, consumable=consumable)
    assert race(world.where, [(MAYA, CABLE)] * DESKS) == [*["lent"] * 3, *["too-few"] * 5]
    assert (world.report("stock", "free"), world.site.check(world.admin)) == ([0], [])


def test_every_row_shown_by_a_desk_that_is_killed_is_in_the_database(world):
    world.set("rule.faculty.any", "limit=none")
    items, dice, shown = [f"7{number:05d}" for number in range(40)], random.Random(3), 0
    for item in items:
        world.add_item(item, "A book")
    for _ in range(EFFORT.kills):
        out, desk = world.loans(), forks.ForkedConsole("--db", world.where)
        desk.sign_in("dana", PASSWORD)
        lending = len(out) < len(items) / 2
        todo = [item for item in items if (item in out) != lending]
        desk.send("\r".join([PRIYA if lending else "/returns", *todo, ""]))
        until(lambda desk=desk: desk.rows("(?:OUT|IN)"))
        time.sleep(dice.uniform(0, 0.12))
        desk.__exit__()
        rows = desk.ever_shown(r"(?:OUT|IN) +(7[0-9]{5})")
        shown += len(rows)
        assert rows & set(world.loans()) == (rows if lending else set())
        assert world.site.check(world.admin) == []
    assert shown >= EFFORT.kills
    assert run("check", "--db", world.where).returncode == 0


def test_when_the_disk_takes_no_more_a_scan_is_refused_and_later_ones_work(
    world, terminal, engine, request
):
    world.site.close()
    desk = terminal()
    desk.send(f"{MAYA}\r{OTHELLO}\r")
    desk.wait_for(f"OUT    {OTHELLO}")
    # A size limit of nothing makes each write to a file fail, as it does on a full disk.
    if engine == "sqlite":
        resource.prlimit(desk.process.pid, resource.RLIMIT_FSIZE, (0, resource.RLIM_INFINITY))
    else:
        cluster = request.getfixturevalue("cluster")
        for (pid,) in cluster.sql(
            "SELECT pid FROM pg_stat_activity WHERE (datname IS NOT NULL AND pid != "
            "pg_backend_pid()) OR backend_type = 'walwriter'"
        ):
            cluster.run("prlimit", "--pid", pid, "--fsize=0:")
    desk.send(f"{HAMLET}\r")
    desk.wait_for(f"STOP   {HAMLET}", "ot recorded")
    if engine == "sqlite":
        resource.prlimit(desk.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    until(lambda: run("check", "--db", world.where).returncode == 0)
    desk.send(f"{MAYA}\r{BOOKS[0]}\r")
    desk.wait_for(f"OUT    {BOOKS[0]}")
    assert (world.loans(), world.site.check(world.admin)) == ({OTHELLO: MAYA, BOOKS[0]: MAYA}, [])


@pytest.mark.parametrize("engine", ["postgresql"])
def test_postgresql_is_restarted_in_mid_shift(world, terminal, cluster):
    desk = terminal()
    desk.send(f"{MAYA}\r{OTHELLO}\r")
    desk.wait_for(f"OUT    {OTHELLO}")
    cluster.control("restart", "-m", "fast")
    desk.send(f"{HAMLET}\r")
    desk.wait_for(f"OUT    {HAMLET}")
    cluster.control("stop", "-m", "immediate")
    try:
        desk.send(f"{BOOKS[0]}\r")
        desk.wait_for(f"STOP   {BOOKS[0]}", "Not recorded", "Nobody is open")
    finally:
        cluster.control("start")
    desk.send(f"{TUNDE}\r{BOOKS[0]}\r")
    desk.wait_for(f"OUT    {BOOKS[0]}")
    assert world.loans() == {OTHELLO: MAYA, HAMLET: MAYA, BOOKS[0]: TUNDE}
    assert SECRET.encode() not in desk.output


@pytest.mark.parametrize("engine", ["postgresql"])
def test_a_read_only_database_refuses_a_scan(world):
    read_only = World(f"{world.where}?options=-cdefault_transaction_read_only%3Don", world.clock)
    desk = read_only.desk()
    desk.scan(MAYA, world.clock())
    (row,) = desk.scan(OTHELLO, world.clock()).rows
    read_only.site.close()
    assert (row.tag, row.text[:12], "read-only" in row.text) == ("STOP", "Not recorded", True)


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://u:{}@127.0.0.1:{}/x",
        "postgresql://u:{}@127.0.0.1:port{}/x",
        "mysql://u:{}@127.0.0.1:{}/x",
    ],
)
def test_a_password_in_a_url_is_never_shown(url):
    done = run("check", "--db", url.format(SECRET, free_port()))
    assert (done.returncode, SECRET in done.stdout + done.stderr, "Unexpected" in done.stderr) == (
        1,
        False,
        False,
    )


def test_a_desk_waits_for_an_import_however_long_it_takes(world, terminal, monkeypatch):
    monkeypatch.setattr(database, "WRITE_WAIT_SECONDS", 0.8)
    desk, importer = terminal(), opening.open_existing(world.where)
    other = threading.Thread(target=world.lend, args=(TUNDE, BOOKS[0]))
    with importer.write(is_import=True):
        other.start()
        desk.send(f"{MAYA}\r{OTHELLO}\r{HAMLET}\r")
        desk.wait_for("Waiting for an import")
    importer.close()
    other.join()
    desk.wait_for(f"OUT    {HAMLET}")
    assert world.loans() == {OTHELLO: MAYA, HAMLET: MAYA, BOOKS[0]: TUNDE}


def test_an_import_that_is_killed_while_writing_leaves_nothing(world, tmp_path):
    (path := tmp_path / "in.csv").write_text(
        "Barcode,Title\n" + "".join(f"7{n},T{n}\n" for n in range(3000))
    )
    before = world.report("inventory"), world.report("catalogue")
    context = forks.CONTEXT

    importer = context.Process(target=racer.die_importing, args=(world.where, path))
    importer.start()
    importer.join()
    assert importer.exitcode == -9
    assert (world.report("inventory"), world.report("catalogue")) == before
    world.lend(MAYA, OTHELLO)


def test_a_backup_is_consistent_while_a_desk_is_working(world, tmp_path):
    backup = tmp_path / "backup.db"
    with subprocess.Popen(
        [COMMAND, "backup", backup, "--db", world.where], env=environment()
    ) as saving:
        while saving.poll() is None:
            world.lend(MAYA, OTHELLO)
            world.back(OTHELLO)
    with Site.open(backup) as copy, copy.reports.stream(Actor.system(), "journal") as (_, rows):
        actions = [row[3] for row in rows]
        assert (saving.returncode, copy.check(Actor.system())) == (0, [])
        assert actions.count("checkout") - actions.count("return") == len(
            copy.accounts.of(Actor.system(), MAYA).loans
        )
