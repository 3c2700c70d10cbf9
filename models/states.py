"""The states, kinds and roles that are stored in the database.

Each is a `StrEnum`, so a member is equal to the text that is stored for it. A value that has been
read from the database is plain text, so compare with `==` and never with `is`.
"""

from enum import StrEnum


class Role(StrEnum):
    """What an actor may do. Only the first two are stored, on the records of staff."""

    ADMIN = "admin"
    CLERK = "clerk"
    PATRON = "patron"
    DEVICE = "device"


class ItemStatus(StrEnum):
    """Whether a copy is in use. "On loan" is not a status, as it is read from the loans."""

    CIRCULATING = "circulating"
    REFERENCE = "reference"
    MAINTENANCE = "maintenance"
    LOST = "lost"
    # It has been deleted, and can be restored.
    RETIRED = "retired"


class ItemCondition(StrEnum):
    GOOD = "good"
    DAMAGED = "damaged"


class LoanOutcome(StrEnum):
    """How a loan ended. An open loan has none."""

    RETURNED = "returned"
    LOST = "lost"
    # The checkout was taken back, so the loan counts in no report.
    UNDONE = "undone"


class FinePeriod(StrEnum):
    """The length of time for which a loan's rate of fine is charged once."""

    DAY = "day"
    HOUR = "hour"


class LoanPeriodUnit(StrEnum):
    """What the length of a loan rule's period is counted in."""

    DAYS = "days"
    HOURS = "hours"
    # The loan runs to the end of the term.
    TERM = "term"


class ReservationState(StrEnum):
    WAITING = "waiting"
    # A copy has been set aside for it.
    READY = "ready"
    FILLED = "filled"
    CANCELLED = "cancelled"
    # The copy that was set aside was not collected in time.
    EXPIRED = "expired"


class BookingState(StrEnum):
    """What is stored of a booking. Whether it has lapsed, or is short, is worked out when asked."""

    BOOKED = "booked"
    COLLECTED = "collected"
    CANCELLED = "cancelled"


class LedgerKind(StrEnum):
    """Why an amount was posted to a patron's account."""

    FINE = "fine"
    # The price of an item that was lost.
    LOST = "lost"
    # That price, taken off again because the item was found.
    FOUND = "found"
    PAYMENT = "payment"
    WAIVER = "waiver"
    REFUND = "refund"
    CHARGE = "charge"


class PaymentMethod(StrEnum):
    CASH = "cash"
    CARD = "card"
    OTHER = "other"


class BlacklistReason(StrEnum):
    # They owe too much, and paying lifts it.
    FINES = "fines"
    # An administrator set it, and only an administrator lifts it.
    MANUAL = "manual"


class NoticeKind(StrEnum):
    READY = "ready"
    DUE_SOON = "due-soon"
    OVERDUE = "overdue"
    BOOKED = "booked"
    BOOKING_SOON = "booking-soon"
    RECALLED = "recalled"


class NoticeState(StrEnum):
    WAITING = "waiting"
    SENDING = "sending"
    SENT = "sent"
    FAILED = "failed"
    # It stopped being true before it was sent.
    DROPPED = "dropped"
