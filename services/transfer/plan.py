"""What an import will do, worked out before the write lock is taken."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, TypeVar

from sqlalchemy import Dialect, bindparam, func, update
from sqlmodel import col, select

from models import bulk_insert
from models.base import Table
from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan, Reservation
from models.people import Card, Patron, Staff
from services.store.transaction import Transaction
from services.transfer.layout import ROWS_SHOWN, Layout
from services.transfer.remarks import Remarks
from services.transfer.scratch import Scratch

T = TypeVar("T")
Progress = Callable[[str, float], object]
_BATCH = 1000
# In an order that satisfies the foreign keys.
_TABLES: tuple[type[Table], ...] = (
    Title,
    Item,
    Patron,
    Card,
    Staff,
    Loan,
    Reservation,
    LedgerEntry,
)


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    skip_bad: bool = False
    assign_barcodes: bool = False
    # Each "COLUMN=FIELD".
    map: Sequence[str] = ()
    encoding: str | None = None
    date_order: str | None = None
    # Each "FIELD:WORD=MEANING".
    map_values: Sequence[str] = ()
    # Whether the file has a row of headings. None works it out.
    header: bool | None = None
    expire_missing: bool = False
    # Start from the choices last made for this header, and keep these for the next time.
    remember: bool = False


@dataclass(slots=True)
class ImportRow:
    place: str
    # Only the fields that the file has.
    values: dict[str, Any]
    headings: Mapping[str, str] = field(default_factory=dict)


def batches(things: Iterable[T]) -> Iterator[list[T]]:
    rest = iter(things)
    while batch := list(islice(rest, _BATCH)):
        yield batch


class ImportPlan:
    def __init__(self, progress: Progress, dialect: Dialect) -> None:
        self.progress, self._dialect = progress, dialect
        # Rows "added", "updated", "unchanged" and "bad"; patrons "expired"; "loans" of items.
        self.counts: Counter[str] = Counter()
        self.ignored: list[str] = []
        self.layout = Layout()
        self._scratch = scratch = Scratch()
        self.recall, self.remember = scratch.recall, scratch.remember
        self.memories = scratch.memories
        self.remarks = Remarks(scratch.file)
        self._new: defaultdict[type[Table], list[dict[str, Any]]] = defaultdict(list)
        self._pending: defaultdict[str, list[Any]] = defaultdict(list)
        self._last_ids: dict[type[Table], int] = {}
        self._writes = 0

    def reject(self, row: ImportRow, why: str, field: str = "", *, counts: bool = True) -> None:
        self.counts["bad"] += counts
        self.remarks.bad(row.place, row.headings.get(field, field), why)

    def warn(self, row: ImportRow, why: str, field: str = "") -> None:
        """Quote the file's own words in `why`, so that warnings of one kind are grouped."""
        self.remarks.warn(row.place, row.headings.get(field, field), why)

    def tally(self, row: ImportRow, what: str) -> None:
        """One warning that counts every such row, for what decides who may borrow what."""
        name = row.values.get("barcode") or row.values.get("code")
        self.remarks.tally(what, name or " ".join(row.place.split()[-2:]))

    def add_to_preview(self, *parts: dict[str, Any]) -> None:
        """A row as it will be stored, if it is among the first."""
        if len(self.layout.first_rows) < ROWS_SHOWN:
            self.layout.first_rows.append({k: v for part in parts for k, v in part.items()})

    def leaves_out_totals(self, row: ImportRow, name: str) -> bool:
        """Given what the row calls itself."""
        if is_totals := name.lower().rstrip(":") in ("total", "totals", "grand total"):
            self.warn(row, "it looks like a row of totals, and was left out")
        return is_totals

    def defer(self, kind: str, value: object) -> None:
        self._pending[kind].append(value)
        if len(self._pending[kind]) >= _BATCH:
            self._flush(kind)

    def deferred(self, kind: str) -> Iterator[Any]:
        return (each for batch in self._batches(kind) for each in batch)

    def new_id(self, transaction: Transaction, table: type[Table]) -> int:
        if table not in self._last_ids:
            self._last_ids[table] = transaction.session.scalar(select(func.max(table.id))) or 0
        self._last_ids[table] += 1
        return self._last_ids[table]

    def insert(self, table: type[Table], values: dict[str, Any]) -> None:
        """Every row for one table must have the same columns."""
        self._writes += 1
        self._new[table].append(values)
        if len(self._new[table]) >= bulk_insert.most_rows(table):
            self._flush_new(table)

    def update(self, table: type[Table], row_id: int, values: dict[str, Any]) -> None:
        """Only what changes, so that what a desk does meanwhile to the rest of the row stands."""
        self._writes += 1
        self.defer(f"update {table.__name__}", (row_id, values))

    def write(self, transaction: Transaction) -> None:
        connection, done = transaction.connection, 0
        for table in _TABLES:
            self._flush_new(table)
            for count, statement in self._scratch.appended(f"insert {table.__name__}"):
                self.progress("Writing", done / self._writes)
                done += count
                statement.run(connection)
            for batch in self._batches(f"update {table.__name__}"):
                self.progress("Writing", done / self._writes)
                done += len(batch)
                alike = defaultdict(list)
                for row_id, values in batch:
                    alike[tuple(values)].append({"row": row_id, **values})
                for group in alike.values():
                    connection.execute(
                        update(table).where(col(table.id) == bindparam("row")), group
                    )

    def close(self) -> None:
        self._scratch.file.close()

    def _flush_new(self, table: type[Table]) -> None:
        if rows := self._new.pop(table, None):
            statement = bulk_insert.insert(self._dialect, table, rows)
            self._scratch.append(f"insert {table.__name__}", (len(rows), statement))

    def _flush(self, kind: str) -> None:
        if rows := self._pending.pop(kind, None):
            self._scratch.append(kind, rows)

    def _batches(self, kind: str) -> Iterator[list[Any]]:
        self._flush(kind)
        return self._scratch.appended(kind)


def fetch(
    transaction: Transaction, table: type[Table], column: Any, wanted: Iterable[object]
) -> list[dict[str, Any]]:
    """Plain rows, which are much quicker to make than table objects."""
    if is_empty(transaction, table) or not (values := list(set(wanted))):
        return []
    found = transaction.connection.execute(
        select(table).where(column.in_(values)).order_by(col(table.id))
    )
    return [dict(row) for row in found.mappings()]


def is_empty(transaction: Transaction, table: type[Table]) -> bool:
    """As at a first import, when there is nothing to look for."""
    return transaction.connection.scalar(select(table.id).limit(1)) is None


def changes(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in wanted.items() if stored[name] != value}
