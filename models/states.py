"""The states, kinds and roles that are stored in the database.

Each is a `StrEnum`, so a member is equal to the text that is stored for it. A value that has been
read from the database is plain text, so compare with `==` and never with `is`.

Beside each state that a row goes through is a table of its legal moves: for each state, those that
may come next. `Transaction.change` refuses any other move, except during an undo, which goes
backwards. The tables do not govern the state in which a row is first added.
"""

from collections.abc import Collection, Mapping
from enum import StrEnum

Moves = Mapping[str | None, Collection[str]]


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


# A copy can go from any status to any other, so all that this refuses is a status that does not
# exist. A deleted copy is restored to whichever status it had, and an import gives a copy the
# status in its file. The desk allows less, and refuses the rest with messages of its own.
ITEM_STATUS_MOVES: Moves = {status: set(ItemStatus) - {status} for status in ItemStatus}


class ItemCondition(StrEnum):
    GOOD = "good"
    DAMAGED = "damaged"


class LoanOutcome(StrEnum):
    """How a loan ended. An open loan has none."""

    RETURNED = "returned"
    LOST = "lost"
    # The checkout was taken back, so the loan counts in no report.
    UNDONE = "undone"


# A loan ends once. A lost copy that turns up changes its own status, and the loan stays lost. Only
# undo gives the outcome UNDONE, or opens a loan again.
LOAN_OUTCOME_MOVES: Moves = {
    None: {LoanOutcome.RETURNED, LoanOutcome.LOST},
    LoanOutcome.RETURNED: set(),
    LoanOutcome.LOST: set(),
    LoanOutcome.UNDONE: set(),
}


class FinePeriod(StrEnum):
    """The length of time for which a loan's rate of fine is charged once."""

    DAY = "day"
    HOUR = "hour"


class LoanUnit(StrEnum):
    """What the length of a loan rule's period is counted in."""

    DAYS = "days"
    HOURS = "hours"
    # The loan runs to the site's maximum due date, and has no length of its own.
    TERM = "term"


class ReservationState(StrEnum):
    WAITING = "waiting"
    # A copy has been set aside for it.
    READY = "ready"
    FILLED = "filled"
    CANCELLED = "cancelled"
    # The copy that was set aside was not collected in time.
    EXPIRED = "expired"


RESERVATION_MOVES: Moves = {
    # It is filled straight away if the patron borrows a copy before one has been set aside.
    ReservationState.WAITING: {
        ReservationState.READY,
        ReservationState.FILLED,
        ReservationState.CANCELLED,
    },
    # It waits again if its copy is lent to somebody else, or is taken out of use.
    ReservationState.READY: {
        ReservationState.WAITING,
        ReservationState.FILLED,
        ReservationState.CANCELLED,
        ReservationState.EXPIRED,
    },
    ReservationState.FILLED: set(),
    ReservationState.CANCELLED: set(),
    ReservationState.EXPIRED: set(),
}


class BookingState(StrEnum):
    """What is stored of a booking. Whether it has lapsed, or is short, is worked out when asked."""

    BOOKED = "booked"
    COLLECTED = "collected"
    CANCELLED = "cancelled"


# A booking stays BOOKED until all of it has been collected. If it is cancelled when only part has
# been, it becomes COLLECTED.
BOOKING_MOVES: Moves = {
    BookingState.BOOKED: {BookingState.COLLECTED, BookingState.CANCELLED},
    BookingState.COLLECTED: set(),
    BookingState.CANCELLED: set(),
}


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


# The outbox makes the moves to and from DROPPED through the session, and not through
# `Transaction.change`, so those are not checked against this table.
NOTICE_MOVES: Moves = {
    NoticeState.WAITING: {NoticeState.SENDING, NoticeState.FAILED, NoticeState.DROPPED},
    # It waits again if the server refuses the address. It stays SENDING if nobody can tell whether
    # the message went, so that it is not sent twice.
    NoticeState.SENDING: {NoticeState.SENT, NoticeState.FAILED, NoticeState.WAITING},
    # It is tried again, or waits until the patron has an address that works.
    NoticeState.FAILED: {NoticeState.SENDING, NoticeState.WAITING, NoticeState.DROPPED},
    # What it says has become true again, as when a return is undone.
    NoticeState.DROPPED: {NoticeState.WAITING},
    NoticeState.SENT: set(),
}
