"""Counting the things in a bin.

A bin is one copy in the catalogue that stands for many like things, such as cables, which share
its label. The code calls such a copy "counted", and messages say that it is "lent by count".
"""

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


def require_counted(copy: Copy, count: int | None = None) -> None:
    """Raise `Refused` if the request makes sense only for a bin, and this copy is not one.

    A checkout or a return gives the `count` of things that it is for, and any copy will do for a
    count of 1. Restocking gives no `count`, because it always needs a bin.
    """
    needs_a_bin = count is None or count != 1
    if needs_a_bin and not copy.is_counted:
        refusal = Refusal("not-counted", f"{copy.title.title} is not lent by count")
        raise Refused(copy.item.barcode, refusal)


def low_stock_warnings(copy: Copy, left: int) -> tuple[str, ...]:
    """Return a warning if the number `left` in the bin is at or below its low-stock level."""
    if copy.item.low_at is None or left > copy.item.low_at:
        return ()
    return (f"Stock is low: {left or 'none'} left",)


def recount(transaction: Transaction, copy: Copy, count: int) -> None:
    """Set how many things a bin has, including those on loan.

    This is only part of an action, so the caller sets `transaction.undo_as` if it can be undone.
    """
    if count < len(copy.loans):
        raise BadInput(f"There cannot be only {count}: {len(copy.loans)} are on loan.", "count")
    transaction.journal("restock", f"from {copy.item.count} to {count}", item=copy.item)
    transaction.change(copy.item, count=checked_count(count, most=MOST_IN_A_BIN, least=0))
