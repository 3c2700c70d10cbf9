"""Many new rows in one statement, so that the search index is written once for them all."""

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import Connection, Dialect, inspect

from models import prepared
from models.base import Table, defaults

# How many parameters one statement can have on SQLite. PostgreSQL allows more.
_MOST_PARAMETERS = 32_766


class Insert(NamedTuple):
    """An INSERT of many rows that is ready to run.

    An import makes these beforehand, so that it holds the write lock for nothing but the writing.
    """

    sql: str
    values: tuple[Any, ...]

    def run(self, connection: Connection) -> None:
        prepared.execute(connection, self.sql, self.values)


def insert(dialect: Dialect, table: type[Table], rows: Sequence[Mapping[str, Any]]) -> Insert:
    """Return the statement that inserts these rows, of which there are at most `most_rows`.

    Every row must have the same fields. A field that they lack gets its default.
    """
    columns = _values_by_column(dialect, table, rows)
    column_names = ", ".join(dialect.identifier_preparer.quote(name) for name in columns)
    placeholder = "?" if dialect.positional else "%s"
    one_row = "(" + ", ".join([placeholder] * len(columns)) + ")"
    all_rows = ", ".join([one_row] * len(rows))
    values_by_row = zip(*columns.values(), strict=True)
    return Insert(
        sql=f"INSERT INTO {table.__tablename__} ({column_names}) VALUES {all_rows}",
        values=tuple(chain.from_iterable(values_by_row)),
    )


def _values_by_column(
    dialect: Dialect, table: type[Table], rows: Sequence[Mapping[str, Any]]
) -> dict[str, list[Any]]:
    """Return each column's values in the driver's form, leaving out a column that is all NULL.

    For speed this works a column at a time, and converts a value only once if every row has it.
    """
    default_values = defaults(table)
    columns = {}
    for name, column in inspect(table).columns.items():
        values = (
            list(map(itemgetter(name), rows)) if name in rows[0] else [default_values.get(name)]
        )
        convert = column.type.dialect_impl(dialect).bind_processor(dialect)
        first_value = values[0]
        is_same_in_every_row = values.count(first_value) == len(values)
        if not is_same_in_every_row:
            columns[name] = list(map(convert, values)) if convert else values
        elif first_value is not None:
            converted = convert(first_value) if convert else first_value
            columns[name] = [converted] * len(rows)
    return columns


@cache
def most_rows(table: type[Table]) -> int:
    """Return how many rows of this table fit into one statement."""
    return _MOST_PARAMETERS // len(prepared.columns_of(table))
