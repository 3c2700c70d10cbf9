"""The order in which a list is shown, and the orders that Ctrl+T steps through."""

from collections.abc import Sequence
from typing import NamedTuple

from services import DeskError
from services.reports import Heading


class SortOrder(NamedTuple):
    # The key of a column, or None for the list's own order.
    column: str | None = None
    is_descending: bool = False


def order_by_column(present: SortOrder, column: str) -> SortOrder:
    """Sort upward by this column or, if the list is already sorted so, downward."""
    return SortOrder(column, is_descending=present == SortOrder(column))


def next_order(
    present: SortOrder, headings: Sequence[Heading], visible: Sequence[str]
) -> SortOrder:
    """Step to the next order: each visible column up and then down, and at last the list's own.

    Columns that are slow to sort are passed over, so that stepping through never stalls.
    """
    slow_columns = {heading.key for heading in headings if heading.is_slow}
    quick_columns = [column for column in visible if column not in slow_columns]
    if slow_columns and not quick_columns:
        raise DeskError("Sorting this takes a while here. Click a heading, or /sort COLUMN.")
    orders = [SortOrder()]
    for column in quick_columns:
        orders += [SortOrder(column), SortOrder(column, is_descending=True)]
    position = orders.index(present) if present in orders else 0
    return orders[(position + 1) % len(orders)]
