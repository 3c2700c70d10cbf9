"""How each of the desk's commands is typed, and what help says of it.

What each one does is in `services/desk/commands.py`. The open patron is the one to whom items are
being lent. A bin is one barcode for many things that are alike and are lent by count, like cables.
"""

from collections.abc import Callable
from functools import partial

from services.desk.commands import COMMANDS
from tui.station.commands import Command

# Each has its name, what is typed after that, and what it does.
_FOR_STAFF = (
    ("renew", "[ITEM] [WHEN]", "Renew one item, or all of the open patron's"),
    ("due", "WHEN", "For the next loan or renewal: friday, 16:30, +2h"),
    ("count", "N", "Say how many in all, after scanning a bin"),
    ("restock", "[ITEM] N", "Add to a bin; -N writes some off"),
    ("why", "[ITEM]", "Say why an item is due when it is"),
    ("reserve", "[ITEM]", "Queue the open patron for an item's title"),
    ("reserve-copy", "[ITEM]", "Queue the open patron for this copy only"),
    ("book", "[2x] [ITEM] WHEN", "Book ahead: thu 10-12, and weekly until DATE"),
    ("book-copy", "[ITEM] WHEN", "Book this very copy"),
    ("unbook", "[NUMBER]", "Cancel a booking"),
    ("recall", "[ITEM]", "Shorten a loan that somebody waits for"),
    ("find", "WORDS", "Say how many of a title or model are free"),
    ("pay", "AMOUNT [card]", "Take a payment, in cash unless said; or /pay all"),
    ("charge", "AMOUNT WHY", "Charge for damage or anything else"),
    ("cash-up", "", "Show and print your takings since the last time"),
    ("agree", "[KIND]", "Record that the open patron signed an agreement"),
    ("expires", "DATE", "Set the open patron's last day, or 'never'"),
    ("lost", "ITEM", "End a loan and charge the replacement price"),
    ("drop", "DATE", "Date returns from the book drop; 'off' ends it"),
    ("damaged", "[NOTE]", "Mark the last item scanned as damaged"),
    ("maintenance", "[NOTE]", "Send the last item scanned for maintenance"),
    ("repaired", "[NOTE]", "Put the last item scanned back in good order"),
    ("missing", "PART", "Mark a part of the last kit scanned as missing"),
    ("whole", "[ITEM] [PART]", "A kit has its parts again"),
    ("copies", "[ITEM]", "Add more copies like this one, a scan each"),
    ("serials", "", "While adding, scan serial numbers too, or stop"),
    ("stocktake", "[LOCATION]", "Scan the shelves of one location"),
    ("next", "", "Close this patron, ready for the next"),
)
_FOR_ADMINS = (
    ("waive", "AMOUNT", "Let the open patron off an amount"),
    ("refund", "AMOUNT", "Hand back credit"),
    ("delinquent", "yes|no", "Mark or clear the open patron"),
    ("blacklist", "yes|no", "Set or lift the blacklist"),
    ("move-due", "DAY to DAY", "Move every loan that is due on one day"),
    ("delinquency-check", "", "Mark everyone with a late loan"),
)


def typed_commands(send_to_desk: Callable[[str, str], object]) -> list[Command]:
    """Return the commands. Each one runs by giving its name and its argument to `send_to_desk`."""

    def command(name: str, argument: str, about: str, *, is_for_admins: bool) -> Command:
        return Command(
            name,
            about,
            partial(send_to_desk, name),
            argument=argument,
            takes=COMMANDS[name].takes,
            is_for_admins=is_for_admins,
        )

    for_staff = [command(*entry, is_for_admins=False) for entry in _FOR_STAFF]
    for_admins = [command(*entry, is_for_admins=True) for entry in _FOR_ADMINS]
    return for_staff + for_admins
