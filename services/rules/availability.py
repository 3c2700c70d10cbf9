"""How many of one model are free over a period. Every screen, command and device asks here.

Free is stock less the peak use. A booking also needs the same copy from start to end, so where
single copies are spoken for ahead, each stretch is looked at as a whole as well. See `loads.py`.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import UTC, datetime

from services.rules.calendar import SECOND
from services.rules.loads import Load, SpareCopies, peak_loads
from services.rules.uses import Use, UseIndex

__all__ = ["NEVER", "AvailabilityPlan", "Use"]

NEVER = datetime(9000, 1, 1, tzinfo=UTC)


class AvailabilityPlan:
    """One model's stock, with every loan, hold and booking that has a claim on it."""

    def __init__(self, stock: int, copies: frozenset[int], uses: Iterable[Use]) -> None:
        # How many can be lent at all, and which of those are single copies.
        self.stock = stock
        self.copies = copies
        self.uses = list(uses)
        self._index = UseIndex(self.uses)

    def add(self, use: Use) -> None:
        self.uses.append(use)
        self._index.add(use)

    def with_uses(self, uses: Iterable[Use]) -> "AvailabilityPlan":
        """Return a plan of the same stock, with these uses in place of its own."""
        return AvailabilityPlan(self.stock, self.copies, uses)

    def without(self, *, booking: int | None = None, copy: int | None = None) -> "AvailabilityPlan":
        """Return the plan without that booking, and without the loan or hold that has that copy."""
        return self.with_uses(
            use
            for use in self.uses
            if (use.booking != booking if use.booking else use.copy != copy)
        )

    def overlapping(self, start: datetime, end: datetime) -> list[Use]:
        return self._index.overlapping(start, end)

    def loads(
        self, start: datetime, end: datetime, *, since: datetime | None = None
    ) -> Iterator[Load]:
        """Yield how many copies are needed through the period, as `peak_loads` counts them."""
        nearby = self.overlapping(since or start, end)
        return peak_loads([use for use in nearby if not self._is_gone(use)], start, since=since)

    def free(self, start: datetime, end: datetime) -> int:
        """Return how many are free throughout. It is negative if too many are promised."""
        return self.stock - max(load.copies for load in self.loads(start, end))

    def room_for(self, use: Use) -> int:
        """Return how many of the copies that it asks for it can have."""
        if use.copy is not None:
            return int(use.copy in self.copies and self.first_clash(use) is None)
        if self._has_plenty(use.start, use.end, use.count):
            return use.count
        return min(max(self.free(use.start, use.end), 0), use.count)

    def first_clash(self, use: Use) -> datetime | None:
        """Return the time that it would have to end by, or None if it can run to its own end."""
        if use.copy is None:
            return self._first_shortage(use)
        nearby = self.overlapping(use.start, use.end)
        clashes = [other.start for other in nearby if other.copy == use.copy]
        needed_from = self._copy_needed_from(use, [other for other in nearby if other.copy is None])
        if needed_from is not None:
            clashes.append(needed_from)
        return max(min(clashes), use.start) if clashes else None

    def bookings_at(self, at: datetime, copy: int | None = None) -> list[Use]:
        """Return the bookings in force then: this copy's own first, and then the latest made."""
        bookings = (use for use in self.overlapping(at, at + SECOND) if use.booking)
        return sorted(bookings, key=lambda use: (not copy or use.copy != copy, -(use.booking or 0)))

    def shortfalls(self) -> dict[int, int]:
        """Return how many each booking lacks, if it lacks any. The first made is served first."""
        bookings = {use.booking: use for use in self.uses if use.booking}
        at_risk = self._at_risk(bookings)
        if not at_risk:
            return {}
        if self.has_booked_copies:
            rooms = self._serve_by_stretch(bookings, at_risk)
        else:
            rooms = self._serve_by_moment(bookings)
        wanted = {number: use.count for number, use in bookings.items()}
        return {number: wanted[number] - room for number, room in rooms if room < wanted[number]}

    @property
    def has_booked_copies(self) -> bool:
        """Whether any booking is for one particular copy."""
        return any(use.booking and use.copy is not None for use in self.uses)

    def _serve_by_moment(self, bookings: dict[int, Use]) -> Iterator[tuple[int, int]]:
        """Yield each booking's number, and how many copies the earlier ones leave for it."""
        spare = SpareCopies(self.stock, (use.start for use in self.uses))
        for use in self.uses:
            if not use.booking:
                spare.take(use.start, use.end, use.count)
        for number, use in sorted(bookings.items()):
            room = min(max(spare.fewest(use.start, use.end), 0), use.count)
            if room:
                spare.take(use.start, use.end, room)
            yield number, room

    def _serve_by_stretch(
        self, bookings: dict[int, Use], at_risk: set[int]
    ) -> Iterator[tuple[int, int]]:
        """As `_serve_by_moment`, but slower, and right where particular copies are booked."""
        served = self.with_uses(use for use in self.uses if not use.booking)
        for number, use in sorted(bookings.items()):
            room = served.room_for(use) if number in at_risk else use.count
            if room:
                served.add(replace(use, count=room))
            yield number, room

    def _has_plenty(self, start: datetime, end: datetime, count: int) -> bool:
        """Whether so many would be free even if every use in the period had copies of its own."""
        return sum(use.count for use in self.overlapping(start, end)) + count <= self.stock

    def _is_gone(self, use: Use) -> bool:
        """Whether it books a copy that can no longer be lent, and so takes none of the rest."""
        return bool(use.booking) and use.copy is not None and use.copy not in self.copies

    def _first_shortage(self, use: Use) -> datetime | None:
        """Return the first moment by which too few copies have been free since the use began."""
        if self.free(use.start, use.end) >= use.count:
            return None

        def is_short_by(moment: datetime) -> bool:
            return self.free(use.start, moment + SECOND) < use.count

        nearby = self.overlapping(use.start, use.end)
        moments = sorted({use.start, *(max(other.start, use.start) for other in nearby)})
        return moments[bisect_left(moments, True, key=is_short_by)]

    def _copy_needed_from(self, use: Use, for_any_copy: list[Use]) -> datetime | None:
        """Return when the bookings that take any copy first cannot do without this use's copy.

        They need one copy throughout, so the time that they run before and after the use counts.
        """
        if not for_any_copy:
            return None
        since = min(booking.start for booking in for_any_copy)
        until = max(booking.end for booking in for_any_copy)
        # Beyond the copy's other uses it is taken already, so this use makes no difference there.
        for other in self.overlapping(since, until):
            if other.copy == use.copy and other.end <= use.start:
                since = max(since, other.end)
            elif other.copy == use.copy:
                until = min(until, other.start)
        start = max(since, use.start)
        if start >= until or self._has_plenty(since, until, 1):
            return None
        for load in self.loads(start, until, since=since):
            if load.begins >= use.end:
                break
            if load.copies >= self.stock:
                return load.begins
        return None

    def _at_risk(self, bookings: dict[int, Use]) -> set[int]:
        """Return the numbers of the bookings that may be short. The rest certainly are not."""
        if not bookings:
            return set()
        first = min(use.start for use in bookings.values())
        last = max(use.end for use in bookings.values())
        overloads = [load.begins for load in self.loads(first, last) if load.copies > self.stock]

        def is_overloaded(start: datetime, end: datetime) -> bool:
            return bisect_left(overloads, start) < bisect_left(overloads, end)

        def is_at_risk(use: Use) -> bool:
            if use.copy is None:
                return is_overloaded(use.start, use.end)
            nearby = self.overlapping(use.start, use.end)
            is_shared = sum(other.copy == use.copy for other in nearby) > 1
            since = min((other.start for other in nearby if other.copy is None), default=use.end)
            return self._is_gone(use) or is_shared or is_overloaded(since, use.end)

        return {number for number, use in bookings.items() if is_at_risk(use)}
