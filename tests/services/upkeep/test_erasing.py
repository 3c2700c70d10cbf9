"""Erasing leaves a patron's details nowhere, whatever was done to their record before."""

import hashlib
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import psycopg
import pytest

from models import byte_search, database, opening, sqlite_scrub
from services import Actor, DeskError, Override, PatronDetails, Selection, StorageError
from tests.support import sip2
from tests.support.formats import SAMPLES_FOLDER
from tests.support.importing import FileImporter, copy_of
from tests.support.world import (
    ATLAS,
    BOOKS,
    HAMLET,
    JOSE,
    MAYA,
    OTHELLO,
    PASSWORD,
    TUNDE,
    World,
)

CARD = "88417753"
AT_FIRST = PatronDetails(
    "77315501", "Zephyrine", "Wrenhollow", email="zwren@example.org", phone="555-0142"
)
AT_LAST = PatronDetails(
    "77315502",
    "Zephyrine",
    "Quillféather",
    email="zquill@example.org",
    phone="555-0177",
    notes="Keeps axolotls",
)
DUPLICATE = PatronDetails("77315503", "Xanthippe", "Vorkosk", email="xvork@example.org")
ID = AT_LAST.code
# Parts of words, because the search index keeps only the start of each.
SECRETS = [
    *("zephyr", "wrenho", "quillf", "xanthi", "vorkos", "axolotl"),
    *("zwren", "zquill", "xvork", "555-01", "7731550", CARD),
    hashlib.sha256(AT_FIRST.email.encode()).hexdigest(),
]
on_sqlite = pytest.mark.parametrize("engine", ["sqlite"])


def secrets_in(content):
    content = content.lower()
    return [secret for secret in SECRETS if secret.encode() in content]


def everything_stored(world):
    """Return every byte of a SQLite site's files, or every value in a PostgreSQL site's tables."""
    if isinstance(world.where, Path):
        files = world.where.parent.glob(f"{world.where.name}*")
        # By another process, as closing a file here would drop SQLite's locks on it.
        live_files = [path for path in files if path.suffix != ".bak"]
        return subprocess.run(["cat", *live_files], capture_output=True, check=True).stdout
    with psycopg.connect(world.where) as server:
        tables = server.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'")
        rows = [server.execute(f"TABLE {name}").fetchall() for (name,) in tables.fetchall()]
        samples = "SELECT pg_stats::text FROM pg_stats WHERE schemaname = 'public'"
        return str([rows, server.execute(samples).fetchall()]).encode()


def new_backup(world, folder):
    world.site.backups.save(world.admin, backup := folder / "later.db")
    return backup.read_bytes()


def statistics(world):
    totals = [world.report(name) for name in ("takings", "activity", "balances")]
    return totals, world.report("popular", "title", "loans")


def edit(world, patron, **changes):
    before = world.site.patrons.file(world.admin, patron).details
    world.site.patrons.update(world.admin, patron, before, replace(before, **changes))


def live_a_full_life(world, folder):
    site = world.site
    FileImporter(world, folder)(
        "ID,First name,Last name,Email,Phone\n"
        f"{AT_FIRST.code},Zephyrine,Wrenhollow,{AT_FIRST.email},{AT_FIRST.phone}\n",
        "patrons",
    )
    code = AT_FIRST.code
    site.patrons.enrol_card(world.clerk, code, CARD)
    site.patrons.set_password(world.clerk, code, PASSWORD)
    site.sign_in(AT_FIRST.email, PASSWORD, "desk1")
    with pytest.raises(DeskError):
        site.sign_in(AT_FIRST.email, "a wrong password", "desk1")
    world.lend(code, ATLAS, world.admin, override=Override("for Ms Wrenhollow's seminar"))
    world.back(ATLAS)
    site.accounts.charge(world.clerk, code, 500, "Zephyrine lost the lid")
    site.accounts.pay(world.clerk, code, 500, f"Wrenhollow, from {AT_FIRST.email}")

    # A sorter is told whom a copy is wanted for, and a notice says that it is ready.
    site.devices.add(world.admin, "kiosk", PASSWORD)
    kiosk = sip2.connected(world)
    assert kiosk.log_in()
    world.lend(MAYA, HAMLET)
    world.reserve(code, HAMLET)
    assert b"Wrenhollow" in kiosk.back(HAMLET).raw
    site.notices.send(world.admin)
    kiosk.patron(CARD)
    kiosk.ask(f"01Y{kiosk.now}", AL="Zephyrine left it behind", AA=CARD)
    kiosk.recorder.flush()
    site.standing.set_blacklisted(world.admin, code, True)
    assert not site.self_service.submit(Actor.device("station"), "1", BOOKS[0], code, None).ok
    site.standing.set_blacklisted(world.admin, code, False)

    new_details = {"code": ID, "last_name": AT_LAST.last_name, "notes": AT_LAST.notes}
    edit(world, code, email=AT_LAST.email, phone=AT_LAST.phone, **new_details)
    site.patrons.merge(world.admin, TUNDE, ID)
    world.undo(world.admin)
    site.patrons.add(world.clerk, DUPLICATE)
    site.patrons.merge(world.admin, ID, DUPLICATE.code)

    # Notes on other records, one of which an undo step keeps a copy of.
    site.lending.mark(world.clerk, OTHELLO, "damaged", "dropped by ZEPHYRINE QUILLFÉATHER")
    site.lending.mark(world.clerk, OTHELLO, "maintenance", f"ring {AT_LAST.phone}")
    edit(world, JOSE, notes=f"Brother of Vorkosk, Xanthippe ({ID}). Likes maps.")
    site.accounts.charge(world.clerk, JOSE, 100, f"shared with {AT_LAST.email}")
    if not isinstance(world.where, Path):
        with psycopg.connect(world.where) as server:
            server.execute("ANALYZE patron, ledger_entry, journal_entry, item")


def test_nothing_is_left_of_a_patron_with_every_kind_of_history(world, tmp_path):
    other_desk = World(world.where, world.clock)
    with other_desk.site:
        live_a_full_life(world, tmp_path)
        assert other_desk.account(ID).patron.name == "Zephyrine Quillféather"
        assert secrets_in(everything_stored(world)) == SECRETS
        figures = statistics(world)

        world.site.privacy.erase(world.admin, ID)

        other_desk.lend(MAYA, BOOKS[1])
        other_desk.undo()
        assert secrets_in(everything_stored(world)) == []
        assert secrets_in(new_backup(world, tmp_path)) == []
    assert statistics(world) == figures
    assert world.site.check(world.admin) == []
    notes = world.site.patrons.file(world.admin, JOSE).details.notes
    assert notes == "Brother of (erased) ((erased)). Likes maps."
    assert "dropped by (erased)" in copy_of(world, OTHELLO).notes


@pytest.fixture
def byte_searches(monkeypatch):
    """Treat every file as a large one. Gives the result of each search of its bytes."""
    results = []
    may_contain = byte_search.may_contain

    def search_and_note(path, texts):
        results.append(may_contain(path, texts))
        return results[-1]

    monkeypatch.setattr(sqlite_scrub, "SMALL_FILE_BYTES", 0)
    monkeypatch.setattr(byte_search, "may_contain", search_and_note)
    return results


@on_sqlite
def test_a_large_file_is_cleared_without_being_rebuilt(world, tmp_path, byte_searches):
    live_a_full_life(world, tmp_path)
    # Enough patrons on both sides of theirs to split the pages of the table and of its indexes.
    others = "".join(f"{7731000 + number * 7},Zed,Quill{number}\n" for number in range(70))
    others += "".join(f"{9000000 + number},Sam,Sample{number}\n" for number in range(400))
    FileImporter(world, tmp_path)(f"ID,First name,Last name\n{others}", "patrons")
    patrons = [row for row in world.report("patrons") if ID not in row.values()]

    world.site.privacy.erase(world.admin, ID)

    assert byte_searches == [False]
    assert secrets_in(everything_stored(world)) == []
    assert secrets_in(new_backup(world, tmp_path)) == []
    assert len(world.report("patrons")) == len(patrons)
    world.add_patron("30049999", "Newt", "Comer")
    assert world.report(Selection("patron-search", "comer")) != []
    assert world.site.check(world.admin) == []


def leave_in_free_pages(path, text):
    """As a build of SQLite does that does not wipe what it deletes."""
    with closing(sqlite3.connect(path, isolation_level=None)) as careless:
        careless.execute("PRAGMA secure_delete = OFF")
        careless.execute("CREATE TABLE scratch AS SELECT ?", [f"{text} " * 20_000])
        careless.execute("DROP TABLE scratch")


@on_sqlite
def test_a_large_file_is_rebuilt_if_a_copy_is_found_elsewhere(world, byte_searches):
    world.site.patrons.add(world.clerk, AT_LAST)
    leave_in_free_pages(world.where, AT_LAST.email)
    world.site.privacy.erase(world.admin, ID)
    assert byte_searches == [True]
    assert secrets_in(everything_stored(world)) == []


@pytest.mark.parametrize("nightly_first", [False, True])
def test_old_copies_left_by_an_earlier_release_are_cleared(tmp_path, byte_searches, nightly_first):
    with closing(sqlite3.connect(path := tmp_path / "old.db")) as old:
        old.executescript((SAMPLES_FOLDER / "0012.sql").read_text(encoding="utf-8"))
    leave_in_free_pages(path, "Wrenhollow, which was once their name")
    world = World(path)
    with world.site:
        world.site.patrons.add(world.clerk, AT_LAST)
        if nightly_first:
            world.site.nightly(world.admin)
        world.site.privacy.erase(world.admin, ID)
        assert secrets_in(everything_stored(world)) == []
    assert byte_searches == ([False] if nightly_first else [])


@on_sqlite
def test_a_scrub_that_a_reader_holds_up_is_reported_and_finished_later(
    world, tmp_path, monkeypatch
):
    world.site.patrons.add(world.clerk, AT_LAST)
    with closing(opening.open_existing(world.where)) as other, monkeypatch.context() as patch:
        patch.setattr(database, "WRITE_WAIT_SECONDS", 0.1)
        with other.read() as long_report:
            long_report.exec_driver_sql("SELECT * FROM patron").all()
            with pytest.raises(StorageError, match=r"was erased, but.*still reading.*nightly"):
                world.site.privacy.erase(world.admin, ID)
            world.site.nightly(world.admin)
    assert "erased patron's details may remain" in world.site.check(world.admin)[0]
    world.site.nightly(world.admin)
    assert secrets_in(everything_stored(world)) == []
    assert world.site.check(world.admin) == []


@on_sqlite
def test_a_backup_is_clean_even_if_erasing_was_stopped_before_its_scrub(
    world, tmp_path, monkeypatch
):
    def stop(*_arguments):
        raise KeyboardInterrupt

    world.site.patrons.add(world.clerk, AT_LAST)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(sqlite_scrub, "scrub", stop)
        world.site.privacy.erase(world.admin, ID)
    assert secrets_in(everything_stored(world)) != []
    assert secrets_in(new_backup(world, tmp_path)) == []


def test_what_only_looks_like_the_patron_is_left_alone(world):
    world.add_patron("10000", "May", "Brown")
    notes = "Brown stain since May. May Browning paid 10000.00 for 2100001."
    edit(world, JOSE, notes=notes)
    world.site.accounts.charge(world.clerk, JOSE, 100, "lid")
    world.site.privacy.erase(world.admin, "10000")
    assert world.site.patrons.file(world.admin, JOSE).details.notes == notes
    assert world.undo().action == "charge"


def test_a_repeat_of_another_patrons_request_is_still_done_only_once(world):
    def borrow():
        return world.site.self_service.submit(Actor.device("station"), "1", HAMLET, MAYA, None)

    borrow()
    world.site.privacy.erase(world.admin, JOSE)
    assert borrow().repeated
    assert world.loans() == {HAMLET: MAYA}


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE ledger_entry SET note = 'something else'",
        "UPDATE journal_entry SET detail = ''",
        "UPDATE journal_entry SET overridden = 'limit'",
        "UPDATE journal_entry SET who = '(erased)'",
    ],
)
def test_the_ledger_and_journal_still_allow_no_other_edit(world, statement):
    world.site.accounts.charge(world.clerk, JOSE, 100, "lid")
    with (
        closing(opening.open_existing(world.where)) as site,
        pytest.raises(StorageError, match="append-only"),
        site.write() as connection,
    ):
        connection.exec_driver_sql(statement)


def test_the_search_of_a_file_finds_a_text_that_lies_across_two_reads(tmp_path):
    (path := tmp_path / "file").write_bytes(bytes(2**20 - 3) + "Quillféather".encode())
    assert byte_search.may_contain(path, ["absent", "quillféather"])
    assert not byte_search.may_contain(path, ["absent"])
    assert byte_search.may_contain(tmp_path / "unreadable", ["absent"])


def test_a_return_whose_alert_named_the_patron_is_still_known_as_a_repeat(world):
    def new_connection():
        kiosk = sip2.connected(world)
        assert kiosk.log_in()
        return kiosk

    world.site.devices.add(world.admin, "kiosk", PASSWORD)
    world.lend(MAYA, HAMLET)
    world.reserve(JOSE, HAMLET)
    assert new_connection().back(HAMLET).ok
    world.site.privacy.erase(world.admin, JOSE)
    world.lend(TUNDE, HAMLET)
    new_connection().back(HAMLET)
    assert world.loans() == {HAMLET: TUNDE}
