"""Lists of bookings. A booking promises a patron some copies of a title for a time ahead.

A booking is short if, as things stand, there will be too few copies for it. It lapses if it is
not collected in time.

A `@listing` is a list that a screen shows. A `@report` is one that is also offered on the Reports
screen and by `circdesk report`. Its `quick_sorts` are the columns that stay quick to sort by on a
large site. An "extra" column is always in a file, but on a screen only if there is room. `links`
are the ids of the records that a row is about, which a screen uses to act on that row. `listing.py`
explains the other arguments.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

from sqlalchemy import Select, case, func, literal, null, select, text, union_all
from sqlmodel import col

from models.bookings import Booking
from models.catalogue import IS_MODEL, Item, Title
from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import Patron
from services.basics.access import PEOPLE, STAFF
from services.basics.states import BookingProgress, BookingState
from services.circulation import availability_queries
from services.reports import periods
from services.reports.columns import (
    BARCODE,
    PATRON_CODE,
    PATRON_NAME,
    TITLE,
    as_extra,
    count_column,
    due_column,
    instant_column,
    number_column,
)
from services.reports.listing import Query, ReportColumn, Selection, listing, report
from services.rules.availability import NEVER
from services.store.transaction import Transaction

_STARTS_AT = col(Booking.starts_at)
_SOONEST_FIRST = (_STARTS_AT, col(Booking.id))
# The list for today also warns of short bookings that start within this time.
_SHORTAGE_WARNING = timedelta(weeks=1)


@report(
    "bookings",
    "Every booking, the latest to start first",
    roles=STAFF,
    period_of="from",
    quick_sorts=("number", "from"),
)
def bookings(transaction: Transaction, selection: Selection) -> Query:
    starts_in_period = periods.includes_instant(transaction, selection, _STARTS_AT)
    latest_first = [_STARTS_AT.desc(), col(Booking.id).desc()]
    return _bookings_query(transaction, where=[starts_in_period], order=latest_first)


@listing("coming-bookings", "Bookings that have yet to be collected", roles=STAFF)
def coming_bookings(transaction: Transaction, _: Selection) -> Query:
    is_live = availability_queries.is_live(transaction)
    return _bookings_query(transaction, where=[is_live], order=_SOONEST_FIRST)


@listing("patron-bookings", "What a patron has booked", roles=PEOPLE)
def patron_bookings(transaction: Transaction, selection: Selection) -> Query:
    """List one patron's bookings that are still open. A patron may see only their own."""
    patron_id = selection.subject
    transaction.require_own_account(patron_id)
    conditions = [
        col(Booking.patron_id) == patron_id,
        col(Booking.ends_at) > transaction.now,
        col(Booking.state) == BookingState.BOOKED,
    ]
    return _bookings_query(transaction, where=conditions, order=_SOONEST_FIRST, show_patron=False)


def _bookings_query(
    transaction: Transaction,
    *,
    where: Sequence[Any],
    order: Sequence[Any],
    show_patron: bool = True,
) -> Query:
    """Return the query for the bookings that meet the conditions, with how each now stands."""
    source: Select[Any] = (
        select()
        .select_from(Booking)
        .join(Title, col(Title.id) == Booking.title_id)
        .outerjoin(Patron, col(Patron.id) == Booking.patron_id)
        .outerjoin(Item, col(Item.id) == Booking.item_id)
        .where(*where)
    )
    # Every short booking is marked, however far ahead it starts.
    short_ids = list(availability_queries.shortfalls(transaction, until=NEVER))
    states = tuple(progress.value for progress in BookingProgress)
    patron_columns = [as_extra(PATRON_CODE), PATRON_NAME] if show_patron else []
    columns = [
        number_column("number", col(Booking.id)),
        *patron_columns,
        TITLE,
        count_column("count", col(Booking.count), width=5),
        instant_column(transaction, "from", _STARTS_AT),
        instant_column(transaction, "to", col(Booking.ends_at)),
        ReportColumn("state", _progress(transaction, short_ids), width=14, options=states),
        number_column("collected", col(Booking.collected), width=9, extra=True),
        as_extra(BARCODE),
    ]
    return Query(
        columns=columns,
        source=source,
        order=order,
        links={"booking": col(Booking.id), "patron": col(Patron.id), "title": col(Title.id)},
        narrowed_by={
            "item": col(Booking.item_id),
            "patron": col(Booking.patron_id),
            "title": col(Booking.title_id),
        },
    )


def _progress(transaction: Transaction, short_ids: list[int]) -> Any:
    """Return SQL for a booking's `BookingProgress`, given the ids of those that are short.

    It must agree with the state that `services.circulation` works out for a single booking.
    """
    # The results are plain values, because SQLAlchemy takes no SQL type from a member of an enum.
    is_part_collected = col(Booking.collected) > 0
    once_time_is_up = case(
        (is_part_collected, BookingProgress.COLLECTED.value), else_=BookingProgress.LAPSED.value
    )
    return case(
        (col(Booking.state) != BookingState.BOOKED, Booking.state),
        (col(Booking.lapses_at) <= transaction.now, once_time_is_up),
        (_is_one_of(short_ids), BookingProgress.SHORT.value),
        (is_part_collected, BookingProgress.PART_COLLECTED.value),
        else_=BookingProgress.BOOKED.value,
    )


def _is_one_of(booking_ids: list[int]) -> Any:
    # The ids are written out, as there may be more of them than a statement can have parameters.
    # "IN ()" is not valid in PostgreSQL, and "IN (NULL)" matches nothing.
    listed_ids = ", ".join(map(str, booking_ids)) or "NULL"
    return text(f"booking.id IN ({listed_ids})")


@listing("today", "What to get ready, and what equipment is coming back", roles=STAFF)
def today(transaction: Transaction, _: Selection) -> Query:
    """List the day's jobs for an equipment desk by their time, with short bookings at the top."""
    closing_time = transaction.calendar.close_of(transaction.today)
    jobs = union_all(
        _bookings_to_get_ready(transaction, closing_time),
        _equipment_coming_back(transaction, closing_time),
    ).subquery()
    source = (
        select()
        .select_from(jobs)
        .join(Title, col(Title.id) == jobs.c.title_id)
        .outerjoin(Patron, col(Patron.id) == jobs.c.patron_id)
        .outerjoin(Item, col(Item.id) == jobs.c.item_id)
    )
    columns = [
        due_column(transaction, "when", jobs.c.at),
        ReportColumn("to_do", jobs.c.to_do, width=11),
        number_column("count", jobs.c["count"], width=5),
        TITLE,
        PATRON_NAME,
        as_extra(BARCODE),
    ]
    # False sorts before true.
    short_first = jobs.c.to_do != BookingProgress.SHORT.value
    return Query(
        columns=columns,
        source=source,
        order=[short_first, jobs.c.at, jobs.c.booking_id, jobs.c.item_id, jobs.c.patron_id],
        links={"booking": jobs.c.booking_id, "item": col(Item.id), "patron": col(Patron.id)},
    )


def _bookings_to_get_ready(transaction: Transaction, closing_time: datetime) -> Any:
    """Select a job for each booking that starts by closing time, or that is soon and short.

    One that lapsed earlier today is still listed, as "lapsed".
    """
    start_of_today = transaction.calendar.start_of(transaction.today)
    warn_until = transaction.now + _SHORTAGE_WARNING
    short_ids = list(availability_queries.shortfalls(transaction, warn_until))
    progress = _progress(transaction, short_ids)
    has_problem = progress.in_((BookingProgress.SHORT.value, BookingProgress.LAPSED.value))
    # It is written into the SQL, not bound, so that the database can use its partial index.
    booked = literal(BookingState.BOOKED.value, literal_execute=True)
    return select(
        _STARTS_AT.label("at"),
        case((has_problem, progress), else_="get ready").label("to_do"),
        (col(Booking.count) - Booking.collected).label("count"),
        col(Booking.title_id).label("title_id"),
        col(Booking.patron_id).label("patron_id"),
        col(Booking.item_id).label("item_id"),
        col(Booking.id).label("booking_id"),
    ).where(
        col(Booking.state) == booked,
        col(Booking.lapses_at) > start_of_today,
        (closing_time >= _STARTS_AT) | _is_one_of(short_ids),
        progress != BookingProgress.COLLECTED.value,
    )


def _equipment_coming_back(transaction: Transaction, closing_time: datetime) -> Any:
    """Select a job for the equipment on loan that is due by closing time, or is overdue.

    Its columns match those of `_bookings_to_get_ready`. Things that are lent by count have a loan
    each, so those that one patron must bring back together are counted into one job.
    """
    due_at = col(Loan.due_at)
    to_do = case((due_at < transaction.now, "overdue"), else_="coming back")
    no_booking = null()
    return (
        select(
            due_at,
            to_do,
            func.count(),
            col(Item.title_id),
            col(Loan.patron_id),
            col(Item.id),
            no_booking,
        )
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, col(Title.id) == Item.title_id)
        .where(IS_OPEN, due_at <= closing_time, text(IS_MODEL))
        .group_by(due_at, col(Item.title_id), col(Loan.patron_id), col(Item.id))
    )
