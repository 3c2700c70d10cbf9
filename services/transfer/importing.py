"""One import: planned without the write lock, then written whole or not at all."""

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
from services.store.totals.sources import BALANCES, MONEY, QUARTERS, USE
from services.store.transaction import Store, Transaction
from services.transfer import remembered_layouts
from services.transfer.circulation_steps import STEPS
from services.transfer.layout import Layout
from services.transfer.plan import ImportOptions, ImportPlan, Progress
from services.transfer.planning import roster
from services.transfer.planning.items import ItemPlanner
from services.transfer.planning.loans import LoanPlanner
from services.transfer.planning.people import PatronPlanner
from services.transfer.reading import tabular
from services.transfer.reading.combined_columns import SHEET_KINDS
from services.transfer.remarks import Remark
from services.transfer.star import planning, reading

Reach = Callable[[Path], Path]
# After any of these a plan may be wrong. Lending matters only for a copy that the plan lends.
_RECORD_CHANGES = (
    *(
        f"{verb} {what}"
        for verb in ("add", "edit", "delete", "restore")
        for what in ("title", "copy", "patron")
    ),
    *("enrol card", "revoke card", "erase patron", "import", "issue numbers", "merge", "undo"),
    "expiry",
)
# A copy that moves to another title takes its loans with it.
_TOTALS_TOUCHED = {
    "items": [USE],
    "marc": [USE],
    "patrons": [],
    "loans": [USE],
    "star": [USE, MONEY, BALANCES, QUARTERS],
}
_TRIES = 3


@dataclass(frozen=True)
class Summary:
    added: int
    updated: int
    unchanged: int
    bad: int
    warnings: int
    ignored_columns: tuple[str, ...]
    # Patrons who were missing from a roster.
    expired: int = 0
    # Those that came with a file of items.
    loans: int = 0

    def __str__(self) -> str:
        bad = f", {text.counted(self.bad, 'bad row')}" if self.bad else ""
        counts = f"{self.added} added, {self.updated} updated, {self.unchanged} unchanged"
        counts += f", {self.expired} expired" if self.expired else ""
        counts += f", {text.counted(self.loans, 'loan')}" if self.loans else ""
        return f"{counts}{bad}, {text.counted(self.warnings, 'warning')}"


class Import:
    """A file that has been read and checked. Nothing is written until `apply`."""

    def __init__(
        self,
        store: Store,
        actor: Actor,
        kind: str,
        path: Path,
        options: ImportOptions,
        progress: Progress,
        reach: Reach,
    ) -> None:
        self._store, self._actor, self._kind, self._path = store, actor, kind, path
        self._options, self._progress, self._reach = options, progress, reach
        self._plan, self._is_applied = self._make_plan(), False

    @property
    def summary(self) -> Summary:
        plan = self._plan
        added, updated, unchanged, bad, expired, loans = (
            plan.counts[name]
            for name in ("added", "updated", "unchanged", "bad", "expired", "loans")
        )
        warnings, ignored = plan.remarks.warnings, tuple(plan.ignored)
        return Summary(added, updated, unchanged, bad, warnings, ignored, expired, loans)

    def layout(self) -> Layout:
        return self._plan.layout

    def remarks(self) -> Iterator[Remark]:
        return iter(self._plan.remarks)

    def apply(self, *, skip_bad: bool = False) -> Summary:
        """All of it, in one transaction, or none of it."""
        if self._is_applied:
            raise DeskError("This import has been done already.")
        for _ in range(_TRIES):
            if self.summary.bad and not (skip_bad or self._options.skip_bad):
                count = text.counted(self.summary.bad, "bad row")
                raise BadInput(f"Nothing was imported: {count}. Mend the file, or use --skip-bad.")
            planning.hash_passwords(self._today, self._plan)
            with self._store.write(self._actor, ADMINS, is_import=True) as transaction:
                if not self._is_stale(transaction):
                    self._write(transaction)
                    self._is_applied = True
                    return self.summary
            self._plan.close()
            self._plan = self._make_plan()
        raise DeskError(
            "Nothing was imported: records kept changing meanwhile. Try at a quieter time."
        )

    def close(self) -> None:
        self._plan.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _make_plan(self) -> ImportPlan:
        plan = ImportPlan(self._progress, self._store.database.engine.dialect)
        with self._store.read(self._actor, ADMINS) as transaction:
            self._seen = transaction.session.scalar(select(func.max(JournalEntry.id))) or 0
            self._today = transaction.today
            try:
                self._fill(transaction, plan)
            except (OSError, sqlite3.Error) as error:  # Here, or it would be taken for the site's.
                raise BadInput(
                    f"Cannot read {self._path}, or keep notes on it: {error}.", "file"
                ) from None
        self._progress("Reading", 1.0)
        return plan

    def _fill(self, transaction: Transaction, plan: ImportPlan) -> None:
        kind, path, options = self._kind, self._path, self._options
        if options.expire_missing and kind != "patrons":
            raise BadInput("Only a file of patrons can expire those who are missing from it.")
        if options.remember and kind in SHEET_KINDS:
            plan.layout.signature = signature = tabular.signature(path, kind, options)
            options = self._options = remembered_layouts.recalled(transaction, signature, options)
        if kind == "star":
            planning.plan_site(
                transaction, plan, reading.read(path, self._reach, options, plan), options
            )
        elif kind == "marc":
            from services.transfer.reading import marc

            ItemPlanner(transaction, plan, options).plan_rows(marc.rows(path, options, plan))
        elif kind == "items":
            ItemPlanner(transaction, plan, options).plan_rows(
                tabular.rows(transaction, plan, path=path, kind=kind, options=options)
            )
        else:
            planner = PatronPlanner if kind == "patrons" else LoanPlanner
            planner(transaction, plan).plan_rows(
                tabular.rows(transaction, plan, path=path, kind=kind, options=options)
            )
        if options.expire_missing:
            roster.expire_missing(transaction, plan)

    def _is_stale(self, transaction: Transaction) -> bool:
        since = select(JournalEntry.action, JournalEntry.item_id).where(
            JournalEntry.id > self._seen, JournalEntry.action != "sign in"
        )
        return any(
            self._kind == "star"
            or action in _RECORD_CHANGES
            or (item_id and self._plan.recall("out", item_id))
            for action, item_id in transaction.session.exec(since).all()
        )

    def _write(self, transaction: Transaction) -> None:
        self._plan.write(transaction)
        self._store.database.after_bulk_insert(transaction.connection)
        for step, row_id, value in self._plan.deferred("step"):
            STEPS[step](transaction, row_id, value)
        queues.expire(transaction)
        queues.settle_all(transaction)
        has_loans = self._kind == "loans" or self.summary.loans
        transaction.totals.recount(*_TOTALS_TOUCHED[self._kind], *[QUARTERS] * bool(has_loans))
        if signature := self._plan.layout.signature:
            remembered_layouts.keep(transaction, signature, self._options)
        if self._options.assign_barcodes:
            new_numbers.keep_highest(transaction, "item")
        transaction.journal("import", f"{self._kind} from {self._path.name}: {self.summary}")
        self._progress("Writing", 1.0)
