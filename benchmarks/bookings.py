"""What 100,000 bookings cost a site that mostly lends other things, and what a refusal costs."""

import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from datetime import timedelta
from pathlib import Path
from statistics import median

from benchmarks.calls import CLERK
from benchmarks.figures import heading, ms, note, ratio, timed
from services import CopyDetails, PatronDetails, Selection, Site, TitleDetails
from tests.support import terminal

BOOKINGS, MODELS, COPIES = 100_000, 50, 10
# Five years of them, two hours long, of which the last month is still to come.
_BOOK = """WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < :count),
    s(i, at) AS (SELECT i, :now + 30 * 86400 - i * 5 * 365 * 86400 / :count FROM n)
    INSERT INTO booking (patron_id, title_id, count, collected, starts_at, ends_at, lapses_at,
        made_at, state)
    SELECT 1 + i * 7919 % :patrons, :first + i % :models, 1, at < :now,
        datetime(at, 'unixepoch') || '.000000', datetime(at + 7200, 'unixepoch') || '.000000',
        datetime(at + 1800, 'unixepoch') || '.000000', datetime(0, 'unixepoch') || '.000000',
        iif(at < :now, 'collected', 'booked') FROM s"""


def _with_bookings(path, copy, size):
    shutil.copy(path, copy)
    with Site.open(copy) as site:
        added = [
            site.catalogue.add_item(
                CLERK,
                CopyDetails(f"M{model}-{n}"),
                TitleDetails(f"Model {model}", kind="equipment"),
            )
            for model in range(MODELS)
            for n in range(COPIES)
        ]
    values = {"count": BOOKINGS, "models": MODELS, "first": added[0].record.title_id}
    with closing(sqlite3.connect(copy)) as db, db:
        db.execute(_BOOK, values | {"now": int(time.time()), "patrons": size.patrons})
    return copy


def _with_booked_projectors(path):
    """Make a site with five copies, each booked for 40 weeks. Return the first booked day."""
    with Site.create(path, admin="ann", password="correct horse", preset="helpdesk") as site:
        site.patrons.add(CLERK, PatronDetails("70000001", "Alice", "Adams"))
        first_day = site.today() + timedelta(days=2)
        for number in range(5):
            code = f"PJ{number + 1}"
            projector = TitleDetails("Projector", kind="equipment")
            site.catalogue.add_item(CLERK, CopyDetails(code), projector)
            day = first_day + timedelta(days=number)
            until = day + timedelta(weeks=39)
            site.bookings.book_weekly(
                CLERK, "70000001", code, f"{day} 10:00", "12:00", until, this_copy=True
            )
    return first_day


def refusal():
    heading("The book command, among 200 bookings of particular copies: median of five")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "projectors.db"
        day = _with_booked_projectors(path)

        def book(start, end, is_refused):
            period = ("--from", f"{day} {start}", "--to", end)
            result = terminal.run("--db", path, "book", "70000001", "PJ1", *period)
            assert bool(result.returncode) == is_refused, result.stderr
            assert ("None free then" in result.stderr) == is_refused, result.stderr

        ordinary = []
        refused = []
        for _ in range(5):
            ordinary.append(timed(book, "14:00", "+2h", False))
            refused.append(timed(book, "10:00", "+52w", True))
    ratio("Refusing 52 weeks, over booking two hours", median(refused), median(ordinary), 3)


def run(path, size):
    refusal()
    heading(f"Bookings, {size.name} site: with {BOOKINGS:,} of {MODELS} models, and with none")
    Site.open(path).close()
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        copy = _with_bookings(path, Path(folder) / "booked.db", size)
        with Site.open(path) as plain, Site.open(copy) as booked:
            times = {plain: [], booked: []}
            for patron, item, _ in zip(
                size.borrowers(6), size.free_items(6), range(500), strict=False
            ):
                for site, each in times.items():
                    each.append(timed(site.lending.checkout, CLERK, patron, item))
                    site.lending.take_back(CLERK, item)
            ratio("Checkout of a title with none", median(times[booked]), median(times[plain]), 1.1)

            def nine(call):
                return median(timed(call) for _ in range(9))

            week = nine(lambda: booked.bookings.timeline(CLERK, by_day=True))
            lists = max(
                nine(lambda name=name: booked.reports.page(CLERK, Selection(name), 0, 40))
                for name in ("catalogue", "patron-search", "queues", "overdue")
            )
            ratio("A week's timeline, over the slowest of four other lists", week, lists, 1)
            for name in ("today", "bookings"):
                page = nine(lambda name=name: booked.reports.page(CLERK, Selection(name), 0, 40))
                note(f"First page of {name}", ms(page))
            lent = timed(booked.lending.checkout, CLERK, next(size.borrowers(7)), "M1-1")
            note("Checkout of a model with bookings", ms(lent))
