"""Lists of titles: the search of the catalogue, and the same search among deleted titles.

An "extra" column is always in a file, but on a screen only if there is room. `links` are the ids of
the records that a row is about, which a screen uses to act on that row.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import case, func, literal, select, text
from sqlmodel import col

from models.base import DELETED
from models.catalogue import Item, Title
from models.conditions import UNITS, UNITS_FREE
from services.barcodes import identify
from services.basics.access import PEOPLE, STAFF
from services.finding import lookup, searching
from services.reports.columns import AUTHORS, DISCIPLINE, KIND, TITLE, number_column
from services.reports.listing import Query, Selection, listing
from services.reports.stock import COPY_IS_NOT_DELETED
from services.store.transaction import Transaction


@listing(
    "catalogue",
    "Titles, by their words, ISBN, or a copy's barcode or serial number",
    roles=PEOPLE,
)
def catalogue(transaction: Transaction, selection: Selection) -> Query:
    return _search_titles(transaction, selection, where=col(Title.active))


@listing("deleted-titles", "Titles that can be restored", roles=STAFF)
def deleted_titles(transaction: Transaction, selection: Selection) -> Query:
    return _search_titles(transaction, selection, where=text(DELETED))


def _search_titles(transaction: Transaction, selection: Selection, *, where: Any) -> Query:
    """Return the query for the titles that meet a condition and that the filter finds.

    The filter is taken as the first of these that it could be: the code of a copy, an ISBN, or
    words. Each has an index, so the search is quick on a site of any size.
    """
    source = select().select_from(Title).where(where)
    order: Sequence[Any] = (col(Title.words), col(Title.id))
    links: dict[str, Any] = {"title": col(Title.id)}
    typed = selection.filter.strip()
    if typed:
        isbn_readings = identify(typed, ["isbn"]).readings
        item_id = lookup.item_or_kit(transaction, typed)
        if item_id is not None:
            source = source.where(col(Title.id) == transaction.get(Item, item_id).title_id)
            # This tells the screen which of the title's copies was scanned.
            links["item"] = literal(item_id)
        elif isbn_readings:
            source = source.where(col(Title.isbn) == isbn_readings[0].code)
        else:
            source, order = searching.narrow_by_words(transaction, Title, source, typed)

    columns = [
        TITLE,
        replace(AUTHORS, width=20),
        number_column("year", col(Title.year), width=4),
        KIND,
        replace(DISCIPLINE, width=14, extra=True),
        number_column("copies", _sum_over_copies(UNITS)),
        number_column("free", _sum_over_copies(UNITS_FREE), width=4),
    ]
    return Query(columns=columns, source=source, order=order, links=links, is_filtered=True)


def _sum_over_copies(units: Any) -> Any:
    """Return SQL that adds up `units` over a title's copies. For an online title it is NULL."""
    total = (
        select(func.coalesce(func.sum(units), 0))
        .select_from(Item)
        .where(col(Item.title_id) == Title.id, COPY_IS_NOT_DELETED)
        .correlate(Title)
    )
    return case((col(Title.kind) == "online", None), else_=total.scalar_subquery())
