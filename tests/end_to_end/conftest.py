"""Fixtures for tests that use circdesk from outside: by its commands, terminals and ports."""

import re
from contextlib import ExitStack
from typing import NamedTuple

import pytest

from services.store.store import system_clock
from tests.support.forks import Forked, ForkedConsole
from tests.support.terminal import Terminal, until
from tests.support.world import PASSWORD
from tui.cli import main


class CommandResult(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def world(new_world):
    """Give the usual world, but on the real clock, which is the one that other processes have."""
    return new_world(clock=system_clock)


@pytest.fixture
def terminal(world):
    """Give a function that starts a console on a pty, signs in, and returns its `Terminal`.

    With `login=None`, it stops at the sign-in screen. Other keywords are environment variables.
    """
    with ExitStack() as open_terminals:

        def open_terminal(*options, login="dana", **env):
            # Textual reads the environment as it loads, which in a forked process is already past.
            terminal_class = Terminal if env else ForkedConsole
            desk = terminal_class("--db", world.where, *options, **env)
            open_terminals.enter_context(desk)
            if login:
                desk.sign_in(login, PASSWORD)
            else:
                desk.wait_for("Sign in")
            return desk

        yield open_terminal


@pytest.fixture
def desk(terminal):
    """Give a console on a pty, with the clerk signed in."""
    return terminal()


@pytest.fixture
def circdesk(world, capsys):
    """Give a function that runs a command on the world's site, and returns a `CommandResult`.

    The command runs in this process, which is much quicker than starting another.
    """

    def run_command(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([*map(str, arguments), "--db", str(world.where)])
        output = capsys.readouterr()
        return CommandResult(stopped.value.code, output.out, output.err)

    return run_command


@pytest.fixture
def serve(world, tmp_path):
    """Give a function that starts `circdesk serve`, and returns its process once it is ready.

    The process also has `log`, the path of its log; `addresses`, the host and port of each of its
    listeners; and `address`, the last of those, or None if it serves only serial lines.
    """
    processes = []

    def start_server(*options):
        log = tmp_path / f"serve{len(processes)}.log"
        process = Forked(["serve", "--db", world.where, *options], log=log)
        processes.append(process)
        port_count = options.count("--listen") + options.count("--sip2")

        def is_ready():
            if port_count:
                return len(_listening_addresses(log)) == port_count
            return "connected" in log.read_text()

        until(is_ready, describe=log.read_text)
        process.log = log
        process.addresses = _listening_addresses(log)
        process.address = process.addresses[-1] if port_count else None
        return process

    yield start_server
    for process in processes:
        process.kill()
        process.wait()


def _listening_addresses(log):
    matches = re.findall(r"listening on (\S+):(\d+)", log.read_text())
    return [(host, int(port)) for host, port in matches]
