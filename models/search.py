"""The database's own full-text index, over the folded `words` of titles and patrons."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Select, column, select, table

from models.catalogue import Title
from models.people import Patron


def matching(record: type[Title] | type[Patron], words: Sequence[str]) -> Select[Any]:
    """The `id` of each row that has a word beginning with each of these, which must be folded."""
    name = f"{record.__tablename__}_search"
    index = table(name, column("rowid"), column(name))
    # Quoted, so that AND and NOT are only words. Folded words hold no quotes.
    wanted = " ".join(f'"{word}"*' for word in words)
    return select(index.c.rowid.label("id")).where(index.c[name].op("MATCH")(wanted))
