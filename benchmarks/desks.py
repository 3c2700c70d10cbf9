"""Twenty desks, each a process of its own, each scanning once a second."""

import multiprocessing
import random
import time
from itertools import islice
from statistics import median

from benchmarks import sites
from benchmarks.figures import figure, heading, ms, note, percentile_99
from services import Actor, Site
from services.desk import Desk
from tests.support.servers import Cluster

DESKS, SECONDS = 20, 45


def _work(where, number, patrons, items, start, results):
    with Site.open(where) as site:
        desk = Desk(
            site, Actor(sites.LOGIN, "", "admin", f"desk{number}", 1), site.policy().calendar
        )
        dice, times, errors = random.Random(number), [], 0
        start.wait()
        began = time.monotonic()
        for second in range(SECONDS):
            # A card, four loans and their four returns, each at a random point in its second.
            visit, step = divmod(second, 9)
            if step == 5:
                desk.command("returns", "", site.clock())
            code = items[visit * 4 + (step - 1) % 4] if step else patrons[visit]
            time.sleep(max(began + second + dice.random() - time.monotonic(), 0))
            scanned = time.perf_counter()
            row = desk.scan(code, site.clock()).rows[0]
            times.append(time.perf_counter() - scanned)
            errors += row.tag != ("CARD" if not step else "OUT" if step < 5 else "IN")
    results.put((times, errors))


def _shift(engine, where, size):
    context = multiprocessing.get_context("forkserver")
    start, results = context.Barrier(DESKS), context.Queue()
    patrons, items = size.borrowers(6), size.free_items(6)
    for number in range(DESKS):
        own = list(islice(patrons, SECONDS // 9)), list(islice(items, SECONDS // 9 * 4))
        context.Process(
            target=_work, args=(where, number, *own, start, results), daemon=True
        ).start()
    reports = [results.get(timeout=SECONDS + 120) for _ in range(DESKS)]
    times = [each for found, _ in reports for each in found]
    detail = (
        f"of {len(times)}; median {ms(median(times))}, 99th percentile {ms(percentile_99(times))}"
    )
    figure(f"{engine}: scans with a wrong answer", sum(errors for _, errors in reports), 0, detail)


def run(path, size):
    heading(
        f"{DESKS} desks for {SECONDS} seconds, {size.name} site: scan to answer, with no screen"
    )
    _shift("SQLite", path, size)
    if not Cluster.programs():
        note("PostgreSQL", "not installed, so not measured")
        return
    with Cluster(durable=True) as cluster:
        Site.restore(url := cluster.new_database(), path)
        cluster.sql("CHECKPOINT")
        _shift("PostgreSQL", url, size)
