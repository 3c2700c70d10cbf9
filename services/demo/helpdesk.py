"""A made-up campus helpdesk: laptops, cameras, projectors and bins of cables.

Its history is drawn from a fixed seed, so it is the same every time. The snapshots of the screens
depend on that, and so on the order of the random draws.
"""

import random
from contextlib import suppress
from dataclasses import dataclass

from services.basics.access import Actor
from services.basics.errors import Refused
from services.basics.states import PaymentMethod
from services.catalogue import CopyDetails, TitleDetails
from services.demo import sample
from services.demo.past import Past, patron_code
from services.fields.patron import PatronDetails
from services.site import Site

# The things to try. Each is a code to type, if any, and what it shows.
TIPS = (
    ("30045721", "Type this card number and press Enter"),
    ("LT021", "Then this laptop. /due +2h first would set its time"),
    ("HDMI", "A bin of cables: scan it, then type 3 for three"),
    ("CAM01", "Return this kit on F3. 2 then marks a part missing"),
    ("", "Then /charge 45 battery, /pay all card, /cash-up"),
    ("projector", "How many are free. /book thu 10-12 then books one"),
    ("30049999", "A card that nobody has yet"),
)


@dataclass(frozen=True)
class _DemoModel:
    """A make of equipment, of which each copy has a label of its own."""

    name: str
    label_prefix: str
    cents: int
    copies: int
    # What is lent along with each copy, and checked when it comes back.
    parts: tuple[str, ...] = ()


@dataclass(frozen=True)
class _DemoBin:
    """A bin of small things that share one label, and are lent by number."""

    label: str
    name: str
    cents: int
    count: int
    # These are given away, and not expected back.
    is_consumable: bool = False


_MODELS = (
    _DemoModel("Slate 13 laptop", "LT0", cents=78000, copies=30, parts=("sleeve",)),
    _DemoModel("Slate charger", "CH0", cents=4500, copies=10),
    _DemoModel("Camera kit", "CAM", cents=54000, copies=2, parts=("lens cap", "battery", "strap")),
    _DemoModel("Lumen projector", "PJ0", cents=42000, copies=3, parts=("remote", "power lead")),
)
_BINS = (
    _DemoBin("HDMI", "HDMI cable", cents=900, count=20),
    _DemoBin("USBC", "USB-C adapter", cents=1500, count=12),
    _DemoBin("AA", "AA battery", cents=100, count=40, is_consumable=True),
)
# An hour that is listed twice is twice as busy.
_LENDING_HOURS = (9, 10, 10, 11, 13, 13, 14)
# The random history lends to the patrons from this index on.
_FIRST_RANDOM_BORROWER = 4


def fill(site: Site, past: Past) -> None:
    """Give a new site, which already has its patrons, a helpdesk's stock and history."""
    _add_stock(site, past.clerk)
    _sign_agreements(site, past.clerk)
    _lend_for_two_weeks(site, past)
    _set_up_things_to_try(site, past)
    _add_bookings(site, past)


def _add_stock(site: Site, actor: Actor) -> None:
    """Add the equipment and the bins, and the settings by which they are lent."""
    # Borrowing equipment needs a signed agreement, which lasts for 12 months.
    site.settings.set(actor, "agreement.equipment", "12")
    site.settings.set(actor, "block-at-overdue", "2")
    for model in _MODELS:
        title = TitleDetails(model.name, kind="equipment", price=model.cents)
        for number in range(1, model.copies + 1):
            label = f"{model.label_prefix}{number:02d}"
            serial = f"SN{model.label_prefix[:2]}7{number:04d}"
            copy = CopyDetails(label, location="Cupboard", parts=model.parts, serial=serial)
            site.catalogue.add_item(actor, copy, title)
    # One kit's battery has a label of its own, and scanning that finds the kit.
    site.catalogue.label_part(actor, "CAM02", part="battery", label="BAT02")
    for demo_bin in _BINS:
        title = TitleDetails(demo_bin.name, kind="accessory", price=demo_bin.cents)
        copy = CopyDetails(demo_bin.label, location="Drawer")
        site.catalogue.add_stock(
            actor, copy, title, demo_bin.count, consumable=demo_bin.is_consumable
        )


def _sign_agreements(site: Site, actor: Actor) -> None:
    """Have every patron but the last sign the agreement that borrowing equipment needs."""
    for index in range(len(sample.PATRONS) - 1):
        site.standing.agree(actor, patron_code(index), "equipment")


def _lend_for_two_weeks(site: Site, past: Past) -> None:
    """Lend a few things each day and take them back at five, to give the reports some figures."""
    dice = random.Random(2)
    laptops = [f"LT0{number:02d}" for number in range(1, 9)]
    popular_labels = [*laptops, "PJ001"]
    for days_ago in range(14, 1, -1):
        loan_count = dice.randint(1, 5)
        labels = dice.sample(popular_labels, loan_count)
        hours = sorted(dice.choices(_LENDING_HOURS, k=loan_count))
        for index, (label, hour) in enumerate(zip(labels, hours, strict=True)):
            past.go_to(days_ago=days_ago, hour=hour)
            borrower = patron_code(_FIRST_RANDOM_BORROWER + index)
            site.lending.checkout(past.clerk, borrower, label, due="18:00")
        past.go_to(days_ago=days_ago, hour=17)
        for label in labels:
            site.lending.take_back(past.clerk, label)


def _set_up_things_to_try(site: Site, past: Past) -> None:
    """Make the loans that the tips use, and an example of each thing that needs attention."""
    lending = site.lending
    clerk = past.clerk
    maya, tunde, jose, priya, lena = (patron_code(index) for index in range(5))

    # `_lend_for_two_weeks` left the clock at two days ago, so this laptop is late by now.
    lending.checkout(clerk, jose, "LT003")
    # This leaves the bin of batteries running low.
    lending.checkout(clerk, priya, "AA", count=33)
    # A kit lacks a part, for which Lena has paid only some of the charge.
    lending.mark_missing(clerk, "CAM02", "battery")
    site.accounts.charge(clerk, lena, 2500, "lost the battery", "CAM02")
    site.accounts.pay(clerk, lena, 1000, method=PaymentMethod.CARD)
    # One patron's account has expired, and Tunde has a second record that could be merged.
    site.standing.set_expiry(clerk, patron_code(8), "yesterday")
    site.patrons.add(clerk, PatronDetails("T0417", "Tunde", "Okafor", notes="A temporary pass"))

    past.go_to_minutes_ago(90)
    lending.checkout(clerk, tunde, "CAM01")
    lending.checkout(clerk, tunde, "CH001")
    lending.checkout(clerk, priya, "PJ002")
    lending.checkout(clerk, maya, "CH002")
    lending.checkout(clerk, tunde, "HDMI", count=2)
    lending.checkout(clerk, priya, "HDMI")


def _add_bookings(site: Site, past: Past) -> None:
    """Book some equipment for later today and for tomorrow."""

    def book(patron_index: int, label: str, *, start: str, end: str, count: int = 1) -> None:
        # If the demo is built late at night, a booking a few hours from now can clash with those
        # for tomorrow. Whichever is refused is left out.
        with suppress(Refused):
            site.bookings.book(
                past.clerk, patron_code(patron_index), label, start=start, end=end, count=count
            )

    book(0, "PJ001", start="+100min", end="+4h")
    book(3, "PJ001", start="tomorrow 10:00", end="12:00", count=2)
    book(7, "PJ001", start="tomorrow 11:00", end="14:00")
    book(5, "CAM01", start="+6h", end="+9h")
    book(7, "HDMI", start="tomorrow 11:00", end="14:00", count=4)
