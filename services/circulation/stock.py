"""Counting the things in a bin: like things, such as cables, that share one label."""

import re

from services.basics.errors import BadInput, Refusal, Refused
from services.basics.text import whole_number
from services.circulation.copies import Copy
from services.store.transaction import Transaction

# The most that a bin can hold.
MOST_IN_A_BIN = 999_999
# The most that can be lent or returned together. Each is a loan of its own, and other desks wait
# while they are written.
MOST_AT_ONCE = 999


def checked_count(count: int, most: int = MOST_AT_ONCE, least: int = 1) -> int:
    """Return the count, or raise `BadInput` if it is not a whole number within these limits."""
    if not isinstance(count, int) or not least <= count <= most:
        message = f"The count must be a number from {least} to {most}, not {count!r}."
        raise BadInput(message, "count")
    return count


def parse_count_change(typed: str) -> int:
    """Return the change to a bin's count that text such as "5", "+5" or "-2" asks for."""
    digits = re.sub("^[-+]", "", typed)
    count = whole_number(digits, "number", 0, MOST_IN_A_BIN)
    return -count if typed.startswith("-") else count


def require_counted(copy: Copy, count: int = 0) -> None:
    """Refuse a copy that is not a bin, unless `count` says that just one of it is meant."""
    if count != 1 and not copy.is_counted:
        refusal = Refusal("not-counted", f"{copy.title.title} is not lent by count")
        raise Refused(copy.item.barcode, refusal)


def low_stock_warnings(copy: Copy, left: int) -> tuple[str, ...]:
    """Return a warning if this many left is at or below the level that the bin counts as low."""
    if copy.item.low_at is None or left > copy.item.low_at:
        return ()
    return (f"Stock is low: {left or 'none'} left",)


def recount(transaction: Transaction, copy: Copy, count: int) -> None:
    """Set how many a bin has, including those on loan. The caller names the step for undo."""
    if count < len(copy.loans):
        raise BadInput(f"There cannot be only {count}: {len(copy.loans)} are on loan.", "count")
    transaction.journal("restock", f"from {copy.item.count} to {count}", item=copy.item)
    transaction.change(copy.item, count=checked_count(count, most=MOST_IN_A_BIN, least=0))
