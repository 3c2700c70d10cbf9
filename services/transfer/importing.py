"""One import: it is planned without the write lock, then written whole or not at all.

Desks go on working while a plan is made and looked over. So before it is written, the journal is
checked for changes that could make it wrong, and if there are any the file is planned again.

The journal is the site's permanent record of who did what.
"""

import sqlite3
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sqlalchemy import func
from sqlmodel import select

from models.history import JournalEntry
from services.basics import text
from services.basics.access import ADMINS, Actor
from services.basics.errors import BadInput, DeskError
from services.circulation import queues
from services.finding import new_numbers
from services.store.store import Store
from services.store.totals.sources import BALANCES, MONEY, QUARTERS, USE
from services.store.transaction import Transaction
from services.transfer import circulation_steps, remembered_layouts
from services.transfer.kinds import TransferKind
from services.transfer.layout import Layout
from services.transfer.plan import ImportOptions, ImportPlan, Progress
from services.transfer.plan_entries import Counted, Deferred, Memo
from services.transfer.planning import roster
from services.transfer.planning.items import ItemPlanner
from services.transfer.planning.loans import LoanPlanner
from services.transfer.planning.people import PatronPlanner
from services.transfer.reading import tabular
from services.transfer.reading.combined_columns import SHEET_KINDS
from services.transfer.remarks import Remark
from services.transfer.star import planning as star_planning
from services.transfer.star import reading as star_reading

# Given a file's path, it returns the path to open, or raises if the user may not go there.
Reach = Callable[[Path], Path]
# After any of these actions in the journal, a plan may be wrong.
_RECORD_CHANGES = {
    *("add title", "edit title", "delete title", "restore title"),
    *("add copy", "edit copy", "delete copy", "restore copy"),
    *("add patron", "edit patron", "delete patron", "restore patron", "erase patron"),
    *("enrol card", "revoke card", "expiry"),
    *("import", "issue numbers", "merge", "undo"),
}
# The running totals behind the reports, which bulk writes do not keep up to date. Items affect
# them because a copy that moves to another title takes its loans with it. USE is the loans of each
# title, MONEY the takings of each day, BALANCES what each patron owes, and QUARTERS the loans made
# in each quarter of an hour.
_TOTALS_TO_RECOUNT = {
    TransferKind.ITEMS: [USE],
    TransferKind.MARC: [USE],
    TransferKind.PATRONS: [],
    TransferKind.LOANS: [USE],
    TransferKind.STAR: [USE, MONEY, BALANCES, QUARTERS],
}
# How many times `apply` tries to write a plan, if it finds each one out of date.
_MOST_ATTEMPTS = 3


@dataclass(frozen=True)
class Summary:
    """The counts of what an import has done, or would do."""

    added: int
    updated: int
    unchanged: int
    bad: int
    warnings: int
    ignored_columns: tuple[str, ...]
    # Patrons who were missing from a roster.
    expired: int = 0
    # Loans that came with a file of items.
    loans: int = 0

    def __str__(self) -> str:
        parts = [f"{self.added} added", f"{self.updated} updated", f"{self.unchanged} unchanged"]
        if self.expired:
            parts.append(f"{self.expired} expired")
        if self.loans:
            parts.append(text.counted(self.loans, "loan"))
        if self.bad:
            parts.append(text.counted(self.bad, "bad row"))
        parts.append(text.counted(self.warnings, "warning"))
        return ", ".join(parts)


class Import:
    """A file that has been read and checked. Nothing is written until `apply`.

    Close it, or use it in a `with` block, to delete its temporary file.
    """

    def __init__(
        self,
        store: Store,
        actor: Actor,
        *,
        kind: TransferKind,
        path: Path,
        options: ImportOptions,
        progress: Progress,
        reach: Reach,
    ) -> None:
        self._store = store
        self._actor = actor
        self._kind = kind
        self._path = path
        self._options = options
        self._progress = progress
        self._reach = reach
        self._is_applied = False
        self._plan = self._make_plan()

    @property
    def summary(self) -> Summary:
        """The counts of what `apply` would do, or has done."""
        counts = self._plan.counts
        return Summary(
            added=counts[Counted.ADDED],
            updated=counts[Counted.UPDATED],
            unchanged=counts[Counted.UNCHANGED],
            bad=counts[Counted.BAD],
            warnings=self._plan.remarks.warning_count,
            ignored_columns=tuple(self._plan.ignored),
            expired=counts[Counted.EXPIRED],
            loans=counts[Counted.LOANS],
        )

    def layout(self) -> Layout:
        """Return how the file's columns and words were understood."""
        return self._plan.layout

    def remarks(self) -> Iterator[Remark]:
        """Return the bad rows, and then the warnings."""
        return iter(self._plan.remarks)

    def apply(self, *, skip_bad: bool = False) -> Summary:
        """Write the whole import in one transaction, or raise and write none of it.

        A file with bad rows is refused, unless `skip_bad` is set here or in the options.
        """
        if self._is_applied:
            raise DeskError("This import has been done already.")
        may_skip_bad = skip_bad or self._options.skip_bad
        for _ in range(_MOST_ATTEMPTS):
            if self.summary.bad and not may_skip_bad:
                count = text.counted(self.summary.bad, "bad row")
                raise BadInput(f"Nothing was imported: {count}. Mend the file, or use --skip-bad.")
            # Hashing is slow, so it comes before the write lock. Only star files have passwords.
            star_planning.hash_passwords(self._planned_on, self._plan)
            with self._store.write(self._actor, ADMINS, is_import=True) as transaction:
                if not self._is_plan_stale(transaction):
                    self._write(transaction)
                    self._is_applied = True
                    return self.summary
            self._plan.close()
            self._plan = self._make_plan()
        raise DeskError(
            "Nothing was imported: records kept changing meanwhile. Try at a quieter time."
        )

    def close(self) -> None:
        """Delete the import's temporary file, after which its remarks cannot be read."""
        self._plan.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _make_plan(self) -> ImportPlan:
        """Read the file and plan it against the site as it is now, noting when that was."""
        plan = ImportPlan(self._progress, self._store.database.engine.dialect)
        with self._store.read(self._actor, ADMINS) as transaction:
            last_entry = select(func.max(JournalEntry.id))
            self._last_journal_id = transaction.session.scalar(last_entry) or 0
            self._planned_on = transaction.today
            try:
                self._plan_file(transaction, plan)
            except (OSError, sqlite3.Error) as error:
                # Outside the transaction, this would be reported as a fault in the site's database.
                raise BadInput(
                    f"Cannot read {self._path}, or keep notes on it: {error}.", "file"
                ) from None
        self._progress("Reading", 1.0)
        return plan

    def _plan_file(self, transaction: Transaction, plan: ImportPlan) -> None:
        """Pass the file through the reader and the planner for its kind."""
        kind = self._kind
        path = self._path
        if self._options.expire_missing and kind != TransferKind.PATRONS:
            raise BadInput("Only a file of patrons can expire those who are missing from it.")
        if self._options.remember and kind in SHEET_KINDS:
            signature = tabular.signature(path, kind, self._options)
            plan.layout.signature = signature
            self._options = remembered_layouts.recalled(transaction, signature, self._options)
        options = self._options

        if kind == TransferKind.STAR:
            files = star_reading.read(path, self._reach, options, plan)
            star_planning.plan_site(transaction, plan, files, options)
            return
        if kind == TransferKind.MARC:
            from services.transfer.reading import marc  # Only this needs pymarc.

            rows = marc.rows(path, options, plan)
        else:
            rows = tabular.rows(transaction, plan, path=path, kind=kind, options=options)

        if kind == TransferKind.PATRONS:
            PatronPlanner(transaction, plan).plan_rows(rows)
            if options.expire_missing:
                roster.expire_missing(transaction, plan)
        elif kind == TransferKind.LOANS:
            LoanPlanner(transaction, plan).plan_rows(rows)
        else:
            ItemPlanner(transaction, plan, options).plan_rows(rows)

    def _is_plan_stale(self, transaction: Transaction) -> bool:
        """Return whether anything has happened since the plan was made that could make it wrong."""
        since_planning = select(JournalEntry.action, JournalEntry.item_id).where(
            JournalEntry.id > self._last_journal_id, JournalEntry.action != "sign in"
        )
        entries = transaction.session.exec(since_planning).all()
        if self._kind == TransferKind.STAR:  # It plans queues and money too, so anything matters.
            return bool(entries)
        for action, item_id in entries:
            if action in _RECORD_CHANGES:
                return True
            # A checkout or a return matters only for a copy that the plan lends.
            if item_id and self._plan.recall(Memo.LOAN_OF_ITEM, item_id):
                return True
        return False

    def _write(self, transaction: Transaction) -> None:
        """Write the plan, and bring up to date whatever is worked out from the rows it changed."""
        self._plan.write(transaction)
        self._store.database.after_bulk_insert(transaction.connection)
        for step in self._plan.deferred(Deferred.STEPS):
            circulation_steps.run(transaction, step)
        # A new copy may be just what somebody is waiting for.
        queues.expire(transaction)
        queues.settle_all(transaction)

        totals = list(_TOTALS_TO_RECOUNT[self._kind])
        if self._kind == TransferKind.LOANS or self.summary.loans:
            totals.append(QUARTERS)
        transaction.totals.recount(*totals)

        # There is a signature only if the user asked to have their choices remembered.
        if self._plan.layout.signature:
            remembered_layouts.keep(transaction, self._plan.layout.signature, self._options)
        if self._options.assign_barcodes:
            new_numbers.keep_highest(transaction, "item")
        transaction.journal("import", f"{self._kind} from {self._path.name}: {self.summary}")
        self._progress("Writing", 1.0)
