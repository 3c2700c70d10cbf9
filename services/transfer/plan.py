"""The plan of an import: everything that it will write, worked out before the write lock is taken.

The options and the rows from which a plan is made are defined here too.

A "step" is a change that cannot be written in bulk, because it must go through a desk's own code.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from sqlalchemy import Connection, Dialect, bindparam, func, update
from sqlmodel import col, select

from models import bulk_insert
from models.base import Table
from models.catalogue import Item, Title
from models.circulation import LedgerEntry, Loan, Reservation
from models.people import Card, Patron, Staff
from services.store.transaction import Transaction
from services.transfer.layout import ROWS_SHOWN, Layout
from services.transfer.plan_entries import Counted, Deferred, PlannedStep, StepKind
from services.transfer.remarks import Remarks
from services.transfer.scratch import Scratch

# It is told the name of a stage, and how much of that is done, from 0 to 1.
Progress = Callable[[str, float], object]
# A row of a file by field, or a row of a table by column.
Values = dict[str, Any]
BATCH_SIZE = 1000
# They are written in this order, which satisfies the foreign keys.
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
    """The user's choices for one import."""

    # Import the good rows even if some are bad.
    skip_bad: bool = False
    # Give a new barcode to each copy that has none.
    assign_barcodes: bool = False
    # Which column is which field. Each entry is "COLUMN=FIELD".
    map: Sequence[str] = ()
    encoding: str | None = None
    # "mdy" or "dmy". None works it out from the file.
    date_order: str | None = None
    # What the file's own words mean. Each entry is "FIELD:WORD=MEANING".
    map_values: Sequence[str] = ()
    # Whether the file has a row of headings. None works it out.
    header: bool | None = None
    # Treat a file of patrons as the full roster, and expire everybody who is not in it.
    expire_missing: bool = False
    # Start from the choices last made for this header, and keep these for the next time.
    remember: bool = False


@dataclass(slots=True)
class ImportRow:
    """One row of a file, after it has been read."""

    # Where it is, for remarks: "books.csv line 7".
    place: str
    # It has only the fields that the file has.
    values: Values
    # The file's own heading for each field, for remarks.
    headings: Mapping[str, str] = field(default_factory=dict)


class ImportPlan:
    """Collects an import's inserts, updates, counts and remarks, and writes them when asked.

    Whatever grows with the file is kept in a scratch file, so a plan must be closed.
    """

    def __init__(self, progress: Progress, dialect: Dialect) -> None:
        self.progress = progress
        self.counts: Counter[Counted] = Counter()
        # The headings of the columns that are not read.
        self.ignored: list[str] = []
        self.layout = Layout()
        self._dialect = dialect
        self._scratch = Scratch()
        self.remarks = Remarks(self._scratch.file)
        # These take a `Memo` for their kind. They are used several times for each row, so they
        # are the scratch file's own methods, with no call in between.
        self.remember = self._scratch.remember
        self.recall = self._scratch.recall
        self.memories = self._scratch.memories
        # These two are buffers, which go to the scratch file a batch at a time. The first has the
        # rows to insert. The second has the newest entries of each list of updates or put-off work.
        self._new_rows: defaultdict[type[Table], list[Values]] = defaultdict(list)
        self._list_ends: defaultdict[str, list[Any]] = defaultdict(list)
        self._last_ids: dict[type[Table], int] = {}
        self._rows_to_write = 0

    def reject(self, row: ImportRow, why: str, field: str = "", *, counts: bool = True) -> None:
        """Record that a row is bad. Pass `counts=False` for a second fault in the same row."""
        if counts:
            self.counts[Counted.BAD] += 1
        self.remarks.bad(row.place, row.headings.get(field, field), why)

    def warn(self, row: ImportRow, why: str, field: str = "") -> None:
        """Record a warning about a row.

        Put the file's own words between single quotes, so that warnings of one kind are grouped.
        """
        self.remarks.warn(row.place, row.headings.get(field, field), why)

    def tally(self, row: ImportRow, text: str) -> None:
        """Count a row towards one warning that gives the number of such rows, and names a few.

        Tallies are shown before other warnings. Use them for what decides who may borrow what.
        """
        row_name = row.values.get("barcode") or row.values.get("code")
        if not row_name:
            row_name = " ".join(row.place.split()[-2:])  # Such as "line 7".
        self.remarks.tally(text, row_name)

    def add_to_preview(self, *parts: Values) -> None:
        """Show a row in the preview, if there is room. A later part overrides an earlier one."""
        if len(self.layout.first_rows) < ROWS_SHOWN:
            shown: Values = {}
            for part in parts:
                shown.update(part)
            self.layout.first_rows.append(shown)

    def leaves_out_totals(self, row: ImportRow, name: str) -> bool:
        """Return True, with a warning, if a row's name shows it to be a report's line of totals."""
        is_totals = name.lower().rstrip(":") in ("total", "totals", "grand total")
        if is_totals:
            self.warn(row, "it looks like a row of totals, and was left out")
        return is_totals

    def defer(self, kind: Deferred, work: object) -> None:
        """Add to a list of work that is to be done after every row has been read."""
        self._append(kind, work)

    def deferred(self, kind: Deferred) -> Iterator[Any]:
        """Return a copy of everything that was put on this list, in order."""
        return chain.from_iterable(self._batches(kind))

    def add_step(self, kind: StepKind, record_id: int, value: object = None) -> None:
        """Plan a change that is made by a desk's rules, after the bulk writes."""
        self.defer(Deferred.STEPS, PlannedStep(kind, record_id, value))

    def new_id(self, transaction: Transaction, table: type[Table]) -> int:
        """Return the id that a new row will have, so that other planned rows can refer to it."""
        if table not in self._last_ids:
            self._last_ids[table] = transaction.session.scalar(select(func.max(table.id))) or 0
        self._last_ids[table] += 1
        return self._last_ids[table]

    def insert(self, table: type[Table], values: Values) -> None:
        """Plan a new row. Every row for one table must have the same columns."""
        self._rows_to_write += 1
        self._new_rows[table].append(values)
        if len(self._new_rows[table]) >= bulk_insert.most_rows(table):
            self._prepare_insert(table)

    def update(self, table: type[Table], row_id: int, values: Values) -> None:
        """Plan a change to a stored row.

        Give only the columns that change, so that what a desk does meanwhile to the others stands.
        """
        self._rows_to_write += 1
        self._append(f"update {table.__name__}", (row_id, values))

    def write(self, transaction: Transaction) -> None:
        """Run every planned insert and update. The steps are left to the caller."""
        connection = transaction.connection
        rows_written = 0
        for table in _TABLES:
            self._prepare_insert(table)
            for row_count, statement in self._scratch.appended(f"insert {table.__name__}"):
                self.progress("Writing", rows_written / self._rows_to_write)
                statement.run(connection)
                rows_written += row_count
            for updates in self._batches(f"update {table.__name__}"):
                self.progress("Writing", rows_written / self._rows_to_write)
                _run_updates(connection, table, updates)
                rows_written += len(updates)

    def close(self) -> None:
        """Delete the scratch file."""
        self._scratch.file.close()

    def _prepare_insert(self, table: type[Table]) -> None:
        """Make one statement of the buffered new rows now, so the write lock is held for less."""
        rows = self._new_rows.pop(table, None)
        if rows:
            statement = bulk_insert.insert(self._dialect, table, rows)
            self._scratch.append(f"insert {table.__name__}", (len(rows), statement))

    def _append(self, list_name: str, entry: object) -> None:
        self._list_ends[list_name].append(entry)
        if len(self._list_ends[list_name]) >= BATCH_SIZE:
            self._flush(list_name)

    def _flush(self, list_name: str) -> None:
        batch = self._list_ends.pop(list_name, None)
        if batch:
            self._scratch.append(list_name, batch)

    def _batches(self, list_name: str) -> Iterator[list[Any]]:
        self._flush(list_name)
        return self._scratch.appended(list_name)


def _run_updates(
    connection: Connection, table: type[Table], updates: list[tuple[int, Values]]
) -> None:
    """Run a batch of updates, with one statement for all that change the same columns."""
    by_columns = defaultdict(list)
    for row_id, values in updates:
        by_columns[tuple(values)].append({"row": row_id, **values})
    statement = update(table).where(col(table.id) == bindparam("row"))
    for parameters in by_columns.values():
        connection.execute(statement, parameters)
