"""The time from a scan's last byte to its row, through a real pty at 80x24."""

import time
from itertools import islice
from statistics import median
from typing import NamedTuple

from benchmarks import sites
from benchmarks.figures import duration, figure, heading, note, percentile_99, ratio
from benchmarks.timed_terminal import StockTerminal, TimedTerminal
from services import Actor, Site

SCANS = 300
# Bytes are counted over only this many of the first scans.
SCANS_COUNTED_IN_BYTES = 50
MOST_BYTES_A_SCAN = 300


class PlannedScan(NamedTuple):
    """A code to scan, and the tag of the row that it should bring: CARD, OUT or IN."""

    tag: str
    code: str


def median_stock_scan():
    """Return the median seconds of a scan in the stock app, as a yardstick for other things."""
    with StockTerminal() as stock:
        stock.wait_for("Barcode")
        time.sleep(1)
        times = []
        for number in range(100):
            times.append(stock.time_scan(sites.item_barcode(number)))
            time.sleep(0.1)
    return median(times)


def _queue_of_students(size, seed):
    """Yield the scans for a line of patrons, each of whom shows a card and four items."""
    items = size.free_items(seed)
    for patron in size.borrowers(seed):
        yield PlannedScan("CARD", patron)
        for item in islice(items, 4):
            yield PlannedScan("OUT", item)


def _take_back_items(path, scans):
    with Site.open(path) as site:
        for scan in scans:
            if scan.tag == "OUT":
                site.lending.take_back(Actor.system(), scan.code)


def run(path, size, *, at_most):
    """Give the same scans in turn to circdesk and to the stock app.

    `at_most` is the target for an item's scan, as a multiple of the stock app's.
    """
    heading(f"Scans, {size.name} site: {SCANS} in turn to circdesk and to the stock app")
    scans = list(islice(_queue_of_students(size, seed=2), SCANS))
    # An interrupted run may have left them on loan.
    _take_back_items(path, scans)
    with TimedTerminal("--db", path) as desk, StockTerminal() as stock:
        desk.sign_in(sites.LOGIN, sites.PASSWORD)
        stock.wait_for("Barcode")
        time.sleep(1)
        our_bytes_before = len(desk.output)
        stock_bytes_before = len(stock.output)
        our_times = {"CARD": [], "OUT": []}
        stock_times = []
        for scans_done, (tag, code) in enumerate(scans, start=1):
            our_times[tag].append(desk.time_until(f"{tag} +{code}", keys=f"{code}\r"))
            time.sleep(0.05)
            stock_times.append(stock.time_scan(code))
            time.sleep(0.1)
            if scans_done == SCANS_COUNTED_IN_BYTES:
                our_bytes = (len(desk.output) - our_bytes_before) / scans_done
                stock_bytes = (len(stock.output) - stock_bytes_before) / scans_done

        _print_times(our_times, median(stock_times), at_most=at_most)
        figure(
            f"Bytes a scan, over the first {SCANS_COUNTED_IN_BYTES}",
            our_bytes,
            at_most=MOST_BYTES_A_SCAN,
            detail=f"stock {stock_bytes:.0f}",
        )
        figure(
            "Bytes in five idle seconds",
            desk.bytes_sent_while_idle(),
            at_most=0,
            detail=f"stock {stock.bytes_sent_while_idle()}",
        )
    _take_back_items(path, scans)


def _print_times(times_by_tag, stock_scan, *, at_most):
    item_times = times_by_tag["OUT"]
    card_times = times_by_tag["CARD"]
    name = "Item scan to its row, median, over the stock app's"
    ratio(name, median(item_times), stock_scan, at_most=at_most)
    slow_scan = percentile_99(item_times + card_times)
    ratio("99th percentile, over the stock app's median", slow_scan, stock_scan, at_most=1)
    note("Card scan to its row, median", duration(median(card_times)))
