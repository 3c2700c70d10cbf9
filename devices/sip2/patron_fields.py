"""The parts of the SIP2 replies that describe a patron: status flags, money, limits and lists.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
Its fixed fields are known by their places in a message, and the others by a two-letter tag.

A `PatronStatus` has an account only if the card, and any PIN that was needed, were accepted.
Without one, nothing is told of the patron.
"""

from enum import IntEnum
from typing import NamedTuple

from devices.sip2.codec import Sip2Message
from devices.sip2.protocol import (
    DATE_WIDTH,
    UNKNOWN_LANGUAGE,
    Tag,
    TaggedField,
    four_digits,
    yes_or_no,
)
from services.basics import money
from services.kiosks.patrons import PatronStatus
from services.policy import Policy
from services.policy.options import NONE

_FLAG_COUNT = 14
_LIST_COUNT = 6
# A request for a patron's information has a "summary", which says which of their lists it wants.
# Among its fixed fields, that follows the language and the date.
_SUMMARY_START = len(UNKNOWN_LANGUAGE) + DATE_WIDTH
# An entry's number is cut to this many digits, because `int` refuses a number that has thousands.
# No list is long enough for the cut to matter.
_MOST_DIGITS = 9


class _StatusFlag(IntEnum):
    """The places that we use among the fourteen flags of a patron's status.

    The first four tell the machine what the patron may not do, and the others give a reason.
    """

    MAY_NOT_BORROW = 0
    MAY_NOT_RENEW = 1
    MAY_NOT_RECALL = 2
    MAY_NOT_HOLD = 3
    CARD_LOST = 4
    TOO_MANY_LOANS = 5
    TOO_MANY_OVERDUE = 6
    OWES_TOO_MUCH = 10


_MAY_DO_NOTHING = {
    _StatusFlag.MAY_NOT_BORROW,
    _StatusFlag.MAY_NOT_RENEW,
    _StatusFlag.MAY_NOT_RECALL,
    _StatusFlag.MAY_NOT_HOLD,
}
# The flags that are set by each name in `PatronStatus.blocks`. A "may not" flag is set only where
# the rules would refuse that kind of request whatever the item.
_FLAGS_OF_BLOCK = {
    # Each of these three stops a patron from borrowing, renewing and reserving alike.
    "delinquent": _MAY_DO_NOTHING,
    "blacklisted": _MAY_DO_NOTHING,
    "expired": _MAY_DO_NOTHING,
    # Having too many overdue loans stops new loans, but not renewals or reservations.
    "overdue": {_StatusFlag.MAY_NOT_BORROW, _StatusFlag.TOO_MANY_OVERDUE},
    # This is the limit for the site's usual kind of item. They may still borrow another kind.
    "limit": {_StatusFlag.TOO_MANY_LOANS},
    # This only gives the reason. It always comes with "blacklisted", which does the forbidding.
    "fines": {_StatusFlag.OWES_TOO_MUCH},
}


class PatronList(NamedTuple):
    """One of a patron's lists, such as their loans, and the tag that each entry is sent with."""

    tag: Tag
    entries: list[str]


def status_flags(status: PatronStatus) -> str:
    """Return the fourteen flags of a patron's status. Each is "Y" if it is set, or else a space.

    A machine reads them to learn what the patron may not do, and why.
    """
    flags: set[_StatusFlag] = set()
    if status.account:
        for block_name in status.blocks:
            flags.update(_FLAGS_OF_BLOCK.get(block_name, ()))
    else:
        # The card or the PIN was not accepted.
        flags.update(_MAY_DO_NOTHING)
        if status.is_revoked:
            # SIP2 has no flag for a revoked card, and "lost" is the nearest.
            flags.add(_StatusFlag.CARD_LOST)
    return "".join("Y" if place in flags else " " for place in range(_FLAG_COUNT))


def identity_fields(status: PatronStatus) -> list[TaggedField]:
    """Return the patron's name, whether the card is valid, and whether any PIN was right."""
    name = status.account.patron.name if status.account else ""
    fields: list[TaggedField] = [
        (Tag.PATRON_NAME, name),
        (Tag.IS_CARD_VALID, yes_or_no(status.is_valid)),
    ]
    if status.is_pin_right is not None:
        fields.append((Tag.IS_PIN_RIGHT, yes_or_no(status.is_pin_right)))
    return fields


def account_fields(status: PatronStatus, policy: Policy) -> list[TaggedField]:
    """Return what the patron owes, and their lasting ID. A patron in credit owes nothing."""
    account = status.account
    if not account:
        return []
    fields: list[TaggedField] = []
    currency = policy.texts["currency"]
    if currency != NONE:
        fields.append((Tag.CURRENCY, currency))
    fields.append((Tag.AMOUNT, money.show(max(account.balance, 0))))
    # Unlike a card or an ID that staff can change, this lasts for as long as they are a patron.
    fields.append((Tag.LASTING_PATRON_ID, str(account.patron.id)))
    return fields


def limit_fields(status: PatronStatus, policy: Policy) -> list[TaggedField]:
    """Return how many loans the patron may have, and the debt at which they are blacklisted."""
    fields: list[TaggedField] = []
    if status.limit is not None:
        fields.append((Tag.LOAN_LIMIT, four_digits(status.limit)))
    if status.account and policy.blacklist_at:
        fields.append((Tag.FEE_LIMIT, money.show(policy.blacklist_at)))
    return fields


def lists_of(status: PatronStatus) -> list[PatronList]:
    """Return the patron's six lists in SIP2's order, or none if there is no account."""
    account = status.account
    if not account:
        return []
    loans = account.loans
    holds = account.reservations
    fines = [f"Owed: {money.show(account.balance)}"] if account.balance > 0 else []
    return [
        PatronList(Tag.READY_HOLD, [hold.barcode or "" for hold in holds if hold.on_shelf]),
        PatronList(Tag.OVERDUE_LOAN, [loan.barcode for loan in loans if loan.late]),
        PatronList(Tag.LOAN, [loan.barcode for loan in loans]),
        PatronList(Tag.FINE, fines),
        PatronList(Tag.RECALLED_LOAN, list(status.recalled)),
        PatronList(Tag.WAITING_HOLD, [hold.title for hold in holds if not hold.on_shelf]),
    ]


def list_counts(lists: list[PatronList]) -> str:
    """Return the fixed fields that give the length of each list. With no lists, all are zero."""
    if not lists:
        return four_digits(0) * _LIST_COUNT
    return "".join(four_digits(len(patron_list.entries)) for patron_list in lists)


def requested_entries(request: Sip2Message, lists: list[PatronList]) -> list[TaggedField]:
    """Return the entries that a request asks for, if it asks for any.

    Its summary has a place for each list, and the first "Y" chooses one. It may also give the
    numbers of the first and last entries that it wants.
    """
    summary = request.fixed[_SUMMARY_START:].upper()
    chosen = summary.find("Y")
    if not 0 <= chosen < len(lists):
        return []
    tag, entries = lists[chosen]
    first = _entry_number(request.get(Tag.FIRST_ENTRY)) or 1
    last = _entry_number(request.get(Tag.LAST_ENTRY))
    return [(tag, entry) for entry in entries[first - 1 : last]]


def _entry_number(text: str) -> int | None:
    """Return the place in a list that a field gives, counting from 1, or None if it gives none."""
    text = text.strip()
    return int(text[:_MOST_DIGITS]) if text.isdecimal() else None
