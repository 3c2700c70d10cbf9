"""Importing items from CSV, beside the first release, and what it costs a desk meanwhile."""

import csv
import random
import time
from functools import partial
from itertools import cycle
from statistics import median
from subprocess import DEVNULL
from typing import NamedTuple

from benchmarks import sites
from benchmarks.figures import figure, heading, memory_megabytes, ratio, timed
from benchmarks.release import kept_release
from benchmarks.sites import ADMIN
from services import CopyDetails, PatronDetails, Site, TitleDetails
from tests.support.releases import RUN_CIRCDESK, THIS_VERSION

ROWS = 100_000
BASELINE_COMMIT = "857cc61"
# One short run would be at the mercy of whatever else the machine did just then.
RUNS = 3
_CREATE_SITE = """
import sys
from services import Site
Site.create(sys.argv[1], admin=sys.argv[2], password=sys.argv[3]).close()
"""


class ImportCost(NamedTuple):
    seconds: float
    peak_megabytes: float


def run(folder):
    """Measure an import beside the release's, then with a desk at work, then ten times as big."""
    heading(f"Import: {ROWS:,} items from CSV, two to a title, then ten times that")
    csv_path = _write_csv(folder, ROWS)
    release = kept_release(BASELINE_COMMIT, folder)
    our_costs = []
    release_costs = []
    for _ in range(RUNS):
        our_costs.append(_measure_import(csv_path, THIS_VERSION))
        release_costs.append(_measure_import(csv_path, release))
    seconds = median(cost.seconds for cost in our_costs)
    megabytes = median(cost.peak_megabytes for cost in our_costs)
    release_seconds = median(cost.seconds for cost in release_costs)
    ratio(f"The command, over release {BASELINE_COMMIT}'s", seconds, release_seconds, at_most=0.5)

    _measure_scans_during_import(csv_path)

    tenfold = _measure_import(_write_csv(folder, ROWS * 10), THIS_VERSION)
    ratio("Ten times the rows: time", tenfold.seconds, seconds, at_most=12)
    figure(
        "Ten times the rows: peak memory",
        tenfold.peak_megabytes / megabytes,
        at_most=2,
        detail=f"{tenfold.peak_megabytes:.0f} MB against {megabytes:.0f} MB",
    )


def _write_csv(folder, row_count):
    """Write a file of made-up items, two to a title, and return its path."""
    generator = random.Random(7)
    path = folder / f"items{row_count}.csv"
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Barcode", "Title", "Author", "Publisher", "Year", "Price", "Location"])
        for number in range(row_count):
            if number % 2 == 0:
                title = " ".join(generator.sample(sites.WORDS, 4)).title()
                author = " ".join(generator.sample(sites.WORDS, 2)).title()
            barcode = sites.item_barcode(number)
            writer.writerow([barcode, title, author, "Sample Press", 2001, "25.00", "Stacks"])
    return path


def _create_empty_site(folder, version):
    """Have a version create a site in its own format, in place of the last. Return its path."""
    for old_file in folder.glob("import.db*"):
        old_file.unlink()
    site_path = folder / "import.db"
    version.run_python(_CREATE_SITE, site_path, sites.LOGIN, sites.PASSWORD)
    return site_path


def _start_import(csv_path, site_path, version):
    arguments = ["import", "items", csv_path, "--db", site_path]
    return version.start_python(RUN_CIRCDESK, *arguments, stdout=DEVNULL)


def _measure_import(csv_path, version):
    """Import a file into an empty site, and return the cost of the whole command."""
    site_path = _create_empty_site(csv_path.parent, version)
    peak_megabytes = 0
    began = time.perf_counter()
    with _start_import(csv_path, site_path, version) as command:
        while command.poll() is None:
            # Read it while it runs, as what wait4 reports would include this process's own memory.
            peak_megabytes = max(peak_megabytes, memory_megabytes(command.pid, "VmHWM"))
            time.sleep(0.02)
    assert command.returncode == 0
    return ImportCost(time.perf_counter() - began, peak_megabytes)


def _measure_scans_during_import(csv_path):
    """Lend or return an item twenty times a second during an import, and print the longest wait."""
    site_path = _create_empty_site(csv_path.parent, THIS_VERSION)
    with Site.open(site_path) as site:
        site.patrons.add(ADMIN, PatronDetails("P1", "Sam", "Sample"))
        site.catalogue.add_item(ADMIN, CopyDetails("C1"), TitleDetails("Sample"))
        lend = partial(site.lending.checkout, ADMIN, "P1", "C1")
        take_back = partial(site.lending.take_back, ADMIN, "C1")
        scans = cycle([lend, take_back])
        waits = []
        began = time.perf_counter()
        with _start_import(csv_path, site_path, THIS_VERSION) as command:
            while command.poll() is None:
                waits.append(timed(next(scans)))
                time.sleep(0.05)
        assert command.returncode == 0
        import_seconds = time.perf_counter() - began
    name = "The longest that a scan waits, over the import's time"
    ratio(name, max(waits), import_seconds, at_most=0.25)
