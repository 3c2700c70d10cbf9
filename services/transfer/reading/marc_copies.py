"""Reading the copies in a MARC record.

Each copy is one field: 952 in Koha, and 852 in most other systems, each of which has its own use
for the subfields. The subfields are read as if they were the cells of a spreadsheet of items.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import pymarc

from services.basics.states import ItemStatus
from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.reading import columns, combined_columns, known_words, row_values
from services.transfer.reading.row_values import ColumnReader, OwnWords

_KOHA_TAG = "952"
TAGS = ("852", _KOHA_TAG)
# What a remark names in place of a column's heading.
HEADINGS = {"title": "245", "isbn": "020", "barcode": "852 or 952 $p"}
# Some systems keep their copies in these fields, which we cannot read.
_UNREAD_TAGS = ("876", "945", "949", "995", "999")
# The first source of each field.
_SOURCES = {source.field: source for source in reversed(columns.ITEMS)}
# Our field for each of Koha's subfields that is read as a yes or no. $q holds a due date.
_KOHA_FLAGS = {"0": "withdrawn", "1": "lost", "4": "damaged", "5": "not_for_loan", "q": "out"}
# Anything longer is taken for a note, even if it has a word such as "missing" in it.
_MOST_WORDS_IN_A_STATUS = 3


class _CopyFact(NamedTuple):
    """The text for one of our fields, and the code of the subfield that a remark should name."""

    field: str
    code: str
    text: str


def rows(
    plan: ImportPlan,
    record: pymarc.Record,
    *,
    place: str,
    title: dict[str, Any],
    own_words: OwnWords,
) -> Iterator[ImportRow]:
    """Yield a row for each good copy in the record, or one for the title alone if it has none."""
    copy_fields = record.get_fields(*TAGS)
    if not copy_fields:
        _warn_of_unread_copies(plan, record, place)
        yield ImportRow(place, title, HEADINGS)
    for copy_field in copy_fields:
        row = ImportRow(place, dict(title), HEADINGS)
        if _fill_row(plan, row, copy_field, own_words):
            combined_columns.combine_item(plan, row)
            # A copy with no price must not clear the price of its title.
            if not row.values.get("price"):
                row.values.pop("price", None)
            yield row


def _warn_of_unread_copies(plan: ImportPlan, record: pymarc.Record, place: str) -> None:
    # Subfields $f, $i and $p are where such a field would have a barcode.
    tags = {field.tag for field in record.get_fields(*_UNREAD_TAGS) if field.get_subfields(*"fip")}
    for tag in tags:
        plan.tally(
            ImportRow(place, {}),
            f"any copies in field {tag} were not read. Export them in 852 or 952",
        )


def _fill_row(plan: ImportPlan, row: ImportRow, field: pymarc.Field, own_words: OwnWords) -> bool:
    """Read one copy's subfields into the row. Return False if it is a bad row."""
    is_koha = field.tag == _KOHA_TAG
    facts = list(_facts_in_952(field) if is_koha else _facts_in_852(plan, row, field))
    facts.append(_subfield("barcode", field, "p"))
    readers = [
        ColumnReader(
            index=index,
            heading=f"{field.tag} ${fact.code}",
            source=_SOURCES[fact.field],
            read=_SOURCES[fact.field].read,
            own_words=own_words.get(fact.field, {}),
        )
        for index, fact in enumerate(facts)
    ]
    return row_values.fill_row(plan, row, [fact.text.strip() for fact in facts], readers)


def _subfield(our_field: str, field: pymarc.Field, code: str) -> _CopyFact:
    return _CopyFact(our_field, code, field.get(code, ""))


def _joined(field: pymarc.Field, codes: str, separator: str = " ") -> str:
    """Join subfields in the order of `codes`, without repeats: Evergreen gives the branch twice."""
    parts = []
    for code in codes:
        parts += [text.strip() for text in field.get_subfields(code)]
    return separator.join(dict.fromkeys(part for part in parts if part))


def _facts_in_952(field: pymarc.Field) -> Iterator[_CopyFact]:
    """Yield what Koha says of a copy."""
    # The home branch is $a. Failing that, $b is the branch that has the copy now. After it come
    # the shelf ($c), the call number ($o) and the volume ($h).
    location_codes = "acoh" if field.get("a") else "bcoh"
    yield _CopyFact("location", "c", _joined(field, location_codes))
    # These are the public note ($z), the staff's note ($x) and the copy's parts ($3).
    yield _CopyFact("notes", "z", _joined(field, "zx3", separator="; "))
    for code, flag in _KOHA_FLAGS.items():
        yield _subfield(flag, field, code)
    # $7 says why a copy is not for loan. Koha uses -1 there for one that is on order.
    is_on_order = field.get("7", "").startswith("-")
    if is_on_order:
        yield _CopyFact("status", "7", ItemStatus.MAINTENANCE.value)
    else:
        yield _subfield("not_for_loan", field, "7")
    # The price of a replacement comes before what was paid.
    yield _subfield("price", field, "v")
    yield _subfield("price", field, "g")


def _facts_in_852(plan: ImportPlan, row: ImportRow, field: pymarc.Field) -> Iterator[_CopyFact]:
    """Yield what Evergreen, Polaris, Follett or a like system says of a copy."""
    # The branch ($b) and the shelf ($c) come first, and then the parts of the call number.
    yield _CopyFact("location", "c", _joined(field, "bckhijmv"))
    staff_notes = {note.strip().lower() for note in field.get_subfields("x")}
    is_reference = "reference" in staff_notes or "noncirculating" in staff_notes
    yield _CopyFact("not_for_loan", "x", "yes" if is_reference else "")

    notes = field.get_subfields("z")
    # Polaris keeps the status in $r. Evergreen keeps it in $s, and once kept it in $z.
    is_polaris = bool(field.get("r"))
    status = _subfield("status", field, "r" if is_polaris else "s")
    # A status is known only by its words, so anything with a digit in it is not guessed at.
    if re.search("[0-9]", status.text):
        plan.tally(row, f"852 ${status.code} was not read, and may be a status")
    elif status.text:
        yield status
    elif field.get("j") and notes and _is_a_status(notes[-1]):
        yield _CopyFact("status", "z", notes.pop())
    yield _CopyFact("notes", "z", "; ".join(notes))

    has_due_date = re.match(r"[0-9]+[-/.]|[0-9]{8}", field.get("u", ""))
    if has_due_date:
        yield _CopyFact("out", "u", "yes")
    if not is_polaris:
        yield _subfield("price", field, "y")
        yield _CopyFact("price", "9", _price_with_point(plan, row, field.get("9", "").strip()))


def _is_a_status(text: str) -> bool:
    if len(text.split()) > _MOST_WORDS_IN_A_STATUS:
        return False
    try:
        return known_words.STATUS(text) is not None
    except known_words.UnknownWord:
        return False


def _price_with_point(plan: ImportPlan, row: ImportRow, price: str) -> str:
    """Turn 1595 into 15.95, because Follett writes the price in $9 in cents.

    Other systems use $9 for other things, so the user is asked to check.
    """
    if not re.fullmatch("[0-9]{1,9}", price):
        return price
    plan.tally(row, "852 $9 was read as a price in cents, so that 1595 is 15.95. Check a few")
    units, cents = divmod(int(price), 100)
    return f"{units}.{cents:02d}"
