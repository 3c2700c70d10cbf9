"""Putting together what other systems keep in several columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from services.basics.text import MAX_LENGTH
from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.reading import columns, known_words
from services.transfer.reading.columns import Source

Values = dict[str, Any]
_PLACE = ("branch", "location", "call_number", "volume")
# The last that is set decides.
_FLAGS = {"not_for_loan": "reference", "lost": "lost", "withdrawn": "retired"}
_HOLDERS = ("user", "location", "asset")
_OF_STATUS = {"status", "collection", "damaged", *_FLAGS}
_OF_HOLDER = {"holder_type", "holder", "kind", "patron", "due", "unread"}


def combine_item(plan: ImportPlan, row: ImportRow) -> None:
    values = row.values
    if "model" in values or "name" in values:
        _title(values)
    if place := [values.pop(name) for name in _PLACE if name in values]:
        values["location"] = " ".join(filter(None, dict.fromkeys(place)))
    # Most files have none of these columns.
    if not _OF_STATUS.isdisjoint(values):
        _status(values)
    if not _OF_HOLDER.isdisjoint(values):
        _holder(values)
    _cut(plan, row, "notes", "location")


def _title(values: Values) -> None:
    """Copies of one model share a title, whatever each is called."""
    model, name = values.pop("model", ""), values.pop("name", "")
    values["title"] = values.get("title") or model or name
    if name and name != values["title"]:
        _note(values, name)


def _status(values: Values) -> None:
    if values.get("status") == "out":
        values.update(status="active", out=True)
    is_reference = values.pop("collection", "").lower().startswith("ref")
    if is_reference and values.get("status") in (None, "active"):
        values["status"] = "reference"
    for flag, status in _FLAGS.items():
        if values.pop(flag, False) and (status != "reference" or values.get("status") != "lost"):
            values["status"] = status
    if values.pop("damaged", False):
        values["condition"] = "damaged"


def _holder(values: Values) -> None:
    sort, holder = values.pop("holder_type", ""), values.pop("holder", "").replace("; ", " ")
    # In an asset register, Type is the type of what holds it.
    if values.get("kind") in _HOLDERS and "default_kind" in values:
        sort = values.pop("kind")
    holder = holder if holder and known_words.is_flag_set(holder) else ""
    if sort == "location":
        values.update({"location": holder} if holder else {}, out=False, patron=[], due=None)
    elif holder or values.get("patron") or values.get("due") or "due" in values.get("unread", ()):
        values["out"] = True
        if holder and sort != "asset":  # That column can hold an ID or an address, too.
            values["patron"] = values.get("patron") or [holder]


def patron(plan: ImportPlan, row: ImportRow) -> None:
    values = row.values
    if (name := values.pop("name", "")) and not (
        values.get("first_name") or values.get("last_name")
    ):
        last, comma, first = name.partition(",")
        first, last = (first, last) if comma else name.rpartition(" ")[::2]
        values.update(first_name=first.strip(), last_name=last.strip())
    if values.pop("disabled", False):
        values["active"] = False
    if values.pop("card_lost", False) and values.get("code"):
        lost = values.pop("cards", None) or [values["code"]]
        values["revoked_cards"] = [*values.get("revoked_cards", ()), *lost]
    _cut(plan, row, "notes")


def _note(values: Values, note: str) -> None:
    values["notes"] = "; ".join(filter(None, (note, values.get("notes"))))


def _cut(plan: ImportPlan, row: ImportRow, *fields: str) -> None:
    for field in fields:
        if len(row.values.get(field, "")) > MAX_LENGTH:
            plan.warn(row, f"it was cut to {MAX_LENGTH} characters", field)
            row.values[field] = row.values[field][:MAX_LENGTH].rstrip()


@dataclass(frozen=True)
class SheetKind:
    """One kind of spreadsheet."""

    sources: Sequence[Source]
    # It needs one field from each.
    needed: Sequence[Sequence[str]]
    shape: Callable[[ImportPlan, ImportRow], None]


SHEET_KINDS = {
    "items": SheetKind(columns.ITEMS, [("title", "barcode", "name", "model")], combine_item),
    "patrons": SheetKind(columns.PATRONS, [("code",)], patron),
    "loans": SheetKind(columns.LOANS, [("barcode",), ("patron",)], lambda _plan, _row: None),
}
