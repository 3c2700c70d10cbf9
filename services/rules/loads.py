"""How many copies a set of uses needs, worked out in one pass through time.

A use is one `StockClaim`: a loan, a booking, or a copy set aside for a reservation.

The load of a stretch of time is the number of particular copies that are taken at any point in it,
plus the number of other copies that are needed from its beginning to its end. No stretch may have a
load above the stock, or some booking would have to change copies half way through.

Suppose that there are two projectors. Projector A is booked by name from 9 to 10, and projector B
from 11 to 12. A third booking wants either one from 9 to 12. No moment needs more than two, but the
stretch from 9 to 12 has a load of three, because neither projector is free throughout.

The pass visits each moment at which a stretch can begin. It keeps the load of every stretch that
begins there in a tree, so n uses cost about n log n steps, however long the period is.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from services.rules.uses import StockClaim


class Load(NamedTuple):
    """The highest load of any stretch that begins at one moment."""

    begins: datetime
    copies: int


class _LoadChange(NamedTuple):
    """A change in the load of the stretches that begin at `at` or later, and run far enough."""

    at: datetime
    # A position in the list of endings. Stretches that end there or later are changed.
    first_ending: int
    copies: int


def peak_loads(
    uses: Sequence[StockClaim], start: datetime, *, since: datetime | None = None
) -> Iterator[Load]:
    """Yield the load at `start`, and at each later moment where it can rise, in order of time.

    With `since`, stretches that begin as early as that are included too, if they reach `start`.
    """
    since = since or start
    beginnings = sorted({start, *(use.start for use in uses if use.start >= since)})
    # Making a stretch longer raises its load only where another particular copy is taken.
    copy_starts = {use.start for use in uses if use.copy is not None and use.start > start}
    endings = sorted({start, *copy_starts})

    # The earliest is last, so that each can be popped off when its time comes.
    changes = sorted(_load_changes(uses, endings, since), reverse=True)
    load_by_ending = _RunningTotals(len(endings))
    for beginning in beginnings:
        while changes and changes[-1].at <= beginning:
            change = changes.pop()
            load_by_ending.add_from(change.first_ending, change.copies)
        yield Load(beginning, load_by_ending.highest)


def _load_changes(
    uses: Sequence[StockClaim], endings: list[datetime], since: datetime
) -> Iterator[_LoadChange]:
    """Yield the changes by which each use starts to count in the load, and then stops."""
    copy_counted_until: dict[int, datetime] = {}
    for use in sorted(uses, key=lambda use: use.start):
        if use.copy is None:
            # A use of any copy counts for the stretches that lie wholly inside it. So it is added
            # to all those that begin during it, and taken off those that end after it.
            yield _LoadChange(use.start, first_ending=0, copies=use.count)
            yield _LoadChange(use.end, first_ending=0, copies=-use.count)
            too_late = bisect_left(endings, use.end)
            if too_late < len(endings):
                yield _LoadChange(use.start, first_ending=too_late, copies=-use.count)
                yield _LoadChange(use.end, first_ending=too_late, copies=use.count)
            continue
        # A use of a particular copy counts for every stretch that touches it. The copy counts only
        # once in a stretch, so each of its uses takes over where the last one ends.
        takes_over_at = copy_counted_until.get(use.copy, since)
        if use.end > takes_over_at:
            first_to_touch = bisect_left(endings, use.start)
            yield _LoadChange(takes_over_at, first_ending=first_to_touch, copies=1)
            yield _LoadChange(use.end, first_ending=first_to_touch, copies=-1)
            copy_counted_until[use.copy] = use.end


class SpareCopies:
    """How many copies are spare at each moment, while no particular copy is booked ahead.

    No stretch is then busier than its first moment. So one number for each moment says all there
    is to know, and it can be kept up to date as uses are added.
    """

    def __init__(self, stock: int, moments: Iterable[datetime]) -> None:
        """Begin with the whole stock spare. `moments` must hold the start of every use."""
        self._moments = sorted(set(moments))
        self._spare = [stock] * len(self._moments)

    def take(self, start: datetime, end: datetime, count: int) -> None:
        """Take so many copies for the period. A negative count gives them back."""
        during = self._during(start, end)
        self._spare[during] = [spare - count for spare in self._spare[during]]

    def fewest(self, start: datetime, end: datetime) -> int:
        """Return how many copies are spare at the busiest moment of the period."""
        return min(self._spare[self._during(start, end)])

    def first_with_none(self, start: datetime, end: datetime) -> datetime | None:
        """Return the first moment of the period at which no copy is spare."""
        during = self._during(start, end)
        for moment, spare in zip(self._moments[during], self._spare[during], strict=True):
            if spare <= 0:
                return moment
        return None

    def _during(self, start: datetime, end: datetime) -> slice:
        """Return the positions of the moments that fall in the period."""
        return slice(bisect_left(self._moments, start), bisect_left(self._moments, end))


class _RunningTotals:
    """A row of numbers, all nought at first, that knows which of them is highest.

    It is a binary tree over the differences between neighbours. Node n has the children 2n and
    2n + 1, and holds the sum of the differences below it and the highest running total of them.
    """

    def __init__(self, length: int) -> None:
        # The number of leaves is `length`, rounded up to a power of two. Node 1 is the root.
        self._first_leaf = 1 << (length - 1).bit_length()
        self._sums = [0] * (2 * self._first_leaf)
        self._peaks = [0] * (2 * self._first_leaf)

    @property
    def highest(self) -> int:
        return self._peaks[1]

    def add_from(self, place: int, amount: int) -> None:
        """Add to the number at `place`, and to every number after it."""
        sums = self._sums
        peaks = self._peaks
        node = self._first_leaf + place
        sums[node] += amount
        peaks[node] = sums[node]
        # Bring each node above that leaf up to date. Its peak is in its left half, or its right.
        while node > 1:
            node //= 2
            left = 2 * node
            sums[node] += amount
            peaks[node] = max(peaks[left], sums[left] + peaks[left + 1])
