"""Adding titles, copies and the labels of parts, inside the caller's transaction.

A kit is a copy that has parts, such as a camera with its charger. A discipline is a title's
subject. The journal is the site's log of who did what.
"""

from typing import Any, NamedTuple

from sqlmodel import col, select

from models.catalogue import Item, PartLabel, Title
from services.barcodes.schemes import CodeKind
from services.basics import text
from services.catalogue.details import copy_columns, tidy_title, title_columns, title_words
from services.circulation import kits, queues
from services.fields.copy import SHELF_STATUSES, CopyDetails
from services.fields.title import TitleDetails
from services.finding import code_checks
from services.store.records import ItemRecord, Saved, item_record
from services.store.transaction import Transaction


class TitleInCatalogue(NamedTuple):
    """A title that was found or added, and what to tell the person who described it."""

    title: Title
    warnings: list[str]


def find_or_add_title(transaction: Transaction, typed: TitleDetails) -> TitleInCatalogue:
    """Return the title that these details describe, adding it if it is not in the catalogue.

    Copies of one edition share a title, so that they also share one queue of reservations.
    """
    details, warnings = tidy_title(transaction, typed)
    title = _find_same_edition(transaction, details)
    if title:
        warnings += _fill_in_blanks(transaction, title, details)
    else:
        title = transaction.add(Title(**title_columns(details)))
        transaction.journal("add title", title_id=title.id)
    return TitleInCatalogue(title, warnings)


def add_copy(
    transaction: Transaction, title: Title, details: CopyDetails, **bin_columns: Any
) -> Saved[ItemRecord]:
    """Add a copy of a title, and set it aside at once if somebody is waiting for one.

    `bin_columns` are for a bin, which is many things that share one label and are lent by count.
    """
    code = code_checks.check_new_code(
        transaction, details.barcode, kind=CodeKind.ITEM, field="barcode"
    )
    serial = text.checked(details.serial, "serial")
    warnings = [*code.warnings, *code_checks.check_new_serial(transaction, serial)]
    status = text.chosen(details.status, "status", SHELF_STATUSES)
    columns = copy_columns(transaction, details, code)
    item = transaction.add(Item(title_id=title.id, status=status, **columns, **bin_columns))
    transaction.journal("add copy", item=item)
    # At some sites, the first digits of a barcode stand for a discipline.
    if not title.discipline:
        transaction.change(title, discipline=transaction.policy.discipline(code.key))

    # The clerk is holding the new copy, so it is set aside sooner than one on the shelves.
    queues.settle(transaction, title.id, in_hand=item)
    for reservation in queues.queue(transaction, title.id):
        if reservation.held_item_id == item.id:
            patron = queues.reservation_record(transaction, reservation).patron
            warnings.append(f"Set aside for {patron.name}.")
    return Saved(item_record(item, title), tuple(warnings))


def label_part(transaction: Transaction, item: Item, part: str, typed: str) -> tuple[str, ...]:
    """Give one part of a kit a label, in place of any that it had. Return any warnings."""
    part = kits.find_part(item, part)
    code = code_checks.check_new_code(transaction, typed, kind=CodeKind.ITEM, field="label")
    transaction.undo_as = "part label"
    transaction.journal("part label", f"{part}: {code.code}", item=item)
    label_query = select(PartLabel).where(PartLabel.item_id == item.id, PartLabel.part == part)
    old_label = transaction.session.exec(label_query).first()
    if old_label:
        transaction.change(old_label, key=code.key)
    else:
        transaction.add(PartLabel(key=code.key, item_id=item.id, part=part))
    return code.warnings


def _find_same_edition(transaction: Transaction, details: TitleDetails) -> Title | None:
    """Return the oldest title of the same name, kind and ISBN, whose year does not disagree.

    With no ISBN to go by, the authors must be the same too.
    """
    query = select(Title).where(Title.isbn == details.isbn, Title.kind == details.kind)
    if not details.isbn:
        query = query.where(Title.words == title_words(details))
    for title in transaction.session.exec(query.where(col(Title.active)).order_by(col(Title.id))):
        years_agree = details.year is None or title.year in (None, details.year)
        # `words` has no punctuation and cannot tell "C++" from "C#", so the title is compared too.
        if years_agree and title.title.casefold() == details.title.casefold():
            return title
    return None


def _fill_in_blanks(transaction: Transaction, title: Title, details: TitleDetails) -> list[str]:
    """Give a stored title the details that it lacks. Return a warning for each that differs."""
    given = {}
    for column, value in title_columns(details).items():
        # A price of zero counts as given.
        was_given = bool(value) or value == 0
        # The name has been matched already, and the search columns are not typed by anybody.
        if was_given and column != "title" and column not in text.SEARCH_COLUMNS:
            given[column] = value

    lacking = {
        column: value for column, value in given.items() if getattr(title, column) in (None, "", [])
    }
    # A title is also searched by its authors, so its search columns must be made again.
    if "authors" in lacking:
        lacking |= text.title_keys(details.title, details.authors)
    transaction.change(title, **lacking)
    return [
        f"{title.title} is already in the catalogue, and its {column} was left as it is."
        for column, value in given.items()
        if getattr(title, column) != value
    ]
