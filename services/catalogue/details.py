"""The fields of a title and of a copy, and what each may hold.

A title is one edition of a book, or one model of equipment. A copy is one thing on the shelf.
"""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any, NamedTuple

from models import catalogue, spelling
from models.catalogue import Item, Title
from models.states import ItemCondition, ItemStatus
from services.barcodes import identify
from services.basics import money, text
from services.basics.errors import BadInput
from services.finding import code_checks
from services.rules.loan_rule import ANY

CONDITIONS = catalogue.CONDITIONS
# The statuses that can be typed into a form. Lost and retired are reached by losing and deleting,
# which do more than set a word.
SHELF_STATUSES = (
    ItemStatus.CIRCULATING.value,
    ItemStatus.REFERENCE.value,
    ItemStatus.MAINTENANCE.value,
)
# The kind of title that has a link and no copies.
ONLINE = "online"
_LONGEST_ISBN = 40
_YEARS = range(1, 10_000)


@dataclass(frozen=True)
class TitleDetails:
    """What can be typed about a title. The price is in cents, and is charged for a lost copy."""

    title: str
    authors: tuple[str, ...] = ()
    kind: str = "book"
    publisher: str = ""
    year: int | None = None
    isbn: str = ""
    discipline: str = ""
    link: str = ""
    price: int | None = None
    notes: str = ""


@dataclass(frozen=True)
class CopyDetails:
    """What can be typed about a copy. One that has parts, such as a charger, is a kit."""

    barcode: str
    location: str = ""
    condition: str = ItemCondition.GOOD.value
    status: str = ItemStatus.CIRCULATING.value
    parts: tuple[str, ...] = ()
    notes: str = ""
    serial: str = ""


class TidiedTitle(NamedTuple):
    details: TitleDetails
    warnings: list[str]


def tidy_title(details: TitleDetails) -> TidiedTitle:
    """Check a title's details, and return them as they are stored. Raise `BadInput` if one is bad.

    A valid ISBN is stored as 13 digits. One that is not valid is kept, with a warning.
    """
    warnings = []
    isbn = text.checked(details.isbn, "isbn", limit=_LONGEST_ISBN)
    isbn_readings = identify(isbn, schemes=["isbn"]).readings
    if isbn_readings:
        isbn = isbn_readings[0].code
    elif isbn:
        warnings.append(f"{isbn} is not a valid ISBN. It was kept as it is.")

    kind = text.checked_word(details.kind, "kind")
    if kind == ANY:
        raise BadInput("'any' is kept for loan rules. Choose another kind.", "kind")
    link = text.checked(details.link, "link")
    if link and kind != ONLINE:
        raise BadInput("Only an online title has a link.", "link")
    if details.year is not None and details.year not in _YEARS:
        raise BadInput(f"{details.year!r} is not a year.", "year")

    tidied = TitleDetails(
        title=text.checked(details.title, "title", required=True),
        authors=_checked_entries(details.authors, "authors"),
        kind=kind,
        publisher=text.checked(details.publisher, "publisher"),
        year=details.year,
        isbn=isbn,
        discipline=text.checked(details.discipline, "discipline"),
        link=link,
        price=None if details.price is None else money.checked(details.price, "price"),
        notes=text.checked(details.notes, "notes"),
    )
    return TidiedTitle(tidied, warnings)


def title_columns(details: TitleDetails) -> dict[str, Any]:
    """Return the columns to store for tidied details, with those that it is searched by."""
    columns = asdict(details)
    columns["authors"] = list(details.authors)
    columns.update(text.title_keys(details.title, details.authors))
    return columns


def copy_columns(details: CopyDetails, code: code_checks.NewCode) -> dict[str, Any]:
    """Check a copy's details, and return the columns to store.

    The status is left out, because changing it has other effects that the caller must see to.
    """
    location = text.checked(details.location, "location")
    condition = text.chosen(details.condition, "condition", CONDITIONS)
    parts = _checked_entries(details.parts, "parts")
    serial = text.checked(details.serial, "serial")
    notes = text.checked(details.notes, "notes")
    return {
        "barcode": code.code,
        "key": code.key,
        "location": location,
        "condition": condition,
        "parts": list(parts),
        "serial": serial,
        "serial_key": spelling.serial_key(serial),
        "notes": notes,
    }


def title_words(details: TitleDetails) -> str:
    """Return the words of the title and its authors, in the form in which they are searched."""
    return text.title_words(details.title, details.authors)


def title_details(title: Title) -> TitleDetails:
    """Return the details of a stored title."""
    values = title.model_dump(exclude={"id", "active", *text.SEARCH_COLUMNS})
    return replace(TitleDetails(**values), authors=tuple(title.authors))


def copy_details(item: Item) -> CopyDetails:
    """Return the details of a stored copy."""
    values = {field.name: getattr(item, field.name) for field in fields(CopyDetails)}
    return replace(CopyDetails(**values), parts=tuple(item.parts))


def _checked_entries(entries: tuple[str, ...], field: str) -> tuple[str, ...]:
    """Check each entry of a list, such as the authors, and leave out any that is blank."""
    checked = [text.checked(entry, field) for entry in text.as_sequence(entries)]
    return tuple(entry for entry in checked if entry)
