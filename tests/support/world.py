"""A small site for tests, under a clock that they move.

Its staff are ann, an administrator, and dana, a clerk. Its patrons and items are named below.
"""

import subprocess
from datetime import datetime, timedelta
from operator import itemgetter
from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from services import Actor, CopyDetails, PatronDetails, Refused, Site, StaffDetails, TitleDetails
from services.desk import Desk

ZONE = ZoneInfo("America/Chicago")
PASSWORD = "correct horse"
# Where each clock starts. It is a Monday.
START = "2027-02-01 10:00"

# The IDs of the patrons. Priya is faculty, and the others are students.
MAYA = "30045721"
TUNDE = "30045722"
JOSE = "30045723"
PRIYA = "30045724"
MAYA_CARD = "21234000000018"

# Two copies of one book.
OTHELLO = "100443"
OTHELLO_2 = "100444"
# The only copy of a DVD.
HAMLET = "100445"
# A book for reference only.
ATLAS = "100900"
# A kit: a piece of equipment with parts, which are a charger and a sleeve.
LAPTOP = "200001"
# Ten books with one copy each.
BOOKS = [f"1005{number:02d}" for number in range(10)]
# A bin: things that are counted, and share one label. It exists only after `World.add_stock`.
CABLE = "BIN-HDMI"

# A swipe of a made-up bank card, in the layout of tracks 1 and 2.
BANK_CARD = "%B4000123456789017^ZYGMUNT/JANE Q^28011015550?;4000123456789017=28011015550?"
# The pieces of it that must never be shown or stored.
BANK_SECRETS = (b"400012345", b"56789017", b"ZYGMUNT", b"28011015550")


def at(text):
    """Return the moment that a text such as "2027-02-01 10:00" means in the site's time zone."""
    return datetime.fromisoformat(text).replace(tzinfo=ZONE)


class Clock:
    """A clock that stands still until a test moves it. Call it for the time, in UTC."""

    def __init__(self, text=START):
        self.set(text)

    def __call__(self):
        return self.now

    def set(self, text):
        """Move to a local time, such as "2027-02-01 10:00"."""
        self.now = at(text).astimezone(ZoneInfo("UTC"))

    def advance(self, **amount):
        """Move on by an amount that is given as to `timedelta`, such as `days=3`."""
        self.now += timedelta(**amount)


def build(where, preset="library"):
    """Create the site, with its staff, patrons and items, at a path or a PostgreSQL URL."""
    with Site.create(
        where,
        admin="ann",
        password=PASSWORD,
        preset=preset,
        timezone=ZONE.key,
        agency="1234",
        clock=Clock(),
    ) as site:
        admin = Actor("system:test", "test", "admin", "shell")
        dana = StaffDetails("dana", "clerk", "Dana", "Ortiz", email="dana@example.org")
        site.staff.add(admin, dana, PASSWORD)
        _add_patrons(site, admin)
        _add_items(site, admin)


def _add_patrons(site, admin):
    for code, first_name, last_name, category, cards in (
        (MAYA, "Maya", "Chen", "student", [MAYA_CARD]),
        (TUNDE, "Tunde", "Okafor", "student", []),
        (JOSE, "José", "García", "student", []),
        (PRIYA, "Priya", "Chenoweth", "faculty", []),
    ):
        email = f"{first_name[0].lower()}@example.org"
        details = PatronDetails(code, first_name, last_name, category=category, email=email)
        site.patrons.add(admin, details, cards)


def _add_items(site, admin):
    othello = TitleDetails("Othello", ("William Shakespeare",), isbn="0-306-40615-2", price=4000)
    hamlet = TitleDetails("Hamlet [DVD]", kind="dvd", price=6000)
    laptop = TitleDetails("Laptop", kind="equipment", price=1200)
    add_item = site.catalogue.add_item
    add_item(admin, CopyDetails(OTHELLO, "Stacks"), othello)
    add_item(admin, CopyDetails(OTHELLO_2, "Stacks"), othello)
    add_item(admin, CopyDetails(HAMLET, "Stacks"), hamlet)
    add_item(admin, CopyDetails(ATLAS, "Desk", status="reference"), TitleDetails("Atlas"))
    add_item(admin, CopyDetails(LAPTOP, parts=("charger", "sleeve")), laptop)
    for number, barcode in enumerate(BOOKS):
        add_item(admin, CopyDetails(barcode), TitleDetails(f"Book {number}"))


class World:
    """An open site, with shorthand for what tests do most.

    Patrons and items are given by their codes. The clerk acts unless another actor is given.
    """

    def __init__(self, where, clock=None):
        self.where = where
        self.clock = clock or Clock()
        self.site = Site.open(where, clock=self.clock)
        # Roles are plain strings here, as they are in a program written against a release.
        self.admin = Actor("ann", "ann", "admin", "desk1", staff_id=1)
        self.clerk = Actor("dana", "Dana Ortiz", "clerk", "desk1", staff_id=2)
        # The same person, at another desk.
        self.other_clerk = Actor("dana", "Dana Ortiz", "clerk", "desk2", staff_id=2)

    def set(self, key, value):
        """Change a setting, as the administrator."""
        return self.site.settings.set(self.admin, key, value)

    def lend(self, patron, item, actor=None, **options):
        """Check an item out to a patron."""
        return self.site.lending.checkout(actor or self.clerk, patron, item, **options)

    def back(self, item, actor=None, **options):
        """Take an item back."""
        return self.site.lending.take_back(actor or self.clerk, item, **options)

    def renew(self, item):
        """Renew the loan of one item, and return the result for that loan."""
        return self.site.lending.renew(self.clerk, item)[0]

    def reserve(self, patron, item, actor=None, **options):
        """Put a patron in the queue for this item's title."""
        return self.site.reservations.place(actor or self.clerk, patron, item, **options)

    def undo(self, actor=None):
        """Undo the last action at the actor's desk."""
        return self.site.undo.last(actor or self.clerk)

    def account(self, patron):
        """Return a patron's account, as the administrator sees it."""
        return self.site.accounts.of(self.admin, patron)

    def refusals(self, patron, item, **options):
        """Try a checkout that must be refused. Return who may override each refusal, by name."""
        with pytest.raises(Refused) as caught:
            self.lend(patron, item, **options)
        return {refusal.name: refusal.overridden_by for refusal in caught.value.refusals}

    def add_item(self, barcode, title, **details):
        """Add one copy to the catalogue. The `details` are those of its title."""
        return self.site.catalogue.add_item(
            self.clerk, CopyDetails(barcode), TitleDetails(title, **details)
        )

    def add_stock(self, count=5, code=CABLE, title="Cable", **options):
        """Add a bin that holds `count` things under one label."""
        title_details = TitleDetails(title, kind="equipment", price=800)
        return self.site.catalogue.add_stock(
            self.clerk, CopyDetails(code), title_details, count, **options
        )

    def add_patron(self, code, first="Sam", last="Sample", cards=()):
        """Register a patron."""
        return self.site.patrons.add(self.clerk, PatronDetails(code, first, last), cards)

    def report(self, selection, *keys):
        """Return every row of a report.

        With no keys, each row is a dictionary. With one key, it is the value in that column. With
        several, it is a tuple of the values in those columns.
        """
        with self.site.reports.stream(self.admin, selection) as (columns, stream):
            rows = [dict(zip(columns, values, strict=True)) for values in stream]
        if not keys:
            return rows
        return list(map(itemgetter(*keys), rows))

    def loans(self):
        """Return the ID of each item's borrower, by the item's barcode."""
        return dict(self.report("on-loan", "barcode", "patron"))

    def stored(self):
        """Return every byte of a SQLite site, its write-ahead log included."""
        files = [Path(self.where), Path(f"{self.where}-wal")]
        # Another process reads them, as closing a file here would drop SQLite's locks on it.
        return subprocess.run(["cat", *files], capture_output=True).stdout

    def desk(self, actor=None):
        """Return a new `Desk`, which decides what each scan means but has no screen."""
        return Desk(self.site, actor or self.clerk, self.site.policy().calendar)
