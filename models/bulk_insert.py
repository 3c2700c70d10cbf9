"""Many new rows in one statement, so that the search index is written once for them all."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, Dialect, inspect

from models import prepared
from models.base import Table, defaults

# In one statement. SQLite's limit is the lower.
_MOST_VALUES = 32_766


class Insert(NamedTuple):
    """Made beforehand, so that the write lock is held for nothing but the writing."""

    sql: str
    values: tuple[Any, ...]

    def run(self, connection: Connection) -> None:
        prepared.execute(connection, self.sql, self.values)


def insert(dialect: Dialect, table: type[Table], rows: Sequence[Mapping[str, Any]]) -> Insert:
    """The rows have the same fields. There are at most `most_rows` of them."""
    names, columns, usual = [], [], defaults(table)
    for name, column in inspect(table).columns.items():
        values = list(map(itemgetter(name), rows)) if name in rows[0] else [usual.get(name)]
        is_constant = values.count(values[0]) == len(values)
        if is_constant and values[0] is None:
            continue
        if convert := column.type.dialect_impl(dialect).bind_processor(dialect):
            values = list(map(convert, values[:1] if is_constant else values))
        names.append(dialect.identifier_preparer.quote(name))
        columns.append(values[:1] * len(rows) if is_constant else values)
    one = ", ".join(["?" if dialect.positional else "%s"] * len(names))
    sql = f"INSERT INTO {table.__tablename__} ({', '.join(names)}) VALUES "
    sql += ", ".join([f"({one})"] * len(rows))
    return Insert(sql, tuple(chain.from_iterable(zip(*columns, strict=True))))


@cache
def most_rows(table: type[Table]) -> int:
    return _MOST_VALUES // len(prepared.columns_of(table))
