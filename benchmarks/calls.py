"""Service calls and the first pages of lists, on the large site beside the usual one."""

import sqlite3
import time
from collections import defaultdict
from contextlib import closing
from functools import partial
from statistics import median

from benchmarks import sites
from benchmarks.figures import duration, heading, note, ratio, timed
from benchmarks.sites import ADMIN, LARGE, USUAL, WORDS
from services import Selection, Site
from services.reports.listing import LISTINGS

LOANS = 1000
RUNS_OF_A_LIST = 9
SEARCHES = {
    "catalogue, one letter": Selection("catalogue", "b"),
    "catalogue, commonest word": Selection("catalogue", WORDS[0]),
    "catalogue, rare word": Selection("catalogue", WORDS[9000]),
    "catalogue, two beginnings": Selection("catalogue", f"{WORDS[3][:4]} {WORDS[40][:4]}"),
    "catalogue, barcode": Selection("catalogue", sites.item_barcode(777)),
    "inventory, barcode": Selection("inventory", sites.item_barcode(777)),
    "patrons, a name": Selection("patron-search", WORDS[200]),
    "patrons, an ID": Selection("patron-search", sites.patron_code(777)),
    "patrons, no match": Selection("patron-search", "zzz"),
}
# A database as durable as a site, in which a commit costs as little as the disk allows.
_BARE_DATABASE = """
    PRAGMA journal_mode=WAL;
    PRAGMA synchronous=FULL;
    CREATE TABLE IF NOT EXISTS loan (item, patron);
"""


def lending(paths):
    """Time checkouts and returns on both sites, in turn with a commit that does nothing else."""
    heading(
        f"Service calls: {LOANS} checkouts and returns on each site, and a bare commit, in turn"
    )
    # Each run has a new seed, as rows that an earlier run has touched would be quicker.
    seed = time.time()
    loans = {size: size.possible_loans(seed) for size in paths}
    times = defaultdict(list)
    commit_times = []
    with (
        Site.open(paths[USUAL]) as usual,
        Site.open(paths[LARGE]) as large,
        closing(sqlite3.connect(paths[USUAL].with_name("bare.db"))) as bare_database,
    ):
        bare_database.executescript(_BARE_DATABASE)
        for _ in range(LOANS):
            for size, site in ((USUAL, usual), (LARGE, large)):
                patron, item = next(loans[size])
                times[size, "Checkout"].append(timed(site.lending.checkout, ADMIN, patron, item))
                times[size, "Return"].append(timed(site.lending.take_back, ADMIN, item))
                commit_times.append(timed(_commit_one_row, bare_database))
    for call in ("Checkout", "Return"):
        on_large = median(times[LARGE, call])
        on_usual = median(times[USUAL, call])
        ratio(f"{call}, large site over usual", on_large, on_usual, at_most=1.1)
        name = f"{call}, large site over a bare durable transaction"
        ratio(name, on_large, median(commit_times), at_most=15)


def _commit_one_row(connection):
    with connection:
        connection.execute("INSERT INTO loan VALUES (1, 2)")


def lists(paths):
    """Time the first page of every list, and of some searches, on both sites in turn."""
    heading("First page, large site over usual: median of nine")
    seconds_on_large = {}
    with Site.open(paths[USUAL]) as usual, Site.open(paths[LARGE]) as large:
        for site in (usual, large):
            # Begin a stocktake, so that its list has something to show.
            site.stocktake.see(ADMIN, sites.item_barcode(1))
        for name, query in _queries().items():
            usual_times = []
            large_times = []
            for _ in range(RUNS_OF_A_LIST):
                usual_times.append(timed(query, usual))
                large_times.append(timed(query, large))
            seconds_on_large[name] = median(large_times)
            ratio(name, seconds_on_large[name], median(usual_times), at_most=3)
    slowest = max(seconds_on_large, key=seconds_on_large.get)
    note(
        "Slowest first page on the large site", f"{duration(seconds_on_large[slowest])} ({slowest})"
    )


def _queries():
    """Return each query to time, by its name, as a function of a site."""
    queries = {
        "overview": lambda site: site.reports.overview(ADMIN),
        "a name typed at the desk": lambda site: site.patrons.named(ADMIN, WORDS[200], 7),
    }
    # Some lists are about one patron or title, and `subject` is the ID of its row.
    selections = {name: Selection(name, subject=5) for name in LISTINGS}
    for name, selection in (selections | SEARCHES).items():
        queries[name] = partial(sites.first_page, selection=selection)
    return queries
