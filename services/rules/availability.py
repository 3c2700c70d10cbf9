"""How many copies of one title are free over a period. Every screen, command and device asks here.

What is free is the stock, less the most that is in use at once. Suppose that there are three
projectors. One is booked from 9 to 10 and another from 11 to 12. Two are free for the whole
morning, because those bookings can share a projector.

A booking also needs the same copy from its start to its end. So where particular copies are booked
ahead, each stretch of time is looked at as a whole as well. `loads.py` explains how.

A use is one `StockClaim`: a loan, a booking, or a hold (a copy set aside for a reservation).
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime

from services.rules.calendar import SECOND
from services.rules.loads import Load, SpareCopies, peak_loads
from services.rules.uses import StockClaim, UseIndex

__all__ = ["NEVER", "AvailabilityPlan", "StockClaim"]

# The end of a use that has no end in sight, such as an overdue loan.
NEVER = datetime(9000, 1, 1, tzinfo=UTC)


class AvailabilityPlan:
    """One title's stock, with every loan, hold and booking that has a claim on it."""

    def __init__(self, stock: int, copies: frozenset[int], uses: Iterable[StockClaim]) -> None:
        # How many copies can be lent at all.
        self.stock = stock
        # The IDs of those that have a label of their own. The rest are lent by count from a bin,
        # which is one label for many like things.
        self.copies = copies
        self.uses = list(uses)
        self._index = UseIndex(self.uses)

    def add(self, use: StockClaim) -> None:
        self.uses.append(use)
        self._index.add(use)

    def with_uses(self, uses: Iterable[StockClaim]) -> "AvailabilityPlan":
        """Return a plan of the same stock, with these uses in place of its own."""
        return AvailabilityPlan(self.stock, self.copies, uses)

    def without(self, *, booking: int | None = None, copy: int | None = None) -> "AvailabilityPlan":
        """Return the plan without that booking, and without the loan or hold that has that copy."""

        def is_kept(use: StockClaim) -> bool:
            if use.booking:
                return use.booking != booking
            return use.copy != copy

        return self.with_uses(use for use in self.uses if is_kept(use))

    def overlapping(self, start: datetime, end: datetime) -> list[StockClaim]:
        """Return the uses that are in force at any time from `start` up to `end`."""
        return self._index.overlapping(start, end)

    def loads(
        self, start: datetime, end: datetime, *, since: datetime | None = None
    ) -> Iterator[Load]:
        """Yield how many copies are needed through the period, as `peak_loads` counts them."""
        nearby = self.overlapping(since or start, end)
        taking_stock = [use for use in nearby if not self._books_missing_copy(use)]
        return peak_loads(taking_stock, start, since=since)

    def free(self, start: datetime, end: datetime) -> int:
        """Return how many are free throughout. It is negative if too many are promised."""
        return self.stock - max(load.copies for load in self.loads(start, end))

    def room_for(self, use: StockClaim) -> int:
        """Return how many copies a new use could have, up to the number that it asks for."""
        if use.copy is not None:
            is_copy_free = use.copy in self.copies and self.first_clash(use) is None
            return 1 if is_copy_free else 0
        if self._has_plenty(use.start, use.end, use.count):
            return use.count
        free = max(self.free(use.start, use.end), 0)
        return min(free, use.count)

    def first_clash(self, use: StockClaim) -> datetime | None:
        """Return the time that a new use would have to end by, or None if it can run to its end.

        If the only projector is booked from 11, a loan of it from 9 to 13 clashes at 11.
        """
        if use.copy is None:
            return self._first_shortage(use)
        nearby = self.overlapping(use.start, use.end)
        clashes = [other.start for other in nearby if other.copy == use.copy]
        for_any_copy = [other for other in nearby if other.copy is None]
        needed_from = self._copy_needed_from(use, for_any_copy)
        if needed_from is not None:
            clashes.append(needed_from)
        if not clashes:
            return None
        return max(min(clashes), use.start)

    def bookings_at(self, at: datetime, copy: int | None = None) -> list[StockClaim]:
        """Return the bookings in force then: this copy's own first, and then the latest made."""

        def rank(booking: StockClaim) -> tuple[bool, int]:
            is_for_this_copy = bool(copy) and booking.copy == copy
            return is_for_this_copy, booking.booking or 0

        bookings = [use for use in self.overlapping(at, at + SECOND) if use.booking]
        return sorted(bookings, key=rank, reverse=True)

    def shortfalls(self) -> dict[int, int]:
        """Return how many copies each booking lacks, by its number, for those that lack any.

        Loans and holds are served first, and then bookings in the order that they were made. If
        bookings 7 and 8 each want two of three cameras at the same time, the result is `{8: 1}`.
        """
        bookings = {use.booking: use for use in self.uses if use.booking}
        at_risk = self._at_risk(bookings)
        if not at_risk:
            return {}
        if self.has_booked_copies:
            copies_given = self._serve_by_stretch(bookings, at_risk)
        else:
            copies_given = self._serve_by_moment(bookings)
        return {
            number: bookings[number].count - given
            for number, given in copies_given.items()
            if given < bookings[number].count
        }

    @property
    def has_booked_copies(self) -> bool:
        """Whether any booking is for one particular copy."""
        return any(use.booking and use.copy is not None for use in self.uses)

    def _serve_by_moment(self, bookings: dict[int, StockClaim]) -> dict[int, int]:
        """Return how many copies each booking gets, once the earlier ones have had theirs.

        This only counts what is spare at each moment, so it needs every booking to be for any copy.
        """
        spare = SpareCopies(self.stock, (use.start for use in self.uses))
        for use in self.uses:
            if not use.booking:
                spare.take(use.start, use.end, use.count)
        copies_given = {}
        for number, booking in sorted(bookings.items()):
            free = max(spare.fewest(booking.start, booking.end), 0)
            given = min(free, booking.count)
            if given:
                spare.take(booking.start, booking.end, given)
            copies_given[number] = given
        return copies_given

    def _serve_by_stretch(
        self, bookings: dict[int, StockClaim], at_risk: set[int]
    ) -> dict[int, int]:
        """Return how many copies each booking gets, where some are for particular copies.

        This is slower than `_serve_by_moment`, so only the bookings `at_risk` are worked out.
        """
        served = self.with_uses(use for use in self.uses if not use.booking)
        copies_given = {}
        for number, booking in sorted(bookings.items()):
            given = served.room_for(booking) if number in at_risk else booking.count
            if given:
                served.add(replace(booking, count=given))
            copies_given[number] = given
        return copies_given

    def _has_plenty(self, start: datetime, end: datetime, count: int) -> bool:
        """Whether so many would be free even if every use in the period had copies of its own.

        This is a quick test that usually saves working out the loads.
        """
        most_in_use = sum(use.count for use in self.overlapping(start, end))
        return most_in_use + count <= self.stock

    def _books_missing_copy(self, use: StockClaim) -> bool:
        """Whether it books a copy that can no longer be lent, and so takes none of the rest."""
        return bool(use.booking) and use.copy is not None and use.copy not in self.copies

    def _first_shortage(self, use: StockClaim) -> datetime | None:
        """Return the first moment by which too few copies have been free since the use began."""
        if self.free(use.start, use.end) >= use.count:
            return None

        def is_short_by(moment: datetime) -> bool:
            return self.free(use.start, moment + SECOND) < use.count

        # A shortage can begin only as some use does. Once the period is short, every longer one is
        # short too, so the first such moment can be found by halving.
        nearby = self.overlapping(use.start, use.end)
        later_starts = {other.start for other in nearby if other.start > use.start}
        moments = [use.start, *sorted(later_starts)]
        return moments[bisect_left(moments, True, key=is_short_by)]

    def _copy_needed_from(self, use: StockClaim, for_any_copy: list[StockClaim]) -> datetime | None:
        """Return when the bookings that take any copy first cannot do without this use's copy.

        They need one copy throughout, so the time that they run before and after the use counts.
        Suppose that either of two projectors is booked from 10 to 14, and projector B by name from
        13. Only A is free for the whole of the first booking, so A is needed from 10.
        """
        if not for_any_copy:
            return None
        since = min(booking.start for booking in for_any_copy)
        until = max(booking.end for booking in for_any_copy)
        # Beyond the copy's other uses it is taken already, so this use makes no difference there.
        for other in self.overlapping(since, until):
            if other.copy != use.copy:
                continue
            if other.end <= use.start:
                since = max(since, other.end)
            else:
                until = min(until, other.start)

        start = max(since, use.start)
        if start >= until or self._has_plenty(since, until, count=1):
            return None
        for load in self.loads(start, until, since=since):
            if load.begins >= use.end:
                break
            if load.copies >= self.stock:
                return load.begins
        return None

    def _at_risk(self, bookings: dict[int, StockClaim]) -> set[int]:
        """Return the numbers of the bookings that may be short. The rest certainly are not."""
        if not bookings:
            return set()
        first_start = min(booking.start for booking in bookings.values())
        last_end = max(booking.end for booking in bookings.values())
        loads = self.loads(first_start, last_end)
        overload_starts = [load.begins for load in loads if load.copies > self.stock]

        def has_overload(start: datetime, end: datetime) -> bool:
            return bisect_left(overload_starts, start) < bisect_left(overload_starts, end)

        def is_at_risk(booking: StockClaim) -> bool:
            if booking.copy is None:
                return has_overload(booking.start, booking.end)
            nearby = self.overlapping(booking.start, booking.end)
            uses_of_its_copy = [other for other in nearby if other.copy == booking.copy]
            if self._books_missing_copy(booking) or len(uses_of_its_copy) > 1:
                return True
            # A booking for any copy may need this one, from as far back as its own start.
            rival_starts = [other.start for other in nearby if other.copy is None]
            return bool(rival_starts) and has_overload(min(rival_starts), booking.end)

        return {number for number, booking in bookings.items() if is_at_risk(booking)}
