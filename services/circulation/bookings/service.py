"""The calls that book. A patron may use them for their own bookings."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import timedelta

from models.bookings import Booking
from models.catalogue import Title
from services.basics.access import PEOPLE, STAFF, Actor
from services.basics.errors import BadInput, NotAllowed, StorageError
from services.circulation import availability_queries, copies, stock, unmet_demand
from services.circulation.bookings import booking_edits, nearest_free_time, periods, timeline
from services.circulation.bookings.booking_edits import BookingRefused, Series
from services.circulation.bookings.checks import Request
from services.circulation.bookings.periods import Period, When
from services.circulation.bookings.timeline import Timeline
from services.circulation.overrides import Override
from services.finding import lookup
from services.store.records import BookingRecord
from services.store.transaction import Service, Transaction

# Bookings this near are the ones that the desk is warned of.
_SOON = timedelta(weeks=1)


@dataclass(frozen=True)
class TitleId:
    """A model named by itself, and not by one of its copies."""

    id: int


@dataclass(frozen=True)
class Availability:
    title: str
    total: int
    free: int


class Bookings(Service):
    def availability(
        self, actor: Actor, item: lookup.ItemRef | TitleId, start: When, end: When
    ) -> Availability:
        with self._store.read(actor, PEOPLE) as transaction:
            title, period = _title(transaction, item), periods.read(transaction, start, end)
            if period.end <= transaction.now:
                raise BadInput(
                    f"{transaction.show(period.end).capitalize()} has already passed.", "end"
                )
            plan, until = (
                availability_queries.plan(transaction, title.id),
                availability_queries.ready_again(transaction, period.end),
            )
            free = plan.free(max(period.start, transaction.now), until)
            return Availability(title.title, plan.stock, max(free, 0))

    def book(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        item: lookup.ItemRef | TitleId,
        start: When,
        end: When,
        *,
        count: int = 1,
        this_copy: bool = False,
        override: Override | None = None,
    ) -> BookingRecord:
        """So many of the item's model, or only this copy."""
        with (
            self._suggesting_a_free_time(actor),
            unmet_demand.noting(self._store, actor) as asked_for,
            self._store.write(actor, PEOPLE) as transaction,
        ):
            request = _request(transaction, patron, item, start, end, count, this_copy)
            asked_for.append(request.title.id)
            return booking_edits.book(transaction, request, override)

    def book_weekly(
        self,
        actor: Actor,
        patron: lookup.PatronRef,
        item: lookup.ItemRef | TitleId,
        start: When,
        end: When,
        until: When,
        *,
        count: int = 1,
        this_copy: bool = False,
        skip_clashes: bool = False,
    ) -> Series:
        """As one step for undo."""
        with self._store.write(actor, PEOPLE) as transaction:
            request = _request(transaction, patron, item, start, end, count, this_copy)
            last_day = transaction.date(until, field="until")
            series, refused = booking_edits.weekly(transaction, request, last_day, skip_clashes)
        if not refused:
            return series
        reasons = dict(series.clashes)
        # Some weeks may have been booked, so failing to suggest a time must not look like failure.
        with suppress(NotAllowed, StorageError), self._store.read(actor, PEOPLE) as transaction:
            plan = availability_queries.plan(transaction, request.title.id)
            for start, refusal in refused.items():
                reasons[start] = str(
                    nearest_free_time.with_suggestion(transaction, refusal, refusal.request, plan)
                )
        return replace(series, clashes=tuple(reasons.items()))

    def get(self, actor: Actor, number: int) -> BookingRecord:
        with self._store.read(actor, PEOPLE) as transaction:
            return availability_queries.records(transaction, [_booking(transaction, number)])[0]

    def change(
        self,
        actor: Actor,
        number: int,
        *,
        start: When | None = None,
        end: When | None = None,
        count: int | None = None,
        override: Override | None = None,
    ) -> BookingRecord:
        """A new start alone keeps its length. One that has lapsed can be given a new time."""
        with self._suggesting_a_free_time(actor), self._store.write(actor, PEOPLE) as transaction:
            booking = _standing(transaction, number)
            if start is not None and end is None:
                end = periods.moment(transaction, start, "start") + (
                    booking.ends_at - booking.starts_at
                )
            period = periods.read(transaction, start or booking.starts_at, end or booking.ends_at)
            is_under_way = period.start == booking.starts_at and booking.lapses_at > transaction.now
            periods.ahead(
                transaction, Period(transaction.now, period.end) if is_under_way else period
            )
            count = booking.count if count is None else stock.checked_count(count)
            return booking_edits.change(transaction, booking, period, count, override)

    def cancel(self, actor: Actor, number: int) -> BookingRecord:
        with self._store.write(actor, PEOPLE) as transaction:
            if (booking := _standing(transaction, number)).lapses_at <= transaction.now:
                raise BadInput(f"Booking {number} is over already.", "number")
            transaction.undo_as = "booking cancelled"
            booking_edits.cancel(transaction, booking)
            return availability_queries.record(transaction, booking)

    def short(self, actor: Actor) -> int:
        """How many of the coming week's bookings are short."""
        with self._store.read(actor, STAFF, catch_up=False) as transaction:
            return len(availability_queries.shortfalls(transaction, transaction.now + _SOON))

    def timeline(
        self, actor: Actor, words: str = "", *, by_day: bool = False, skip: int = 0, count: int = 7
    ) -> Timeline:
        """So many slots, after skipping so many from now."""
        with self._store.read(actor, PEOPLE) as transaction:
            return timeline.build(transaction, words, by_day, skip, count)

    def slot_at(self, actor: Actor, when: When, *, by_day: bool = False) -> int:
        """How many slots to skip to come to this day or time."""
        with self._store.read(actor, PEOPLE) as transaction:
            at = min(
                periods.moment(transaction, when, "start"),
                transaction.now + timedelta(days=3 * 366),
            )
            return timeline.place_of(transaction, at, by_day)

    @contextmanager
    def _suggesting_a_free_time(self, actor: Actor) -> Iterator[None]:
        """Add the nearest free time to a refusal. It goes outside the write transaction."""
        try:
            yield
        except BookingRefused as refused:
            request = refused.request
            with self._store.read(actor, PEOPLE) as transaction:
                plan = availability_queries.plan(transaction, request.title.id).without(
                    booking=refused.changing
                )
                raise nearest_free_time.with_suggestion(
                    transaction, refused, request, plan
                ) from None


def _title(transaction: Transaction, item: lookup.ItemRef | TitleId) -> Title:
    return (
        transaction.get(Title, item.id)
        if isinstance(item, TitleId)
        else copies.load(transaction, item).title
    )


def _request(
    transaction: Transaction,
    patron: lookup.PatronRef,
    item: lookup.ItemRef | TitleId,
    start: When,
    end: When,
    count: int,
    this_copy: bool,
) -> Request:
    who, count = lookup.patron(transaction, patron), stock.checked_count(count)
    if this_copy and (count != 1 or isinstance(item, TitleId)):
        raise BadInput("To book one copy, give its code and no count.", "count")
    copy = (
        None if isinstance(item, TitleId) or not this_copy else copies.load(transaction, item).item
    )
    period = periods.ahead(transaction, periods.read(transaction, start, end))
    return Request(who, _title(transaction, item), copy, count, period)


def _booking(transaction: Transaction, number: int) -> Booking:
    is_number = isinstance(number, int) and 0 < number < 2**31
    if (booking := transaction.session.get(Booking, number) if is_number else None) is None:
        raise BadInput(f"There is no booking {number}.", "number")
    transaction.require_own(booking.patron_id)
    return booking


def _standing(transaction: Transaction, number: int) -> Booking:
    if (booking := _booking(transaction, number)).state != "booked" or booking.patron_id is None:
        raise BadInput(
            f"Booking {number} is {availability_queries.state_of(transaction, booking)} already.",
            "number",
        )
    return booking
