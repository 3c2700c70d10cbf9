"""Turns a selection's filter into SQL conditions. A row is kept if it shows every word.

A selection is a request for a list, and its filter is the text that was typed or scanned to narrow
the list. A wand is a barcode scanner.
"""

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
from services.reports.listing import ColumnContent, Query, ReportColumn, Selection
from services.store.transaction import Transaction

# Signs that are part of a word's meaning, as in "C++", and not mere punctuation.
_MEANINGFUL_SIGN = re.compile("[#+%_@]")
# A whole number of up to four digits with no leading zero, or a number with decimal places.
_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]{0,3})|-?[0-9]{1,7}[.,][0-9]{1,2}")
# Any words after this many are ignored.
_MAX_WORDS = 12


def conditions_for(
    transaction: Transaction, query: Query, selection: Selection, *, is_large: bool
) -> Iterator[Any]:
    """Yield the conditions that a row must meet, for the selection's `only` and its `filter`.

    If the site `is_large`, they also name the records that could match, so that the database
    need not read every row.
    """
    yield from _chosen_value_conditions(transaction, query, selection, is_large=is_large)
    typed = text.printable(selection.filter).strip()
    if not typed or query.is_filtered:
        return

    # A leading star asks for every row to be read, which also finds the inside of a word.
    use_indexes = is_large and not typed.startswith("*")
    # A star with nothing after it is the text to look for.
    if typed != "*":
        typed = typed.removeprefix("*")
    # Text is sought in every column, but a number or a date only in those that the screen shows.
    searched_columns = [
        column
        for column in query.columns
        if column.content is ColumnContent.TEXT or column.key not in selection.unseen
    ]
    query = replace(query, columns=searched_columns)
    spellings = dict.fromkeys([typed, *_codes_as_shown(transaction, typed)])
    matches = [
        _shows_every_word(transaction, query, spelling, use_indexes=use_indexes)
        for spelling in spellings
    ]
    yield or_(*matches)


def _chosen_value_conditions(
    transaction: Transaction, query: Query, selection: Selection, *, is_large: bool
) -> Iterator[Any]:
    """Yield the conditions for columns that must have an exact value, such as kind = dvd."""
    columns = {column.key: column for column in query.columns if column.options}
    for key, value in selection.only:
        # If there is no column to choose by, "none" fills the list of choices in the error message.
        column = columns[text.chosen(key, "column to choose by", list(columns) or ["none"])]
        # Adding "" keeps SQLite from the column's index, through which it would fetch and sort
        # every book to fill one page.
        yield cast(column.sql, String) + "" == text.checked(value, "value")
        if is_large:
            yield filter_candidates.could_have_value(transaction, query, column, value)


def _codes_as_shown(transaction: Transaction, typed: str) -> Iterator[str]:
    """If the filter is a scanned item or card, yield the ways in which a list would show it.

    Lists show a barcode without what the wand added to it, and a patron's ID in place of their
    card. Only staff may turn a card into its patron.
    """
    owners = lookup.owners(transaction, typed)
    if owners.item is not None:
        yield transaction.get(Item, owners.item).barcode
    # A card that has been revoked still finds the patron whose it was.
    patron_id = owners.patron or owners.revoked
    if patron_id and transaction.role in STAFF:
        yield transaction.get(Patron, patron_id).code
        # The last spelling is the card's own code, without anything that the wand added.
        yield cleaning.spellings(typed)[-1]


def _shows_every_word(
    transaction: Transaction, query: Query, typed: str, *, use_indexes: bool
) -> Any:
    """Return the condition that a row shows each word, as text or as a number or date."""
    # A dash or an apostrophe that stands alone is only spelling, unless nothing else was typed.
    words = [word for word in typed.split() if searching.pieces(word)]
    if not words:
        words = typed.split()

    conditions = []
    for term in date_words.join_days_to_months(words[:_MAX_WORDS]):
        figure_matches = [_shows_figure(transaction, column, term) for column in query.columns]
        possible_figures = [match for match in figure_matches if match is not None]
        # A term such as "15 Feb" is one date, but as text it is still two words.
        text_matches = [
            _shows_text(transaction, query, word, use_indexes=use_indexes) for word in term.split()
        ]
        conditions.append(or_(and_(*text_matches), *possible_figures))
    return and_(true(), *conditions)


def _shows_text(transaction: Transaction, query: Query, word: str, *, use_indexes: bool) -> Any:
    """Return the condition that one of a row's text columns contains the word."""
    letters = "".join(searching.pieces(word))
    # Without its signs, "C++" would find every title that has a C.
    can_match_by_letters = bool(letters) and not _MEANINGFUL_SIGN.search(word)
    matches = []
    for column in query.columns:
        if column.content is not ColumnContent.TEXT:
            continue
        matches.append(cast(column.sql, String).icontains(word, autoescape=True))
        if column.letters is not None and can_match_by_letters:
            matches.append(column.letters.contains(letters))

    is_candidate: Any = true()
    if use_indexes:
        is_candidate = filter_candidates.could_show_word(transaction, query, word)
    return and_(is_candidate, or_(false(), *matches))


def _shows_figure(transaction: Transaction, column: ReportColumn, word: str) -> Any:
    """Return the condition that a column shows the word as a number, a date or a time.

    Return None if the word could not be what this column shows.
    """
    if column.match_word:
        return column.match_word(word)
    if column.content in (ColumnContent.INSTANT, ColumnContent.DAY):
        return date_words.shows_time(transaction, column, word)
    if not _NUMBER.fullmatch(word):
        return None
    whole, point, fraction = word.replace(",", ".").partition(".")
    if column.content is ColumnContent.NUMBER and not point:
        return column.sql == int(whole)
    if column.content is ColumnContent.HUNDREDTHS:
        # "2" is 2.00 to 2.99, and "2.5" is 2.50 to 2.59. For a negative amount the ends swap.
        ends = (int(whole + fraction.ljust(2, "0")), int(whole + fraction.ljust(2, "9")))
        return column.sql.between(min(ends), max(ends))
    return None
