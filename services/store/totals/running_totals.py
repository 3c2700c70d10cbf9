"""Keeping the running totals, in the same transaction as what they count."""

from collections.abc import Iterable, Mapping
from datetime import date, datetime, timedelta
from functools import cache
from typing import Any

from sqlalchemy import (
    Connection,
    FromClause,
    Table,
    Update,
    bindparam,
    delete,
    func,
    insert,
    or_,
    select,
    update,
)
from sqlmodel import col

from models.circulation import LedgerEntry, Loan
from models.policy import Setting
from models.prepared import Prepared
from models.totals import QUARTER_SECONDS
from services.rules.calendar import Calendar
from services.store.totals import sources
from services.store.totals.sources import ACTIVITY, ALL, BALANCES, MONEY, QUARTERS, USE, Total

RECENT_DAYS = 90
# A setting: the first day whose loans are in `USE`. While it is absent, nothing has been counted.
_SINCE = "totals-since"


class RunningTotals:
    def __init__(self, connection: Connection, calendar: Calendar, now: datetime) -> None:
        self._connection = connection
        self._calendar = calendar
        self._since = calendar.day_of(now) - timedelta(RECENT_DAYS)

    def rows(self, total: Total) -> FromClause:
        """The kept rows or, where they are behind, the same counted on the spot."""
        kept_since = self._kept_since()
        if kept_since is None or (total is USE and kept_since != self._since):
            return total.count(self._calendar, self._since).subquery()
        return _table(total)

    def journalled(self, entries: Iterable[Mapping[str, Any]], sign: int = 1) -> None:
        """An undo takes them off the day on which they were made."""
        for entry in entries:
            if name := sources.ACTIONS.get(entry["action"]):
                counts = {name: sign, "overrides": sign * bool(entry["overridden"])}
                self._add(ACTIVITY, (self._calendar.day_of(entry["at"]),), counts)

    def owed(self, patron_id: int | None, more: int) -> None:
        self._add(BALANCES, (patron_id,), {"balance": more})

    def posted(self, entry: LedgerEntry) -> None:
        self.owed(entry.patron_id, entry.amount)
        amounts = {
            name: rule.sign * entry.amount
            for name, rule in sources.TAKINGS.items()
            if rule.includes(entry)
        }
        if amounts:
            self._add(MONEY, (self._calendar.day_of(entry.at), entry.who), amounts)

    def lent(self, title_id: int, at: datetime, loans: int) -> None:
        self.used(title_id, loans)
        self._add(QUARTERS, (int(at.timestamp()) // QUARTER_SECONDS,), {"loans": loans})

    def used(self, title_id: int, loans: int) -> None:
        """With no loans, it only gives the title a row, for its queue to be shown on."""
        self._add(USE, (title_id,), {"loans": loans})

    def catch_up(self) -> None:
        """Take off the loans that are no longer recent."""
        if (kept_since := self._kept_since()) is None or kept_since > self._since:
            self.recount(*([USE] if kept_since else ALL))  # It is later if the clock was set back.
        elif kept_since < self._since:
            too_old = col(Loan.lent_at) < self._calendar.start_of(self._since)
            old = sources.titles_lent(self._calendar, kept_since).where(too_old).subquery()
            counts = self._connection.execute(select(old.c.id, func.count()).group_by(old.c.id))
            if changes := [{"key_id": title, "add_loans": -count} for title, count in counts]:
                self._connection.execute(_adding(USE), changes)
            self._mark()

    def recount(self, *totals: Total) -> None:
        for total in totals:
            counted = total.count(self._calendar, self._since)
            self._connection.execute(delete(total.table))
            self._connection.execute(
                insert(total.table).from_select([*total.keys, *total.sums], counted)
            )
        if USE in totals:
            self._mark()

    def wrong(self) -> list[Total]:
        """Those that differ from the records."""
        if (kept_since := self._kept_since()) is None:
            return []
        return [total for total in ALL if self._differs(total, kept_since)]

    def _differs(self, total: Total, since: date) -> bool:
        kept, counted = (
            select(*(rows.c[name] for name in (*total.keys, *total.sums))).where(
                or_(*(rows.c[name] != 0 for name in total.sums))
            )
            for rows in (_table(total), total.count(self._calendar, since).subquery())
        )
        differences = (kept.except_(counted), counted.except_(kept))
        return any(self._connection.execute(each.limit(1)).first() for each in differences)

    def _add(self, total: Total, key: tuple[object, ...], amounts: Mapping[str, int]) -> None:
        # Writers take turns, so nobody can add the row between these two statements.
        keys = dict(zip(total.keys, key, strict=True))
        sums = dict.fromkeys(total.sums, 0) | dict(amounts)
        values = {f"key_{k}": v for k, v in keys.items()} | {f"add_{k}": v for k, v in sums.items()}
        if not _adding_one(total).run(self._connection, values).rowcount:
            self._connection.execute(_table(total).insert(), keys | sums)

    def _kept_since(self) -> date | None:
        stored = self._connection.scalar(select(col(Setting.value)).filter_by(key=_SINCE))
        return date.fromisoformat(stored) if stored else None

    def _mark(self) -> None:
        self._connection.execute(delete(Setting).filter_by(key=_SINCE))
        self._connection.execute(insert(Setting), {"key": _SINCE, "value": str(self._since)})


def _table(total: Total) -> Table:
    return total.table.metadata.tables[str(total.table.__tablename__)]


@cache
def _adding(total: Total) -> Update:
    columns = _table(total).c
    return (
        update(_table(total))
        .where(*(columns[name] == bindparam(f"key_{name}") for name in total.keys))
        .values({name: columns[name] + bindparam(f"add_{name}") for name in total.sums})
    )


@cache
def _adding_one(total: Total) -> Prepared:
    return Prepared(_adding(total))
