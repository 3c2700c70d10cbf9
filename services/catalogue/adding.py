"""New titles and copies."""

from typing import Any

from sqlmodel import col, select

from models.catalogue import Item, PartLabel, Title
from services.basics import text
from services.catalogue.details import (
    SHELF_STATUSES,
    CopyDetails,
    TitleDetails,
    copy_columns,
    tidy_title,
    title_columns,
    title_words,
)
from services.circulation import kits, queues
from services.finding import code_checks
from services.store.records import ItemRecord, Saved, item_record
from services.store.transaction import Transaction


def title_for(transaction: Transaction, typed: TitleDetails) -> tuple[Title, list[str]]:
    """Copies of one edition share a title, so one that is there already is used."""
    details, warnings = tidy_title(typed)
    if title := _same_edition(transaction, details):
        return title, warnings + _join(transaction, title, details)
    title = transaction.add(Title(**title_columns(details)))
    transaction.journal("add title", title_id=title.id)
    return title, warnings


def add_copy(
    transaction: Transaction, title: Title, details: CopyDetails, **as_stock: Any
) -> Saved[ItemRecord]:
    code = code_checks.new_code(transaction, details.barcode, "item", "barcode")
    warnings = code.warnings + code_checks.new_serial(
        transaction, text.checked(details.serial, "serial")
    )
    status = text.chosen(details.status, "status", SHELF_STATUSES)
    item = transaction.add(
        Item(title_id=title.id, status=status, **copy_columns(details, code), **as_stock)
    )
    transaction.journal("add copy", item=item)
    if not title.discipline:
        transaction.change(title, discipline=transaction.policy.discipline(code.key))
    queues.settle(transaction, title.id, in_hand=item)
    holds = (each for each in queues.queue(transaction, title.id) if each.held_item_id == item.id)
    set_aside = [f"Set aside for {queues.record(transaction, hold).patron.name}." for hold in holds]
    return Saved(item_record(item, title), (*warnings, *set_aside))


def label_part(transaction: Transaction, item: Item, part: str, typed: str) -> tuple[str, ...]:
    """It takes the place of any label that the part had."""
    part, code = kits.named(item, part), code_checks.new_code(transaction, typed, "item", "label")
    earlier = select(PartLabel).where(PartLabel.item_id == item.id, PartLabel.part == part)
    transaction.undo_as = "part label"
    transaction.journal("part label", f"{part}: {code.code}", item=item)
    if label := transaction.session.exec(earlier).first():
        transaction.change(label, key=code.key)
    else:
        transaction.add(PartLabel(key=code.key, item_id=item.id, part=part))
    return code.warnings


def _same_edition(transaction: Transaction, details: TitleDetails) -> Title | None:
    query = select(Title).where(Title.isbn == details.isbn, Title.kind == details.kind)
    if not details.isbn:
        query = query.where(Title.words == title_words(details))
    # Folded words take "C++" for "C#", so the title itself is compared too.
    for title in transaction.session.exec(query.where(col(Title.active)).order_by(col(Title.id))):
        same_year = details.year is None or title.year in (None, details.year)
        if same_year and title.title.casefold() == details.title.casefold():
            return title
    return None


def _join(transaction: Transaction, title: Title, details: TitleDetails) -> list[str]:
    """Fill in what the title lacks, and say what was given that it has differently."""
    given = {name: value for name, value in title_columns(details).items() if value or value == 0}
    for name in ("title", *text.KEYS):
        given.pop(name, None)
    lacking = {
        name: value for name, value in given.items() if getattr(title, name) in (None, "", [])
    }
    if "authors" in lacking:
        lacking |= text.title_keys(details.title, details.authors)
    transaction.change(title, **lacking)
    return [
        f"{title.title} is already in the catalogue, and its {name} was left as it is."
        for name, value in given.items()
        if getattr(title, name) != value
    ]
