"""The base class of every table, and helpers for declaring constraints and indexes."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

from sqlalchemy import CheckConstraint, Index, text
from sqlmodel import Field, SQLModel

# SQLite's batch migrations drop constraints that have no name.
SQLModel.metadata.naming_convention = {
    "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    "ck": "ck_%(table_name)s_%(constraint_name)s",
    "fk": "fk_%(table_name)s_%(column_0_name)s",
    "pk": "pk_%(table_name)s",
}

# The condition of the partial indexes on deleted rows. A query uses a partial index only if it
# spells the condition just as the index does, so the index and its queries share this text.
DELETED = "active = false"


class Table(SQLModel):
    """The base class of every table.

    A row's key is a number that means nothing, so that a barcode or a patron's ID can be replaced.
    """

    id: int = Field(default=None, primary_key=True)

    def __init__(self, **values: Any) -> None:
        # The fields are set directly, for speed. SQLModel's own `__init__` validates nothing in a
        # table, but would still set each field through three layers.
        vars(self).update(defaults(type(self)), **values)


class _FieldDefaults(NamedTuple):
    values: dict[str, Any]
    # For fields such as lists, where each row needs a new object of its own.
    factories: dict[str, Any]


def defaults(table: type[Table]) -> dict[str, Any]:
    """Return the default value of each optional field, for one new row of a table."""
    values, factories = _field_defaults(table)
    return values | {name: make() for name, make in factories.items()}


@cache
def _field_defaults(table: type[Table]) -> _FieldDefaults:
    values = {}
    factories = {}
    for name, field in table.model_fields.items():
        if field.is_required():
            continue
        values[name] = field.default
        if field.default_factory:
            factories[name] = field.default_factory
    return _FieldDefaults(values, factories)


def one_of(column: str, values: Iterable[str]) -> CheckConstraint:
    """Return a constraint that a column holds one of these values, which are usually an enum.

    A database gets its constraints from the migrations, so a new value needs a new migration.
    """
    listed = ", ".join(f"'{value}'" for value in values)
    return CheckConstraint(f"{column} IN ({listed})", name=column)


def partial_index(name: str, *columns: str, where: str, unique: bool = False) -> Index:
    """Return an index of only those rows that meet the SQL condition `where`, on either engine."""
    return Index(
        name, *columns, unique=unique, sqlite_where=text(where), postgresql_where=text(where)
    )
