"""On a large site, the few records that a filter's word could be in, found by index.

Reading a million rows to find that none matches takes seconds. The price is that such a word must
begin a word or a code. Where it begins very many, rows are read in order until the page is full.
"""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from sqlalchemy import and_, false, func, or_, select, text, true
from sqlmodel import col

from models.catalogue import IS_ODD, STATUSES, Item, Title
from models.conditions import IS_COUNTED
from models.history import UNUSUAL, USUAL_ACTIONS, JournalEntry, UndoStep
from models.people import Patron, Staff
from models.search import matching
from services.barcodes import cleaning
from services.finding import searching
from services.reports.listing import MOST_OPTIONS, Query, ReportColumn, distinct
from services.store.transaction import Transaction

# Copies and patrons together. Up to here, reading every row is quick enough.
LARGE = 25_000
_FEW = 1000
_IDS = {"title": col(Title.id), "item": col(Item.id), "patron": col(Patron.id)}
# What a copy can seldom be, and how an index finds all that could be so.
_RARE: dict[str, Any] = {
    **{each: and_(text(IS_ODD), col(Item.status) == each) for each in STATUSES[1:]},
    "damaged": and_(text(IS_ODD), col(Item.condition) == "damaged"),
    "incomplete": and_(text(IS_ODD), col(Item.missing).is_not(None)),
    "none left": IS_COUNTED,
}
_IN_USUAL_ENTRIES = " ".join(
    (*USUAL_ACTIONS, "override due dated by card other system device circdesk")
)


def is_large(transaction: Transaction) -> bool:
    sizes = (
        func.coalesce(select(func.max(_IDS[of])).scalar_subquery(), 0) for of in ("item", "patron")
    )
    return bool(sum(transaction.connection.execute(select(*sizes)).one()) > LARGE)


def to_word(transaction: Transaction, query: Query, word: str) -> Any:
    """It is true of every row whose text has a word that begins so."""
    texts = [each for each in query.columns if each.holds == "text"]
    asked: dict[str, list[Any]] = defaultdict(list)
    for column in (each for each in texts if each.options and each.of != "entry"):
        options = column.listed(transaction)
        matches = [each for each in options if word.lower() in each.lower()]
        if len(options) > MOST_OPTIONS or (matches and not column.of):
            return true()
        asked[column.of] += (
            [select(_IDS[column.of]).where(column.sql.in_(matches))] if matches else []
        )
    for of in {each.of for each in texts if not each.options or each.of == "entry"}:
        if not of or (statements := _BEGINNING[of](transaction, word)) is None:
            return true()
        asked[of] += statements
    return _among(transaction, query, asked)


def to_value(transaction: Transaction, query: Query, column: ReportColumn, value: str) -> Any:
    if column.key in ("status", "condition", "availability") and value in _RARE:
        return _among(transaction, query, {"item": [select(_IDS["item"]).where(_RARE[value])]})
    if column.of not in _IDS:
        return true()
    return _among(
        transaction, query, {column.of: [select(_IDS[column.of]).where(column.sql == value)]}
    )


def _among(transaction: Transaction, query: Query, asked: dict[str, list[Any]]) -> Any:
    keys, found = query.found_by or query.links, defaultdict[str, set[int]](set)
    for of, statements in asked.items():
        for statement in statements:
            ids = _few(transaction, statement)
            if ids and of not in keys:  # The query is led by titles, or by copies.
                link = (col(Item.id), col(Item.title_id))[:: 1 if of == "title" else -1]
                ids = _few(transaction, select(link[0]).where(link[1].in_(ids)))
            if ids is None:
                return true()
            if ids:
                found[of if of in keys else "item" if of == "title" else "title"].update(ids)
    return or_(false(), *(keys[of].in_(sorted(ids)) for of, ids in found.items()))


def _few(transaction: Transaction, statement: Any) -> list[int] | None:
    ids = list(transaction.connection.scalars(statement.limit(_FEW + 1)))
    return None if ids[_FEW:] else ids


def _titles(transaction: Transaction, word: str) -> Iterable[Any]:
    if pieces := searching.pieces(word):
        yield matching(transaction.session, Title, pieces)
    if re.fullmatch("[0-9]{4,13}", word):
        yield select(_IDS["title"]).where(col(Title.isbn).between(word, word.ljust(13, "9")))


def _items(transaction: Transaction, word: str) -> Iterable[Any]:
    key, serial = cleaning.key(word), col(Item.serial_key)
    yield select(_IDS["item"]).where(searching.begins(col(Item.key), key))
    yield select(_IDS["item"]).where(serial.is_not(None), serial.contains(key, autoescape=True))


def _patrons(transaction: Transaction, word: str) -> Iterable[Any]:
    if pieces := searching.pieces(word):
        yield matching(transaction.session, Patron, pieces)
    for column, start in ((Patron.key, cleaning.key(word)), (Patron.email, word.lower())):
        yield select(_IDS["patron"]).where(searching.begins(col(column), start))


def _entries(transaction: Transaction, word: str) -> Iterable[Any] | None:
    """Nearly all of the journal is a few actions, by known staff, with a date or a sum."""
    known = (
        *distinct(transaction, col(Staff.login)),
        *distinct(transaction, col(UndoStep.station)),
    )
    is_figure = re.fullmatch(r"[0-9]{1,4}(?:[-.:][-.:0-9]*)?", word)
    if is_figure or ":" in word or word.lower() in " ".join((_IN_USUAL_ENTRIES, *known)).lower():
        return None
    entry = JournalEntry
    texts = (
        entry.who,
        entry.station,
        entry.action,
        entry.detail,
        entry.overridden,
        entry.authorised_by,
    )
    holds = or_(*(col(each).icontains(word, autoescape=True) for each in texts))
    return [select(col(entry.id)).where(text(UNUSUAL), holds)]


_BEGINNING = {"title": _titles, "item": _items, "patron": _patrons, "entry": _entries}
