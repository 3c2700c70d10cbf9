"""How long a call waits for the database's locks.

Nothing here is timed. A lock is held until the call has given up, and the usual wait is made so
long that a call which ignored its deadline would outlast `STUCK_SECONDS`.
"""

import socket
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import psycopg
import pytest

from models import database, lock_waiting, opening
from services import StorageError
from services.store.deadline import answer_within
from tests.support.world import HAMLET, MAYA, OTHELLO, TUNDE

STUCK_SECONDS = 20
both_engines = pytest.mark.parametrize("engine", ["sqlite", "postgresql"])


@pytest.fixture
def long_usual_wait(monkeypatch):
    monkeypatch.setattr(database, "WRITE_WAIT_SECONDS", 600)


@contextmanager
def another_desk_writing(where, *, is_import=False):
    with closing(opening.open_existing(where)) as other, other.write(is_import=is_import):
        yield


def an_import_running(where):
    return another_desk_writing(where, is_import=True)


@contextmanager
def another_program_writing(where):
    """Hold the engine's own lock, and none of circdesk's."""
    if str(where).startswith("postgresql"):
        with closing(psycopg.connect(where)) as connection:
            connection.execute("LOCK TABLE loan")
            yield
    else:
        with closing(sqlite3.connect(where, check_same_thread=False)) as connection:
            connection.execute("BEGIN IMMEDIATE")
            yield


def error_while(obstacle, call, *, seconds=0.2):
    """Return the error that the call gives under a deadline, while the obstacle is in place."""

    def call_in_a_hurry():
        with answer_within(seconds):
            call()

    with ThreadPoolExecutor() as threads, obstacle:
        return threads.submit(call_in_a_hurry).exception(STUCK_SECONDS)


def is_busy(error):
    return isinstance(error, StorageError) and "database is busy" in str(error)


@both_engines
@pytest.mark.parametrize("seconds", [0, 0.2])
@pytest.mark.parametrize("hold", [another_desk_writing, an_import_running, another_program_writing])
def test_a_write_gives_up_at_its_deadline_for_good(world, long_usual_wait, hold, seconds):
    world.lend(TUNDE, HAMLET)
    error = error_while(hold(world.where), lambda: world.lend(MAYA, OTHELLO), seconds=seconds)
    assert is_busy(error)
    world.back(HAMLET)  # It takes its turn behind any waiter that was left.
    assert world.loans() == {}


@both_engines
def test_the_catching_up_of_a_new_day_keeps_to_the_deadline(world, long_usual_wait):
    world.lend(MAYA, HAMLET)
    world.reserve(TUNDE, HAMLET)
    world.back(HAMLET)
    world.clock.advance(days=30)
    assert is_busy(error_while(another_desk_writing(world.where), lambda: world.account(MAYA)))
    assert world.report("expired") != []


@both_engines
def test_a_free_database_is_used_even_after_the_deadline(world):
    with answer_within(0):
        world.lend(MAYA, OTHELLO)
        assert world.loans() == {OTHELLO: MAYA}


@pytest.mark.parametrize("engine", ["postgresql"])
def test_a_read_of_a_locked_table_keeps_to_the_deadline(world, long_usual_wait):
    assert is_busy(error_while(another_program_writing(world.where), world.loans))


@pytest.mark.parametrize("engine", ["postgresql"])
def test_time_already_used_is_not_allowed_again_for_the_next_lock(world):
    with (
        closing(opening.open_existing(world.where)) as site,
        answer_within(0.3),
        site.write() as link,
    ):
        link.exec_driver_sql("SELECT pg_sleep(0.3)")
        assert link.exec_driver_sql("SHOW lock_timeout").scalar() == "1ms"


def test_connecting_to_a_silent_server_keeps_to_the_deadline():
    silent_server = socket.create_server(("127.0.0.1", 0))
    port = silent_server.getsockname()[1]
    where = f"postgresql://desk@127.0.0.1:{port}/site?connect_timeout=600"
    with closing(opening.database_at(where)) as site:
        assert is_busy(error_while(silent_server, site.revision))


def test_the_earlier_of_two_deadlines_counts_and_only_in_its_own_thread():
    with answer_within(0), ThreadPoolExecutor() as threads:
        with answer_within(600):
            assert database.new_wait().seconds_left() == 0
        assert lock_waiting.has_deadline()
        assert not threads.submit(lock_waiting.has_deadline).result()
    assert not lock_waiting.has_deadline()


def test_sqlite_is_told_to_wait_as_long_as_the_manual_says(world):
    with closing(opening.open_existing(world.where)) as site:
        with answer_within(0), site.write() as connection:
            assert connection.exec_driver_sql("PRAGMA busy_timeout").scalar() == 0
        with site.write() as connection:
            milliseconds = connection.exec_driver_sql("PRAGMA busy_timeout").scalar()
    assert milliseconds == pytest.approx(30_000, rel=0.2)


@both_engines
def test_a_loan_waits_for_another_program_to_finish(world):
    with ThreadPoolExecutor() as threads, another_program_writing(world.where):
        loan = threads.submit(world.lend, MAYA, OTHELLO)
        with pytest.raises(TimeoutError):
            loan.result(0.2)
    assert world.loans() == {OTHELLO: MAYA}


@both_engines
def test_another_program_that_never_finishes_is_reported_as_busy(world, monkeypatch):
    monkeypatch.setattr(database, "WRITE_WAIT_SECONDS", 0.2)
    with another_program_writing(world.where), pytest.raises(StorageError, match="is busy"):
        world.lend(MAYA, OTHELLO)
