"""Checking a barcode, ID or card before it is saved."""

from dataclasses import dataclass

from models.catalogue import Item, Title
from models.people import Patron
from models.spelling import serial_key
from services.barcodes import cleaning, identify
from services.basics import text
from services.basics.errors import BadInput
from services.finding import lookup
from services.store.transaction import Transaction

MAX_LENGTH = 64
_KINDS = {
    "item": "an item's label",
    "patron": "a patron's card",
    "title": "an ISBN",
    "command": "a command label",
}


@dataclass(frozen=True)
class NewCode:
    code: str
    key: str
    warnings: tuple[str, ...]


def new_code(
    transaction: Transaction, typed: str, kind: str, field: str, *, own: int | None = None
) -> NewCode:
    """`kind` is "item" or "patron". `own` is the record that may already have this code."""
    code = _unwrapped(text.given(typed, field), kind, field)
    key = cleaning.key(code)
    found = lookup.owners_of_key(transaction, key)
    if found.part is not None:
        raise BadInput(f"{code} is already the label of a part.", field)
    holder = found.patron or found.revoked
    item = patron = None
    if found.item is not None:
        item = (
            f"a copy of {transaction.get(Title, transaction.get(Item, found.item).title_id).title}"
        )
    if holder is not None:
        patron = transaction.get(Patron, holder).name
    same, other, owner = (item, patron, found.item) if kind == "item" else (patron, item, holder)
    if same and owner != own:
        raise BadInput(f"{code} already belongs to {same}.", field)

    warnings = []
    if other:
        warnings.append(
            f"{code} is also the code of {other}. With a patron open, the desk will ask "
            "which is meant."
        )
    bare = cleaning.spellings(code)[-1]
    if bare != key and lookup.owners_of_key(transaction, bare):
        warnings.append(f"{code} may be {bare}, which is on record, as a wand wraps it.")
    identified = identify(code, transaction.policy.schemes)
    # Lengths alone say too little: many sites have six-digit IDs or eight-digit asset tags.
    kinds = [each.kind for each in identified.readings if each.scheme not in ("plain", "prefixed")]
    if identified.misread:
        warnings.append(f"{code} fails its check, so it may be mistyped.")
    elif kinds and not {kind, "unknown"} & set(kinds):
        warnings.append(f"{code} looks like {_KINDS[kinds[0]]}, not {_KINDS[kind]}.")
    return NewCode(code, key, tuple(warnings))


def new_serial(transaction: Transaction, serial: str, own: int | None = None) -> tuple[str, ...]:
    """It works as a code, so it must not be another item's. Returns any warnings."""
    if (key := serial_key(serial)) is None:
        return ()
    if lookup.owners_of_key(transaction, key).shared is not None:
        raise BadInput(f"Other items already have the serial number {serial}.", "serial")
    checked = new_code(transaction, serial, "item", "serial", own=own)
    return checked.warnings[:1] if lookup.owners_of_key(transaction, key).patron else ()


def _unwrapped(typed: str, kind: str, field: str) -> str:
    """The code without what a wand put around it, so that any other wand can read it too."""
    cleanest = cleaning.spellings(typed)[-1]
    if cleaning.is_stripe(typed):
        if kind != "patron" or not identify(typed).readings:
            raise BadInput("That swipe is not a campus card, and was not kept.", field)
        return cleanest
    code = text.checked(text.printable(typed), field, required=True, limit=MAX_LENGTH)
    if code.startswith("/"):
        raise BadInput("A code cannot start with /, which begins a command.", field)
    if cleaning.is_french_layout(code):
        raise BadInput(identify(code).problem + ".", field)
    has_check = any(each.scheme in ("codabar", "bristol") for each in identify(code).readings)
    return cleanest if has_check or (code.startswith("]") and cleanest) else code
