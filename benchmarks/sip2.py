"""A SIP2 checkout over loopback beside the service call alone, and fifty machines at once."""

import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import islice
from statistics import median

from benchmarks import sites
from benchmarks.calls import CLERK
from benchmarks.figures import figure, heading, ms, note, percentile_99, timed
from services import Site
from services.store.transaction import system_clock
from tests.support.sip2 import Machine
from tests.support.terminal import PATIENCE, Terminal

LOANS, MACHINES, VISITS = 300, 50, 10


@contextmanager
def _machine(address):
    with socket.create_connection(address, PATIENCE) as link:

        def exchange(data):
            began = time.perf_counter()
            link.sendall(data)
            reply = link.recv(4096)
            machine.times.append(time.perf_counter() - began)
            return reply

        machine = Machine(exchange, system_clock)
        machine.times = []
        assert machine.log_in(sites.LOGIN, sites.PASSWORD)
        machine.times.clear()
        yield machine


def _alone(site, address, size):
    items, calls = size.free_items(8), []
    with _machine(address) as machine:
        for patron in islice(size.borrowers(8), LOANS):
            first, second = islice(items, 2)
            time.sleep(0.01)
            assert machine.lend(patron, first).ok
            time.sleep(0.01)
            calls.append(timed(site.lending.checkout, CLERK, patron, second))
            for item in (first, second):
                site.lending.take_back(CLERK, item)
    ours, call = median(machine.times), median(calls)
    detail = f"{ms(ours)} against a call of {ms(call)}"
    figure("A checkout, over 1.5 calls plus 2 ms", ours / (1.5 * call + 0.002), 1, detail)


def _together(site, address, size):
    """Each has its own patron and items, and all go for one more copy that only one can have."""
    items = size.free_items(9)
    shared = list(islice(items, VISITS))

    def transaction(patron, own):
        wrong, won = 0, []
        with _machine(address) as machine:
            for item, contested in zip(own, shared, strict=True):
                lent = machine.lend(patron, item)
                is_right = (lent.ok, lent["AA"], lent["AB"]) == (True, patron, item)
                is_right &= item in machine.patron(patron, "  Y").all("AU")
                if not (machine.back(item).ok and is_right):
                    wrong += 1
                    note("Wrong", lent.raw)
                if len(won) < 3 and machine.lend(patron, contested).ok:  # The limit is five.
                    won.append((contested, patron))
        return wrong, won, machine.times

    patrons = list(islice(size.borrowers(9), MACHINES))
    with ThreadPoolExecutor(MACHINES) as pool:
        wrong, won, times = zip(
            *pool.map(transaction, patrons, [list(islice(items, VISITS)) for _ in patrons]),
            strict=True,
        )
    back = (site.lending.take_back(CLERK, item) for item in shared)
    stored = [(each.item.barcode, each.patron.code) for each in back]
    wrong = sum(wrong) + (sorted(stored) != sorted(each for some in won for each in some))
    times = [each for some in times for each in some]
    detail = (
        f"of {len(times)}; median {ms(median(times))}, 99th percentile {ms(percentile_99(times))}"
    )
    figure(f"{MACHINES} machines with no pause: wrong answers", wrong, 0, detail)


def run(path, size):
    heading(f"SIP2, {size.name} site: request to reply")
    with Site.open(path) as site:
        if not site.devices.all(CLERK):
            site.devices.add(CLERK, sites.LOGIN, sites.PASSWORD)
        with Terminal("serve", "--db", path, "--sip2", "0") as server:
            server.wait_for("for SIP2")
            address = "127.0.0.1", int(re.search(r"127.0.0.1:(\d+)", server.text)[1])
            server.heard = len  # Emulating a terminal for its log would slow the server.
            _alone(site, address, size)
            _together(site, address, size)
