"""Checking the details of a title or a copy, and moving them to and from their rows.

`services.fields` says what each field may hold. The rules here are those that involve several.
"""

from dataclasses import asdict
from typing import Any, NamedTuple

from models import spelling
from models.catalogue import Item, Title
from services.barcodes import identify
from services.basics import text
from services.basics.errors import BadInput
from services.fields.copy import COPY_FIELDS, CopyDetails
from services.fields.title import TITLE_FIELDS, TitleDetails
from services.fields.values import as_columns, checked_values, values_of_row
from services.finding import code_checks
from services.store.transaction import Transaction

# The kind of title that has a link and no copies.
ONLINE = "online"


class TidiedTitle(NamedTuple):
    details: TitleDetails
    warnings: list[str]


def tidy_title(transaction: Transaction, details: TitleDetails) -> TidiedTitle:
    """Check a title's details, and return them as they are stored. Raise `BadInput` if one is bad.

    A valid ISBN is stored as 13 digits. One that is not valid is kept, with a warning.
    """
    tidied = TitleDetails(**checked_values(transaction, TITLE_FIELDS, details))
    if tidied.link and tidied.kind != ONLINE:
        raise BadInput("Only an online title has a link.", "link")
    warnings = []
    if tidied.isbn and not identify(tidied.isbn, schemes=["isbn"]).readings:
        warnings.append(f"{tidied.isbn} is not a valid ISBN. It was kept as it is.")
    return TidiedTitle(tidied, warnings)


def title_columns(details: TitleDetails) -> dict[str, Any]:
    """Return the columns to store for tidied details, with those that it is searched by."""
    columns = as_columns(TITLE_FIELDS, asdict(details))
    columns.update(text.title_keys(details.title, details.authors))
    return columns


def copy_columns(
    transaction: Transaction, details: CopyDetails, code: code_checks.NewCode
) -> dict[str, Any]:
    """Check a copy's details, and return the columns to store.

    The status is left out, because changing it has other effects that the caller must see to.
    """
    values = checked_values(transaction, COPY_FIELDS, details, unchecked=["status"])
    columns = as_columns(COPY_FIELDS, values)
    del columns["status"]
    serial_key = spelling.serial_key(values["serial"])
    columns.update(barcode=code.code, key=code.key, serial_key=serial_key)
    return columns


def title_words(details: TitleDetails) -> str:
    """Return the words of the title and its authors, in the form in which they are searched."""
    return text.title_words(details.title, details.authors)


def title_details(title: Title) -> TitleDetails:
    """Return the details of a stored title."""
    return TitleDetails(**values_of_row(TITLE_FIELDS, title))


def copy_details(item: Item) -> CopyDetails:
    """Return the details of a stored copy."""
    return CopyDetails(**values_of_row(COPY_FIELDS, item))
