from contextlib import ExitStack

import pytest

from services.work import system_clock
from tests.support.terminal import Terminal
from tests.support.world import PASSWORD


@pytest.fixture
def world(new_world):
    """On the real clock, which is the one that other processes have."""
    return new_world(clock=system_clock)


@pytest.fixture
def terminal(world):
    with ExitStack() as opened:

        def open_terminal(*options, login="dana", **env):
            desk = opened.enter_context(Terminal("--db", world.where, *options, **env))
            desk.sign_in(login, PASSWORD) if login else desk.wait_for("Sign in")
            return desk

        yield open_terminal
