from itertools import count

import pytest

from devices.decoder import Framed
from devices.frames import Checksum, Frame
from devices.responder import Responder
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


@pytest.fixture
def ask(world):
    """Gives a function that sends one frame as a station, and returns the reply."""
    responder, stamps = Responder(world.site, pytest.fail), count()

    def ask(kind, data, stamp=None):
        frame = Frame(kind, "i", stamp or str(next(stamps)), data)
        reply = responder.answer("kiosk", Framed(frame, True)).reply
        assert Checksum().encode(reply).count(b"&") == 4
        return f"{reply.status} {reply.data}"

    return ask
