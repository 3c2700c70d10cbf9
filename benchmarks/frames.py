"""From a device's request to its reply, over a pty, beside the service call alone."""

import time
from itertools import islice
from statistics import median

from benchmarks.figures import figure, heading, ms, timed
from devices.decoder import Decoder
from devices.frames import Checksum, Frame
from services import Actor, Site
from tests.support.terminal import Cable, Terminal

REQUESTS = 100


def ask(cable, kind, stamp, data):
    request, decoder = Checksum().encode(Frame(kind, "i", stamp, data)), Decoder(Checksum())
    began = time.perf_counter()
    cable.send(request)
    while not (events := decoder.feed(cable.recv())):
        pass
    assert events[0].frame.status == "o", events
    return time.perf_counter() - began


def run(path, size):
    heading(f"Device frames, {size.name} site: request to reply")
    device = Actor.device("bench")
    for host, arguments, ready in (
        ("console", (), "wand connected"),
        ("serve", ("serve",), "connected"),
    ):
        cable = Cable(path.with_name("line"))
        with (
            Site.open(path) as site,
            Terminal(*arguments, "--db", path, "--scanner", cable.path) as desk,
        ):
            desk.wait_for(ready)
            served, alone = {"b": [], "s": []}, {"b": [], "s": []}
            for patron, item in islice(
                zip(size.borrowers(3), size.free_items(3), strict=False), REQUESTS
            ):
                # Each side lends the item and takes it back, after the same pause.
                for kind in "bss":
                    time.sleep(0.01)
                    data = item if kind == "b" else f"{item}@{patron}"
                    served[kind].append(ask(cable, kind, str(time.time()), data))
                for kind in "bss":
                    time.sleep(0.01)
                    check, submit = site.self_service.check_item, site.self_service.submit
                    call = (
                        (check, device, item)
                        if kind == "b"
                        else (submit, device, str(time.time()), item, patron, None)
                    )
                    alone[kind].append(timed(*call))
        cable.unplug()
        for kind, name in (("b", "check book"), ("s", "submit")):
            ours, call = median(served[kind]), median(alone[kind])
            detail = f"{ms(ours)} against a call of {ms(call)}"
            figure(
                f"{host}, {name}, over 1.5 calls plus 2 ms", ours / (1.5 * call + 0.002), 1, detail
            )
