import re
from contextlib import ExitStack

import pytest

from services.store.transaction import system_clock
from tests.support.forks import Forked, ForkedConsole
from tests.support.terminal import Terminal, until
from tests.support.world import PASSWORD
from tui.cli import main


@pytest.fixture
def world(new_world):
    """On the real clock, which is the one that other processes have."""
    return new_world(clock=system_clock)


@pytest.fixture
def terminal(world):
    with ExitStack() as opened:

        def open_terminal(*options, login="dana", **env):
            # Textual reads the environment as it loads, so another needs a process from the start.
            kind = Terminal if env else ForkedConsole
            desk = opened.enter_context(kind("--db", world.where, *options, **env))
            desk.sign_in(login, PASSWORD) if login else desk.wait_for("Sign in")
            return desk

        yield open_terminal


@pytest.fixture
def desk(terminal):
    return terminal()


@pytest.fixture
def circdesk(world, capsys):
    """In this process, which is much quicker."""

    def call(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([*map(str, arguments), "--db", str(world.where)])
        return (stopped.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def serve(world, tmp_path):
    started = []

    def start(*options):
        log = tmp_path / f"serve{len(started)}.log"
        started.append(process := Forked(["serve", "--db", world.where, *options], log=log))

        def listening():
            found = re.findall(r"listening on (\S+):(\d+)", log.read_text())
            return [(host, int(port)) for host, port in found]

        ports = options.count("--listen") + options.count("--sip2")
        until(
            lambda: len(listening()) == ports if ports else "connected" in log.read_text(),
            log.read_text,
        )
        process.log, process.addresses = log, listening()
        process.address = process.addresses[-1] if ports else None
        return process

    yield start
    for process in started:
        process.kill()
        process.wait()
