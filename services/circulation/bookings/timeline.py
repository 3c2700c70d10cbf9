"""The booking timeline: how many copies of each title are free, hour by hour or day by day.

Each column is a slot, which is an hour or a day during which the desk is open. Each row is usually
a model, which is a title that is equipment, such as one make of camera.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from typing import NamedTuple

from sqlalchemy import text
from sqlmodel import col, select

from models.bookings import Booking
from models.catalogue import IS_MODEL, Item, Title
from services.basics.text import whole_number
from services.circulation import availability_queries
from services.circulation.bookings.periods import Period
from services.finding import lookup, searching
from services.rules.calendar import DAY, SECOND, Calendar
from services.store.transaction import Transaction

_MOST_MODELS = 40
# One more than is shown is read, to tell whether any were left out.
_MOST_READ = _MOST_MODELS + 1
# The most slots that can be asked for at once, and the most that can be skipped. In hours, these
# come to more than a year and more than ten years.
_MOST_SLOTS = 10_000
_MOST_SKIPPED = 100_000
# A title that is not equipment is listed if a booking of it starts during the slots, or up to this
# long before them.
_BOOKINGS_LOOKED_BACK = timedelta(weeks=1)


class TimelineSlot(NamedTuple):
    """An hour or a day during which the desk is open."""

    start: datetime
    end: datetime


@dataclass(frozen=True)
class TimelineRow:
    """One title, with how many copies can be lent in all and how many are free in each slot."""

    title_id: int
    title: str
    total: int
    # A number is negative where more have been booked than there will be.
    free: tuple[int, ...]


@dataclass(frozen=True)
class Timeline:
    """A table of what is free, with a column for each slot and a row for each title."""

    # These are in the site's zone.
    slots: tuple[TimelineSlot, ...]
    models: tuple[TimelineRow, ...]
    # Other titles were left out, and can be searched for.
    more: bool


def build(transaction: Transaction, words: str, *, by_day: bool, skip: int, count: int) -> Timeline:
    """Return `count` slots, after skipping `skip` from now, for the titles that match the words."""
    skip = whole_number(str(skip), "skip", low=0, high=_MOST_SKIPPED)
    count = whole_number(str(count), "count", low=1, high=_MOST_SLOTS)
    slots = list(islice(_slots_from_now(transaction, by_day=by_day), skip, skip + count))
    # A copy is free for a slot only if it is free for the turnaround after it too, which is the
    # time that the site allows for getting it ready again.
    periods = [
        Period(
            start=max(slot.start, transaction.now),
            end=availability_queries.ready_again(transaction, slot.end),
        )
        for slot in slots
    ]
    whole_period = Period(periods[0].start, periods[-1].end)

    if words.strip():
        names_by_id = _titles_matching(transaction, words)
    else:
        names_by_id = _usual_titles(transaction, whole_period)
    shown_ids = list(names_by_id)[:_MOST_MODELS]
    plans = availability_queries.plans(transaction, shown_ids, whole_period.end)
    rows = []
    for title_id, plan in plans.items():
        has_copies_or_bookings = plan.stock or plan.uses
        if has_copies_or_bookings:
            free = tuple(plan.free(period.start, period.end) for period in periods)
            rows.append(TimelineRow(title_id, names_by_id[title_id], total=plan.stock, free=free))

    zone = transaction.calendar.zone
    local_slots = [
        TimelineSlot(slot.start.astimezone(zone), slot.end.astimezone(zone)) for slot in slots
    ]
    return Timeline(tuple(local_slots), tuple(rows), more=len(names_by_id) > _MOST_MODELS)


def slots_before(transaction: Transaction, instant: datetime, *, by_day: bool) -> int:
    """Return how many slots, counting from now, are over by this instant."""
    slots = _slots_from_now(transaction, by_day=by_day)
    return next(position for position, slot in enumerate(slots) if slot.end > instant)


def _slots_from_now(transaction: Transaction, *, by_day: bool) -> Iterator[TimelineSlot]:
    """Yield every slot that is not over yet, in order and without end."""
    calendar = transaction.calendar
    # Yesterday's hours may run past midnight.
    day = calendar.day_of(transaction.now) - DAY
    while True:
        day = calendar.nearest_open_day(day)
        opens, closes = calendar.hours_of(day)
        if not by_day:
            hours = _hours_between(calendar, opens, closes)
            yield from (slot for slot in hours if slot.end > transaction.now)
        elif closes > transaction.now:
            # With no opening hours, a day ends at its last second, as a booking for it would.
            yield TimelineSlot(opens, closes if calendar.hours else closes - SECOND)
        day += DAY


def _hours_between(calendar: Calendar, opens: datetime, closes: datetime) -> Iterator[TimelineSlot]:
    """Cut a day's opening hours on the hour. If it opens at 09:30, the first slot ends at 10:00."""
    start = opens
    while start < closes:
        minutes_to_the_hour = 60 - start.astimezone(calendar.zone).minute
        end = min(start + timedelta(minutes=minutes_to_the_hour), closes)
        yield TimelineSlot(start, end)
        start = end


def _titles_matching(transaction: Transaction, words: str) -> dict[int, str]:
    """Return the names, by ID, of the titles that match some words or a copy's code."""
    item_id = lookup.item_or_kit(transaction, words)
    if item_id is not None:
        title = transaction.get(Title, transaction.get(Item, item_id).title_id)
        return {title.id: title.title}
    titles = select(Title.id, Title.title, Title.words).where(col(Title.active))
    matches, order = searching.narrow_by_words(transaction, Title, titles, words)  # type: ignore[arg-type]
    rows = transaction.connection.execute(matches.order_by(*order).limit(_MOST_READ))
    return {row.id: row.title for row in rows}


def _usual_titles(transaction: Transaction, period: Period) -> dict[int, str]:
    """Return the names, by ID, of the equipment and of any other title that is booked then."""
    booked_title_ids = select(Booking.title_id).where(
        col(Booking.starts_at).between(period.start - _BOOKINGS_LOOKED_BACK, period.end),
        availability_queries.is_live(transaction),
    )
    titles = select(Title.id, Title.title, Title.words).where(col(Title.active))
    names = {}
    sort_keys = {}
    # The two kinds of title are read separately, and then put in one order by `Title.words`, which
    # is the title and its authors without case or accents.
    for condition in (text(IS_MODEL), col(Title.id).in_(booked_title_ids)):
        query = titles.where(condition).order_by(Title.words).limit(_MOST_READ)
        for title_id, name, words in transaction.session.exec(query):
            names[title_id] = name
            sort_keys[title_id] = words
    ids_in_order = sorted(names, key=lambda title_id: sort_keys[title_id])
    return {title_id: names[title_id] for title_id in ids_in_order}
