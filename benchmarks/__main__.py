"""Run the benchmarks, or only the parts that are named. Exit with 1 if a target is missed."""

import argparse
import os
import platform
import sqlite3
import sys
import tempfile
from pathlib import Path

from benchmarks import (
    bookings,
    calls,
    console,
    desks,
    figures,
    frames,
    imports,
    processor,
    reports,
    scans,
    screens,
    sip2,
    sites,
)
from benchmarks.sites import LARGE, USUAL


def site(folder, size):
    """Return the path of a site that is ready to measure, building it if it is not there."""
    return sites.warmed(sites.build(folder, size))


def both_sites(folder):
    """Return the paths of the usual site and the large one, by their sizes."""
    return {size: site(folder, size) for size in (USUAL, LARGE)}


# Each part is a function of the folder in which the sites are kept.
PARTS = {
    "scans": lambda folder: scans.run(site(folder, USUAL), USUAL, at_most=0.15),
    "frames": lambda folder: frames.run(site(folder, USUAL), USUAL),
    "sip2": lambda folder: sip2.run(site(folder, USUAL), USUAL),
    "large-scans": lambda folder: scans.run(site(folder, LARGE), LARGE, at_most=0.1),
    "screens": lambda folder: screens.run(site(folder, LARGE)),
    "processor": lambda folder: processor.run(site(folder, USUAL), USUAL),
    "calls": lambda folder: calls.lending(both_sites(folder)),
    "lists": lambda folder: calls.lists(both_sites(folder)),
    "reports": lambda folder: reports.run(both_sites(folder)),
    "bookings": lambda folder: bookings.run(site(folder, USUAL), USUAL),
    "launch": lambda folder: console.launch(both_sites(folder)),
    "memory": lambda folder: console.memory(site(folder, LARGE), LARGE),
    "desks": lambda folder: desks.run(site(folder, USUAL), USUAL),
    "import": imports.run,
}


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--keep", type=Path, metavar="DIR", help="Keep the generated sites here.")
    options = parser.parse_args()
    unknown_parts = set(options.parts) - set(PARTS)
    if unknown_parts:
        parser.error(f"no such part: {', '.join(unknown_parts)}")
    return options


def main():
    options = parse_options()
    print(
        f"Python {platform.python_version()}, SQLite {sqlite3.sqlite_version}, "
        f"{os.cpu_count()} cores"
    )
    with tempfile.TemporaryDirectory(prefix="circdesk-bench-") as scratch:
        folder = (options.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        for name in options.parts or PARTS:
            PARTS[name](folder)
    if figures.missed:
        print(f"\nMissed: {'; '.join(figures.missed)}")
        sys.exit(1)
    print("\nEvery figure was reached.")


if __name__ == "__main__":
    main()
