"""Checking one row from a file of items, and working out what it says of its copy.

A "bin" is one item record with a count, for things that are lent by number, such as cables.
"""

from dataclasses import dataclass

from models.spelling import serial_key
from services.barcodes import identify
from services.circulation import stock
from services.fields.copy import COPY_FIELDS
from services.fields.values import default_columns
from services.transfer.plan import ImportPlan, ImportRow, Values
from services.transfer.plan_entries import Memo

BLANK_COPY: Values = {
    **default_columns(COPY_FIELDS),
    "serial_key": None,
    "count": None,
    "consumable": False,
    "low_at": None,
}
# A quantity of these kinds means separate copies, each with a label. For other kinds it is a bin.
_KINDS_LABELLED_SINGLY = ("book", "dvd")


@dataclass(slots=True)
class ItemRow:
    """A row from a file of items, with its title."""

    row: ImportRow
    # The barcode in the form in which codes are compared, or "" if the row has none.
    key: str
    # The fields of the title that the row gives.
    given: Values
    # The whole title: `given`, laid over the copy's stored title or a blank one.
    title: Values


def check(plan: ImportPlan, item_row: ItemRow) -> bool:
    """Record what is wrong with a row, and return whether it can be imported."""
    row = item_row.row
    title = item_row.title
    if plan.leaves_out_totals(row, row.values.get("barcode") or title["title"]):
        return False
    if not title["title"]:
        if "title" in row.values:
            plan.reject(row, "the title is missing", "title")
        else:
            plan.reject(row, "no column is known as the title. Name it: --map COLUMN=title")
        return False
    if item_row.key and not _claim_barcode(plan, row, item_row.key):
        return False

    isbn = row.values.get("isbn")
    if isbn and not identify(isbn, ["isbn"]).readings:
        plan.warn(row, f"'{isbn}' is not a valid ISBN, and was kept as it is", "isbn")
    if title["link"] and title["kind"] != "online":
        plan.warn(row, "only an online title has a link, so it was left out", "link")
        title["link"] = ""
        row.values["link"] = ""
        if "link" in item_row.given:
            item_row.given["link"] = ""
    return True


def _claim_barcode(plan: ImportPlan, row: ImportRow, key: str) -> bool:
    """Note that this row has the barcode. Return False if an earlier row has it.

    An exact repeat is only a warning. A row that says something different is bad.
    """
    fingerprint = hash(repr(row.values))
    earlier = plan.recall(Memo.BARCODE, key)
    if not earlier:
        plan.remember(Memo.BARCODE, key, (row.place, fingerprint))
        return True
    earlier_place, earlier_fingerprint = earlier
    if fingerprint == earlier_fingerprint:
        plan.warn(row, f"it repeats {earlier_place}, and was left out")
    else:
        plan.reject(row, f"{row.values['barcode']} is also on {earlier_place}", "barcode")
    return False


def settle_quantity(plan: ImportPlan, item_row: ItemRow, *, assigns_barcodes: bool) -> None:
    """Decide what a row's Quantity or Copies column means, and put that in its values.

    It becomes the `count` of a bin, or for books with no barcode the number of `copies` to label.
    """
    row = item_row.row
    values = row.values
    quantity = values.pop("quantity", None)
    copies = values.pop("copies", None)
    number = copies if quantity is None else quantity
    if number is None:
        return
    # One thing is an ordinary copy, unless it has a level for low stock, which only a bin has.
    if number == 1 and values.get("low_at") is None:
        return

    has_barcode = bool(item_row.key)
    is_labelled_singly = item_row.title["kind"] in _KINDS_LABELLED_SINGLY
    needs_labels = is_labelled_singly and not has_barcode
    if needs_labels and number > stock.MOST_AT_ONCE:
        plan.tally(row, f"at most {stock.MOST_AT_ONCE} of its copies are given labels")
    if not has_barcode and not assigns_barcodes:
        plan.tally(row, "its quantity was left out. --assign-barcodes brings it in")
    elif needs_labels:
        values["copies"] = number
    elif quantity is not None or not is_labelled_singly:
        values["count"] = number
    elif number:
        # Beside a book's barcode, Copies is how many the title has in all.
        plan.tally(row, "it has several copies and one barcode, which is one copy")


def copy_fields(row: ImportRow) -> Values:
    """Return what a row gives of its copy. An empty serial number does not clear a stored one."""
    fields = {
        field: value
        for field, value in row.values.items()
        if field in BLANK_COPY and value is not None
    }
    if fields.get("serial"):
        fields["serial_key"] = serial_key(fields["serial"])
    else:
        fields.pop("serial", None)
    return fields
