"""Kits that lack a part."""

from collections.abc import Sequence

from sqlmodel import col, select

from models.catalogue import Item
from models.circulation import Loan
from models.conditions import WAS_LENT
from services.basics import text
from services.basics.errors import BadInput
from services.circulation import queues
from services.circulation.copies import Copy
from services.store.transaction import Transaction


def named(item: Item, typed: str, among: Sequence[str] | None = None) -> str:
    """By its name, or by enough of it."""
    parts = item.parts if among is None else among
    if text.given(typed, "part") in parts:
        return typed
    wanted = text.fold(typed)
    whole = [part for part in parts if wanted and text.fold(part) == wanted]
    found = whole[:1] or [part for part in parts if wanted and wanted in text.fold(part)]
    if len(found) == 1:
        return found[0]
    verb = "has" if among is None else "lacks"
    has = f"It {verb}: {', '.join(parts)}" if parts else f"It {verb} no parts"
    raise BadInput(f"'{typed}' names no one part of {item.barcode}. {has}.", "part")


def mark_missing(transaction: Transaction, copy: Copy, typed: str | Sequence[str]) -> None:
    """It is journalled against whoever had it last. A copy already set aside stays so."""
    item, was = copy.item, copy.item.missing or []
    lacking = {*was, *(named(item, each) for each in text.several(typed))}
    if fresh := [each for each in dict.fromkeys(item.parts) if each in lacking and each not in was]:
        last = select(Loan.patron_id).where(Loan.item_id == item.id, WAS_LENT)
        patron_id = transaction.session.exec(last.order_by(col(Loan.id).desc()).limit(1)).first()
        transaction.undo_as = "part missing"
        transaction.journal("part missing", ", ".join(fresh), item=item, patron_id=patron_id)
        transaction.change(item, missing=[*was, *fresh])


def make_whole(transaction: Transaction, copy: Copy, typed: Sequence[str]) -> None:
    """With no part named, all of them are back."""
    item = copy.item
    if not item.missing:
        raise BadInput(f"{item.barcode} lacks nothing.", "part")
    back = [named(item, each, item.missing) for each in typed] or item.missing
    transaction.undo_as = "part found"
    transaction.journal("part found", ", ".join(back), item=item)
    _lack(transaction, copy, [each for each in item.missing if each not in back])


def forget_dropped_parts(transaction: Transaction, copy: Copy) -> None:
    if copy.item.missing:
        _lack(transaction, copy, [each for each in copy.item.missing if each in copy.item.parts])


def _lack(transaction: Transaction, copy: Copy, parts: list[str]) -> None:
    transaction.change(copy.item, missing=parts or None)
    queues.settle(transaction, copy.title.id, in_hand=copy.item)
