"""Searching titles and patrons with the database's own full-text index.

`spelling.py` explains the pieces of a search, and the columns `letters` and `terms`. The index is
over `terms`.
"""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import (
    ColumnElement,
    FromClause,
    Select,
    String,
    cast,
    column,
    func,
    literal_column,
    select,
    table,
)
from sqlalchemy.dialects.postgresql import TSQUERY
from sqlmodel import Session

from models.catalogue import Title
from models.people import Patron
from models.spelling import term


def matching(
    session: Session, record: type[Title] | type[Patron], pieces: Sequence[str]
) -> Select[Any]:
    """Select the `id` of each title or patron that matches all the pieces of a search.

    A piece matches if it begins a word, or carries on from the piece before it. So "spider man"
    finds both "Spider-Man" and "Spiderman".
    """
    table_name = str(record.__tablename__)
    if session.get_bind().dialect.name == "postgresql":
        return _matching_on_postgres(table_name, pieces)
    return _matching_on_sqlite(table_name, pieces)


def _matching_on_postgres(table_name: str, pieces: Sequence[str]) -> Select[Any]:
    rows = table(
        table_name, column("id"), column("letters", String), column("terms", String)
    ).alias("matches")
    query = _index_query(pieces, prefix_form="'{}':*", any_of=" | ", all_of=" & ")
    # The terms do not go through PostgreSQL's parser, whose idea of a word depends on the locale.
    # The space is spelled out, not bound, because the index is used only by its exact expression.
    terms = func.array_to_tsvector(func.string_to_array(rows.c.terms, literal_column("' '")))
    is_in_index = terms.op("@@")(cast(query, TSQUERY))
    return select(rows.c.id).where(is_in_index, *_checks_beyond_index(rows, pieces))


def _matching_on_sqlite(table_name: str, pieces: Sequence[str]) -> Select[Any]:
    # SQLite's index is a table of its own, which is searched through a column of the same name.
    index_name = f"{table_name}_search"
    index = table(
        index_name,
        column("rowid"),
        column(index_name),
        column("letters", String),
        column("terms", String),
    )
    query = _index_query(pieces, prefix_form='"{}"*', any_of=" OR ", all_of=" AND ")
    is_in_index = index.c[index_name].op("MATCH")(query)
    return select(index.c.rowid.label("id")).where(
        is_in_index, *_checks_beyond_index(index, pieces)
    )


def _index_query(pieces: Sequence[str], *, prefix_form: str, any_of: str, all_of: str) -> str:
    """Write a search in an index's own query language, whose syntax the keywords give.

    `prefix_form` asks for the terms that begin with some text. It quotes the text, so that AND and
    NOT are only words. That is safe, because pieces hold no quotes.
    """
    groups = []
    for position in range(len(pieces)):
        prefixes = [prefix_form.format(start) for start in _terms_that_could_hold(pieces, position)]
        groups.append(f"({any_of.join(prefixes)})")
    return all_of.join(groups)


def _terms_that_could_hold(pieces: Sequence[str], position: int) -> list[str]:
    """Return the terms under which the piece at this position could be indexed, each once.

    In the search "spider man", the second piece is under "spiderman" or under "man".
    """
    terms = [term("".join(pieces[first : position + 1])) for first in range(position + 1)]
    return list(dict.fromkeys(terms))


def _checks_beyond_index(rows: FromClause, pieces: Sequence[str]) -> list[ColumnElement[bool]]:
    """Return conditions for the pieces that the index cannot check in full.

    Terms are cut short, so what lies past the cut is checked in the rows that the index finds.
    """
    conditions = []
    for position, piece in enumerate(pieces):
        search_so_far = "".join(pieces[: position + 1])
        # A script with no spaces has shorter terms, so outside ASCII a later piece may have been
        # cut even though the search as a whole was not.
        is_checked_by_index = term(search_so_far) == search_so_far and search_so_far.isascii()
        if is_checked_by_index:
            continue
        condition = rows.c.letters.contains(piece)
        if position > 0:
            begins_a_word = (" " + rows.c.terms).contains(" " + term(piece))
            follows_last_piece = rows.c.letters.contains(pieces[position - 1] + piece)
            condition &= begins_a_word | follows_last_piece
        conditions.append(condition)
    return conditions
