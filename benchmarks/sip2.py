"""A SIP2 checkout over loopback beside the service call alone, and fifty machines at once."""

import re
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from statistics import median

from benchmarks import sites
from benchmarks.figures import (
    device_overhead,
    duration,
    figure,
    heading,
    note,
    percentile_99,
    timed,
)
from benchmarks.sites import ADMIN
from services import Site
from services.store.store import system_clock
from tests.support.sip2 import Machine
from tests.support.terminal import PATIENCE, Terminal

LOANS = 300
MACHINES = 50
VISITS = 10
# A patron may have five loans. Each has one already, and needs room for their own item.
_MOST_CONTESTED_LOANS = 3
_PAUSE_SECONDS = 0.01


class TimedMachine(Machine):
    """A SIP2 machine on a socket, which keeps the seconds that each reply took in `times`."""

    def __init__(self, connection):
        super().__init__(self._timed_exchange, system_clock)
        self._connection = connection
        self.times = []

    def _timed_exchange(self, request):
        began = time.perf_counter()
        self._connection.sendall(request)
        reply = self._connection.recv(4096)
        self.times.append(time.perf_counter() - began)
        return reply


@dataclass
class MachineResult:
    """How one machine fared among many."""

    times: list
    wrong_answers: int = 0
    # The item and the patron, for each contested item that this machine was told it had lent.
    loans_won: list = field(default_factory=list)


def run(path, size):
    """Start a server, and measure it with one machine and then with many."""
    heading(f"SIP2, {size.name} site: request to reply")
    with Site.open(path) as site:
        if not site.devices.all(ADMIN):
            site.devices.add(ADMIN, sites.LOGIN, sites.PASSWORD)
        with Terminal("serve", "--db", path, "--sip2", "0") as server:
            server.wait_for("for SIP2")
            port = int(re.search(r"127.0.0.1:(\d+)", server.text)[1])
            # Throw its log away, as emulating a terminal for that would slow the server.
            server.heard = lambda _output: None
            _measure_one_machine(site, port, size)
            _measure_many_machines(site, port, size)


@contextmanager
def _logged_in_machine(port):
    with socket.create_connection(("127.0.0.1", port), timeout=PATIENCE) as connection:
        machine = TimedMachine(connection)
        assert machine.log_in(sites.LOGIN, sites.PASSWORD)
        # Checking a password is slow on purpose, and is not what is measured.
        machine.times.clear()
        yield machine


def _measure_one_machine(site, port, size):
    """Lend one item by SIP2 and another by a direct call, in turn, each after the same pause."""
    items = size.free_items(seed=8)
    call_times = []
    with _logged_in_machine(port) as machine:
        for patron in islice(size.borrowers(seed=8), LOANS):
            item_by_sip2, item_by_call = islice(items, 2)
            time.sleep(_PAUSE_SECONDS)
            assert machine.lend(patron, item_by_sip2).ok
            time.sleep(_PAUSE_SECONDS)
            call_times.append(timed(site.lending.checkout, ADMIN, patron, item_by_call))
            site.lending.take_back(ADMIN, item_by_sip2)
            site.lending.take_back(ADMIN, item_by_call)
    device_overhead("A checkout", median(machine.times), median(call_times))


def _measure_many_machines(site, port, size):
    """Run many machines with no pause, and count their wrong answers.

    Each has its own patron and items. All of them also go for the same few contested items, each
    of which only one can have.
    """
    items = size.free_items(seed=9)
    contested_items = list(islice(items, VISITS))
    patrons = list(islice(size.borrowers(seed=9), MACHINES))
    with ThreadPoolExecutor(MACHINES) as pool:
        futures = []
        for patron in patrons:
            own_items = list(islice(items, VISITS))
            futures.append(pool.submit(_work_machine, port, patron, own_items, contested_items))
    results = [future.result() for future in futures]

    stored_loans = []
    for item in contested_items:
        returned = site.lending.take_back(ADMIN, item)
        stored_loans.append((returned.item.barcode, returned.patron.code))
    reported_loans = [loan for result in results for loan in result.loans_won]
    wrong_answers = sum(result.wrong_answers for result in results)
    if sorted(stored_loans) != sorted(reported_loans):
        wrong_answers += 1

    times = [seconds for result in results for seconds in result.times]
    detail = (
        f"of {len(times)}; median {duration(median(times))}, "
        f"99th percentile {duration(percentile_99(times))}"
    )
    name = f"{MACHINES} machines with no pause: wrong answers"
    figure(name, wrong_answers, at_most=0, detail=detail)


def _work_machine(port, patron, own_items, contested_items):
    """On each visit, borrow and return one of the patron's own items, and try a contested one."""
    with _logged_in_machine(port) as machine:
        result = MachineResult(machine.times)
        for item, contested_item in zip(own_items, contested_items, strict=True):
            checkout = machine.lend(patron, item)
            is_lent = (checkout.ok, checkout["AA"], checkout["AB"]) == (True, patron, item)
            # A "Y" in third place asks for the patron's loans, which come in AU fields.
            is_listed = item in machine.patron(patron, summary="  Y").all("AU")
            is_returned = machine.back(item).ok
            if not (is_lent and is_listed and is_returned):
                result.wrong_answers += 1
                note("Wrong", checkout.raw)
            has_room = len(result.loans_won) < _MOST_CONTESTED_LOANS
            if has_room and machine.lend(patron, contested_item).ok:
                result.loans_won.append((contested_item, patron))
    return result
