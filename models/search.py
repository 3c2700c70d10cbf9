"""The database's own full-text index, over the folded `words` of titles and patrons."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnClause, Select, column, func, literal_column, select, table
from sqlmodel import Session

from models.catalogue import Title
from models.people import Patron


def matching(
    session: Session, record: type[Title] | type[Patron], words: Sequence[str]
) -> Select[Any]:
    """The `id` of each row that has a word beginning with each of these, which must be folded."""
    # Quoted, so that AND and NOT are only words. Folded words hold no quotes.
    if session.get_bind().dialect.name == "postgresql":
        rows = table(str(record.__tablename__), column("id"), column("words")).alias("matches")
        simple: ColumnClause[str] = literal_column("'simple'")
        wanted = func.to_tsquery(simple, " & ".join(f"'{word}':*" for word in words))
        return select(rows.c.id).where(func.to_tsvector(simple, rows.c.words).op("@@")(wanted))
    name = f"{record.__tablename__}_search"
    index = table(name, column("rowid"), column(name))
    return select(index.c.rowid.label("id")).where(
        index.c[name].op("MATCH")(" ".join(f'"{word}"*' for word in words))
    )
