import pytest

from tests.support import sip2
from tests.support.world import PASSWORD


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request):
    return request.param


@pytest.fixture
def machine(world):
    """Gives a SIP2 machine that has logged in."""

    def connect(name="kiosk", **options):
        if name not in [each.name for each in world.site.devices.all(world.admin)]:
            world.site.devices.add(world.admin, name, PASSWORD, **options)
        made = sip2.connected(world, options.get("charset", "cp850"))
        assert made.log_in(name)
        return made

    return connect


@pytest.fixture
def kiosk(machine):
    return machine()
