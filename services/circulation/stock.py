"""Things lent by count, from a bin with one label."""

import re

from services.basics.errors import BadInput, Refusal, Refused
from services.basics.text import whole_number
from services.circulation.copies import Copy
from services.store.transaction import Transaction

MOST = 999_999
# Each is a loan of its own, written while other desks wait.
MOST_AT_ONCE = 999


def checked_count(count: int, most: int = MOST_AT_ONCE, least: int = 1) -> int:
    if not isinstance(count, int) or not least <= count <= most:
        raise BadInput(
            f"The count must be a number from {least} to {most}, not {count!r}.", "count"
        )
    return count


def typed_change(typed: str) -> int:
    count = whole_number(re.sub("^[-+]", "", typed), "number", 0, MOST)
    return -count if typed.startswith("-") else count


def require_counted(copy: Copy, count: int = 0) -> None:
    """Unless just one is meant."""
    if count != 1 and not copy.is_counted:
        refusal = Refusal("not-counted", f"{copy.title.title} is not lent by count")
        raise Refused(copy.item.barcode, refusal)


def low_stock_warnings(copy: Copy, left: int) -> tuple[str, ...]:
    is_low = copy.item.low_at is not None and left <= copy.item.low_at
    return (f"Stock is low: {left or 'none'} left",) if is_low else ()


def recount(transaction: Transaction, copy: Copy, count: int) -> None:
    """The caller names the step for undo."""
    if count < len(copy.loans):
        raise BadInput(f"There cannot be only {count}: {len(copy.loans)} are on loan.", "count")
    transaction.journal("restock", f"from {copy.item.count} to {count}", item=copy.item)
    transaction.change(copy.item, count=checked_count(count, MOST, 0))
