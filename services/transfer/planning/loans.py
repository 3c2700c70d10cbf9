"""Planning loans that began in another system. They keep their dates, and no limit applies.

What has happened at this site is newer than any file. So importing a file again never lends a copy
twice, or lends one that has come back since. A "bin" is an item with a count, such as a box of
cables, which can have many loans at once.
"""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

from sqlmodel import col, select

from models.circulation import Loan, Reservation
from models.conditions import QUEUED
from models.people import Patron
from models.states import ItemStatus, LoanOutcome
from services.barcodes import cleaning
from services.basics.errors import BadInput
from services.circulation import standing
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, Values
from services.transfer.plan_entries import Counted, Memo, StepKind
from services.transfer.planning.borrowers import Borrowers
from services.transfer.planning.loan_terms import IMPORTED, IMPORTED_DUE_REASON, loan_from_row
from services.transfer.planning.stored_rows import batches, changes, fetch, items_with_titles

_GONE = (ItemStatus.LOST, ItemStatus.RETIRED)


class CopyToLend(NamedTuple):
    """A row that says a copy is out, with that copy and its title, stored or planned."""

    row: ImportRow
    item: Values
    title: Values


class LoanPlanner:
    """Plans the loans in a file of loans, or those that come with a file of items."""

    def __init__(self, transaction: Transaction, plan: ImportPlan) -> None:
        self._transaction = transaction
        self._plan = plan

    def plan_rows(self, rows: Iterable[ImportRow]) -> None:
        """Plan a file of loans. A loan that cannot be made is a bad row."""
        for batch in batches(rows):
            copies = self._copies_to_lend(batch)
            self._look_up(copies)
            for copy in copies:
                try:
                    outcome = self._plan_loan(copy)
                except BadInput as error:
                    self._plan.reject(copy.row, str(error), error.field)
                else:
                    self._plan.counts[outcome] += 1

    def plan_from_items(self, copies_out: Iterable[CopyToLend]) -> None:
        """Plan loans for the copies that a file of items says are out.

        A loan that cannot be made is only a warning, and its copy is still imported.
        """
        for copies in batches(copies_out):
            self._look_up(copies)
            for copy in copies:
                try:
                    outcome = self._plan_loan(copy)
                except BadInput as error:
                    self._warn_of_loan_left_out(copy, error)
                else:
                    if outcome != Counted.UNCHANGED:
                        self._plan.counts[Counted.LOANS] += 1

    def _copies_to_lend(self, rows: list[ImportRow]) -> list[CopyToLend]:
        """Return the rows that are open loans of known items. Every other row gets a remark."""
        plan = self._plan
        keys = [cleaning.key(row.values.get("barcode", "")) for row in rows]
        stored = items_with_titles(self._transaction, keys)
        copies = []
        for row, key in zip(rows, keys, strict=True):
            values = row.values
            if values.get("returned"):
                plan.tally(row, "it has been returned, and was left out")
            elif "due" in values.get("unread", ()):
                plan.reject(row, "its due date cannot be read. Write it like 2027-01-15", "due")
            elif key in stored:
                # "unread" lists the cells that could not be read, which may have named a patron.
                if values.get("patron") or values.get("due") or values.get("unread"):
                    item, title = stored[key]
                    copies.append(CopyToLend(row, item, title))
                else:
                    plan.tally(row, "it has no patron and no due date, so is taken to be in")
            elif not key:
                plan.reject(row, "the barcode is missing", "barcode")
            elif not plan.leaves_out_totals(row, key):
                plan.reject(row, f"no item has the barcode {key}. Import items first", "barcode")
        return copies

    def _look_up(self, copies: list[CopyToLend]) -> None:
        """Fetch the patrons, stored loans and queues that planning this batch will need."""
        transaction = self._transaction
        self._borrowers = Borrowers(transaction, (copy.row for copy in copies))

        self._loans_by_item: dict[int, list[Values]] = defaultdict(list)
        item_ids = (copy.item["id"] for copy in copies)
        for loan in fetch(transaction, Loan, col(Loan.item_id), item_ids):
            # A loan that was undone never happened, so it is no evidence of anything.
            if loan["outcome"] != LoanOutcome.UNDONE:
                self._loans_by_item[loan["item_id"]].append(loan)

        title_ids = {copy.item["title_id"] for copy in copies}
        queued = select(Reservation.title_id).where(
            QUEUED, col(Reservation.title_id).in_(title_ids)
        )
        self._titles_with_queues = set(transaction.session.exec(queued))

    def _open_loans(self, item: Values) -> list[Values]:
        return [loan for loan in self._loans_by_item[item["id"]] if loan["ended_at"] is None]

    def _warn_of_loan_left_out(self, copy: CopyToLend, error: BadInput) -> None:
        """Say how a copy will stand, when a file of items has it out and it cannot be lent."""
        row, item, _ = copy
        if self._open_loans(item):
            # It is out here too, so it does no harm that the file's borrower is not known.
            if error.field != "patron":
                self._plan.warn(row, f"the file's loan was left out, as {error}")
        elif item["status"] in _GONE:
            self._plan.tally(row, "it is out in the file, but lost or retired, so it has no loan")
        else:
            self._plan.tally(
                row,
                "it is out, on loan or hold, to nobody known here, and will show as free. "
                "Import the patrons, then this file again or a file of loans",
            )

    def _plan_loan(self, copy: CopyToLend) -> Counted:
        """Plan one loan, and return what its row counts as. Raise BadInput if it cannot be made."""
        plan = self._plan
        row, item, title = copy
        patron = self._borrowers.find(row)
        rule = self._transaction.policy.rule(patron["category"], title["kind"])
        loan = loan_from_row(self._transaction, plan, row, rule=rule, price=title["price"])
        loan["item_id"] = item["id"]
        loan["patron_id"] = patron["id"]

        is_bin = item["count"] is not None
        if is_bin:
            loan["sole"] = None  # This frees it from the schema's limit of one open loan an item.
        elif earlier := plan.recall(Memo.LOAN_OF_ITEM, item["id"]):
            earlier_place, earlier_loan = earlier
            if earlier_loan != loan:
                raise BadInput(f"{item['barcode']} is also on {earlier_place}", "barcode")
            plan.warn(row, f"it repeats {earlier_place}, and was left out")
            return Counted.REPEATED
        plan.remember(Memo.LOAN_OF_ITEM, item["id"], (row.place, loan))

        outcome = self._match_stored_loan(row, loan, is_bin=is_bin)
        if outcome is None:
            self._add_loan(copy, patron, loan)
            outcome = Counted.ADDED
        self._add_to_preview(copy, patron, loan)
        return outcome

    def _add_loan(self, copy: CopyToLend, patron: Values, loan: Values) -> None:
        """Plan a loan that is not yet on record, with its effects on the patron and any queue."""
        plan = self._plan
        row, item, title = copy
        self._claim_copy(item, title)
        if not row.values.get("due"):
            plan.tally(row, "its loan has no due date, and is due as if it were lent today")
        if not patron["active"]:
            # A deleted patron can have no loan. An expired one can, and still cannot borrow more.
            plan.tally(row, "its patron was inactive, and is expired instead, to keep the loan")
            expired = standing.values_to_shut_out(self._transaction, patron["expires_on"])
            plan.update(Patron, patron["id"], expired)
        plan.insert(Loan, loan)
        if item["title_id"] in self._titles_with_queues:
            plan.add_step(StepKind.SERVE_QUEUE, item["id"], patron["id"])

    def _claim_copy(self, item: Values, title: Values) -> None:
        """Count one more new loan of this item. Raise BadInput if it is not there to be lent."""
        barcode = item["barcode"]
        if state := _unlendable_state(item, title):
            raise BadInput(f"{barcode} is {state} here. Change that first", "barcode")
        planned_loans = self._plan.recall(Memo.NEW_LOANS, item["id"]) or 0
        open_loans = len(self._open_loans(item))
        is_bin = item["count"] is not None
        if not is_bin and open_loans:
            raise BadInput(f"{barcode} is on loan to somebody else. Take it back first", "barcode")
        if is_bin and open_loans + planned_loans >= item["count"]:
            raise BadInput(f"{barcode} has none left to be on loan. Restock it first", "barcode")
        self._plan.remember(Memo.NEW_LOANS, item["id"], planned_loans + 1)

    def _match_stored_loan(self, row: ImportRow, loan: Values, *, is_bin: bool) -> Counted | None:
        """If the file's loan is already on record, return what its row counts as. Otherwise None.

        A patron can have several things from one bin. So the rows for one item and patron are
        matched in turn: first with their open loans, and then with those that have ended.
        """
        plan = self._plan
        # A date that the file lacks was filled in from the loan rule, so it is no evidence.
        lent_at = loan["lent_at"] if row.values.get("lent") else None
        due_at = loan["due_at"] if row.values.get("due") else None

        history = self._loans_by_item[loan["item_id"]]
        # An old loan may have had its patron removed for privacy, and could then be anybody's.
        theirs = [stored for stored in history if stored["patron_id"] in (loan["patron_id"], None)]
        still_out = [stored for stored in theirs if stored["ended_at"] is None]
        # If a single copy has come back from anybody since it was lent, the file's loan is over.
        evidence = history if lent_at and not is_bin else theirs
        ended = [stored for stored in evidence if _shows_loan_is_over(stored, lent_at, due_at)]

        pair = f"{loan['item_id']} {loan['patron_id']}"
        earlier_rows = plan.recall(Memo.LOANS_OF_PAIR, pair) or 0
        plan.remember(Memo.LOANS_OF_PAIR, pair, earlier_rows + 1)
        if earlier_rows < len(still_out):
            if is_bin or not due_at:
                return Counted.UNCHANGED
            return self._update_due_date(still_out[earlier_rows], loan)
        if earlier_rows < len(still_out) + len(ended):
            plan.tally(row, "it has been returned here since, so the file's loan was left out")
            return Counted.UNCHANGED
        return None

    def _update_due_date(self, stored: Values, loan: Values) -> Counted:
        """Give an open loan the file's due date, unless its date has been set at this site."""
        if stored["due_reason"] != IMPORTED_DUE_REASON or stored["recalled_at"]:
            return Counted.UNCHANGED
        wanted = {
            "due_at": loan["due_at"],
            "lent_at": min(stored["lent_at"], loan["due_at"]),
            "renewals": max(stored["renewals"], loan["renewals"]),
        }
        changed = changes(stored, wanted)
        if not changed:
            return Counted.UNCHANGED
        self._plan.update(Loan, stored["id"], changed)
        return Counted.UPDATED

    def _add_to_preview(self, copy: CopyToLend, patron: Values, loan: Values) -> None:
        """Show a loan as a row of its own, or beside its copy if the file is one of items."""
        calendar = self._transaction.calendar
        barcode = copy.item["barcode"]
        shown = {
            "barcode": barcode,
            "title": copy.title["title"],
            "patron": patron["code"],
            "due": calendar.due_as_shown(loan["due_at"]),
            "lent": calendar.day_of(loan["lent_at"]),
        }
        # Only `ItemPlanner` puts an item's id into a row.
        is_from_file_of_items = "item_id" in copy.row.values
        if not is_from_file_of_items:
            self._plan.add_to_preview(shown, {"renewals": loan["renewals"]})
            return
        for preview_row in self._plan.layout.first_rows:
            if preview_row.get("barcode") == barcode:
                preview_row.update(shown)


def _unlendable_state(item: Values, title: Values) -> str:
    """Return the word for why an item can have no loan, or "" if it can have one."""
    if not title["active"]:
        return "deleted"
    if item["consumable"]:
        return "given away"
    if item["status"] in _GONE:
        return str(item["status"])
    return ""


def _shows_loan_is_over(stored: Values, lent_at: datetime | None, due_at: datetime | None) -> bool:
    """Return whether a stored loan shows that the file's loan, with these dates, has ended.

    If the file gives no dates, any finished loan that was itself imported is taken to be the same.
    """
    if stored["ended_at"] is None:
        return False
    if lent_at:
        return bool(stored["ended_at"] >= lent_at)
    if due_at:
        return bool(stored["due_at"] >= due_at)
    return bool(stored["lent_by"] == IMPORTED)
