"""How many things one person has taken from each bin, or brought back to it, during a visit.

A bin is one label for many like things that are lent by count, such as cables. A visit is one
person's turn at the counter.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime

from services.circulation.checks import DOUBLE_SCAN
from services.desk.rows import Row
from services.desk.visit import Turn, Visit
from services.store.records import ItemRecord


@dataclass(frozen=True)
class BinCount:
    """One scan of a bin, or one typed number. Each is also one step for undo."""

    bin_item: ItemRecord
    count: int
    counted_at: datetime
    # Given a number, this lends that many more with the same due date, or takes that many back.
    count_more: Callable[[int], list[Row]]


class BinTally:
    """The counts of the present visit, which "how many in all?" is measured against.

    They outlast a short interruption. The desk may end a visit because a stray code looked like
    a card. If that patron is brought back, they are still taking the same cables, and a second
    scan of the bin must not lend another.
    """

    def __init__(self) -> None:
        # Whose counts these are, and whether they are borrowing or returning.
        self._owner: tuple[int, Turn] | None = None
        self._steps: list[BinCount] = []

    def clear(self) -> None:
        self._steps = []

    def begin(self, visit: Visit, now: datetime) -> None:
        """Start afresh for a new visit, unless it carries on the one that was just counted."""
        if visit.patron is None:
            return
        owner = (visit.patron.id, visit.turn)
        if owner != self._owner or not self._recent_steps(now):
            self.clear()
        self._owner = owner

    def add(self, step: BinCount) -> None:
        self._steps.append(step)

    def total(self, item_id: int) -> int:
        return sum(step.count for step in self._steps if step.bin_item.id == item_id)

    def just_counted(self, item_id: int, now: datetime) -> BinCount | None:
        """Return the last count of the bin with this ID, if it was a moment ago."""
        for step in reversed(self._recent_steps(now)):
            if step.bin_item.id == item_id:
                return step
        return None

    def undo(self, barcode: str) -> None:
        """Take back the last count, if it was of the bin with this barcode."""
        if self._steps and self._steps[-1].bin_item.barcode == barcode:
            self._steps.pop()

    def _recent_steps(self, now: datetime) -> list[BinCount]:
        return [step for step in self._steps if now - step.counted_at <= DOUBLE_SCAN]
