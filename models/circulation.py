"""Loans, reservations and money.

Whether a copy is on loan or held is read from these tables, and is not stored on the copy too.
A bin is a number of things, such as cables, that share one barcode.
"""

from datetime import date, datetime

from sqlalchemy import Boolean, CheckConstraint, Column, Index
from sqlmodel import Field

from models.base import Table, one_of, partial_index
from models.states import FinePeriod, LedgerKind, LoanOutcome, ReservationState

# The conditions of the partial indexes below, as SQL text.
_OPEN = "ended_at IS NULL"
QUEUED = "state IN ('waiting', 'ready')"
READY = "state = 'ready'"
# The hold was never collected, or ended in some other way with its copy still on the hold shelf.
LAPSED = "(state = 'expired' OR (on_shelf = true AND state != 'ready'))"


class Loan(Table, table=True):
    """One lending of one thing to a patron. It is open until `ended_at` is set."""

    __table_args__ = (
        partial_index("one_open_loan_per_item", "item_id", "sole", where=_OPEN, unique=True),
        partial_index("open_loans_by_patron", "patron_id", "due_at", where=_OPEN),
        partial_index("open_loans_by_due", "due_at", where=_OPEN),
        Index("loans_by_time", "lent_at", "outcome", "item_id"),
        one_of("outcome", LoanOutcome),
        CheckConstraint("(ended_at IS NULL) = (outcome IS NULL)", name="ended"),
        CheckConstraint("patron_id IS NOT NULL OR ended_at IS NOT NULL", name="borrower"),
    )

    item_id: int = Field(foreign_key="item.id", index=True)
    # Only a finished loan may be unlinked from its patron.
    patron_id: int | None = Field(foreign_key="patron.id", index=True)
    lent_at: datetime
    lent_by: str
    due_at: datetime
    due_reason: str = ""
    renewals: int = 0
    ended_at: datetime | None = None
    ended_by: str | None = None
    outcome: str | None = None
    # These five are copied from the loan rule at checkout, so that a later change to the rule does
    # not alter a loan that has been made.
    fine_rate: int = 0
    fine_period: str = FinePeriod.DAY.value
    grace_minutes: int = 0
    fine_cap: int | None = None
    marks_delinquent: bool = False
    # For a lost copy, when the fine for being late up to its loss was charged. It is charged once.
    loss_fined_at: datetime | None = None
    # True for a single copy, which the unique index then allows only one open loan. NULL for a
    # thing from a bin: each of those is a loan of its own, and a unique index ignores NULLs.
    sole: bool | None = Field(default=True, sa_column=Column(Boolean, default=True))
    recalled_at: datetime | None = None


class Reservation(Table, table=True):
    """A patron's place in the queue for a title. Once a copy is set aside, it is called a hold."""

    __table_args__ = (
        partial_index("one_hold_per_copy", "held_item_id", where=READY, unique=True),
        partial_index("one_place_per_patron", "patron_id", "title_id", where=QUEUED, unique=True),
        partial_index("queue_by_title", "title_id", "position", where=QUEUED),
        partial_index("holds_by_pickup", "pickup_by", where=READY),
        partial_index("lapsed_holds", "on_shelf", "pickup_by", "id", where=LAPSED),
        Index("copies_on_hold_shelf", "on_shelf", "held_item_id"),
        one_of("state", ReservationState),
        CheckConstraint(
            "state != 'ready' OR (held_item_id IS NOT NULL AND pickup_by IS NOT NULL)", name="ready"
        ),
    )

    patron_id: int = Field(foreign_key="patron.id", index=True)
    title_id: int = Field(foreign_key="title.id")
    # Set when only this copy will do.
    item_id: int | None = Field(default=None, foreign_key="item.id")
    # The queue is served from the lowest position up.
    position: int
    state: str = ReservationState.WAITING.value
    placed_at: datetime
    # The copy that has been set aside.
    held_item_id: int | None = Field(default=None, foreign_key="item.id")
    # The last day to collect it. This has no effect until the copy reaches the hold shelf, when it
    # is worked out again.
    pickup_by: date | None = None
    # The copy stands on the hold shelf under this patron's name, even after the hold has ended.
    on_shelf: bool = False


class LedgerEntry(Table, table=True):
    """One amount on a patron's account, in cents. A positive amount adds to what they owe.

    An amount is never changed or deleted. It is taken back by an opposite entry, whose
    `reverses_id` points at it.
    """

    __tablename__ = "ledger_entry"
    __table_args__ = (
        one_of("kind", LedgerKind),
        Index("amounts_by_patron", "patron_id", "amount"),
        partial_index("charges_by_item", "item_id", where="item_id IS NOT NULL"),
    )

    patron_id: int | None = Field(foreign_key="patron.id")
    kind: str
    amount: int
    loan_id: int | None = Field(default=None, foreign_key="loan.id")
    reverses_id: int | None = Field(default=None, foreign_key="ledger_entry.id", unique=True)
    note: str = ""
    who: str
    at: datetime = Field(index=True)
    # For a fine, the due date that it was counted from, which a renewal then replaces.
    late_from: datetime | None = None
    # What a charge is for.
    item_id: int | None = Field(default=None, foreign_key="item.id")
    # How a payment or a refund changed hands, where that was recorded.
    method: str | None = None


class CashUp(Table, table=True):
    """A record that somebody's takings were counted, up to and including one ledger entry."""

    __tablename__ = "cash_up"

    who: str
    at: datetime
    last_entry_id: int
