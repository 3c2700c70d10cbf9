"""The made-up sites that the benchmarks measure, which are generated from fixed seeds.

They are written straight to the tables, so that even the large one takes only minutes.
"""

import json
import random
import sqlite3
import subprocess
from contextlib import closing
from dataclasses import dataclass
from itertools import accumulate, product

from benchmarks import history
from services import Actor, Site
from services.barcodes.schemes import library_label
from services.basics.text import patron_keys, title_keys

# Each site has one member of staff, who is an administrator.
LOGIN = "bench"
PASSWORD = "bench password"
ADMIN = Actor(LOGIN, "", "admin", "bench", staff_id=1)
# About a screenful.
_ROWS_IN_A_PAGE = 40

_INSERT_TITLE = """
    INSERT INTO title (kind, title, authors, publisher, year, isbn, discipline, link, price, notes,
        active, words, letters, terms)
    VALUES ('book', :title, :authors, '', 2001, '', '', '', 2500, '', 1, :words, :letters, :terms)
"""
_INSERT_ITEM = """
    INSERT INTO item (barcode, key, title_id, location, condition, status, parts, notes)
    VALUES (:barcode, :barcode, :title_id, 'Stacks', 'good', 'circulating', '[]', '')
"""
_INSERT_PATRON = """
    INSERT INTO patron (code, key, first_name, last_name, category, email, phone, notes,
        registered_on, active, delinquent, words, letters, terms)
    VALUES (:code, :code, :first_name, :last_name, 'student', :code || '@example.org', '', '',
        '2020-01-01', 1, 0, :words, :letters, :terms)
"""


def _make_up_words(count):
    endings = ("a", "e", "i", "o", "u", "an", "or")
    syllables = ["".join(parts) for parts in product("bdfghklmnprstvw", endings)]
    words = ["".join(parts) for parts in product(syllables, syllables, "ns")]
    return random.Random(0).sample(words, count)


# The words of all titles and names, from the commonest to the rarest.
WORDS = _make_up_words(20_000)
# As in a real language, the word of rank n is used 1/n times as often as the commonest.
_CUMULATIVE_WEIGHTS = list(accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))


@dataclass(frozen=True)
class Size:
    """How big a site is. Everything else is in proportion to its number of items."""

    name: str
    items: int

    @property
    def patrons(self):
        return self.items // 5

    @property
    def past_loans(self):
        return self.items * 5

    @property
    def on_loan(self):
        """The number of open loans: the first tenth of the items, to the first half of patrons."""
        return self.items // 10

    def free_items(self, seed):
        """Return an iterator of barcodes that can be lent, in an order that the seed chooses.

        It leaves out the tenth that are on loan, and the next tenth, of which some are set aside.
        """
        numbers = range(2 * self.on_loan + 1, self.items + 1)
        return map(item_barcode, _sample(numbers, seed, at_most=20_000))

    def borrowers(self, seed):
        """Return an iterator of the IDs of patrons who have one loan, and room for four more."""
        numbers = range(1, self.on_loan + 1)
        return map(patron_code, _sample(numbers, seed, at_most=5000))

    def possible_loans(self, seed):
        """Return an iterator of (patron, item) for checkouts that will be allowed."""
        return zip(self.borrowers(seed), self.free_items(seed), strict=False)


USUAL = Size("usual", items=100_000)
LARGE = Size("large", items=1_000_000)


def _sample(numbers, seed, *, at_most):
    return random.Random(seed).sample(numbers, min(len(numbers), at_most))


def item_barcode(number):
    """Return the barcode of the item with this number, counting from 1."""
    return library_label(3, "1234", number)


def patron_code(number):
    """Return the ID of the patron with this number, counting from 1."""
    return str(30_000_000 + number)


def first_page(site, selection):
    """Fetch the first page of a list or report, as the console does when it opens one."""
    return site.reports.page(ADMIN, selection, 0, _ROWS_IN_A_PAGE)


def build(folder, size):
    """Return the path of the site of this size in a folder, building it if it is not there."""
    path = folder / f"{size.name}.db"
    if path.exists():
        return path
    # It takes its real name only when it is whole, so that a half-built site is never measured.
    draft = folder / f"{size.name}.draft"
    Site.create(draft, admin=LOGIN, password=PASSWORD, timezone="America/Chicago").close()
    with closing(sqlite3.connect(draft)) as connection, connection:
        connection.executescript(
            "PRAGMA journal_mode=OFF; PRAGMA synchronous=OFF; PRAGMA cache_size=-2000000"
        )
        generator = random.Random(1)
        connection.executemany(_INSERT_TITLE, _title_rows(size, generator))
        connection.executemany(_INSERT_ITEM, _item_rows(size))
        connection.executemany(_INSERT_PATRON, _patron_rows(size, generator))
        history.write(connection, size)
    # The first change counts the running totals, which a real site has kept all along.
    with Site.open(draft) as site:
        site.settings.set(Actor.system(), "site-name", f"The {size.name} site")
    return draft.rename(path)


def warmed(path):
    """Read a site into the system's cache, and return its path.

    A server that has been at work has it there. Without this, the disk would be measured.
    """
    # Another process reads it, as closing the file here would drop SQLite's locks on it.
    subprocess.run(["cat", path], stdout=subprocess.DEVNULL, check=True)
    return path


def _random_words(generator, count):
    return " ".join(generator.choices(WORDS, cum_weights=_CUMULATIVE_WEIGHTS, k=count))


def _title_rows(size, generator):
    for _ in range(size.items // 2):
        title = _random_words(generator, count=generator.randint(2, 5))
        author = _random_words(generator, count=2)
        yield {
            "title": title.title(),
            "authors": json.dumps([author.title()]),
            **title_keys(title, [author]),
        }


def _item_rows(size):
    for number in range(1, size.items + 1):
        # Each title has two copies.
        yield {"barcode": item_barcode(number), "title_id": (number + 1) // 2}


def _patron_rows(size, generator):
    for number in range(1, size.patrons + 1):
        first_name = _random_words(generator, count=1)
        last_name = _random_words(generator, count=1)
        yield {
            "code": patron_code(number),
            "first_name": first_name.title(),
            "last_name": last_name.title(),
            **patron_keys(first_name, last_name),
        }
