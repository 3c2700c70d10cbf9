"""The time from a station's request to its reply, over a pty, beside the service call alone.

A station is a self-service device that speaks circdesk's own protocol, whose messages are frames.
"""

import time
from collections import defaultdict
from itertools import islice
from statistics import median

from benchmarks.figures import device_overhead, heading, timed
from devices.decoder import Decoder
from devices.frames import Checksum, Frame
from services import Actor, Site
from tests.support.terminal import Cable, Terminal

LOANS = 100
# The letters that stand for two kinds of request, and for the status of a request and its reply.
_CHECK_BOOK = "b"
_SUBMIT = "s"
_REQUEST_STATUS = "i"
_OK_STATUS = "o"
# The first submit lends the item, and the second takes it back.
_REQUESTS_FOR_A_LOAN = (_CHECK_BOOK, _SUBMIT, _SUBMIT)
# Frames and direct calls each come after the same pause, so that neither finds the machine warmer.
_PAUSE_SECONDS = 0.01
_DEVICE = Actor.device("bench")


def run(path, size):
    """Measure both the programs that can serve a station: the console, and `circdesk serve`."""
    heading(f"Device frames, {size.name} site: request to reply")
    _measure_host(path, size, name="console", arguments=[], ready_text="wand connected")
    _measure_host(path, size, name="serve", arguments=["serve"], ready_text="connected")


def _measure_host(path, size, *, name, arguments, ready_text):
    reply_times = defaultdict(list)
    call_times = defaultdict(list)
    cable = Cable(path.with_name("line"))
    with (
        Site.open(path) as site,
        Terminal(*arguments, "--db", path, "--scanner", cable.path) as host,
    ):
        host.wait_for(ready_text)
        for patron, item in islice(size.possible_loans(seed=3), LOANS):
            for kind in _REQUESTS_FOR_A_LOAN:
                time.sleep(_PAUSE_SECONDS)
                reply_times[kind].append(_time_frame(cable, kind, patron, item))
            for kind in _REQUESTS_FOR_A_LOAN:
                time.sleep(_PAUSE_SECONDS)
                call_times[kind].append(_time_call(site, kind, patron, item))
    cable.unplug()
    for kind, request in ((_CHECK_BOOK, "check book"), (_SUBMIT, "submit")):
        device_overhead(f"{name}, {request}", median(reply_times[kind]), median(call_times[kind]))


def _new_stamp():
    """Return a stamp that no request has had, so that this one is not taken for a repeat."""
    return str(time.time())


def _time_frame(cable, kind, patron, item):
    """Send a request down the line, and return the seconds until all its reply had come."""
    data = item if kind == _CHECK_BOOK else f"{item}@{patron}"
    request = Checksum().encode(Frame(kind, _REQUEST_STATUS, _new_stamp(), data))
    decoder = Decoder(Checksum())
    began = time.perf_counter()
    cable.send(request)
    replies = []
    while not replies:
        replies = decoder.feed(cable.recv())
    assert replies[0].frame.status == _OK_STATUS, replies
    return time.perf_counter() - began


def _time_call(site, kind, patron, item):
    """Return the seconds of the service call that such a request comes down to."""
    if kind == _CHECK_BOOK:
        return timed(site.self_service.check_item, _DEVICE, item)
    return timed(
        site.self_service.submit, _DEVICE, request=_new_stamp(), item=item, card=patron, until=None
    )
