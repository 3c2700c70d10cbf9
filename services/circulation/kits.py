"""Recording which parts a kit lacks.

A kit is a copy that has named parts, such as a laptop with a charger and a sleeve. While it lacks
any of them, it is not set aside for a reservation, and is lent only by an override.
"""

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


def find_part(item: Item, typed: str, among: Sequence[str] | None = None) -> str:
    """Return the part of the kit that was typed, in full or by enough of its name to be unique.

    To look only at the parts that are missing, give those as `among`.
    """
    parts = item.parts if among is None else among
    if text.require_text(typed, "part") in parts:
        return typed
    wanted = text.fold(typed)
    if wanted:
        for part in parts:
            if text.fold(part) == wanted:
                return part
        partial_matches = [part for part in parts if wanted in text.fold(part)]
        if len(partial_matches) == 1:
            return partial_matches[0]

    verb = "has" if among is None else "lacks"
    choices = f"It {verb}: {', '.join(parts)}" if parts else f"It {verb} no parts"
    raise BadInput(f"'{typed}' names no one part of {item.barcode}. {choices}.", "part")


def mark_missing(transaction: Transaction, copy: Copy, typed: str | Sequence[str]) -> None:
    """Record that the kit lacks these parts. The journal entry names whoever borrowed it last.

    A copy that is already set aside for a reservation stays so.
    """
    item = copy.item
    already_missing = item.missing or []
    named_parts = {find_part(item, name) for name in text.as_sequence(typed)}
    # In the kit's own order, and only once even if the kit lists a part twice.
    newly_missing = [
        part
        for part in dict.fromkeys(item.parts)
        if part in named_parts and part not in already_missing
    ]
    if not newly_missing:
        return
    borrower_id = _last_borrower_id(transaction, item)
    transaction.undo_as = "part missing"
    transaction.journal("part missing", ", ".join(newly_missing), item=item, patron_id=borrower_id)
    transaction.change(item, missing=[*already_missing, *newly_missing])


def make_whole(transaction: Transaction, copy: Copy, typed: Sequence[str]) -> None:
    """Record that these missing parts are back or, if none is named, that all of them are."""
    item = copy.item
    if not item.missing:
        raise BadInput(f"{item.barcode} lacks nothing.", "part")
    named_parts = [find_part(item, name, among=item.missing) for name in typed]
    found_parts = named_parts or item.missing
    transaction.undo_as = "part found"
    transaction.journal("part found", ", ".join(found_parts), item=item)
    still_missing = [part for part in item.missing if part not in found_parts]
    _set_missing(transaction, copy, still_missing)


def forget_dropped_parts(transaction: Transaction, copy: Copy) -> None:
    """Stop counting a part as missing once an edit has taken it off the kit's list of parts."""
    if copy.item.missing:
        still_missing = [part for part in copy.item.missing if part in copy.item.parts]
        _set_missing(transaction, copy, still_missing)


def _set_missing(transaction: Transaction, copy: Copy, parts: list[str]) -> None:
    # Queries know a whole kit by its NULL, so an empty list is never stored.
    transaction.change(copy.item, missing=parts or None)
    # If it is whole now, it may serve somebody who is waiting.
    queues.settle(transaction, copy.title.id, in_hand=copy.item)


def _last_borrower_id(transaction: Transaction, item: Item) -> int | None:
    query = (
        select(Loan.patron_id)
        .where(Loan.item_id == item.id, WAS_LENT)
        .order_by(col(Loan.id).desc())
        .limit(1)
    )
    return transaction.session.exec(query).first()
