"""Fixtures for tests of the two protocols that devices speak: SIP2, and circdesk's own frames."""

from itertools import count

import pytest

from devices.decoder import ReceivedFrame
from devices.frames import Checksum, Frame
from devices.responder import Responder
from tests.support import sip2
from tests.support.world import PASSWORD


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request):
    """Run every test that uses a site on both database engines."""
    return request.param


@pytest.fixture
def machine(world):
    """Give a function that returns a SIP2 machine which has logged in.

    The first use of a name adds a device account for it, with the options that are given.
    """

    def connect(name="kiosk", **options):
        known_names = [device.name for device in world.site.devices.all(world.admin)]
        if name not in known_names:
            world.site.devices.add(world.admin, name, PASSWORD, **options)
        client = sip2.connected(world, options.get("charset", "cp850"))
        assert client.log_in(name)
        return client

    return connect


@pytest.fixture
def kiosk(machine):
    """Give a SIP2 machine with the default options, which has logged in."""
    return machine()


@pytest.fixture
def ask(world):
    """Give a function that sends one frame as a station, and returns the reply's status and data.

    Each frame has a new stamp unless one is given, so it is not taken for a repeat.
    """
    responder = Responder(world.site, pytest.fail)
    stamps = count()

    def send_frame(kind, data, stamp=None):
        frame = Frame(kind, "i", stamp or str(next(stamps)), data)
        reply = responder.answer("kiosk", ReceivedFrame(frame, has_right_checksum=True)).reply
        # "&" separates the parts of a frame, so none may have slipped into the reply's text.
        assert Checksum().encode(reply).count(b"&") == 4
        return f"{reply.status} {reply.data}"

    return send_frame
