"""Refusing to undo a step that later work depends on."""

from typing import Any

from sqlalchemy import exists, false, or_, true
from sqlalchemy.orm import aliased
from sqlmodel import col, select

from models.catalogue import Item
from models.circulation import CashUp, LedgerEntry
from models.conditions import IS_COUNTED
from models.history import JournalEntry, UndoStep
from services.basics.errors import DeskError
from services.circulation import cashing_up, reverting
from services.store.transaction import Transaction

_STANDING = ("mark delinquent", "clear delinquency", "blacklist", "lift blacklist")
_MONEY = (
    "charge",
    "fine",
    "fine reversed",
    "lost charge",
    "found charge",
    "payment",
    "waiver",
    "refund",
)
# Anything at all that is done for the patron afterwards builds on these.
_WHOLE_PATRON = ("add patron", "agreement", "merge")
REBOOKS = ("booking change", "booking cancelled")


def refuse_if_built_on(
    transaction: Transaction, step: UndoStep, entries: list[JournalEntry]
) -> None:
    """Refuse when anything that still stands has since touched what the step touched."""
    _refuse_if_cashed_up_since(transaction, step)
    tables = {change["table"] for change in step.changes}
    own = aliased(JournalEntry)
    items, titles, patrons = (
        select(link).where(own.step_id == step.id)
        for link in (own.item_id, own.title_id, own.patron_id)
    )
    about_patron = ["delete patron", "merge"]
    if "booking" in tables:
        about_patron += ["checkout", *REBOOKS] if step.action != "checkout" else REBOOKS
    if tables & {"ledger_entry", "patron"}:
        about_patron += [*_MONEY, *_STANDING]
    if step.action == "expiry":  # Or the old date would replace one that was set since.
        about_patron += ["expiry", "edit patron"]
    same_item: Any = col(JournalEntry.item_id).in_(items)
    if "item" not in tables:  # Other people's loans from the same bin are no obstacle.
        is_bin = exists().where(col(Item.id) == JournalEntry.item_id, IS_COUNTED)
        whose = col(JournalEntry.patron_id)
        same_item &= ~is_bin | whose.is_(None) | whose.in_(patrons)
    touched = or_(
        same_item,
        col(JournalEntry.title_id).in_(titles) if tables & {"reservation", "title"} else false(),
        col(JournalEntry.title_id).in_(titles) & (col(JournalEntry.action) == "delete title"),
        col(JournalEntry.patron_id).in_(patrons)
        & (true() if step.action in _WHOLE_PATRON else col(JournalEntry.action).in_(about_patron)),
    )
    query = (
        select(JournalEntry)
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(JournalEntry.id > entries[-1].id, touched, col(UndoStep.undone).is_not(True))
    )
    if later := transaction.session.exec(query.order_by(col(JournalEntry.id)).limit(1)).first():
        where = f" at {later.station}" if later.station else ""
        raise DeskError(
            f"The {step.action} cannot be undone: {later.who}{where} has acted on it since "
            f"({later.action}, {transaction.show(later.at)})"
        )


def _refuse_if_cashed_up_since(transaction: Transaction, step: UndoStep) -> None:
    for entry in reverting.rows_added(transaction, step, LedgerEntry):
        cashing_up.refuse_if_counted(transaction, entry)
    for cash_up in reverting.rows_added(transaction, step, CashUp):
        cashing_up.refuse_if_not_latest(transaction, cash_up)
