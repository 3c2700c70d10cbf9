"""The records that the services return to their callers.

Each is a frozen copy, so it can be kept after its transaction has ended. Times are in the site's
time zone, and money is in cents. These are part of the Python API, so new fields go last.

A bin is a number of things, such as cables, that share one barcode and are lent by count. A hold
is a reservation for which a copy has been set aside. A patron's standing is whether they are
delinquent or blacklisted.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Generic, TypeVar

from models.catalogue import Item, Title
from models.people import Patron
from services.basics.errors import Refusal
from services.basics.states import BookingProgress, ItemCondition, ItemStatus, ReturnOutcome
from services.basics.text import with_quantity

T = TypeVar("T")

# Every scan makes an ItemRecord, and a dictionary is several times quicker than calling the enum.
_ITEM_STATUSES = {status.value: status for status in ItemStatus}
_ITEM_CONDITIONS = {condition.value: condition for condition in ItemCondition}


class Id(int):
    """The database id of a patron or an item.

    Services take either a code or an id. This type tells them apart, so that a barcode given as a
    plain number is never taken for an id.
    """


@dataclass(frozen=True)
class Saved(Generic[T]):
    """A record as it has just been saved, with anything that the user should be told."""

    record: T
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class PatronRecord:
    """Who a patron is, and their standing."""

    id: Id
    code: str
    name: str
    # For a hold shelf that anyone can read: "Oka, T".
    short_name: str
    category: str
    active: bool
    delinquent: bool
    delinquent_changed_on: date | None
    blacklisted: bool
    expires_on: date | None = None

    @property
    def blocked(self) -> bool:
        """Whether the patron is delinquent, blacklisted or deleted."""
        return self.delinquent or self.blacklisted or not self.active

    @property
    def standing(self) -> str:
        """The patron's standing in words, such as "Delinquent, Blacklisted"."""
        marks = []
        if not self.active:
            marks.append("Deleted")
        if self.delinquent:
            marks.append("Delinquent")
        if self.blacklisted:
            marks.append("Blacklisted")
        if not marks:
            return "Good standing"
        return ", ".join(marks)


@dataclass(frozen=True)
class ItemRecord:
    """One copy or one bin, with the main details of its title."""

    id: Id
    barcode: str
    title_id: int
    title: str
    authors: tuple[str, ...]
    kind: str
    status: ItemStatus
    condition: ItemCondition
    parts: tuple[str, ...]
    notes: str
    # How many there are, if it is lent by count.
    count: int | None = None
    consumable: bool = False
    serial: str = ""
    # The parts that it lacks.
    missing: tuple[str, ...] = ()


@dataclass(frozen=True)
class LoanRecord:
    """A loan that is still open."""

    barcode: str
    title: str
    # A date when due at the end of that day; a datetime when due at an hour.
    due: date
    due_reason: str
    # Such as "3 days late", or empty.
    late: str = ""
    # The fine that has built up so far, and has not been posted to the account yet.
    accruing: int = 0
    title_id: int = 0


@dataclass(frozen=True)
class ReservationRecord:
    """A patron's place in the queue for a title."""

    id: int
    patron: PatronRecord
    title: str
    # 1 for the next to be served. None once a copy is set aside.
    place: int | None
    # The copy that is set aside, if one is.
    barcode: str | None
    # None until that copy has been scanned to the hold shelf.
    pickup_by: date | None
    on_shelf: bool
    # Set when it has just been placed: the refusals that anyone but an administrator would get.
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class BookingRecord:
    """A promise of some copies of a title to a patron, for a period of time."""

    number: int
    # None once the patron has been forgotten.
    patron: PatronRecord | None
    title_id: int
    title: str
    # Set when only this copy will do.
    barcode: str | None
    count: int
    collected: int
    start: datetime
    end: datetime
    state: BookingProgress
    # How many of the booked copies will not be there, as things stand.
    short: int = 0


@dataclass(frozen=True)
class Account:
    """All that a patron has out, is waiting for and owes."""

    patron: PatronRecord
    # Soonest due first.
    loans: tuple[LoanRecord, ...]
    reservations: tuple[ReservationRecord, ...]
    # Posted charges less payments. Negative is credit.
    balance: int
    # What staff have written of the patron. Empty for anyone else.
    notes: str
    # If this account is the result of a payment or a waiver, how that changed their standing.
    standing_changes: tuple[str, ...] = ()
    expired: bool = False
    # Those still to be collected, soonest first.
    bookings: tuple[BookingRecord, ...] = ()

    @property
    def accruing(self) -> int:
        """The fines that are building up on open loans, which `balance` does not include."""
        return sum(loan.accruing for loan in self.loans)


@dataclass(frozen=True)
class Returned:
    """The result of scanning an item to return it."""

    item: ItemRecord
    outcome: ReturnOutcome
    patron: PatronRecord | None = None
    late: str = ""
    # The fine posted or, when negative, the charge taken back for a found item.
    charged: int = 0
    # The reservation for which the copy is now set aside.
    hold: ReservationRecord | None = None
    # What the patron is owed once a charge is taken back.
    credit: int = 0
    # The fine posted. For a found item, it covers the time until it was recorded as lost.
    fine: int = 0
    # A return from the book drop is dated back. This is what had been fined for the time after that
    # date, and has now been taken off.
    fine_reversed: int = 0
    standing_changes: tuple[str, ...] = ()
    count: int = 1
    # The patron's account, now that this is back.
    account: Account | None = None
    # Such as that a missing part leaves a booking short.
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Lent:
    """The result of a checkout."""

    item: ItemRecord
    # None for a consumable, which does not come back.
    loan: LoanRecord | None
    account: Account
    # Set if the copy was still on loan or lost, and an override returned it first.
    taken_back: Returned | None = None
    # Other copies that were on the hold shelf for this patron and no longer are.
    released: tuple[str, ...] = ()
    count: int = 1
    # What the clerk should know, such as that stock is low.
    warnings: tuple[str, ...] = ()
    # The number of the booking that it filled.
    booking: int | None = None


@dataclass(frozen=True)
class Renewed:
    """The result of trying to renew one loan."""

    loan: LoanRecord
    patron: PatronRecord
    fine: int = 0
    # Why it was not renewed. The loan is then as it was.
    refused: str = ""
    refusals: tuple[Refusal, ...] = ()
    # The refusals that anyone but an administrator would have got.
    warnings: tuple[str, ...] = ()
    standing_changes: tuple[str, ...] = ()


def group_alike_loans(loans: Iterable[LoanRecord]) -> list[LoanRecord]:
    """Group loans for showing, so that things from one bin that are due together make one line.

    The title of such a line has the number in it, as in "3 x Cable".
    """
    # Loans that differ only in why they have their due date still belong together.
    counts = Counter(replace(loan, due_reason="") for loan in loans)
    return [replace(loan, title=with_quantity(count, loan.title)) for loan, count in counts.items()]


def patron_record(patron: Patron) -> PatronRecord:
    return PatronRecord(
        id=Id(patron.id),
        code=patron.code,
        name=patron.name,
        short_name=_short_name(patron),
        category=patron.category,
        active=patron.active,
        delinquent=patron.delinquent,
        delinquent_changed_on=patron.delinquent_changed_on,
        blacklisted=patron.blacklist is not None,
        expires_on=patron.expires_on,
    )


def _short_name(patron: Patron) -> str:
    """Return enough of a name for its owner to know it, such as "Oka, T" for Tunde Okafor."""
    start_of_last_name = patron.last_name[:3]
    initial = patron.first_name[:1]
    if start_of_last_name and initial:
        return f"{start_of_last_name}, {initial}"
    return start_of_last_name or initial


def standing_changes(before: PatronRecord, patron: Patron) -> tuple[str, ...]:
    """Return a sentence for each way in which the patron's standing differs from `before`."""
    changes = []
    if patron.delinquent != before.delinquent:
        change = "now" if patron.delinquent else "no longer"
        changes.append(f"{patron.name} is {change} delinquent")
    is_blacklisted = patron.blacklist is not None
    if is_blacklisted != before.blacklisted:
        change = "now" if is_blacklisted else "no longer"
        changes.append(f"{patron.name} is {change} blacklisted")
    return tuple(changes)


def item_record(item: Item, title: Title) -> ItemRecord:
    return ItemRecord(
        id=Id(item.id),
        barcode=item.barcode,
        title_id=title.id,
        title=title.title,
        authors=tuple(title.authors),
        kind=title.kind,
        status=_ITEM_STATUSES[item.status],
        condition=_ITEM_CONDITIONS[item.condition],
        parts=tuple(item.parts),
        notes=item.notes,
        count=item.count,
        consumable=item.consumable,
        serial=item.serial,
        missing=tuple(item.missing or ()),
    )
