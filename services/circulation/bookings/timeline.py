"""How many of each model are free, hour by hour or day by day."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice

from sqlalchemy import text
from sqlmodel import col, select

from models.bookings import Booking
from models.catalogue import IS_MODEL, Item, Title
from services.basics.text import whole_number
from services.circulation import availability_queries
from services.finding import lookup, searching
from services.rules.calendar import DAY, SECOND, Calendar
from services.store.transaction import Transaction

_HOUR = timedelta(hours=1)
_MOST_MODELS = 40
# More than a year of hours at once, and more than ten years of them to skip.
_MOST_SLOTS = 10_000
_MOST_SKIPPED = 100_000


@dataclass(frozen=True)
class Model:
    title_id: int
    title: str
    total: int
    # For each slot. Below nothing where a booking is short.
    free: tuple[int, ...]


@dataclass(frozen=True)
class Timeline:
    # The start and end of each hour or day that the desk is open, in the site's zone.
    slots: tuple[tuple[datetime, datetime], ...]
    models: tuple[Model, ...]
    # Other models were left out, and can be searched for.
    more: bool


def build(transaction: Transaction, words: str, by_day: bool, skip: int, count: int) -> Timeline:
    skip = whole_number(str(skip), "skip", 0, _MOST_SKIPPED)
    count = whole_number(str(count), "count", 1, _MOST_SLOTS)
    slots = list(islice(_slots(transaction.calendar, transaction.now, by_day), skip, skip + count))
    spans = [
        (max(start, transaction.now), availability_queries.ready_again(transaction, end))
        for start, end in slots
    ]
    titles = _titles(transaction, words, spans[0][0], spans[-1][1])
    plans = availability_queries.plans(transaction, list(titles)[:_MOST_MODELS], spans[-1][1])
    models = tuple(
        Model(title, titles[title], plan.stock, tuple(plan.free(*span) for span in spans))
        for title, plan in plans.items()
        if plan.stock or plan.uses
    )
    zone = transaction.calendar.zone
    shown = tuple((start.astimezone(zone), end.astimezone(zone)) for start, end in slots)
    return Timeline(shown, models, len(titles) > _MOST_MODELS)


def place_of(transaction: Transaction, at: datetime, by_day: bool) -> int:
    """That of the first slot that ends after `at`."""
    slots = enumerate(_slots(transaction.calendar, transaction.now, by_day))
    return next(place for place, (_, end) in slots if end > at)


def _slots(calendar: Calendar, now: datetime, by_day: bool) -> Iterator[tuple[datetime, datetime]]:
    day = calendar.day_of(now) - DAY
    while True:
        opens, closes = calendar.hours_of(day := calendar.open_from(day))
        if by_day and closes > now:
            yield opens, closes if calendar.hours else closes - SECOND
        while opens < closes and not by_day:
            past = opens.astimezone(calendar.zone).minute
            end = min(opens + _HOUR - timedelta(minutes=past), closes)
            yield from [(opens, end)] * (end > now)
            opens = end
        day += DAY


def _titles(transaction: Transaction, words: str, start: datetime, end: datetime) -> dict[int, str]:
    """Those searched for or else equipment, with any book that is booked then."""
    titles = select(Title.id, Title.title, Title.words).where(col(Title.active))
    if words.strip():
        if (item := lookup.item_or_kit(transaction, words)) is not None:
            title = transaction.get(Title, transaction.get(Item, item).title_id)
            return {title.id: title.title}
        source, order = searching.by_words(transaction, Title, titles, words)  # type: ignore[arg-type]
        found = transaction.connection.execute(source.order_by(*order).limit(_MOST_MODELS + 1))
        return {row.id: row.title for row in found}
    booked = select(Booking.title_id).where(
        col(Booking.starts_at).between(start - timedelta(weeks=1), end),
        availability_queries.is_live(transaction),
    )
    kinds = (text(IS_MODEL), col(Title.id).in_(booked))
    firsts = (titles.where(each).order_by(Title.words).limit(_MOST_MODELS + 1) for each in kinds)
    rows = [row for each in firsts for row in transaction.session.exec(each)]
    return {row[0]: row[1] for row in sorted(rows, key=lambda row: row[2])}
