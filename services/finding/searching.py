"""Narrowing a list of titles or patrons to what was typed."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Select, and_, case, false, func, select, true
from sqlmodel import col

from models import spelling
from models.catalogue import Title
from models.people import Patron
from models.search import matching
from services.basics import text
from services.store.transaction import Transaction

# Sorting needs every match. Past this many they come in the order they were added, at once.
_SORTED = 1000
_MAX_PIECES = 12


def pieces(typed: str) -> list[str]:
    return spelling.pieces(typed)[:_MAX_PIECES]


def begins(column: Any, beginning: str) -> Any:
    """As a range, which an index serves."""
    return (column >= beginning) & (column < beginning + "\U0010ffff")


def by_words(
    transaction: Transaction, record: type[Title] | type[Patron], source: Select[Any], typed: str
) -> tuple[Select[Any], Sequence[Any]]:
    """The narrowed source, and its order."""
    order = (col(record.words), col(record.id))
    if not (wanted := pieces(typed)):
        return source.where(false()), order
    matches = matching(transaction.session, record, wanted)
    count = transaction.session.scalar(
        select(func.count()).select_from(matches.limit(_SORTED).subquery())
    )
    if count != _SORTED:
        # "anna" also finds Ann Adams, who must not come before Anna Young.
        words = text.fold(typed).split()[:_MAX_PIECES]
        as_typed = and_(true(), *((" " + col(record.words)).contains(f" {each}") for each in words))
        return source.where(col(record.id).in_(matches)), (case((as_typed, 0), else_=1), *order)
    found = matches.subquery()
    return source.join(found, found.c.id == record.id), (found.c.id,)
