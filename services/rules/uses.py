"""A claim on a title's copies for a period, and an index that finds the claims near a time.

Such a claim is also called a use.
"""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from services.rules.calendar import SECOND


@dataclass(frozen=True)
class StockClaim:
    """A claim on some copies of a title: a loan, a booking, or a hold (a copy set aside).

    It runs from `start` up to `end`. That includes the turnaround, which is the time that the site
    keeps free for getting a copy ready again.
    """

    start: datetime
    end: datetime
    count: int = 1
    # The ID of the one copy that it takes. This is None when any will do. A thing that is lent
    # by count, such as a cable, has no ID. Its loan's ID stands in, made negative so that it can
    # never equal a copy's.
    copy: int | None = None
    # The booking's number. This is None for a loan or a hold.
    booking: int | None = None

    def overlaps(self, start: datetime, end: datetime) -> bool:
        return self.start < end and start < self.end


class UseIndex:
    """Finds the uses that overlap a period, without looking at all the others.

    Uses are grouped by length, and each group is kept in order of start. In a group of short uses,
    only those that start shortly before the period can reach into it.
    """

    def __init__(self, uses: Iterable[StockClaim]) -> None:
        # Each group's key is a number of seconds that all of its uses are shorter than.
        self._groups: dict[int, list[StockClaim]] = defaultdict(list)
        for use in sorted(uses, key=lambda use: use.start):
            self._groups[_length_limit(use)].append(use)

    def add(self, use: StockClaim) -> None:
        insort(self._groups[_length_limit(use)], use, key=_start_in_seconds)

    def overlapping(self, start: datetime, end: datetime) -> list[StockClaim]:
        """Return the uses that are in force at any time from `start` up to `end`."""
        overlapping = []
        for length_limit, group in self._groups.items():
            first = bisect_left(group, start.timestamp() - length_limit, key=_start_in_seconds)
            beyond = bisect_left(group, end.timestamp(), key=_start_in_seconds)
            overlapping += [use for use in group[first:beyond] if use.end > start]
        return overlapping


def _length_limit(use: StockClaim) -> int:
    """Return the first power of two that is more than the use's length in seconds."""
    seconds = (use.end - use.start) // SECOND
    return 1 << seconds.bit_length()


def _start_in_seconds(use: StockClaim) -> float:
    return use.start.timestamp()
