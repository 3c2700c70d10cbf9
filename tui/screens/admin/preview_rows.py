"""The Rows tab of an import's preview: the first rows of the file, as they would be stored."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from services import Selection, reports
from services.basics import money
from services.basics.states import ItemStatus
from services.fields.copy import COPY_FIELDS
from services.fields.description import FieldType
from services.fields.patron import PATRON_FIELDS
from services.fields.title import TITLE_FIELDS
from services.reports import Value
from tui.screens.shared.tabs import in_memory

_DESCRIPTIONS = (*PATRON_FIELDS.values(), *TITLE_FIELDS.values(), *COPY_FIELDS.values())
# The fields of a stored row in the order in which they are shown, with their widths. As for any
# list that is `in_memory`, 0 stretches, and a negative width is shown only if there is room.
_PLACED_WIDTHS = {
    "barcode": 14,
    "code": 14,
    "title": 0,
    "first_name": 0,
    "last_name": 0,
    "patron": 14,
    "due": 12,
    "status": -11,
    "count": -5,
    "category": -9,
    "expires_on": -11,
    "active": -6,
    "blacklisted": -11,
    "balance": -8,
    "kind": -9,
    "authors": -16,
    "location": -12,
    **dict.fromkeys(("lent", "renewals", "price", "year", "isbn", "serial", "publisher"), -13),
    **dict.fromkeys(("discipline", "condition", "parts", "email", "phone", "cards"), -16),
    **dict.fromkeys(("revoked_cards", "registered_on", "link", "notes"), -16),
}
# Any other field of a patron, a title or a copy follows those, if there is room.
_WIDTH_OF_FIELD = _PLACED_WIDTHS | {
    field.name: -field.report_width for field in _DESCRIPTIONS if field.name not in _PLACED_WIDTHS
}
# The fields whose column has another name. In every list, the column "patron" is headed "ID".
_COLUMN_OF_FIELD = {"code": "patron", "patron": "out_to", "expires_on": "expires"}
_MONEY_FIELDS = {"balance"} | {
    field.name for field in _DESCRIPTIONS if field.type is FieldType.MONEY
}


def page_of(
    rows: Sequence[Mapping[str, Any]], selection: Selection, today: date
) -> reports.ReportPage:
    """Return the rows as a page, with a column for each field that some row has a value for."""
    fields = [field for field in _WIDTH_OF_FIELD if _is_worth_showing(field, rows)]
    widths = {_COLUMN_OF_FIELD.get(field, field): _WIDTH_OF_FIELD[field] for field in fields}
    cells = []
    for row in rows:
        cells.append([_cell(field, row.get(field)) for field in fields])
    fetch_page = in_memory(widths, lambda: cells, today)
    return fetch_page(selection)


def _is_worth_showing(field: str, rows: Sequence[Mapping[str, Any]]) -> bool:
    values = [row.get(field) for row in rows]
    if field == "active":
        # Being active is usual, so only its opposite is news.
        return any(value is False for value in values)
    if field == "count" and 0 in values:
        # A count of 0 is worth showing: it marks an empty bin (one label for many like things).
        return True
    return any(values)


def _cell(field: str, value: Any) -> Value:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if field in _MONEY_FIELDS and value is not None:
        return money.show(value)
    # The importer's "active" is never stored, and means only that the copy is in use. It is shown
    # as the usual status, and so is a row that gives none.
    if field == "status" and value in (None, "active"):
        return ItemStatus.CIRCULATING.value
    return tuple(value) if isinstance(value, list) else value
