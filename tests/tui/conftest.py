"""Fixtures for tests of the console's screens, which run in this process with no terminal."""

import pytest

from tests.support.console import Operator
from tui.station.launch_options import LaunchOptions


@pytest.fixture
def console(world):
    """Give a function that opens a console on the world's site, and returns its `Operator`.

    Its `actor` is who is signed in: an `Actor`, the name of one of the world's, or None for nobody.
    """
    operators = []

    def open_console(actor="clerk", size=(80, 24), **options):
        if isinstance(actor, str):
            actor = getattr(world, actor)
        launch_options = LaunchOptions(
            str(world.where), world.site, "desk1", actor=actor, **options
        )
        operator = Operator(launch_options, size)
        operators.append(operator)
        return operator

    yield open_console
    for operator in reversed(operators):
        operator.close()
