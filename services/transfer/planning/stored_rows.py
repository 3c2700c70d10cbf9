"""Looking up what is already stored, for a batch of a file's rows at a time.

One query for a thousand rows, with plain dictionaries in place of table objects, is what keeps a
large import quick.
"""

from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any, TypeVar

from sqlmodel import col, select

from models.base import Table
from models.catalogue import Item, Title
from services.store.transaction import Transaction
from services.transfer.plan import BATCH_SIZE, Values

T = TypeVar("T")


def batches(things: Iterable[T]) -> Iterator[list[T]]:
    """Yield the things in lists of `BATCH_SIZE`. The last may be shorter."""
    remaining = iter(things)
    while batch := list(islice(remaining, BATCH_SIZE)):
        yield batch


def fetch(
    transaction: Transaction, table: type[Table], column: Any, wanted: Iterable[object]
) -> list[Values]:
    """Return the rows whose `column` has one of the wanted values, oldest first."""
    # This comes first, because working out the wanted values can itself be slow.
    if is_empty(transaction, table):
        return []
    values = list(set(wanted))
    if not values:
        return []
    query = select(table).where(column.in_(values)).order_by(col(table.id))
    return [dict(row) for row in transaction.connection.execute(query).mappings()]


def fetch_by(
    transaction: Transaction, table: type[Table], column_name: str, wanted: Iterable[object]
) -> dict[Any, Values]:
    """Return the rows that have the wanted values in a unique column, by that value."""
    rows = fetch(transaction, table, getattr(table, column_name), wanted)
    return {row[column_name]: row for row in rows}


def items_with_titles(
    transaction: Transaction, keys: Iterable[str]
) -> dict[str, tuple[Values, Values]]:
    """Return the stored item and its title, for each of these barcode keys that is on record."""
    items = fetch_by(transaction, Item, "key", keys)
    titles = fetch_by(transaction, Title, "id", (item["title_id"] for item in items.values()))
    return {key: (item, titles[item["title_id"]]) for key, item in items.items()}


def is_empty(transaction: Transaction, table: type[Table]) -> bool:
    """Return whether a table has no rows, as at a first import, when look-ups can be skipped."""
    return transaction.connection.scalar(select(table.id).limit(1)) is None


def changes(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> Values:
    """Return those of the wanted values that differ from what is stored."""
    return {name: value for name, value in wanted.items() if stored[name] != value}
