"""Checking a barcode, ID or card before it is saved.

A barcode scheme is a known pattern of code, such as the ISBN. A wrapping is what a wand or a card
reader adds around a code, such as a prefix.
"""

from dataclasses import dataclass

from models.catalogue import Item, Title
from models.people import Patron
from models.spelling import serial_key
from services.barcodes import cleaning, identify
from services.barcodes.schemes import CodeKind
from services.basics import text
from services.basics.errors import BadInput
from services.finding import lookup
from services.store.transaction import Transaction

MAX_LENGTH = 64
_KIND_DESCRIPTIONS: dict[str, str] = {
    CodeKind.ITEM: "an item's label",
    CodeKind.PATRON: "a patron's card",
    CodeKind.TITLE: "an ISBN",
    CodeKind.COMMAND: "a command label",
}


@dataclass(frozen=True)
class NewCode:
    """A code that can be saved."""

    # This is how it is shown, and `key` is how it is looked up.
    code: str
    key: str
    warnings: tuple[str, ...]


def check_new_code(
    transaction: Transaction, typed: str, kind: str, field: str, *, own: int | None = None
) -> NewCode:
    """Check a code that is to be given to an item or a patron, as `kind` says.

    It raises `BadInput`, naming the form's `field`, if another record of that kind has the code.
    `own` is the ID of the record that is being edited, which may have it already. An item and a
    patron may share a code, so that is only a warning.
    """
    code = _without_wrapping(text.require_text(typed, field), kind, field)
    key = cleaning.key(code)
    owners = lookup.owners_of_key(transaction, key)
    if owners.part is not None:
        raise BadInput(f"{code} is already the label of a part.", field)

    # A card that was revoked is not given to anybody else.
    patron_id = owners.patron or owners.revoked
    item_description = _describe_item(transaction, owners.item)
    patron_name = None if patron_id is None else transaction.get(Patron, patron_id).name
    if kind == CodeKind.ITEM:
        taken_by = item_description if owners.item != own else None
        shared_with = patron_name
    else:
        taken_by = patron_name if patron_id != own else None
        shared_with = item_description
    if taken_by:
        raise BadInput(f"{code} already belongs to {taken_by}.", field)

    warnings = []
    if shared_with:
        warnings.append(
            f"{code} is also the code of {shared_with}. With a patron open, the desk will ask "
            "which is meant."
        )
    cleanest = cleaning.cleanest(code)
    if cleanest != key and lookup.owners_of_key(transaction, cleanest):
        warnings.append(f"{code} may be {cleanest}, which is on record, as a wand wraps it.")
    warnings += _scheme_warnings(transaction, code, kind)
    return NewCode(code, key, tuple(warnings))


def check_new_serial(
    transaction: Transaction, serial: str, *, own: int | None = None
) -> tuple[str, ...]:
    """Check a serial number that is to be given to an item, and return any warning.

    It can be scanned in place of the label, so it must not be another item's code. `own` is the ID
    of the item that is being edited.
    """
    key = serial_key(serial)
    if key is None:
        # A serial number such as "n/a" is never looked up, so it cannot clash with anything.
        return ()
    owners = lookup.owners_of_key(transaction, key)
    if owners.shared is not None:
        raise BadInput(f"Other items already have the serial number {serial}.", "serial")
    checked = check_new_code(transaction, serial, kind=CodeKind.ITEM, field="serial", own=own)
    # A maker's number follows none of the site's schemes. So the only warning that matters is the
    # first, that a patron has the same code.
    return checked.warnings[:1] if owners.patron else ()


def _describe_item(transaction: Transaction, item_id: int | None) -> str | None:
    if item_id is None:
        return None
    title = transaction.get(Title, transaction.get(Item, item_id).title_id)
    return f"a copy of {title.title}"


def _scheme_warnings(transaction: Transaction, code: str, kind: str) -> list[str]:
    """Warn of a code that has a wrong check digit, or looks like another kind of code."""
    identified = identify(code, transaction.policy.schemes)
    if identified.misread:
        return [f"{code} fails its check, so it may be mistyped."]
    if identified.rules_out(kind):
        looks_like = _KIND_DESCRIPTIONS[identified.likely_kinds[0]]
        return [f"{code} looks like {looks_like}, not {_KIND_DESCRIPTIONS[kind]}."]
    return []


def _without_wrapping(typed: str, kind: str, field: str) -> str:
    """Return the code without what a wand put around it, so that any other wand can read it too.

    It raises `BadInput` for text that must not be kept as a code, such as a bank card's stripe.
    """
    cleanest = cleaning.cleanest(typed)
    if cleaning.is_stripe(typed):
        if kind != CodeKind.PATRON or not identify(typed).readings:
            raise BadInput("That swipe is not a campus card, and was not kept.", field)
        return cleanest
    code = text.checked(text.printable(typed), field, required=True, limit=MAX_LENGTH)
    if code.startswith("/"):
        raise BadInput("A code cannot start with /, which begins a command.", field)
    if cleaning.is_french_layout(code):
        raise BadInput(identify(code).problem + ".", field)

    # "A1234B" could be a label in its own right. Letters are known to be a wrapping only if what
    # is inside them passes a check, or if they follow the "]" that starts a wand's prefix.
    readings = identify(code).readings
    # These two schemes of library number end in a check digit.
    has_check_digit = any(reading.scheme in ("codabar", "bristol") for reading in readings)
    has_wand_prefix = code.startswith("]") and cleanest != ""
    return cleanest if has_check_digit or has_wand_prefix else code
