"""What 100,000 bookings cost a site that mostly lends other things, and what a refusal costs.

A *model* is a title of equipment, such as one make of projector, whose copies can be booked.
"""

import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from datetime import timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from statistics import median

from benchmarks import sites
from benchmarks.figures import duration, heading, median_time, note, ratio, timed
from benchmarks.sites import ADMIN
from services import CopyDetails, PatronDetails, Selection, Site, TitleDetails
from tests.support import terminal

BOOKINGS = 100_000
MODELS = 50
COPIES_OF_A_MODEL = 10
LOANS = 500
_PATRON = "70000001"
# Five years of bookings, of which the last month is still to come. Each is two hours long, and
# lapses after half an hour. Multiplying by the prime 7919 scatters them among the patrons.
_INSERT_BOOKINGS = """
    WITH RECURSIVE
        numbers(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < :count),
        starts(i, start) AS (
            SELECT i, :now + 30 * 86400 - i * 5 * 365 * 86400 / :count FROM numbers
        )
    INSERT INTO booking (patron_id, title_id, count, collected, starts_at, ends_at, lapses_at,
        made_at, state)
    SELECT
        1 + i * 7919 % :patrons,
        :first_model + i % :models,
        1,
        start < :now,
        datetime(start, 'unixepoch') || '.000000',
        datetime(start + 7200, 'unixepoch') || '.000000',
        datetime(start + 1800, 'unixepoch') || '.000000',
        datetime(0, 'unixepoch') || '.000000',
        iif(start < :now, 'collected', 'booked')
    FROM starts
"""


def run(path, size):
    """Measure a refusal, and then compare a site with a copy of it that has many bookings."""
    _measure_refusal()
    heading(f"Bookings, {size.name} site: with {BOOKINGS:,} of {MODELS} models, and with none")
    # Bring a site that an earlier run has kept up to the present format, before it is copied.
    Site.open(path).close()
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        booked_path = Path(folder) / "booked.db"
        shutil.copy(path, booked_path)
        _add_models_and_bookings(booked_path, size)
        with Site.open(path) as plain_site, Site.open(booked_path) as booked_site:
            _compare_checkouts(plain_site, booked_site, size)
            _measure_lists(booked_site)
            patron = next(size.borrowers(seed=7))
            seconds = timed(booked_site.lending.checkout, ADMIN, patron, "M1-1")
            note("Checkout of a model with bookings", duration(seconds))


def _add_models_and_bookings(path, size):
    title_ids = []
    with Site.open(path) as site:
        for model in range(MODELS):
            title = TitleDetails(f"Model {model}", kind="equipment")
            for number in range(COPIES_OF_A_MODEL):
                added = site.catalogue.add_item(ADMIN, CopyDetails(f"M{model}-{number}"), title)
                title_ids.append(added.record.title_id)
    parameters = {
        "count": BOOKINGS,
        "models": MODELS,
        "first_model": title_ids[0],
        "now": int(time.time()),
        "patrons": size.patrons,
    }
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute(_INSERT_BOOKINGS, parameters)


def _compare_checkouts(plain_site, booked_site, size):
    """Lend the same books on both sites in turn. Bookings of other titles should not slow that."""
    times = {plain_site: [], booked_site: []}
    for patron, item in islice(size.possible_loans(seed=6), LOANS):
        for site in (plain_site, booked_site):
            times[site].append(timed(site.lending.checkout, ADMIN, patron, item))
            site.lending.take_back(ADMIN, item)
    with_bookings = median(times[booked_site])
    without_bookings = median(times[plain_site])
    ratio("Checkout of a title with none", with_bookings, without_bookings, at_most=1.1)


def _measure_lists(site):
    def time_first_page(name):
        return median_time(sites.first_page, site, Selection(name))

    timeline = median_time(partial(site.bookings.timeline, ADMIN, by_day=True))
    other_lists = ("catalogue", "patron-search", "queues", "overdue")
    slowest = max(time_first_page(name) for name in other_lists)
    ratio("A week's timeline, over the slowest of four other lists", timeline, slowest, at_most=1)
    for name in ("today", "bookings"):
        note(f"First page of {name}", duration(time_first_page(name)))


def _measure_refusal():
    """Time a booking that is refused, which sets off a search for the nearest free time."""
    heading("The book command, among 200 bookings of particular copies: median of five")
    ordinary_times = []
    refused_times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "projectors.db"
        day = _create_site_with_booked_projectors(path)
        for _ in range(5):
            ordinary_times.append(timed(_book, path, f"{day} 14:00", "+2h", is_refused=False))
            refused_times.append(timed(_book, path, f"{day} 10:00", "+52w", is_refused=True))
    name = "Refusing 52 weeks, over booking two hours"
    ratio(name, median(refused_times), median(ordinary_times), at_most=3)


def _create_site_with_booked_projectors(path):
    """Make a site with five copies, each booked weekly for 40 weeks. Return the first such day."""
    with Site.create(path, admin="ann", password="correct horse", preset="helpdesk") as site:
        site.patrons.add(ADMIN, PatronDetails(_PATRON, "Alice", "Adams"))
        first_day = site.today() + timedelta(days=2)
        for number in range(5):
            code = f"PJ{number + 1}"
            projector = TitleDetails("Projector", kind="equipment")
            site.catalogue.add_item(ADMIN, CopyDetails(code), projector)
            day = first_day + timedelta(days=number)
            until = day + timedelta(weeks=39)
            site.bookings.book_weekly(
                ADMIN, _PATRON, code, start=f"{day} 10:00", end="12:00", until=until, this_copy=True
            )
    return first_day


def _book(path, start, end, *, is_refused):
    """Run the command that books a projector, and check that it has the expected outcome."""
    result = terminal.run("--db", path, "book", _PATRON, "PJ1", "--from", start, "--to", end)
    assert bool(result.returncode) == is_refused, result.stderr
    assert ("None free then" in result.stderr) == is_refused, result.stderr
