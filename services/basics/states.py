"""The states and roles that the services speak of: those that are stored, and a few that are not.

The console and the devices import them from here, as they may not import `models`.
"""

from enum import StrEnum

from models.states import (
    BlacklistReason,
    BookingState,
    FinePeriod,
    ItemCondition,
    ItemStatus,
    LedgerKind,
    LoanOutcome,
    LoanUnit,
    NoticeKind,
    NoticeState,
    PaymentMethod,
    ReservationState,
    Role,
)

__all__ = [
    "BlacklistReason",
    "BookingProgress",
    "BookingState",
    "FinePeriod",
    "ItemCondition",
    "ItemMark",
    "ItemStatus",
    "LedgerKind",
    "LoanOutcome",
    "LoanUnit",
    "NoticeKind",
    "NoticeState",
    "PaymentMethod",
    "ReservationState",
    "ReturnOutcome",
    "Role",
]


class ReturnOutcome(StrEnum):
    """What came of scanning a copy to return it."""

    RETURNED = "returned"
    # It had been recorded as lost.
    FOUND = "found"
    # It was not on loan, and was moved on to the hold shelf or off it.
    SHELVED = "shelved"
    # It was scanned a moment ago too.
    AGAIN = "again"
    NOT_ON_LOAN = "not-on-loan"


class BookingProgress(StrEnum):
    """How a booking stands just now. It is worked out from its `BookingState` and the time."""

    BOOKED = "booked"
    # As things stand, there will not be enough copies for it.
    SHORT = "short"
    PART_COLLECTED = "part collected"
    COLLECTED = "collected"
    LAPSED = "lapsed"
    CANCELLED = "cancelled"


class ItemMark(StrEnum):
    """What a clerk can mark a copy as."""

    DAMAGED = "damaged"
    MAINTENANCE = "maintenance"
    # This clears both of the others.
    REPAIRED = "repaired"
