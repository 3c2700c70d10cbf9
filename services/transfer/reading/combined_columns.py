"""Putting together what other systems keep in several columns.

For example, a branch, a shelf and a call number become one location, and a column called Lost
becomes a status. Each function changes a row's values in place, and removes the fields that it
has used up.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from services.basics.states import ItemCondition, ItemStatus
from services.basics.text import MAX_LENGTH
from services.transfer.kinds import TransferKind
from services.transfer.plan import ImportPlan, ImportRow, Values
from services.transfer.reading import columns, known_words
from services.transfer.reading.columns import Source
from services.transfer.reading.known_words import CHECKED_OUT, IN_USE

_LOCATION_PARTS = ("branch", "location", "call_number", "volume")
# If several flags are set, the last of them decides.
_STATUS_OF_FLAG = {
    "not_for_loan": ItemStatus.REFERENCE.value,
    "lost": ItemStatus.LOST.value,
    "withdrawn": ItemStatus.RETIRED.value,
}
# An asset register can check a thing out to a person, to a place or to another thing.
_HOLDER_TYPES = ("user", "location", "asset")
_STATUS_FIELDS = {"status", "collection", "damaged", *_STATUS_OF_FLAG}
_HOLDER_FIELDS = {"holder_type", "holder", "kind", "patron", "due", "unread"}


def combine_item(plan: ImportPlan, row: ImportRow) -> None:
    """Settle the title, location, status and borrower of a row from a file of items."""
    values = row.values
    if "model" in values or "name" in values:
        _settle_title(values)
    location_parts = [values.pop(field) for field in _LOCATION_PARTS if field in values]
    if location_parts:
        # Empty parts are left out, and a part that two columns repeat is given once.
        values["location"] = " ".join(filter(None, dict.fromkeys(location_parts)))
    # Most files have none of these columns, and checking first saves time.
    if not _STATUS_FIELDS.isdisjoint(values):
        _settle_status(values)
    if not _HOLDER_FIELDS.isdisjoint(values):
        _settle_holder(values)
    _cut_to_fit(plan, row, "notes", "location")


def _settle_title(values: Values) -> None:
    """Make the model the title, so that its copies share one. A copy's own name becomes a note."""
    model = values.pop("model", "")
    name = values.pop("name", "")
    values["title"] = values.get("title") or model or name
    if name and name != values["title"]:
        notes = values.get("notes")
        values["notes"] = f"{name}; {notes}" if notes else name


def _settle_status(values: Values) -> None:
    """Work out one status and one condition from the status, the collection and the flags."""
    if values.get("status") == CHECKED_OUT:
        values.update(status=IN_USE, out=True)
    is_in_reference_collection = values.pop("collection", "").lower().startswith("ref")
    if is_in_reference_collection and values.get("status") in (None, IN_USE):
        values["status"] = ItemStatus.REFERENCE.value
    for flag, status in _STATUS_OF_FLAG.items():
        if not values.pop(flag, False):
            continue
        would_hide_loss = status == ItemStatus.REFERENCE and values.get("status") == ItemStatus.LOST
        if not would_hide_loss:
            values["status"] = status
    if values.pop("damaged", False):
        values["condition"] = ItemCondition.DAMAGED.value


def _settle_holder(values: Values) -> None:
    """Work out whether the copy is out, and to whom. One that is out to a place is kept there."""
    holder_type = values.pop("holder_type", "")
    # A first and a last name from two columns have been joined with a semicolon.
    holder = values.pop("holder", "").replace("; ", " ")
    # In an asset register, the column Type is the type of the holder, and not of the thing.
    # `tabular` gives a row a default kind only if the headings are those of a list of equipment.
    is_asset_register = "default_kind" in values
    if is_asset_register and values.get("kind") in _HOLDER_TYPES:
        holder_type = values.pop("kind")
    if holder and not known_words.is_flag_set(holder):  # It is a word such as "no".
        holder = ""

    if holder_type == "location":
        if holder:
            values["location"] = holder
        values.update(out=False, patron=[], due=None)
        return
    # A due date that could not be read still shows that the copy is out.
    has_due_date = values.get("due") or "due" in values.get("unread", ())
    if holder or values.get("patron") or has_due_date:
        values["out"] = True
        # The holder's column can have an ID or an e-mail address in place of a name.
        if holder and holder_type != "asset" and not values.get("patron"):
            values["patron"] = [holder]


def _combine_patron(plan: ImportPlan, row: ImportRow) -> None:
    """Settle the name, status and cards of a row from a file of patrons."""
    values = row.values
    full_name = values.pop("name", "")
    if full_name and not (values.get("first_name") or values.get("last_name")):
        if "," in full_name:
            last, _, first = full_name.partition(",")
        else:
            first, _, last = full_name.rpartition(" ")
        values.update(first_name=first.strip(), last_name=last.strip())
    if values.pop("disabled", False):
        values["active"] = False
    if values.pop("card_lost", False) and values.get("code"):
        # With no card in the file, it is the ID that is printed on the lost card.
        lost_cards = values.pop("cards", None) or [values["code"]]
        values["revoked_cards"] = [*values.get("revoked_cards", ()), *lost_cards]
    _cut_to_fit(plan, row, "notes")


def _cut_to_fit(plan: ImportPlan, row: ImportRow, *fields: str) -> None:
    """Cut these fields, with a warning, if joining several columns has made them too long."""
    for field in fields:
        if len(row.values.get(field, "")) > MAX_LENGTH:
            plan.warn(row, f"it was cut to {MAX_LENGTH} characters", field)
            row.values[field] = row.values[field][:MAX_LENGTH].rstrip()


@dataclass(frozen=True)
class SheetKind:
    """How to read one kind of spreadsheet: items, patrons or loans."""

    sources: Sequence[Source]
    # A file needs at least one field from each of these groups.
    needed: Sequence[Sequence[str]]
    # This is run on each row, once its cells have been read.
    combine: Callable[[ImportPlan, ImportRow], None] = lambda _plan, _row: None


SHEET_KINDS = {
    TransferKind.ITEMS: SheetKind(
        columns.ITEMS, needed=[("title", "barcode", "name", "model")], combine=combine_item
    ),
    TransferKind.PATRONS: SheetKind(columns.PATRONS, needed=[("code",)], combine=_combine_patron),
    TransferKind.LOANS: SheetKind(columns.LOANS, needed=[("barcode",), ("patron",)]),
}
