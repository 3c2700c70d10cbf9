"""Keeping the running totals up to date, in the same transaction as what they count.

A running total is a small table of sums, such as the checkouts of each day, that saves a report
from reading every record. `sources.py` says how each can be counted afresh from the records.

The journal is the permanent record of who did what, and the ledger holds every amount that has been
put on a patron's account.
"""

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

# A loan counts towards its title's popularity, which is the total `USE`, for this many days.
RECENT_DAYS = 90
# The key of the setting that holds the first day whose loans are in `USE`. While there is no such
# setting, none of the totals has been counted.
_KEPT_SINCE_KEY = "totals-since"


class RunningTotals:
    """The running totals, as one transaction reads and updates them."""

    def __init__(self, connection: Connection, calendar: Calendar, now: datetime) -> None:
        self._connection = connection
        self._calendar = calendar
        self._first_recent_day = calendar.day_of(now) - timedelta(days=RECENT_DAYS)

    def rows(self, total: Total) -> FromClause:
        """Return something to select a total's rows from.

        That is its own table or, if the table is out of date, a query that counts the records.
        """
        kept_since = self._kept_since()
        is_never_counted = kept_since is None
        covers_other_days = total is USE and kept_since != self._first_recent_day
        if is_never_counted or covers_other_days:
            return total.count(self._calendar, self._first_recent_day).subquery()
        return _table(total)

    def count_journal_entries(self, entries: Iterable[Mapping[str, Any]], sign: int = 1) -> None:
        """Count journal entries towards the activity of the days on which they were made.

        An undo passes a `sign` of -1, which takes them off those days again.
        """
        for entry in entries:
            column_name = sources.ACTIONS.get(entry["action"])
            if column_name is None:
                continue
            amounts = {column_name: sign}
            if entry["overridden"]:
                amounts["overrides"] = sign
            day = self._calendar.day_of(entry["at"])
            self._add(ACTIVITY, (day,), amounts)

    def owed(self, patron_id: int | None, more: int) -> None:
        """Add `more` cents to a patron's balance."""
        self._add(BALANCES, (patron_id,), {"balance": more})

    def posted(self, entry: LedgerEntry) -> None:
        """Count a new ledger entry towards its patron's balance, and the takings of its day."""
        self.owed(entry.patron_id, entry.amount)
        amounts = {
            name: rule.sign * entry.amount
            for name, rule in sources.TAKINGS.items()
            if rule.includes(entry)
        }
        if amounts:
            day = self._calendar.day_of(entry.at)
            self._add(MONEY, (day, entry.who), amounts)

    def lent(self, title_id: int, at: datetime, loans: int) -> None:
        """Count new loans towards their title's popularity, and the quarter hour of their making.

        `loans` is negative when they are undone.
        """
        self.used(title_id, loans)
        quarter_hour = int(at.timestamp()) // QUARTER_SECONDS
        self._add(QUARTERS, (quarter_hour,), {"loans": loans})

    def used(self, title_id: int, loans: int) -> None:
        """Add to the number of a title's recent loans.

        Adding 0 gives the title a row if it has none, so that the report can show its queue.
        """
        self._add(USE, (title_id,), {"loans": loans})

    def catch_up(self) -> None:
        """Bring the totals up to today, which mostly means dropping loans that are now too old."""
        kept_since = self._kept_since()
        if kept_since is None:
            self.recount(*ALL)
        elif kept_since > self._first_recent_day:
            # The clock has been set back, so loans that were dropped are recent again.
            self.recount(USE)
        elif kept_since < self._first_recent_day:
            self._drop_old_loans(kept_since)

    def recount(self, *totals: Total) -> None:
        """Empty these totals, and count them again from the records."""
        for total in totals:
            counted = total.count(self._calendar, self._first_recent_day)
            self._connection.execute(delete(total.table))
            self._connection.execute(insert(total.table).from_select(total.columns, counted))
        if USE in totals:
            self._store_kept_since()

    def find_wrong_totals(self) -> list[Total]:
        """Return the totals that do not agree with the records."""
        kept_since = self._kept_since()
        if kept_since is None:
            return []
        return [total for total in ALL if self._differs_from_records(total, kept_since)]

    def _drop_old_loans(self, kept_since: date) -> None:
        """Take off `USE` the loans that were recent when it was last brought up to date."""
        is_too_old = col(Loan.lent_at) < self._calendar.start_of(self._first_recent_day)
        old_loans = sources.titles_lent(self._calendar, kept_since).where(is_too_old).subquery()
        count_by_title = select(old_loans.c.id, func.count()).group_by(old_loans.c.id)
        changes = [
            {"key_id": title_id, "add_loans": -count}
            for title_id, count in self._connection.execute(count_by_title)
        ]
        if changes:
            self._connection.execute(_increment(USE), changes)
        self._store_kept_since()

    def _differs_from_records(self, total: Total, kept_since: date) -> bool:
        """Return whether the stored total has a row that a fresh count lacks, or the reverse."""
        kept = _rows_that_are_not_zero(total, _table(total))
        counted = _rows_that_are_not_zero(total, total.count(self._calendar, kept_since).subquery())
        for difference in (kept.except_(counted), counted.except_(kept)):
            if self._connection.execute(difference.limit(1)).first():
                return True
        return False

    def _add(self, total: Total, key: tuple[object, ...], amounts: Mapping[str, int]) -> None:
        """Add amounts to the sums in one row of a total, making the row if there is none."""
        keys = dict(zip(total.keys, key, strict=True))
        sums = dict.fromkeys(total.sums, 0) | dict(amounts)
        parameters = {f"key_{name}": value for name, value in keys.items()}
        parameters |= {f"add_{name}": amount for name, amount in sums.items()}
        cursor = _prepared_increment(total).run(self._connection, parameters)
        if cursor.rowcount == 0:
            # Writers take turns, so nobody can have added the row since the last statement.
            self._connection.execute(_table(total).insert(), keys | sums)

    def _kept_since(self) -> date | None:
        """Return the first day whose loans are in `USE`, or None if nothing has been counted."""
        stored = self._connection.scalar(select(col(Setting.value)).filter_by(key=_KEPT_SINCE_KEY))
        return date.fromisoformat(stored) if stored else None

    def _store_kept_since(self) -> None:
        """Record that `USE` now holds exactly the loans that are recent today."""
        setting = {"key": _KEPT_SINCE_KEY, "value": str(self._first_recent_day)}
        self._connection.execute(delete(Setting).filter_by(key=_KEPT_SINCE_KEY))
        self._connection.execute(insert(Setting), setting)


def _table(total: Total) -> Table:
    """Return SQLAlchemy's table for a total, whose columns can be looked up by name."""
    return total.table.metadata.tables[str(total.table.__tablename__)]


def _rows_that_are_not_zero(total: Total, rows: FromClause) -> sources.Rows:
    """Select the rows in which some sum is not 0. A row of zeros means the same as no row."""
    columns = [rows.c[name] for name in total.columns]
    has_a_sum = or_(*(rows.c[name] != 0 for name in total.sums))
    return select(*columns).where(has_a_sum)


@cache
def _increment(total: Total) -> Update:
    """Return the statement that adds to the sums in one row of a total.

    Its parameters are `key_NAME` for each key column, and `add_NAME` for each sum.
    """
    columns = _table(total).c
    return (
        update(_table(total))
        .where(*(columns[name] == bindparam(f"key_{name}") for name in total.keys))
        .values({name: columns[name] + bindparam(f"add_{name}") for name in total.sums})
    )


@cache
def _prepared_increment(total: Total) -> Prepared:
    return Prepared(_increment(total))
