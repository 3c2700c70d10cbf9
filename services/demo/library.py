"""A made-up library, with late books and queues.

Its history is drawn from a fixed seed, so it is the same every time. The snapshots of the screens
depend on that, and so on the order of the random draws.
"""

import random
from collections import Counter

from services.barcodes.schemes import library_label
from services.basics.access import Actor
from services.basics.states import ItemStatus
from services.catalogue import CopyDetails
from services.demo import sample
from services.demo.past import AGENCY, Past, patron_code
from services.site import Site

# The books' barcodes count up from this one.
_FIRST_BARCODE = 100443
# The first digit of a library label that is on an item.
_ITEM_LABEL = 3
# The random history keeps to the copies and the patrons that the tips do not use.
_SPARE_COPY_INDEXES = range(13, 24)
_SPARE_PATRON_INDEXES = range(5, 10)
_MOST_LOANS_EACH = 4
# An hour that is listed twice is twice as busy.
_LENDING_HOURS = (9, 10, 11, 12, 12, 13, 13, 15, 16)
_CHANCE_OF_A_RETURN = 0.25

# The things to try. Each is a code to type, and what it shows.
TIPS = (
    ("30045721", "Type this card number and press Enter"),
    ("100443", "Then this book, which lends it. Ctrl+Z undoes"),
    ("100445", "And this one, which is held for someone else"),
    ("100449", "Press F3 and return this: it is late, and reserved"),
)


def fill(site: Site, past: Past) -> None:
    """Give a new site, which already has its patrons, a library's stock and history."""
    _add_stock(site, past.clerk)
    _lend_for_four_weeks(site, past)
    _set_up_things_to_try(site, past)


def _add_stock(site: Site, actor: Actor) -> None:
    """Add the books and DVDs, one reference book, and some equipment with its own loan rule."""
    site.settings.set(actor, "rule.any.equipment", "period=4h limit=2 fine=5.00/day cap=price")
    barcode = _FIRST_BARCODE
    for title, copy_count in sample.TITLES:
        for _ in range(copy_count):
            site.catalogue.add_item(actor, CopyDetails(str(barcode), location="Stacks"), title)
            barcode += 1
    reference_copy = CopyDetails("100900", location="Desk", status=ItemStatus.REFERENCE)
    site.catalogue.add_item(actor, reference_copy, sample.REFERENCE)
    for number, (title, parts) in enumerate(sample.EQUIPMENT, start=1):
        label = library_label(_ITEM_LABEL, AGENCY, number)
        site.catalogue.add_item(actor, CopyDetails(label, location="Cupboard", parts=parts), title)


def _lend_for_four_weeks(site: Site, past: Past) -> None:
    """Make up to four loans a day, and some returns, so that the reports have something to show."""
    dice = random.Random(1)
    on_shelf = [str(_FIRST_BARCODE + index) for index in _SPARE_COPY_INDEXES]
    # The index of the patron who has each barcode, the oldest loan first.
    borrowers: dict[str, int] = {}
    for days_ago in range(28, 0, -1):
        loan_count = dice.randint(0, 4)
        for hour in sorted(dice.choices(_LENDING_HOURS, k=loan_count)):
            past.go_to(days_ago=days_ago, hour=hour)
            # Some loans follow a return. One must, if there is no copy left to lend.
            is_shelf_empty = not on_shelf
            if is_shelf_empty or (borrowers and dice.random() < _CHANCE_OF_A_RETURN):
                longest_out = next(iter(borrowers))
                del borrowers[longest_out]
                on_shelf.append(longest_out)
                site.lending.take_back(past.clerk, longest_out)
            barcode = on_shelf.pop(dice.randrange(len(on_shelf)))
            borrower = dice.choice(_patrons_with_room(borrowers))
            borrowers[barcode] = borrower
            site.lending.checkout(past.clerk, patron_code(borrower), barcode)


def _patrons_with_room(borrowers: dict[str, int]) -> list[int]:
    """Return the indexes of the spare patrons who may be given another loan."""
    loan_counts = Counter(borrowers.values())
    return [index for index in _SPARE_PATRON_INDEXES if loan_counts[index] < _MOST_LOANS_EACH]


def _set_up_things_to_try(site: Site, past: Past) -> None:
    """Make the fine, the late loan and the reservations that the tips lead a visitor to."""
    lending = site.lending
    clerk = past.clerk
    maya, tunde, jose, priya, lena = (patron_code(index) for index in range(5))

    # Maya will bring her book back late, and pay towards the fine. José's is still out, and late.
    past.go_to(days_ago=40)
    lending.checkout(clerk, maya, "100453")
    past.go_to(days_ago=19)
    lending.checkout(clerk, jose, "100449")
    past.go_to(days_ago=12)
    lending.take_back(clerk, "100453")
    site.accounts.pay(clerk, maya, 100)

    lending.checkout(clerk, maya, "100450")
    lending.checkout(clerk, priya, "100446")
    lending.checkout(clerk, lena, "100447")
    lending.checkout(clerk, jose, "100445")
    past.go_to(days_ago=5)
    site.reservations.place(clerk, tunde, "100445")
    site.reservations.place(clerk, priya, "100449")
    site.reservations.place(clerk, lena, "100449")

    # This return puts the book on the hold shelf for Tunde.
    past.go_to(days_ago=1, hour=14)
    lending.take_back(clerk, "100445")
    site.reservations.place(clerk, lena, "100448")
