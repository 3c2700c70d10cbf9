"""A hundred desks, each a process: a scan every two seconds, and then as many as they can."""

import random
import time
from dataclasses import dataclass, replace
from itertools import islice
from statistics import median

from benchmarks.figures import duration, figure, heading, note, percentile_99
from benchmarks.scans import PlannedScan
from benchmarks.sites import ADMIN
from services import Site
from services.desk import Desk
from tests.support.forks import CONTEXT
from tests.support.servers import Cluster

DESKS = 100
SECONDS_BETWEEN_SCANS = 2
PACED_SCANS = 27
RUSH_SECONDS = 15


@dataclass(frozen=True)
class DeskResult:
    """What one desk's process reports at its end."""

    paced_times: list
    wrong_answers: list
    scans_in_rush: int


class RepeatedVisit:
    """One patron's visit, over and over: their card, each item going out, and each coming back."""

    def __init__(self, site, actor, patron, items):
        self._site = site
        self._desk = Desk(site, actor, site.policy().calendar)
        checkouts = [PlannedScan("OUT", item) for item in items]
        returns = [PlannedScan("IN", item) for item in items]
        self._scans = [PlannedScan("CARD", patron), *checkouts, *returns]
        self._first_return = returns[0]
        self._position = 0
        self.wrong_answers = []

    def scan_next(self):
        """Make the next scan, check its answer, and return the seconds that it took."""
        scan = self._scans[self._position]
        self._position = (self._position + 1) % len(self._scans)
        if scan == self._first_return:
            self._desk.command("returns", "", self._site.clock())
        began = time.perf_counter()
        row = self._desk.scan(scan.code, self._site.clock()).rows[0]
        if (row.tag, row.code) != scan:
            self.wrong_answers.append(row.text)
        return time.perf_counter() - began

    def finish(self):
        """Scan on to the end of the visit, if one is under way."""
        while self._position != 0:
            self.scan_next()


def run(path, size):
    """Measure the desks on the SQLite site, and then on a copy of it in PostgreSQL."""
    heading(f"{DESKS} desks, {size.name} site: scan to answer, with no screen")
    _measure_engine("SQLite", path, size)
    if not Cluster.find_initdb():
        note("PostgreSQL", "not installed, so not measured")
        return
    with Cluster(durable=True) as cluster:
        url = cluster.new_database()
        Site.restore(url, path)
        # Otherwise the server would be writing out the restored rows while it was measured.
        cluster.sql("CHECKPOINT")
        _measure_engine("PostgreSQL", url, size)


def _measure_engine(engine, where, size):
    barrier = CONTEXT.Barrier(DESKS)
    result_queue = CONTEXT.Queue()
    items = size.free_items(seed=6)
    for number, patron in enumerate(islice(size.borrowers(seed=6), DESKS)):
        arguments = {
            "where": where,
            "number": number,
            "patron": patron,
            "items": list(islice(items, 4)),
            "barrier": barrier,
            "result_queue": result_queue,
        }
        CONTEXT.Process(target=_work_desk, kwargs=arguments, daemon=True).start()
    results = [result_queue.get(timeout=400) for _ in range(DESKS)]

    wrong_answers = [answer for result in results for answer in result.wrong_answers]
    examples = "; ".join(set(wrong_answers))[:200]
    figure(f"{engine}: scans with a wrong answer", len(wrong_answers), at_most=0, detail=examples)
    times = [seconds for result in results for seconds in result.paced_times]
    note(
        "  median and 99th percentile",
        f"{duration(median(times))}, {duration(percentile_99(times))}",
    )
    scans_in_rush = sum(result.scans_in_rush for result in results)
    note("  scans a second, with no pause", f"{scans_in_rush / RUSH_SECONDS:.0f}")


def _work_desk(*, where, number, patron, items, barrier, result_queue):
    """Be one desk, in a process of its own. The barrier has all desks begin each stage together."""
    actor = replace(ADMIN, station=f"desk{number}")
    with Site.open(where) as site:
        visit = RepeatedVisit(site, actor, patron, items)
        # Make one visit untimed, as a desk that has been open a while has compiled its statements.
        visit.scan_next()
        visit.finish()

        barrier.wait()
        paced_times = _scan_at_a_steady_pace(visit, seed=number)
        barrier.wait()
        scans_in_rush = _scan_with_no_pause(visit)

        visit.finish()
        loans = site.accounts.of(actor, patron).loans
        never_returned = [loan.barcode for loan in loans if loan.barcode in items]
    result_queue.put(DeskResult(paced_times, visit.wrong_answers + never_returned, scans_in_rush))


def _scan_at_a_steady_pace(visit, seed):
    """Scan once at a random moment in each interval, and return the seconds that each took."""
    generator = random.Random(seed)
    began = time.monotonic()
    times = []
    for interval in range(PACED_SCANS):
        scan_at = began + (interval + generator.random()) * SECONDS_BETWEEN_SCANS
        time.sleep(max(scan_at - time.monotonic(), 0))
        times.append(visit.scan_next())
    return times


def _scan_with_no_pause(visit):
    """Scan until the rush is over, and return how many scans were made."""
    deadline = time.monotonic() + RUSH_SECONDS
    scan_count = 0
    while time.monotonic() < deadline:
        visit.scan_next()
        scan_count += 1
    return scan_count
