"""What a field, a command or a screen is willing to have scanned into it."""

from dataclasses import dataclass
from enum import Flag, auto


class Takes(Flag):
    """The kinds of code that a place takes. Any other scan is refused there.

    Every field and command starts with `NOTHING`, so a new one is safe from scans by default.
    """

    NOTHING = 0
    # A patron's card or ID that is on record.
    CARD = auto()
    # An item's label or serial number that is on record.
    ITEM = auto()
    ISBN = auto()
    # A code that is not on record, such as the label of a new copy.
    NEW_CODE = auto()
    ANY_CODE = CARD | ITEM | ISBN | NEW_CODE
    # A list's search line. It takes any code, except one that may be the next patron's card while
    # the desk is still serving somebody else.
    SEARCH = auto()

    # The rest take no scan. They say what is usually typed there, so that it is not mistaken for
    # a scan when a slow line delivers its keys all at once.

    # Numbers that are unlike the site's cards and labels, such as a phone number.
    LONG_NUMBER = auto()
    # The login of a member of staff, which can be the same as their card.
    LOGIN = auto()
    # Anything at all that is not on record.
    PASSWORD = auto()


@dataclass(frozen=True)
class ScanRefusal:
    """What to tell the clerk about a scan that a place does not take."""

    what_happened: str
    # This is left out if the scan was a card, and the desk has gone on to serve its patron.
    what_to_do: str


@dataclass(frozen=True)
class Place:
    """Where on the screen a scan has landed."""

    takes: Takes
    refusal: ScanRefusal
    # Leaving would lose nothing unsaved. So if a card is scanned there and is not taken, the desk
    # can go on to serve its patron.
    can_be_left: bool = False
