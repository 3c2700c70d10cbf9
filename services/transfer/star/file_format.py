"""The star-separated files: one record a line, `*` between fields, and NULL for an empty one.

A list has commas between its entries. The lines are:

    item     ID*kind*title*authors*shelf section*availability*holder's ID*queue of IDs
    online   ID*ONLINE*title*authors*link
    user     ID*category*first name*last name*e-mail*password*loans*reservations*fine*blacklisted
    staff    login*password*role

A user's loan is an item's ID followed at once by its due date, as DDMMYYYY. A reservation has such
a date only if it is ready, and it is then the last day to collect it.
"""

from enum import StrEnum

USERS = "UserDatabase.txt"
ITEMS = "ItemDatabase.txt"
STAFF = "StaffDatabase.txt"
NULL = "NULL"
ITEM_ID_DIGITS = 6
PATRON_ID_DIGITS = 8
# The only kinds of title and categories of patron that the files can hold.
KINDS = ("book", "dvd", "online")
CATEGORIES = ("student", "faculty")


class StarAvailability(StrEnum):
    """What the item file says of a copy."""

    AVAILABLE = "AVAILABLE"
    # It is on loan, set aside for somebody, or out of use.
    UNAVAILABLE = "UNAVAILABLE"
    REFERENCE = "REFERENCE"


def is_id(text: str, digits: int) -> bool:
    """Return whether the text is a number with exactly this many digits."""
    return len(text) == digits and text.isascii() and text.isdigit()
