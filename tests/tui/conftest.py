import pytest

from tests.support.console import Operator
from tui.station.launch_options import LaunchOptions


@pytest.fixture
def console(world):
    opened = []

    def open_console(actor="clerk", size=(80, 24), **options):
        actor = getattr(world, actor) if isinstance(actor, str) else actor
        opened.append(
            Operator(
                LaunchOptions(str(world.where), world.site, "desk1", actor=actor, **options), size
            )
        )
        return opened[-1]

    yield open_console
    for each in reversed(opened):
        each.close()
