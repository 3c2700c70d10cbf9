"""Reports with filters, sorts and periods: the large site beside the usual one and a stock scan."""

import subprocess
from dataclasses import replace
from datetime import timedelta

from benchmarks import scans, sites
from benchmarks.figures import duration, figure, heading, median_time, note, ratio, timed
from benchmarks.sites import ADMIN, LARGE, USUAL, WORDS
from services import Selection, Site, reports
from tests.support.terminal import COMMAND

# These are no match, the commonest word, a rare word, a barcode, and the name of a month.
FILTERS = ("zzz", WORDS[0], WORDS[9000], sites.item_barcode(777), "Nov")
_TOO_SLOW_TO_REPEAT_SECONDS = 0.5


def run(paths):
    """Time every way of opening every report, and print those that grow too much with the site."""
    stock_scan = scans.median_stock_scan()
    heading(
        "First page of each report, narrowed in each way. "
        f"A stock scan takes {duration(stock_scan)}"
    )
    with Site.open(paths[USUAL]) as usual, Site.open(paths[LARGE]) as large:
        _compare_every_report(usual, large, stock_scan)

        no_match = Selection("inventory", "zzz")
        on_large = _time_first_page(large, no_match)
        on_usual = _time_first_page(usual, no_match)
        ratio("inventory with no match", on_large, on_usual, at_most=3)

        utilisation = Selection("utilisation")
        one_page = _time_first_page(large, utilisation)
        ratio("A year's utilisation, first page, in stock scans", one_page, stock_scan, at_most=10)
        totals = timed(large.reports.totals, ADMIN, utilisation)
        ratio("A year's utilisation, totalled, in stock scans", totals, stock_scan, at_most=10)

    on_usual = median_time(_run_inventory_command, paths[USUAL], runs=3)
    on_large = median_time(_run_inventory_command, paths[LARGE], runs=3)
    ratio("The command for inventory with no match", on_large, on_usual, at_most=3)


def _compare_every_report(usual, large, stock_scan):
    tried = 0
    too_slow = 0
    for name in reports.report_descriptions():
        for description, selection in _ways_to_open(large, name):
            on_usual = _time_first_page(usual, selection)
            on_large = _time_first_page(large, selection)
            tried += 1
            if on_large > min(3 * on_usual, stock_scan):
                too_slow += 1
                note(f"{name}, {description}", f"{duration(on_large)} against {duration(on_usual)}")
    figure(f"Over three times the usual site's, or a stock scan, of {tried}", too_slow, at_most=0)


def _ways_to_open(site, name):
    """Yield a description and a selection for each way to narrow or sort a report.

    Those are each of `FILTERS`, and what the console offers for that report on the large site.
    """
    plain = Selection(name)
    page = site.reports.page(ADMIN, plain, 0, 1)
    yield "as it opens", plain
    for text in FILTERS:
        yield f"filter {text}", replace(plain, filter=text)
    for column in page.headings:
        if not column.is_slow:
            yield f"sort {column.key}", replace(plain, sort=column.key, descending=False)
            yield f"sort {column.key}", replace(plain, sort=column.key, descending=True)
    for key, values in site.reports.choices(ADMIN, plain).items():
        for value in values[:2]:
            yield f"{key}={value}", replace(plain, only=[(key, value)])
    if reports.listing_named(name).period_of:
        last_day = page.today.replace(day=1) - timedelta(days=1)
        yield "last month", replace(plain, start=last_day.replace(day=1), end=last_day)


def _time_first_page(site, selection):
    """Return the median seconds of three tries after a first, or the first's if that was slow."""
    first_try = timed(sites.first_page, site, selection)
    if first_try > _TOO_SLOW_TO_REPEAT_SECONDS:
        return first_try
    return median_time(sites.first_page, site, selection, runs=3)


def _run_inventory_command(path):
    command = [COMMAND, "--db", path, "report", "inventory", "--filter", "zzz"]
    subprocess.run(command, check=True, capture_output=True)
