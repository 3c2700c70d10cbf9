"""Refusing to undo a step that later work depends on.

A step is one action that can be undone. Undo puts old values back, so it would wipe out whatever
has been done to the same item, title or patron since. The journal, which is the permanent record of
who did what, shows whether anything has.
"""

from sqlalchemy import ColumnElement, exists, or_
from sqlalchemy.orm import aliased
from sqlmodel import col, select
from sqlmodel.sql.expression import SelectOfScalar

from models.catalogue import Item
from models.circulation import CashUp, LedgerEntry
from models.conditions import IS_COUNTED
from models.history import JournalEntry, UndoStep
from services.basics.errors import DeskError
from services.circulation import cashing_up, reverting
from services.store.transaction import Transaction

# These are all names of actions in the journal.
_STANDING_ACTIONS = ("mark delinquent", "clear delinquency", "blacklist", "lift blacklist")
_MONEY_ACTIONS = (
    "charge",
    "fine",
    "fine reversed",
    "lost charge",
    "found charge",
    "payment",
    "waiver",
    "refund",
)
# These cannot be undone once anything at all has been done for the patron since.
_WHOLE_PATRON_ACTIONS = ("add patron", "agreement", "merge")
BOOKING_EDITS = ("booking change", "booking cancelled")


def refuse_if_built_on(
    transaction: Transaction, step: UndoStep, entries: list[JournalEntry]
) -> None:
    """Refuse if a later action, which has not itself been undone, touched what the step touched.

    `entries` are the step's own journal entries, in order.
    """
    _refuse_if_cashed_up_since(transaction, step)
    changed_tables = {change["table"] for change in step.changes}
    is_in_the_way = or_(
        _touches_its_items(step, changed_tables),
        _touches_its_titles(step, changed_tables),
        _touches_its_patrons(step, changed_tables),
    )
    query = (
        select(JournalEntry)
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(JournalEntry.id > entries[-1].id, is_in_the_way, col(UndoStep.undone).is_not(True))
        .order_by(col(JournalEntry.id))
        .limit(1)
    )
    later = transaction.session.exec(query).first()
    if later:
        where = f" at {later.station}" if later.station else ""
        raise DeskError(
            f"The {step.action} cannot be undone: {later.who}{where} has acted on it since "
            f"({later.action}, {transaction.show(later.at)})"
        )


def _touches_its_items(step: UndoStep, changed_tables: set[str]) -> ColumnElement[bool]:
    """Return the condition that a journal entry is about one of the step's items.

    A bin is one item that stands for many like things, such as cables. Other people's loans from
    the same bin are no obstacle, unless the step changed the bin itself.
    """
    is_same_item = col(JournalEntry.item_id).in_(_ids_in_entries(step, "item_id"))
    if "item" in changed_tables:
        return is_same_item
    is_bin = exists().where(col(Item.id) == JournalEntry.item_id, IS_COUNTED)
    has_no_patron = col(JournalEntry.patron_id).is_(None)
    is_same_patron = col(JournalEntry.patron_id).in_(_ids_in_entries(step, "patron_id"))
    return is_same_item & (~is_bin | has_no_patron | is_same_patron)


def _touches_its_titles(step: UndoStep, changed_tables: set[str]) -> ColumnElement[bool]:
    """Return the condition that a journal entry is about one of the step's titles, and matters.

    Anything matters if the step changed the title or its queue. Otherwise only its deletion does.
    """
    is_same_title = col(JournalEntry.title_id).in_(_ids_in_entries(step, "title_id"))
    if "reservation" in changed_tables or "title" in changed_tables:
        return is_same_title
    return is_same_title & (col(JournalEntry.action) == "delete title")


def _touches_its_patrons(step: UndoStep, changed_tables: set[str]) -> ColumnElement[bool]:
    """Return the condition that a journal entry is about one of the step's patrons, and matters."""
    is_same_patron = col(JournalEntry.patron_id).in_(_ids_in_entries(step, "patron_id"))
    if step.action in _WHOLE_PATRON_ACTIONS:
        return is_same_patron

    # Which later actions matter depends on what the step changed, but these two always do.
    actions_in_the_way = ["delete patron", "merge"]
    if "booking" in changed_tables:
        actions_in_the_way += BOOKING_EDITS
        if step.action != "checkout":
            actions_in_the_way.append("checkout")  # It may have collected the booking.
    if "ledger_entry" in changed_tables or "patron" in changed_tables:
        actions_in_the_way += _MONEY_ACTIONS
        actions_in_the_way += _STANDING_ACTIONS
    if step.action == "expiry":
        # Either of these may have set a newer expiry date, which the undo would overwrite.
        actions_in_the_way += ["expiry", "edit patron"]
    return is_same_patron & col(JournalEntry.action).in_(actions_in_the_way)


def _ids_in_entries(step: UndoStep, column: str) -> SelectOfScalar[int]:
    """Return a subquery for one column, such as "item_id", of the step's own journal entries."""
    step_entry = aliased(JournalEntry)
    ids: SelectOfScalar[int] = select(getattr(step_entry, column))
    return ids.where(step_entry.step_id == step.id)


def _refuse_if_cashed_up_since(transaction: Transaction, step: UndoStep) -> None:
    """Refuse to change money that a later cash-up has counted, or has started from."""
    for entry in reverting.rows_added(transaction, step, LedgerEntry):
        cashing_up.refuse_if_counted(transaction, entry)
    for cash_up in reverting.rows_added(transaction, step, CashUp):
        cashing_up.refuse_if_not_latest(transaction, cash_up)
