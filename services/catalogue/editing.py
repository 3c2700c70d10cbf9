"""Changing the details of a title or a copy, inside the caller's transaction.

An edit comes as two sets of details: `was`, which the form began from, and `now`. If `was` is no
longer what is stored, somebody else has changed the record since, and the edit is refused.

A reference copy is one that is not lent. An override is permission to go ahead despite a refusal.
The journal is the site's log of who did what.
"""

from sqlmodel import select

from models.catalogue import Item, Title
from models.spelling import serial_key
from models.states import ItemStatus
from services.barcodes.schemes import CodeKind
from services.basics import text
from services.basics.access import ADMINS
from services.basics.errors import BadInput, Refusal, Refused
from services.catalogue import details
from services.catalogue.details import ONLINE
from services.circulation import kits, stranded_reservations
from services.circulation.copies import Copy
from services.circulation.lending import loss_and_damage
from services.circulation.overrides import Override, authorise
from services.fields.copy import SHELF_STATUSES, CopyDetails
from services.fields.title import TitleDetails
from services.finding import code_checks
from services.store import concurrent_edits
from services.store.transaction import Transaction


def update_title(
    transaction: Transaction, title: Title, *, was: TitleDetails, now: TitleDetails
) -> tuple[str, ...]:
    """Store a title's new details, and return any warnings."""
    changed_fields = concurrent_edits.changed_fields(details.title_details(title), was, now)
    tidied, warnings = details.tidy_title(transaction, now)
    is_becoming_online = tidied.kind == ONLINE and title.kind != ONLINE
    if is_becoming_online:
        _require_no_copies(transaction, title)
        # No copy will ever come for the patrons who are waiting, so their reservations cannot stay.
        warnings += stranded_reservations.rescue(transaction, title)
    transaction.change(title, **details.title_columns(tidied))
    if changed_fields:
        transaction.journal("edit title", ", ".join(changed_fields), title_id=title.id)
    return tuple(warnings)


def update_copy(
    transaction: Transaction,
    copy: Copy,
    *,
    was: CopyDetails,
    now: CopyDetails,
    override: Override | None,
) -> tuple[str, ...]:
    """Store a copy's new details, and return warnings about the fields that were changed."""
    item = copy.item
    changed_fields = concurrent_edits.changed_fields(details.copy_details(item), was, now)
    code = code_checks.check_new_code(
        transaction, now.barcode, kind=CodeKind.ITEM, field="barcode", own=item.id
    )
    warnings: list[str] = []
    if "barcode" in changed_fields:
        warnings += code.warnings
    if "serial" in changed_fields:
        warnings += code_checks.check_new_serial(transaction, now.serial, own=item.id)
    status = item.status
    if "status" in changed_fields:
        status = _checked_new_status(item, now.status)
    override_details = authorise(transaction, _status_refusals(transaction, item, status), override)

    transaction.change(item, **details.copy_columns(transaction, now, code))
    kits.forget_dropped_parts(transaction, copy)
    if changed_fields:
        changes = [
            f"label was {was.barcode}" if field == "barcode" else field for field in changed_fields
        ]
        transaction.journal("edit copy", ", ".join(changes), item=item, **override_details)
    if "status" in changed_fields:
        warnings += loss_and_damage.edit_status(transaction, copy, status)
    return tuple(warnings)


def set_serial(transaction: Transaction, item: Item, typed: str) -> tuple[str, ...]:
    """Store a copy's serial number, and return any warnings."""
    serial = text.checked(typed, "serial")
    warnings = code_checks.check_new_serial(transaction, serial, own=item.id)
    transaction.undo_as = "edit copy"
    transaction.journal("edit copy", "serial", item=item)
    transaction.change(item, serial=serial, serial_key=serial_key(serial))
    return warnings


def _require_no_copies(transaction: Transaction, title: Title) -> None:
    copies = select(Item.id).where(Item.title_id == title.id, Item.status != ItemStatus.RETIRED)
    if transaction.session.exec(copies).first():
        raise BadInput("An online title has no copies. Delete them first.", "kind")


def _checked_new_status(item: Item, typed: str) -> str:
    """Return the status that was typed. A lost or deleted copy cannot be brought back this way."""
    if item.status not in SHELF_STATUSES:
        remedy = "Scan it on Returns" if item.status == ItemStatus.LOST else "Restore it"
        raise BadInput(f"This copy is {item.status}. {remedy} first.", "status")
    return text.chosen(typed, "status", SHELF_STATUSES)


def _status_refusals(transaction: Transaction, item: Item, new_status: str) -> Refused:
    """Return the reasons to refuse this change of status. Usually the result holds none.

    Only an administrator may take a copy out of reference. Sending it for maintenance counts as
    that too, since a repaired copy circulates.
    """
    is_leaving_reference = item.status == ItemStatus.REFERENCE and new_status != item.status
    if is_leaving_reference and transaction.role not in ADMINS:
        message = "Taking a copy out of reference needs an administrator"
        return Refused(item.barcode, Refusal("reference", message, overridden_by="admin"))
    return Refused(item.barcode)
