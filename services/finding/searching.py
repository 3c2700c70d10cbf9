"""Narrowing a list of titles or patrons to what was typed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from sqlalchemy import Select, and_, case, false, func, select, true
from sqlmodel import col

from models import spelling
from models.catalogue import Title
from models.people import Patron
from models.search import matching
from services.basics import text
from services.store.transaction import Transaction

# Sorting needs every match to be read. With this many or more, they come in the order that they
# were added instead, so that the first page is there at once.
_TOO_MANY_TO_SORT = 1000
_MAX_PIECES = 12
# The highest character in Unicode, which sorts after any other.
_LAST_CHARACTER = "\U0010ffff"


class NarrowedQuery(NamedTuple):
    """A query that has been narrowed to some words, and what to order it by."""

    query: Select[Any]
    order: Sequence[Any]


def pieces(typed: str) -> list[str]:
    """Split typed text at spaces and punctuation, and return the first dozen pieces."""
    return spelling.pieces(typed)[:_MAX_PIECES]


def starts_with(column: Any, beginning: str) -> Any:
    """Return the SQL condition that a column's text starts with `beginning`.

    It is written as a range and not with LIKE, so that an index can serve it.
    """
    return (column >= beginning) & (column < beginning + _LAST_CHARACTER)


def narrow_by_words(
    transaction: Transaction, record: type[Title] | type[Patron], source: Select[Any], typed: str
) -> NarrowedQuery:
    """Narrow `source`, a query on titles or on patrons, to those that match the typed words."""
    alphabetical = (col(record.words), col(record.id))
    wanted_pieces = pieces(typed)
    if not wanted_pieces:
        return NarrowedQuery(source.where(false()), alphabetical)

    matching_ids = matching(transaction.session, record, wanted_pieces)
    count_query = select(func.count()).select_from(matching_ids.limit(_TOO_MANY_TO_SORT).subquery())
    if transaction.session.scalar(count_query) == _TOO_MANY_TO_SORT:
        matches = matching_ids.subquery()
        return NarrowedQuery(source.join(matches, matches.c.id == record.id), (matches.c.id,))

    # "anna" also finds Ann Adams, who must not come before Anna Young. So the records in which
    # each typed word starts a word come first.
    typed_words = text.fold(typed).split()[:_MAX_PIECES]
    # With a space in front, the first word can be matched in the same way as the others.
    spaced_words = " " + col(record.words)
    has_words_as_typed = and_(true(), *(spaced_words.contains(f" {word}") for word in typed_words))
    closest_first = case((has_words_as_typed, 0), else_=1)
    narrowed = source.where(col(record.id).in_(matching_ids))
    return NarrowedQuery(narrowed, (closest_first, *alphabetical))
