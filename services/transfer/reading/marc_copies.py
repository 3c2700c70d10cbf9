"""The copies in a MARC record. Each system has its own use for the subfields of 852."""

import re
from collections.abc import Iterator
from typing import Any

import pymarc

from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.reading import columns, combined_columns, known_words, row_values
from services.transfer.reading.row_values import ColumnReader, OwnWords

TAGS = ("852", "952")
HEADINGS = {"title": "245", "isbn": "020", "barcode": "852 or 952 $p"}
# Where other systems keep their copies.
_OTHER_TAGS = ("876", "945", "949", "995", "999")
_SOURCES = {each.field: each for each in reversed(columns.ITEMS)}
# Each is a field, the subfields that it came from, and its text.
_Said = Iterator[tuple[str, str, str]]


def rows(
    plan: ImportPlan, where: ImportRow, record: pymarc.Record, title: dict[str, Any], own: OwnWords
) -> Iterator[ImportRow]:
    fields = record.get_fields(*TAGS)
    for field in fields:
        row = ImportRow(where.place, dict(title), where.headings)
        said = list(_koha(field) if field.tag == "952" else _holding(plan, row, field))
        said += [("barcode", "p", field.get("p", ""))]
        readers = [
            ColumnReader(
                at, f"{field.tag} ${code}", _SOURCES[name], _SOURCES[name].read, own.get(name, {})
            )
            for at, (name, code, _) in enumerate(said)
        ]
        if row_values.fill_row(plan, row, [text.strip() for *_, text in said], readers):
            combined_columns.combine_item(plan, row)
            yield ImportRow(
                row.place, {k: v for k, v in row.values.items() if k != "price" or v}, HEADINGS
            )
    if not fields:
        others = (each for each in record.get_fields(*_OTHER_TAGS) if each.get_subfields(*"fip"))
        for tag in {each.tag for each in others}:
            plan.tally(where, f"any copies in field {tag} were not read. Export them in 852 or 952")
        yield ImportRow(where.place, title, HEADINGS)


def _joined(field: pymarc.Field, codes: str, between: str = " ") -> str:
    """In the order of `codes`. Evergreen gives the branch twice."""
    parts = (each.strip() for code in codes for each in field.get_subfields(code))
    return between.join(dict.fromkeys(filter(None, parts)))


def _koha(field: pymarc.Field) -> _Said:
    yield "location", "c", _joined(field, "acoh" if field.get("a") else "bcoh")
    yield "notes", "z", _joined(field, "zx3", "; ")
    flags = {"0": "withdrawn", "1": "lost", "4": "damaged", "5": "not_for_loan", "q": "out"}
    yield from ((name, code, field.get(code, "")) for code, name in flags.items())
    if field.get("7", "").startswith("-"):  # It is on order.
        yield "status", "7", "maintenance"
    else:
        yield "not_for_loan", "7", field.get("7", "")
    yield from (("price", code, field.get(code, "")) for code in "vg")


def _holding(plan: ImportPlan, row: ImportRow, field: pymarc.Field) -> _Said:
    yield "location", "c", _joined(field, "bckhijmv")
    marks = {each.strip().lower() for each in field.get_subfields("x")}
    yield "not_for_loan", "x", "yes" * bool(marks & {"reference", "noncirculating"})
    notes = field.get_subfields("z")
    # Polaris keeps the status in $r. Evergreen keeps it in $s, and once kept it in $z.
    is_polaris = bool(field.get("r"))
    if status := field.get("r") or field.get("s"):
        if re.search("[0-9]", status):
            plan.tally(row, f"852 ${'r' if is_polaris else 's'} was not read, and may be a status")
        else:
            yield "status", "r" if is_polaris else "s", status
    elif field.get("j") and notes and _is_a_status(notes[-1]):
        yield "status", "z", notes.pop()
    yield "notes", "z", "; ".join(notes)
    if re.match(r"[0-9]+[-/.]|[0-9]{8}", field.get("u", "")):
        yield "out", "u", "yes"
    if not is_polaris:
        yield "price", "y", field.get("y", "")
        yield "price", "9", _implied(plan, row, field.get("9", "").strip())


def _is_a_status(text: str) -> bool:
    try:
        return len(text.split()) <= 3 and known_words.STATUS(text) is not None
    except known_words.UnknownWord:
        return False


def _implied(plan: ImportPlan, row: ImportRow, price: str) -> str:
    """Follett writes cents. Other systems use $9 for other things."""
    if not re.fullmatch("[0-9]{1,9}", price):
        return price
    plan.tally(row, "852 $9 was read as a price in cents, so that 1595 is 15.95. Check a few")
    return f"{int(price) // 100}.{int(price) % 100:02d}"
