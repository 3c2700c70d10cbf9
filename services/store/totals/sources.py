"""What each running total stands for: the query that counts it from the records.

A running total is a small table of sums that saves a report from reading every record. The journal
is the permanent record of who did what, and the ledger holds every amount on a patron's account.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import ColumnElement, Select, case, func, literal, select, union_all
from sqlmodel import col

from models.base import Table
from models.catalogue import Item
from models.circulation import LedgerEntry, Loan, Reservation
from models.conditions import QUEUED, WAS_LENT
from models.history import JournalEntry, UndoStep
from models.sql_functions import Seconds, local_day
from models.states import LedgerKind, PaymentMethod
from models.totals import (
    QUARTER_SECONDS,
    DayActivity,
    DayTakings,
    PatronBalance,
    QuarterUse,
    TitleUse,
)
from services.rules.calendar import Calendar

Rows = Select[*tuple[Any, ...]]

# The actions in the journal that are counted, each with its column in `DayActivity`.
ACTIONS = {
    "checkout": "checkouts",
    "return": "returns",
    "renewal": "renewals",
    "reservation": "reservations",
}


@dataclass(frozen=True)
class TakingsSum:
    """Which ledger entries one column of the takings adds up."""

    kinds: tuple[str, ...]
    # Amounts are multiplied by this, because in the ledger a payment is negative, and so is the
    # reversal of a refund.
    sign: int
    # Only entries with this method of payment count. With None, any method does.
    method: str | None = None
    # Only entries that take back an earlier entry count.
    only_reversals: bool = False

    def includes(self, entry: LedgerEntry) -> bool:
        """Return whether this entry counts towards the column."""
        if self.method and entry.method != self.method:
            return False
        if self.only_reversals and entry.reverses_id is None:
            return False
        return entry.kind in self.kinds

    def condition(self) -> ColumnElement[bool]:
        """Return `includes` as SQL."""
        condition: ColumnElement[bool] = col(LedgerEntry.kind).in_(self.kinds)
        if self.method:
            condition &= col(LedgerEntry.method) == self.method
        if self.only_reversals:
            condition &= col(LedgerEntry.reverses_id).is_not(None)
        return condition


_PAYMENTS_AND_REFUNDS = (LedgerKind.PAYMENT, LedgerKind.REFUND)
# What goes into each column of `DayTakings`.
TAKINGS = {
    "paid": TakingsSum((LedgerKind.PAYMENT,), sign=-1),
    "refunded": TakingsSum((LedgerKind.REFUND,), sign=1),
    "waived": TakingsSum((LedgerKind.WAIVER,), sign=-1),
    "cash": TakingsSum(_PAYMENTS_AND_REFUNDS, sign=-1, method=PaymentMethod.CASH),
    "card": TakingsSum(_PAYMENTS_AND_REFUNDS, sign=-1, method=PaymentMethod.CARD),
    "undone": TakingsSum((LedgerKind.PAYMENT,), sign=1, only_reversals=True),
    "undone_refunds": TakingsSum((LedgerKind.REFUND,), sign=-1, only_reversals=True),
}


@dataclass(frozen=True)
class Total:
    """One running total: the table that it is kept in, and how to count it from the records."""

    # The name of the report that reads it.
    report: str
    table: type[Table]
    # The columns that say which row it is.
    keys: tuple[str, ...]
    # The columns that are added to.
    sums: tuple[str, ...]
    # Makes the query that counts it, given the site's calendar and the first day whose loans
    # count as recent. The query selects `columns`.
    count: Callable[[Calendar, date], Rows]

    @property
    def columns(self) -> tuple[str, ...]:
        return self.keys + self.sums


def _sum_where(condition: Any, *, label: str, value: Any = 1) -> Any:
    """Return SQL that adds up `value` over the rows that meet the condition, or counts them."""
    return func.sum(case((condition, value), else_=0)).label(label)


def _count_activity(calendar: Calendar, _since: date) -> Rows:
    """Count each day's actions and overrides from the journal, leaving out what was undone."""
    day = local_day(col(JournalEntry.at), calendar.zone)
    action = col(JournalEntry.action)
    action_counts = [
        _sum_where(action == action_name, label=column_name)
        for action_name, column_name in ACTIONS.items()
    ]
    override_count = _sum_where(col(JournalEntry.overridden) != "", label="overrides")
    return (
        select(day.label("day"), *action_counts, override_count)
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(action.in_(ACTIONS), col(UndoStep.undone).is_not(True))
        .group_by(day)
    )


def _count_takings(calendar: Calendar, _since: date) -> Rows:
    """Add up from the ledger the money that each person handled on each day."""
    day = local_day(col(LedgerEntry.at), calendar.zone)
    who = col(LedgerEntry.who)
    sums = [
        _sum_where(rule.condition(), label=name, value=rule.sign * col(LedgerEntry.amount))
        for name, rule in TAKINGS.items()
    ]
    kinds: set[str] = set()
    for rule in TAKINGS.values():
        kinds.update(rule.kinds)
    is_takings = col(LedgerEntry.kind).in_(sorted(kinds))
    return select(day.label("day"), who, *sums).where(is_takings).group_by(day, who)


def _count_balances(_calendar: Calendar, _since: date) -> Rows:
    """Add up each patron's entries in the ledger."""
    patron_id = col(LedgerEntry.patron_id)
    balances: Rows = select(patron_id.label("id"), func.sum(LedgerEntry.amount).label("balance"))
    return balances.where(patron_id.is_not(None)).group_by(patron_id)


def titles_lent(calendar: Calendar, since: date) -> Rows:
    """Select a row for each loan made on or after a day: its title's id, and the number 1."""
    return (
        select(col(Item.title_id).label("id"), literal(1).label("loans"))
        .join(Loan, col(Loan.item_id) == Item.id)
        .where(col(Loan.lent_at) >= calendar.start_of(since), WAS_LENT)
    )


def _count_use(calendar: Calendar, since: date) -> Rows:
    """Count each title's recent loans. A title with a queue gets a row even if it has had none."""
    queued = select(col(Reservation.title_id), literal(0)).where(QUEUED)
    uses = union_all(titles_lent(calendar, since), queued).subquery()
    return select(uses.c.id, func.sum(uses.c.loans).label("loans")).group_by(uses.c.id)


def _count_quarters(_calendar: Calendar, _since: date) -> Rows:
    """Count the loans that were made in each quarter of an hour."""
    quarter = Seconds(col(Loan.lent_at)) // literal(QUARTER_SECONDS, literal_execute=True)
    loans = select(quarter.label("id")).where(WAS_LENT).subquery()
    return select(loans.c.id, func.count().label("loans")).group_by(loans.c.id)


ACTIVITY = Total(
    report="activity",
    table=DayActivity,
    keys=("day",),
    sums=(*ACTIONS.values(), "overrides"),
    count=_count_activity,
)
MONEY = Total(
    report="takings",
    table=DayTakings,
    keys=("day", "who"),
    sums=tuple(TAKINGS),
    count=_count_takings,
)
BALANCES = Total(
    report="balances", table=PatronBalance, keys=("id",), sums=("balance",), count=_count_balances
)
USE = Total(report="popular", table=TitleUse, keys=("id",), sums=("loans",), count=_count_use)
QUARTERS = Total(
    report="overview", table=QuarterUse, keys=("id",), sums=("loans",), count=_count_quarters
)
ALL = (ACTIVITY, MONEY, BALANCES, USE, QUARTERS)
