"""Planning an import of titles and copies, whatever kind of file they came from.

A row with a barcode adds or updates that copy. A row with none adds only a title, unless barcodes
are being assigned. `editions` explains how copies come to share a title.

A "key" is a barcode in the form in which codes are compared. A "bin" is one item with a count, such
as a box of cables. A "step" is a change that goes through a desk's own code after the bulk writes.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from sqlalchemy import func
from sqlmodel import select

from models.catalogue import Item
from models.conditions import ON_LOAN
from models.states import ItemStatus
from services.barcodes import cleaning
from services.circulation import queues, stock
from services.finding import new_numbers
from services.store.transaction import Transaction
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow, Values
from services.transfer.plan_entries import Counted, Deferred, Memo, StepKind
from services.transfer.planning import editions, item_rows, notes
from services.transfer.planning.editions import Editions, edition_key
from services.transfer.planning.item_rows import ItemRow
from services.transfer.planning.loans import CopyToLend, LoanPlanner
from services.transfer.planning.new_codes import NewCodeChecker
from services.transfer.planning.stored_rows import batches, changes, items_with_titles
from services.transfer.reading.known_words import IN_USE

# This blanks a row's borrower and due date in the preview. `LoanPlanner` fills them in later, if
# the loan can really be made.
_NO_LOAN: Values = {"patron": None, "due": None}


class _RetitledCopy(NamedTuple):
    """A stored copy whose row describes a different edition from its stored title."""

    item_row: ItemRow
    item: Values
    stored_title: Values


class ItemPlanner:
    """Plans the titles and copies in a file, and the loans of any that it says are out.

    Each row that has a copy is given the values `item_id` and `title_id`, for later planners.
    """

    def __init__(self, transaction: Transaction, plan: ImportPlan, options: ImportOptions) -> None:
        self._transaction = transaction
        self._plan = plan
        self._editions = Editions(transaction, plan)
        self._assigns_barcodes = options.assign_barcodes
        self._unused_barcodes: Iterable[str] = ()
        if options.assign_barcodes:
            self._unused_barcodes = new_numbers.unused_numbers(transaction, "item")

    def plan_rows(self, rows: Iterable[ImportRow]) -> None:
        """Plan every row, and then whatever had to wait until the whole file was known."""
        for batch in batches(rows):
            self._plan_batch(batch)
        for retitled_copies in list(self._plan.memories(Memo.RETITLED)):
            self._rename_or_move(retitled_copies)
        self._assign_barcodes()
        self._editions.finish()
        copies_to_lend = self._plan.deferred(Deferred.COPIES_TO_LEND)
        LoanPlanner(self._transaction, self._plan).plan_from_items(copies_to_lend)

    def _plan_batch(self, rows: list[ImportRow]) -> None:
        """Look up the stored copies and titles for all of these rows at once, then plan each."""
        plan = self._plan
        keys = [cleaning.key(row.values.get("barcode", "")) for row in rows]
        stored = items_with_titles(self._transaction, keys)
        code_checker = NewCodeChecker(self._transaction, plan, "item", set(keys) - set(stored))

        batch = []
        for row, key in zip(rows, keys, strict=True):
            if key in stored:
                _, base_title = stored[key]
            else:
                base_title = editions.blank_title(row.values.get("default_kind", "book"))
            given = editions.title_fields(row)
            batch.append(ItemRow(row, key, given, base_title | given))
        self._editions.look_up(item_row.title for item_row in batch)

        for item_row in batch:
            if not item_rows.check(plan, item_row):
                continue
            item_rows.settle_quantity(plan, item_row, assigns_barcodes=self._assigns_barcodes)
            plan.add_to_preview(item_row.row.values, item_row.title, _NO_LOAN)
            if item_row.key in stored:
                item, stored_title = stored[item_row.key]
                self._plan_stored_copy(item_row, item, stored_title)
            elif item_row.key:
                code_checker.warn(item_row.row, item_row.key, "barcode")
                self._plan_new_copy(item_row)
            else:
                self._plan_row_without_barcode(item_row)

    def _plan_new_copy(self, item_row: ItemRow) -> None:
        title_id, _ = self._editions.title_for(
            item_row.row, item_row.title, item_row.given, is_counted=True
        )
        self._insert_copy(item_row.row, title_id, item_row.title)
        self._plan.counts[Counted.ADDED] += 1

    def _insert_copy(self, row: ImportRow, title_id: int, title: Values) -> None:
        """Plan a new item record. Only a bin, which is an item with a count, can be consumable."""
        barcode = row.values["barcode"]
        item = item_rows.BLANK_COPY | item_rows.copy_fields(row)
        item.update(
            id=self._plan.new_id(self._transaction, Item),
            title_id=title_id,
            barcode=barcode,
            key=cleaning.key(barcode),
        )
        # IN_USE stands for a word such as "available", and is not a status that can be stored.
        if item["status"] == IN_USE:
            item["status"] = item_rows.BLANK_COPY["status"]
        is_bin = item["count"] is not None
        item["consumable"] = is_bin and bool(item["consumable"])
        self._plan.insert(Item, item)
        self._note_for_later(row, item, title)

    def _note_for_later(self, row: ImportRow, item: Values, title: Values) -> None:
        """Record what later stages need of a planned copy: its ids, its loan and its discipline."""
        row.values["item_id"] = item["id"]
        row.values["title_id"] = item["title_id"]
        if row.values.get("out"):
            self._plan.defer(Deferred.COPIES_TO_LEND, CopyToLend(row, item, title))
        discipline = self._transaction.policy.discipline(row.values["barcode"])
        if discipline:
            self._editions.suggest_discipline(item["title_id"], discipline)

    def _plan_stored_copy(self, item_row: ItemRow, item: Values, stored_title: Values) -> None:
        """Update a copy that is on record, or set it aside if the row changes its edition."""
        if edition_key(item_row.title) == edition_key(stored_title):
            self._update_copy(item_row, item, keep_title=stored_title)
            return
        # Whether the title was renamed or the copy moved depends on rows still to come.
        item_row.row.values["item_id"] = item["id"]
        item_row.row.values["title_id"] = item["title_id"]
        retitled_copies = self._plan.recall(Memo.RETITLED, stored_title["id"]) or []
        retitled_copies.append(_RetitledCopy(item_row, item, stored_title))
        self._plan.remember(Memo.RETITLED, stored_title["id"], retitled_copies)

    def _update_copy(self, item_row: ItemRow, item: Values, *, keep_title: Values | None) -> None:
        """Plan the changes to a stored copy. With no `keep_title`, it moves to another title."""
        plan = self._plan
        row = item_row.row
        changed = self._allowed_changes(row, item)
        is_leaving_stock = (
            changed.get("status") in (ItemStatus.LOST, ItemStatus.RETIRED)
            or item_row.given.get("active") is False
        )
        if is_leaving_stock and self._is_on_loan(item["id"]):
            plan.reject(row, "this copy is on loan. Take it back first", "status")
            return

        title_id, _ = self._editions.title_for(
            row,
            item_row.title,
            item_row.given,
            keep_title=keep_title,
            # The row counts as updated if its copy changes or moves to another title.
            is_counted=bool(changed) or not keep_title,
        )
        if title_id != item["title_id"]:
            changed["title_id"] = title_id
        plan.counts[Counted.UPDATED if changed else Counted.UNCHANGED] += 1
        self._note_for_later(row, item | changed, item_row.title)
        if "status" in changed:  # A status affects queues and bookings, so it is a step.
            plan.add_step(StepKind.SET_ITEM_STATUS, item["id"], changed.pop("status"))
        if changed:
            plan.update(Item, item["id"], changed)

    def _allowed_changes(self, row: ImportRow, item: Values) -> Values:
        """Return how the row differs from a stored copy, less what a file may not change."""
        wanted = item_rows.copy_fields(row)
        wanted["notes"] = notes.merged(item["notes"], row.values.get("notes", ""))
        changed = changes(item, wanted)
        # A word such as "available" brings back a retired copy, and leaves any other as it is.
        if changed.get("status") == IN_USE:
            del changed["status"]
            if item["status"] == ItemStatus.RETIRED:
                changed["status"] = ItemStatus.CIRCULATING.value
        # A file is older than the desk's own count, and cannot know what is on loan.
        if "count" in changed or "consumable" in changed:
            changed.pop("count", None)
            changed.pop("consumable", None)
            self._plan.warn(
                row, "its count was left as it is here. Restock it to change that", "count"
            )
        return changed

    def _rename_or_move(self, copies: list[_RetitledCopy]) -> None:
        """Plan the copies of one stored title whose rows describe some other edition.

        If all of the title's copies change in the same way, the title is renamed. If only some do,
        or that edition exists already, they move to it. But a title with a queue is never left,
        because its patrons would be stranded: it is renamed if it can be, or the rows are bad.
        """
        stored_title = copies[0].stored_title
        new_titles = [copy.item_row.title for copy in copies]
        self._editions.look_up(new_titles)
        all_copies_change = self._count_copies(stored_title["id"]) == len(copies)
        all_change_alike = len({edition_key(title) for title in new_titles}) == 1
        has_queue = bool(queues.queue(self._transaction, stored_title["id"]))
        can_rename = all_copies_change and all_change_alike
        is_renamed = can_rename and (has_queue or not self._editions.exists(new_titles[0]))

        for item_row, item, _ in copies:
            if is_renamed:
                self._update_copy(item_row, item, keep_title=stored_title)
            elif has_queue:
                why = f"it would leave {stored_title['title']}, which has a queue"
                self._plan.reject(item_row.row, why, "title")
            else:
                # The copy takes along whatever the file does not say of its title.
                new_title = {column: item_row.title[column] for column in editions.BLANK_TITLE}
                moved = replace(item_row, title=new_title, given=new_title)
                self._update_copy(moved, item, keep_title=None)

    def _plan_row_without_barcode(self, item_row: ItemRow) -> None:
        """Plan the row's title, and its copies too if barcodes are being assigned."""
        row = item_row.row
        given = item_row.given
        if not self._assigns_barcodes and row.values.get("notes"):
            # There will be no copy to hold the row's notes, so they go to the title, unless the
            # row has notes for the title too.
            given = {"notes": "", **given}
            given["notes"] = given["notes"] or row.values["notes"]
        title_id, is_new_title = self._editions.title_for(
            row, item_row.title | given, given, is_counted=False
        )

        new_copies = 0
        has_special_status = row.values.get("status") not in (None, IN_USE, ItemStatus.CIRCULATING)
        if self._assigns_barcodes and item_row.title["kind"] != "online":
            new_copies = self._defer_unlabelled_copies(
                item_row, title_id, is_new_title=is_new_title
            )
        elif row.values.get("out") or has_special_status:
            self._plan.tally(row, "it is out or has a status, but no barcode, so no copy is added")
        self._plan.counts[Counted.ADDED if is_new_title or new_copies else Counted.UNCHANGED] += 1

    def _defer_unlabelled_copies(
        self, item_row: ItemRow, title_id: int, *, is_new_title: bool
    ) -> int:
        """Set aside the row's copies to be given barcodes, and return how many of them are new.

        The file's third unlabelled copy of an edition is taken to be that title's third copy, if it
        has one. So importing the same file again adds nothing.
        """
        row = item_row.row
        listed_before = self._plan.recall(Memo.UNLABELLED_COPIES, title_id) or 0
        listed_now = listed_before + min(row.values.get("copies", 1), stock.MOST_AT_ONCE)
        self._plan.remember(Memo.UNLABELLED_COPIES, title_id, listed_now)
        stored_copies = 0 if is_new_title else self._count_copies(title_id)
        new_copies = max(listed_now - max(listed_before, stored_copies), 0)
        for _ in range(new_copies):
            self._plan.defer(Deferred.COPIES_TO_LABEL, (row, title_id, item_row.title))
        return new_copies

    def _assign_barcodes(self) -> None:
        """Add the copies that were waiting for a barcode.

        This is done last, so that no new barcode is one that the file itself uses further down.
        """
        free_barcodes = (
            barcode
            for barcode in self._unused_barcodes
            if not self._plan.recall(Memo.BARCODE, barcode)
        )
        for row, title_id, title in self._plan.deferred(Deferred.COPIES_TO_LABEL):
            labelled_row = replace(row, values=row.values | {"barcode": next(free_barcodes)})
            self._insert_copy(labelled_row, title_id, title)

    def _count_copies(self, title_id: int) -> int:
        query = select(func.count()).where(Item.title_id == title_id)
        return self._transaction.session.exec(query).one()

    def _is_on_loan(self, item_id: int) -> bool:
        query = select(Item.id).where(Item.id == item_id, ON_LOAN)
        return self._transaction.session.exec(query).first() is not None
