"""Speeds up a filter on a large site, by finding by index the few records that could match.

Reading a million rows to find that none matches takes seconds. So the titles, copies, patrons or
journal entries that a word could be in, its candidates, are looked up first, and the list is held
to their ids. The price is that the word must begin a word or a code. Where it begins very many,
or no index can help, the condition is simply true, and rows are read in order until the page is
full.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

from sqlalchemy import and_, false, func, or_, select, text, true
from sqlmodel import col

from models.catalogue import IS_OUT_OF_THE_ORDINARY, Item, Title
from models.conditions import IS_COUNTED
from models.history import UNUSUAL, USUAL_ACTIONS, JournalEntry, UndoStep
from models.people import Patron, Staff
from models.search import matching
from models.states import ItemCondition, ItemStatus
from services.barcodes import cleaning
from services.finding import searching
from services.reports.columns import distinct_values
from services.reports.listing import (
    MAX_OPTIONS,
    ColumnContent,
    IndexedRecord,
    Query,
    ReportColumn,
)
from services.store.transaction import Transaction

# A site is large if it has more copies and patrons together than this. Up to here, reading every
# row is quick enough.
LARGE = 25_000
# A look-up that finds more records than this is of no use for narrowing a list.
_MAX_CANDIDATES = 1000
_ISBN_LENGTH = 13

_ID_COLUMNS = {
    IndexedRecord.TITLE: col(Title.id),
    IndexedRecord.ITEM: col(Item.id),
    IndexedRecord.PATRON: col(Patron.id),
}
# The keys of the columns that show the state of a copy.
_COPY_STATE_KEYS = ("status", "condition", "availability")
# The states that few copies are in, and how an index finds all that could be in each.
# `IS_OUT_OF_THE_ORDINARY` is the condition of a partial index, which is used only by a query that
# repeats it.
_RARE_COPY_STATES: dict[str, Any] = {
    **{
        status: and_(text(IS_OUT_OF_THE_ORDINARY), col(Item.status) == status)
        for status in ItemStatus
        if status != ItemStatus.CIRCULATING
    },
    ItemCondition.DAMAGED: and_(
        text(IS_OUT_OF_THE_ORDINARY), col(Item.condition) == ItemCondition.DAMAGED
    ),
    "incomplete": and_(text(IS_OUT_OF_THE_ORDINARY), col(Item.missing).is_not(None)),
    "none left": IS_COUNTED,
}
# The words that everyday journal entries are made of, apart from logins, stations and figures.
_USUAL_JOURNAL_WORDS = (*USUAL_ACTIONS, "override due dated by card other system device circdesk")
# A number, an amount, or the beginning of a date or a time.
_FIGURE = re.compile(r"[0-9]{1,4}(?:[-.:][-.:0-9]*)?")

# Statements that each select the ids of some candidates.
_LookUps = list[Any]


def is_large_site(transaction: Transaction) -> bool:
    """Return whether the site has too many copies and patrons for a filter to read every row."""
    # The highest id stands in for a count, which would itself read every row.
    highest_item_id = func.coalesce(select(func.max(col(Item.id))).scalar_subquery(), 0)
    highest_patron_id = func.coalesce(select(func.max(col(Patron.id))).scalar_subquery(), 0)
    sizes = transaction.connection.execute(select(highest_item_id, highest_patron_id)).one()
    return bool(sum(sizes) > LARGE)


def could_show_word(transaction: Transaction, query: Query, word: str) -> Any:
    """Return a quick condition that is true of every row that has a word beginning with `word`.

    It may be true of other rows too, so the filter still checks the text of each.
    """
    look_ups: dict[IndexedRecord, _LookUps] = defaultdict(list)
    text_columns = [column for column in query.columns if column.content is ColumnContent.TEXT]
    choice_columns = [column for column in text_columns if _is_searched_by_options(column)]
    free_text_columns = [column for column in text_columns if not _is_searched_by_options(column)]

    for column in choice_columns:
        options = column.list_options(transaction)
        if len(options) > MAX_OPTIONS:
            return true()
        matching_options = [option for option in options if word.lower() in option.lower()]
        if column.indexed_in is not None:
            look_ups[column.indexed_in] += _records_with_any_value(column, matching_options)
        elif matching_options:
            # The word is in one of this column's values, and no index can find those rows.
            return true()

    for kind in dict.fromkeys(column.indexed_in for column in free_text_columns):
        if kind is None:
            # A column that has no index could hold the word in any row.
            return true()
        word_look_ups = _LOOK_UPS_BY_WORD[kind](transaction, word)
        if word_look_ups is None:
            return true()
        look_ups[kind] += word_look_ups
    return _is_about_a_candidate(transaction, query, look_ups)


def could_have_value(
    transaction: Transaction, query: Query, column: ReportColumn, value: str
) -> Any:
    """Return a quick condition that is true of every row whose column has exactly this value."""
    if column.key in _COPY_STATE_KEYS and value in _RARE_COPY_STATES:
        look_up = select(col(Item.id)).where(_RARE_COPY_STATES[value])
        return _is_about_a_candidate(transaction, query, {IndexedRecord.ITEM: [look_up]})
    kind = column.indexed_in
    if kind is None or kind not in _ID_COLUMNS:
        return true()
    look_up = select(_ID_COLUMNS[kind]).where(column.sql == value)
    return _is_about_a_candidate(transaction, query, {kind: [look_up]})


def _is_searched_by_options(column: ReportColumn) -> bool:
    """Return whether a word is sought in the column's few values, and not in an index of words.

    The journal's columns never are, because `_journal_entries_with` covers all of them.
    """
    return bool(column.options) and column.indexed_in != IndexedRecord.JOURNAL_ENTRY


def _records_with_any_value(column: ReportColumn, values: list[str]) -> _LookUps:
    """Return the look-up for records that have one of these values in an indexed column."""
    if not values or column.indexed_in is None:
        return []
    return [select(_ID_COLUMNS[column.indexed_in]).where(column.sql.in_(values))]


def _is_about_a_candidate(
    transaction: Transaction, query: Query, look_ups: Mapping[IndexedRecord, _LookUps]
) -> Any:
    """Run the look-ups, and return the condition that a row is about a record that they found.

    If any of them finds too many, the condition is true of every row.
    """
    row_ids = query.narrowed_by or query.links
    candidates: dict[IndexedRecord, set[int]] = defaultdict(set)
    for kind, statements in look_ups.items():
        for statement in statements:
            ids = _fetch_if_few(transaction, statement)
            kind_of_ids = kind
            if ids and kind not in row_ids:
                # The list goes by copies and these are titles, or the other way round.
                if kind == IndexedRecord.TITLE:
                    kind_of_ids = IndexedRecord.ITEM
                    related = select(col(Item.id)).where(col(Item.title_id).in_(ids))
                else:
                    kind_of_ids = IndexedRecord.TITLE
                    related = select(col(Item.title_id)).where(col(Item.id).in_(ids))
                ids = _fetch_if_few(transaction, related)
            if ids is None:
                return true()
            if ids:
                candidates[kind_of_ids].update(ids)
    return or_(false(), *(row_ids[kind].in_(sorted(ids)) for kind, ids in candidates.items()))


def _fetch_if_few(transaction: Transaction, statement: Any) -> list[int] | None:
    """Return the ids that the statement selects, or None if there are too many to be of use."""
    ids = list(transaction.connection.scalars(statement.limit(_MAX_CANDIDATES + 1)))
    if len(ids) > _MAX_CANDIDATES:
        return None
    return ids


def _titles_with(transaction: Transaction, word: str) -> _LookUps:
    """Return look-ups for titles in which one of the words, or the ISBN, begins with `word`."""
    look_ups: _LookUps = []
    pieces = searching.pieces(word)
    if pieces:
        look_ups.append(matching(transaction.session, Title, pieces))
    could_begin_an_isbn = re.fullmatch("[0-9]{4,13}", word)
    if could_begin_an_isbn:
        highest_isbn = word.ljust(_ISBN_LENGTH, "9")
        look_ups.append(select(col(Title.id)).where(col(Title.isbn).between(word, highest_isbn)))
    return look_ups


def _copies_with(transaction: Transaction, word: str) -> _LookUps:
    """Return look-ups for copies whose barcode begins with `word`, or whose serial contains it."""
    key = cleaning.key(word)
    serial = col(Item.serial_key)
    return [
        select(col(Item.id)).where(searching.starts_with(col(Item.key), key)),
        select(col(Item.id)).where(serial.is_not(None), serial.contains(key, autoescape=True)),
    ]


def _patrons_with(transaction: Transaction, word: str) -> _LookUps:
    """Return look-ups for patrons with a name, an ID or an e-mail that begins with `word`."""
    look_ups: _LookUps = []
    pieces = searching.pieces(word)
    if pieces:
        look_ups.append(matching(transaction.session, Patron, pieces))
    patron_ids = select(col(Patron.id))
    look_ups.append(patron_ids.where(searching.starts_with(col(Patron.key), cleaning.key(word))))
    look_ups.append(patron_ids.where(searching.starts_with(col(Patron.email), word.lower())))
    return look_ups


def _journal_entries_with(transaction: Transaction, word: str) -> _LookUps | None:
    """Return a look-up for journal entries that contain `word`, or None if no index can help.

    Nearly all of the journal is a few usual actions, by known staff at known stations, with a
    date or a sum. The other entries are few and have an index. So a word that could not be in a
    usual entry need only be sought among those others.
    """
    logins = distinct_values(transaction, col(Staff.login))
    stations = distinct_values(transaction, col(UndoStep.station))
    usual_text = " ".join([*_USUAL_JOURNAL_WORDS, *logins, *stations]).lower()
    # A colon is part of a time, and of logins such as "device:kiosk".
    could_be_in_usual_entry = _FIGURE.fullmatch(word) or ":" in word or word.lower() in usual_text
    if could_be_in_usual_entry:
        return None
    text_fields = (
        JournalEntry.who,
        JournalEntry.station,
        JournalEntry.action,
        JournalEntry.detail,
        JournalEntry.overridden,
        JournalEntry.authorised_by,
    )
    contains_word = or_(*(col(field).icontains(word, autoescape=True) for field in text_fields))
    return [select(col(JournalEntry.id)).where(text(UNUSUAL), contains_word)]


_LOOK_UPS_BY_WORD: dict[IndexedRecord, Callable[[Transaction, str], _LookUps | None]] = {
    IndexedRecord.TITLE: _titles_with,
    IndexedRecord.ITEM: _copies_with,
    IndexedRecord.PATRON: _patrons_with,
    IndexedRecord.JOURNAL_ENTRY: _journal_entries_with,
}
