"""Which rows a filter keeps: those that show every one of its words."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sqlalchemy import String, and_, cast, false, or_, true

from models.catalogue import Item
from models.people import Patron
from services.barcodes import cleaning
from services.basics import text
from services.basics.access import STAFF
from services.finding import lookup, searching
from services.reports import date_words, filter_candidates
from services.reports.listing import Query, ReportColumn, Selection
from services.store.transaction import Transaction

_SIGNS = re.compile("[#+%_@]")
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,3})|-?[0-9]{1,7}[.,][0-9]{1,2}")
_MOST_WORDS = 12


def conditions(
    transaction: Transaction, query: Query, selection: Selection, is_large: bool
) -> Iterator[Any]:
    columns = {each.key: each for each in query.columns if each.options}
    for key, value in selection.only:
        column = columns[text.chosen(key, "column to choose by", list(columns) or ["none"])]
        # Kept from its index, through which SQLite would fetch and sort every book for one page.
        yield cast(column.sql, String) + "" == text.checked(value, "value")
        if is_large:
            yield filter_candidates.to_value(transaction, query, column, value)
    if (typed := text.printable(selection.filter).strip()) and not query.is_filtered:
        # A star asks for every row to be read.
        is_narrowed, typed = is_large and typed[0] != "*", re.sub(r"^\*(?=.)", "", typed)
        seen = [c for c in query.columns if c.holds == "text" or c.key not in selection.unseen]
        query = replace(query, columns=seen)
        meanings = dict.fromkeys((typed, *_codes_on_record(transaction, typed)))
        yield or_(*(_every_word(transaction, query, each, is_narrowed) for each in meanings))


def _codes_on_record(transaction: Transaction, typed: str) -> Iterator[str]:
    """A scan, as lists show it: without what the wand added, and a card as its patron's ID."""
    found = lookup.owners(transaction, typed)
    if found.item is not None:
        yield transaction.get(Item, found.item).barcode
    if (holder := found.patron or found.revoked) and transaction.role in STAFF:
        yield transaction.get(Patron, holder).code
        yield cleaning.spellings(typed)[-1]


def _every_word(transaction: Transaction, query: Query, typed: str, is_narrowed: bool) -> Any:
    # A dash or an apostrophe that stands alone is only spelling.
    words = [word for word in typed.split() if searching.pieces(word)] or typed.split()
    kept = []
    for word in date_words.joined(words[:_MOST_WORDS]):
        figures = [
            each for c in query.columns if (each := _figure(transaction, c, word)) is not None
        ]
        parts = (_in_text(transaction, query, part, is_narrowed) for part in word.split())
        kept.append(or_(and_(*parts), *figures))
    return and_(true(), *kept)


def _in_text(transaction: Transaction, query: Query, word: str, is_narrowed: bool) -> Any:
    letters, found = "".join(searching.pieces(word)), []
    for column in (each for each in query.columns if each.holds == "text"):
        found.append(cast(column.sql, String).icontains(word, autoescape=True))
        # Without its signs, "C++" would find every title that has a C.
        if column.letters is not None and letters and not _SIGNS.search(word):
            found.append(column.letters.contains(letters))
    among = filter_candidates.to_word(transaction, query, word) if is_narrowed else true()
    return and_(among, or_(false(), *found))


def _figure(transaction: Transaction, column: ReportColumn, word: str) -> Any:
    """None where this word could not be what the column shows."""
    if column.find:
        return column.find(word)
    if column.holds in ("instant", "day"):
        return date_words.matching(transaction, column, word)
    if column.holds not in ("number", "hundredths") or not _NUMBER.fullmatch(word):
        return None
    whole, point, part = word.replace(",", ".").partition(".")
    if column.holds == "number":
        return None if point else column.sql == int(whole)
    # "2" is 2.00 to 2.99, and "2.5" is 2.50 to 2.59.
    low, high = (int(whole + part.ljust(2, filler)) for filler in "09")
    return column.sql.between(*sorted((low, high)))
