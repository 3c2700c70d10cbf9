"""What each running total stands for: the query that counts it from the records."""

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

# The column for each action of the journal.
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
    # In the ledger a payment is negative, and so is the reversal of a refund.
    sign: int
    method: str | None = None
    only_reversals: bool = False

    def includes(self, entry: LedgerEntry) -> bool:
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


TAKINGS = {
    "paid": TakingsSum(("payment",), sign=-1),
    "refunded": TakingsSum(("refund",), sign=1),
    "waived": TakingsSum(("waiver",), sign=-1),
    "cash": TakingsSum(("payment", "refund"), sign=-1, method="cash"),
    "card": TakingsSum(("payment", "refund"), sign=-1, method="card"),
    "undone": TakingsSum(("payment",), sign=1, only_reversals=True),
    "undone_refunds": TakingsSum(("refund",), sign=-1, only_reversals=True),
}


@dataclass(frozen=True)
class Total:
    report: str
    table: type[Table]
    keys: tuple[str, ...]
    sums: tuple[str, ...]
    # Given the first day whose loans count as recent. Its columns are the keys, then the sums.
    count: Callable[[Calendar, date], Rows]


def _sum_of(condition: Any, name: str, value: Any = 1) -> Any:
    return func.sum(case((condition, value), else_=0)).label(name)


def _activity(calendar: Calendar, _: date) -> Rows:
    day, action = local_day(col(JournalEntry.at), calendar.zone), col(JournalEntry.action)
    return (
        select(
            day.label("day"),
            *(_sum_of(action == each, name) for each, name in ACTIONS.items()),
            _sum_of(col(JournalEntry.overridden) != "", "overrides"),
        )
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(action.in_(ACTIONS), col(UndoStep.undone).is_not(True))
        .group_by(day)
    )


def _takings(calendar: Calendar, _: date) -> Rows:
    day, who = local_day(col(LedgerEntry.at), calendar.zone), col(LedgerEntry.who)
    amount = col(LedgerEntry.amount)
    sums = [_sum_of(rule.condition(), name, rule.sign * amount) for name, rule in TAKINGS.items()]
    kinds = sorted({kind for rule in TAKINGS.values() for kind in rule.kinds})
    is_takings = col(LedgerEntry.kind).in_(kinds)
    return select(day.label("day"), who, *sums).where(is_takings).group_by(day, who)


def _balances(*_: object) -> Rows:
    patron = col(LedgerEntry.patron_id)
    balances: Rows = select(patron.label("id"), func.sum(LedgerEntry.amount).label("balance"))
    return balances.where(patron.is_not(None)).group_by(patron)


def titles_lent(calendar: Calendar, since: date) -> Rows:
    """A row for each loan."""
    return (
        select(col(Item.title_id).label("id"), literal(1).label("loans"))
        .join(Loan, col(Loan.item_id) == Item.id)
        .where(col(Loan.lent_at) >= calendar.start_of(since), WAS_LENT)
    )


def _use(calendar: Calendar, since: date) -> Rows:
    queued = select(col(Reservation.title_id), literal(0)).where(QUEUED)
    uses = union_all(titles_lent(calendar, since), queued).subquery()
    return select(uses.c.id, func.sum(uses.c.loans).label("loans")).group_by(uses.c.id)


def _quarters(*_: object) -> Rows:
    quarter = Seconds(col(Loan.lent_at)) // literal(QUARTER_SECONDS, literal_execute=True)
    lent = select(quarter.label("id")).where(WAS_LENT).subquery()
    return select(lent.c.id, func.count().label("loans")).group_by(lent.c.id)


ACTIVITY = Total("activity", DayActivity, ("day",), (*ACTIONS.values(), "overrides"), _activity)
MONEY = Total("takings", DayTakings, ("day", "who"), tuple(TAKINGS), _takings)
BALANCES = Total("balances", PatronBalance, ("id",), ("balance",), _balances)
USE = Total("popular", TitleUse, ("id",), ("loans",), _use)
QUARTERS = Total("overview", QuarterUse, ("id",), ("loans",), _quarters)
ALL = (ACTIVITY, MONEY, BALANCES, USE, QUARTERS)
