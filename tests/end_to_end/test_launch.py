"""The sign-in screen comes before the database, and nothing is lost or misplaced by that."""

import socket
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from tests.support.terminal import F10, Terminal
from tests.support.world import MAYA, OTHELLO, PASSWORD


def test_the_sign_in_screen_needs_none_of_the_slow_imports(world):
    script = """
import sys, tui.cli
from services.store import readiness
from tui.app import Console
from tui.station.launch_options import LaunchOptions

class Unopened(LaunchOptions):
    def open(self):
        print("Sign in" in app.screen.panel.border_title, file=sys.__stdout__)
        print(*sys.modules, file=sys.__stdout__)
        app.call_soon(app.exit)
        raise LookupError

assert readiness.should_open(sys.argv[1])
app = Console(Unopened(sys.argv[1], None, "desk", opens_later=True))
app.run(headless=True)
"""
    ran = subprocess.run(
        [sys.executable, "-c", script, world.where], capture_output=True, text=True, check=True
    )
    is_drawn, modules = ran.stdout.split("\n", 1)
    assert is_drawn == "True"
    assert {"sqlalchemy", "psycopg", "pydantic", "alembic", "argon2"} & set(
        modules.split()
    ) == set()


@pytest.mark.parametrize("engine", ["sqlite", "postgresql"])
def test_all_that_is_typed_before_the_site_has_opened_is_served(world, terminal):
    desk = terminal(login=None)
    desk.send(f"dana\r{PASSWORD}\r{MAYA}\r{OTHELLO}\r")
    desk.wait_for(f"OUT    {OTHELLO}")
    assert world.loans() == {OTHELLO: MAYA}


def test_a_newer_database_is_refused_with_no_screen_drawn(world):
    with closing(sqlite3.connect(world.where)) as newer, newer:
        newer.execute("UPDATE circdesk_version SET version_num = '9999'")
    with Terminal("--db", world.where) as desk:
        desk.wait_for("newer")
        assert (desk.exit_status(), b"Sign in" in desk.output) == (1, False)


def test_an_empty_server_database_leads_to_set_up(cluster):
    with Terminal("--db", cluster.new_database()) as desk:
        desk.wait_for("There is no site here yet")
        desk.send(F10)
        assert desk.exit_status() == 0


def test_a_server_that_is_down_ends_the_console_but_not_under_someone_typing():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"postgresql://desk@127.0.0.1:{silent.getsockname()[1]}/site"
        with Terminal("--db", url) as typed_at, Terminal("--db", url) as left_alone:
            typed_at.wait_for("Sign in")
            typed_at.send("dana\rhalf a passw")
            typed_at.wait_for("dana", "Waiting for the database")
            typed_at.wait_for("No database", "timeout")
            assert (left_alone.exit_status(), typed_at.process.poll()) == (1, None)
            typed_at.send(f"ord\r{F10}")
            assert typed_at.exit_status() == 1
            assert b"passw" not in typed_at.output
