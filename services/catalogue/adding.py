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
from services.store.transaction import Work


def title_for(work: Work, typed: TitleDetails) -> tuple[Title, list[str]]:
    """Copies of one edition share a title, so one that is there already is used."""
    details, warnings = tidy_title(typed)
    if title := _same_edition(work, details):
        return title, warnings + _join(work, title, details)
    title = work.add(Title(**title_columns(details)))
    work.journal("add title", title_id=title.id)
    return title, warnings


def add_copy(work: Work, title: Title, details: CopyDetails, **as_stock: Any) -> Saved[ItemRecord]:
    code = code_checks.new_code(work, details.barcode, "item", "barcode")
    warnings = code.warnings + code_checks.new_serial(work, text.checked(details.serial, "serial"))
    status = text.chosen(details.status, "status", SHELF_STATUSES)
    item = work.add(
        Item(title_id=title.id, status=status, **copy_columns(details, code), **as_stock)
    )
    work.journal("add copy", item=item)
    if not title.discipline:
        work.change(title, discipline=work.policy.discipline(code.key))
    queues.settle(work, title.id, in_hand=item)
    holds = (each for each in queues.queue(work, title.id) if each.held_item_id == item.id)
    set_aside = [f"Set aside for {queues.record(work, hold).patron.name}." for hold in holds]
    return Saved(item_record(item, title), (*warnings, *set_aside))


def label_part(work: Work, item: Item, part: str, typed: str) -> tuple[str, ...]:
    """It takes the place of any label that the part had."""
    part, code = kits.named(item, part), code_checks.new_code(work, typed, "item", "label")
    earlier = select(PartLabel).where(PartLabel.item_id == item.id, PartLabel.part == part)
    work.undo_as = "part label"
    work.journal("part label", f"{part}: {code.code}", item=item)
    if label := work.session.exec(earlier).first():
        work.change(label, key=code.key)
    else:
        work.add(PartLabel(key=code.key, item_id=item.id, part=part))
    return code.warnings


def _same_edition(work: Work, details: TitleDetails) -> Title | None:
    query = select(Title).where(Title.isbn == details.isbn, Title.kind == details.kind)
    if not details.isbn:
        query = query.where(Title.words == title_words(details))
    # Folded words take "C++" for "C#", so the title itself is compared too.
    for title in work.session.exec(query.where(col(Title.active)).order_by(col(Title.id))):
        same_year = details.year is None or title.year in (None, details.year)
        if same_year and title.title.casefold() == details.title.casefold():
            return title
    return None


def _join(work: Work, title: Title, details: TitleDetails) -> list[str]:
    """Fill in what the title lacks, and say what was given that it has differently."""
    given = {name: value for name, value in title_columns(details).items() if value or value == 0}
    for name in ("title", *text.KEYS):
        given.pop(name, None)
    lacking = {
        name: value for name, value in given.items() if getattr(title, name) in (None, "", [])
    }
    if "authors" in lacking:
        lacking |= text.title_keys(details.title, details.authors)
    work.change(title, **lacking)
    return [
        f"{title.title} is already in the catalogue, and its {name} was left as it is."
        for name, value in given.items()
        if getattr(title, name) != value
    ]
