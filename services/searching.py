"""Narrowing a list of titles or patrons to what was typed."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Select, false, func, select
from sqlmodel import col

from models.catalogue import Title
from models.people import Patron
from models.search import matching
from services import text
from services.work import Work

# Sorting needs every match. Past this many they come in the order they were added, at once.
_SORTED = 1000
MAX_WORDS = 12


def by_words(
    work: Work, record: type[Title] | type[Patron], source: Select[Any], typed: str
) -> tuple[Select[Any], Sequence[Any]]:
    """The narrowed source, and its order."""
    order = (col(record.words), col(record.id))
    if not (words := text.fold(typed).split()[:MAX_WORDS]):
        return source.where(false()), order
    matches = matching(work.session, record, words)
    count = work.session.scalar(select(func.count()).select_from(matches.limit(_SORTED).subquery()))
    if count != _SORTED:
        return source.where(col(record.id).in_(matches)), order
    found = matches.subquery()
    return source.join(found, found.c.id == record.id), (found.c.id,)
