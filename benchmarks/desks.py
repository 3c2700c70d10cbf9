"""A hundred desks, each a process: a scan every two seconds, and then as many as they can."""

import random
import time
from itertools import cycle, islice
from statistics import median

from benchmarks import sites
from benchmarks.figures import figure, heading, ms, note, percentile_99
from services import Actor, Site
from services.desk import Desk
from tests.support.forks import CONTEXT
from tests.support.servers import Cluster

DESKS, EVERY, SCANS, RUSH_SECONDS = 100, 2, 27, 15


def _work(where, number, patron, items, start, results):
    with Site.open(where) as site:
        actor = Actor(sites.LOGIN, "", "admin", f"desk{number}", 1)
        desk, dice = Desk(site, actor, site.policy().calendar), random.Random(number)
        # A card, four loans and their four returns.
        visit = [("CARD", patron), *((tag, item) for tag in ("OUT", "IN") for item in items)]
        steps, wrong = cycle(visit), []

        def scan():
            tag, code = step = next(steps)
            if step == visit[5]:
                desk.command("returns", "", site.clock())
            began = time.perf_counter()
            row = desk.scan(code, site.clock()).rows[0]
            wrong.extend([row.text] * ((row.tag, row.code) != (tag, code)))
            return time.perf_counter() - began

        for _ in visit:  # A desk that has been open a while has compiled its statements.
            scan()
        start.wait()
        began, times = time.monotonic(), []
        for turn in range(SCANS):
            time.sleep(max(began + (turn + dice.random()) * EVERY - time.monotonic(), 0))
            times.append(scan())
        start.wait()
        end, rushed = time.monotonic() + RUSH_SECONDS, 0
        while time.monotonic() < end:
            scan()
            rushed += 1
        for _ in range(-rushed % len(visit)):
            scan()
        wrong += [
            each.barcode for each in site.accounts.of(actor, patron).loans if each.barcode in items
        ]
    results.put((times, wrong, rushed))


def _shift(engine, where, size):
    start, results = CONTEXT.Barrier(DESKS), CONTEXT.Queue()
    items = size.free_items(6)
    for number, patron in enumerate(islice(size.borrowers(6), DESKS)):
        own = where, number, patron, list(islice(items, 4)), start, results
        CONTEXT.Process(target=_work, args=own, daemon=True).start()
    times, wrong, rushed = zip(*(results.get(timeout=400) for _ in range(DESKS)), strict=True)
    times, wrong = ([each for some in found for each in some] for found in (times, wrong))
    figure(f"{engine}: scans with a wrong answer", len(wrong), 0, "; ".join(set(wrong))[:200])
    note("  median and 99th percentile", f"{ms(median(times))}, {ms(percentile_99(times))}")
    note("  scans a second, with no pause", f"{sum(rushed) / RUSH_SECONDS:.0f}")


def run(path, size):
    heading(f"{DESKS} desks, {size.name} site: scan to answer, with no screen")
    _shift("SQLite", path, size)
    if not Cluster.find_initdb():
        note("PostgreSQL", "not installed, so not measured")
        return
    with Cluster(durable=True) as cluster:
        Site.restore(url := cluster.new_database(), path)
        cluster.sql("CHECKPOINT")
        _shift("PostgreSQL", url, size)
