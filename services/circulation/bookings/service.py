"""The calls that make, change and look at bookings. A patron may use them for their own."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import timedelta

from models.bookings import Booking
from models.catalogue import Title
from models.states import BookingState
from services.basics.access import PEOPLE, STAFF, Actor
from services.basics.errors import BadInput, NotAllowed, StorageError
from services.circulation import availability_queries, copies, stock, unmet_demand
from services.circulation.bookings import booking_edits, nearest_free_time, periods, timeline
from services.circulation.bookings.booking_edits import BookingRefused, Series
from services.circulation.bookings.checks import BookingRequest
from services.circulation.bookings.periods import Period, When
from services.circulation.bookings.timeline import Timeline
from services.circulation.overrides import Override
from services.finding import lookup
from services.store.records import BookingRecord
from services.store.store import Service
from services.store.transaction import Transaction

# Bookings this near are the ones that the desk is warned of.
_SOON = timedelta(weeks=1)
# The timeline can be moved on by about three years.
_FURTHEST_AHEAD = timedelta(days=3 * 366)
# The largest ID that the database can be asked for.
_LARGEST_NUMBER = 2**31 - 1


@dataclass(frozen=True)
class TitleId:
    """A title that is named by its own ID, and not by the code of one of its copies."""

    id: int


@dataclass(frozen=True)
class Availability:
    """How many copies of a title can be lent in all, and how many are free for a period."""

    title: str
    total: int
    free: int


class Bookings(Service):
    """Keeping copies of a title for a patron, for a period ahead."""

    def availability(
        self, actor: Actor, item: lookup.ItemRef | TitleId, start: When, end: When
    ) -> Availability:
        """Return how many copies of the item's title are free for the whole of a period."""
        with self._store.read(actor, PEOPLE) as transaction:
            title = _title_of(transaction, item)
            period = periods.read_period(transaction, start, end)
            if period.end <= transaction.now:
                shown_end = transaction.show(period.end).capitalize()
                raise BadInput(f"{shown_end} has already passed.", "end")
            plan = availability_queries.plan(transaction, title.id)
            needed_from = max(period.start, transaction.now)
            needed_until = availability_queries.ready_again(transaction, period.end)
            free = plan.free(needed_from, needed_until)
            return Availability(title.title, total=plan.stock, free=max(free, 0))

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
        """Book `count` copies of the item's title or, with `this_copy`, that very copy.

        If too few are free, the refusal suggests the nearest free time, and the title is noted for
        the report of unmet demand.
        """
        with (
            self._suggesting_a_free_time(actor),
            unmet_demand.counting_turn_aways(self._store, actor) as titles_asked_for,
            self._store.write(actor, PEOPLE) as transaction,
        ):
            request = _read_request(
                transaction, patron, item, start=start, end=end, count=count, this_copy=this_copy
            )
            titles_asked_for.append(request.title.id)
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
        """Book the same time each week, up to the day `until`. One undo takes them all back.

        If any week cannot be booked, none is, unless `skip_clashes` is set.
        """
        with self._store.write(actor, PEOPLE) as transaction:
            request = _read_request(
                transaction, patron, item, start=start, end=end, count=count, this_copy=this_copy
            )
            last_day = transaction.read_day(until, field="until")
            series, refused_weeks = booking_edits.book_weekly(
                transaction, request, until=last_day, skip_clashes=skip_clashes
            )
        if not refused_weeks:
            return series
        reasons = dict(series.clashes)
        # Some weeks may have been booked, so failing to suggest a time must not look like failure.
        with suppress(NotAllowed, StorageError), self._store.read(actor, PEOPLE) as transaction:
            plan = availability_queries.plan(transaction, request.title.id)
            for week_start, refused in refused_weeks.items():
                with_suggestion = nearest_free_time.with_suggestion(
                    transaction, refused, refused.request, plan
                )
                reasons[week_start] = str(with_suggestion)
        return replace(series, clashes=tuple(reasons.items()))

    def get(self, actor: Actor, number: int) -> BookingRecord:
        """Return the booking that has this number, whatever has become of it."""
        with self._store.read(actor, PEOPLE) as transaction:
            booking = _load_booking(transaction, number)
            return availability_queries.booking_records(transaction, [booking])[0]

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
        """Change a booking's start, end or count, and keep whatever is not given.

        With a new start and no end, it keeps its length. One that has lapsed can be given a new
        time.
        """
        with self._suggesting_a_free_time(actor), self._store.write(actor, PEOPLE) as transaction:
            booking = _load_open_booking(transaction, number)
            period = _changed_period(transaction, booking, start, end)
            count = booking.count if count is None else stock.checked_count(count)
            return booking_edits.change(
                transaction, booking, period=period, count=count, override=override
            )

    def cancel(self, actor: Actor, number: int) -> BookingRecord:
        """Cancel a booking. Whatever has been collected of it stays on loan."""
        with self._store.write(actor, PEOPLE) as transaction:
            booking = _load_open_booking(transaction, number)
            if booking.lapses_at <= transaction.now:
                raise BadInput(f"Booking {number} is over already.", "number")
            transaction.undo_as = "booking cancelled"
            booking_edits.cancel(transaction, booking)
            return availability_queries.booking_record(transaction, booking)

    def count_short_soon(self, actor: Actor) -> int:
        """Return how many of the coming week's bookings will not have enough copies."""
        with self._store.read(actor, STAFF, catch_up=False) as transaction:
            return len(availability_queries.shortfalls(transaction, transaction.now + _SOON))

    def timeline(
        self, actor: Actor, words: str = "", *, by_day: bool = False, skip: int = 0, count: int = 7
    ) -> Timeline:
        """Return how many copies of each title are free in each of `count` slots.

        A slot is an hour in which the desk is open or, with `by_day`, an open day. The first `skip`
        slots from now are left out. `words` searches for titles. Without it, the timeline shows
        equipment, and any other title that is booked then.
        """
        with self._store.read(actor, PEOPLE) as transaction:
            return timeline.build(transaction, words, by_day=by_day, skip=skip, count=count)

    def slot_at(self, actor: Actor, when: When, *, by_day: bool = False) -> int:
        """Return how many slots `timeline` must skip to begin at this day or time."""
        with self._store.read(actor, PEOPLE) as transaction:
            wanted = periods.read_moment(transaction, when, "start")
            instant = min(wanted, transaction.now + _FURTHEST_AHEAD)
            return timeline.slots_before(transaction, instant, by_day=by_day)

    @contextmanager
    def _suggesting_a_free_time(self, actor: Actor) -> Iterator[None]:
        """Add the nearest free time to any refusal that is raised inside this block.

        It goes outside the write transaction, so that other desks do not wait for the search.
        """
        try:
            yield
        except BookingRefused as refused:
            request = refused.request
            with self._store.read(actor, PEOPLE) as transaction:
                plan = availability_queries.plan(transaction, request.title.id)
                plan = plan.without(booking=refused.changing)
                raise nearest_free_time.with_suggestion(
                    transaction, refused, request, plan
                ) from None


def _title_of(transaction: Transaction, item: lookup.ItemRef | TitleId) -> Title:
    if isinstance(item, TitleId):
        return transaction.get(Title, item.id)
    return copies.load(transaction, item).title


def _read_request(
    transaction: Transaction,
    patron: lookup.PatronRef,
    item: lookup.ItemRef | TitleId,
    *,
    start: When,
    end: When,
    count: int,
    this_copy: bool,
) -> BookingRequest:
    """Look up the patron and the item, and read the period. No rule of lending is applied yet."""
    borrower = lookup.patron(transaction, patron)
    count = stock.checked_count(count)
    particular_copy = None
    if this_copy:
        if count != 1 or isinstance(item, TitleId):
            raise BadInput("To book one copy, give its code and no count.", "count")
        particular_copy = copies.load(transaction, item).item
    period = periods.read_period(transaction, start, end)
    periods.require_ahead(transaction, period)
    return BookingRequest(
        patron=borrower,
        title=_title_of(transaction, item),
        item=particular_copy,
        count=count,
        period=period,
    )


def _changed_period(
    transaction: Transaction, booking: Booking, start: When | None, end: When | None
) -> Period:
    """Return the period that a booking would have with a new start, a new end, or both."""
    if start is not None and end is None:
        length = booking.ends_at - booking.starts_at
        end = periods.read_moment(transaction, start, "start") + length
    period = periods.read_period(transaction, start or booking.starts_at, end or booking.ends_at)
    keeps_its_start = period.start == booking.starts_at and booking.lapses_at > transaction.now
    if keeps_its_start:
        # It may be under way, so only its end has to be ahead.
        periods.require_ahead(transaction, Period(transaction.now, period.end))
    else:
        periods.require_ahead(transaction, period)
    return period


def _load_booking(transaction: Transaction, number: int) -> Booking:
    """Return the booking that has this number. A patron is refused anybody else's."""
    booking = None
    if isinstance(number, int) and 0 < number <= _LARGEST_NUMBER:
        booking = transaction.session.get(Booking, number)
    if booking is None:
        raise BadInput(f"There is no booking {number}.", "number")
    transaction.require_own_account(booking.patron_id)
    return booking


def _load_open_booking(transaction: Transaction, number: int) -> Booking:
    """Return a booking that is not cancelled, collected or unlinked from its patron for privacy.

    It may have lapsed, because a booking that nobody came for can still be given a new time.
    """
    booking = _load_booking(transaction, number)
    if booking.state != BookingState.BOOKED or booking.patron_id is None:
        state = availability_queries.booking_progress(transaction, booking)
        raise BadInput(f"Booking {number} is {state} already.", "number")
    return booking
