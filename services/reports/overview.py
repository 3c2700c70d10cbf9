"""The figures for the overview: today at a glance, and a period's loans beside earlier ones."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import Select, func, select
from sqlmodel import col

from models.bookings import Booking
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, ON_SHELF, READY
from models.states import BookingState
from models.totals import QUARTER_SECONDS
from services.basics.dates import EARLIEST
from services.reports import periods
from services.reports.listing import Selection
from services.reports.loans import is_late
from services.rules.calendar import DAY
from services.store.totals.sources import QUARTERS
from services.store.transaction import Transaction

# The length of the period when no start is given.
_USUAL_DAYS = 14


@dataclass(frozen=True)
class Overview:
    """The counts for today, and the numbers of loans behind the overview's charts."""

    # Open loans: all of them, those that are due today, and those that are late.
    out: int
    due_today: int
    overdue: int
    # Copies that are set aside for a reservation, and have yet to be fetched to the hold shelf.
    to_pull: int
    # Bookings that start today.
    booked_today: int
    # The first day of the period.
    start: date
    # The loans made on each day of the period, and on each of as many days before it.
    loans_per_day: tuple[int, ...]
    loans_before: tuple[int, ...]
    # The period's loans, by weekday from Monday and then by hour.
    loans_by_weekday_and_hour: tuple[tuple[int, ...], ...]


def build_overview(
    transaction: Transaction, start: date | str | None, end: date | str | None
) -> Overview:
    """Return the overview for a period, which by default is the two weeks up to today."""
    counts = transaction.connection.execute(_counts_for_today(transaction)).one()
    out, due_today, overdue, to_pull, booked_today = counts

    first, last = periods.read_days(transaction, start, end)
    # Days to come have no loans yet, and would make the period before look the busier.
    if last is None or last > transaction.today:
        last = transaction.today
    if first is None:
        first = last - (_USUAL_DAYS - 1) * DAY
    # A program may give `date.min` for "from the beginning", and no period can come before that.
    first = max(first, EARLIEST)
    # A period that starts in the future is cut to its first day, and does not end before it starts.
    last = max(first, last)
    length = (last - first).days + 1
    first_day_before = first - length * DAY

    loans_by_day = Counter[date]()
    loans_by_weekday = [[0] * 24 for _ in range(7)]
    for quarter_start, loans in _loans_by_quarter_hour(transaction, first_day_before, last):
        day = quarter_start.date()
        loans_by_day[day] += loans
        if day >= first:
            loans_by_weekday[day.weekday()][quarter_start.hour] += loans

    return Overview(
        out=out,
        due_today=due_today,
        overdue=overdue,
        to_pull=to_pull,
        booked_today=booked_today,
        start=first,
        loans_per_day=tuple(loans_by_day[first + step * DAY] for step in range(length)),
        loans_before=tuple(loans_by_day[first_day_before + step * DAY] for step in range(length)),
        loans_by_weekday_and_hour=tuple(tuple(loans_by_hour) for loans_by_hour in loans_by_weekday),
    )


def _counts_for_today(transaction: Transaction) -> Select[Any, Any, Any, Any, Any]:
    """Return one statement for the five counts that an `Overview` begins with, in their order."""

    def count(table: Any, *conditions: Any) -> Any:
        return select(func.count()).select_from(table).where(*conditions).scalar_subquery()

    # Only the period of this selection is read, so it needs no list's name.
    today = Selection("", start=transaction.today, end=transaction.today)
    is_due_today = periods.includes_instant(transaction, today, col(Loan.due_at))
    starts_today = periods.includes_instant(transaction, today, col(Booking.starts_at))
    return select(
        count(Loan, IS_OPEN),
        count(Loan, IS_OPEN, is_due_today),
        count(Loan, IS_OPEN, is_late(transaction)),
        count(Reservation, READY, ~ON_SHELF),
        count(Booking, starts_today, col(Booking.state) != BookingState.CANCELLED),
    )


def _loans_by_quarter_hour(
    transaction: Transaction, first: date, last: date
) -> list[tuple[datetime, int]]:
    """Return the local time at which each quarter of an hour began, with the loans made in it.

    These are running totals, so no loan is read. A row's id counts quarters of an hour since 1970.
    """
    calendar = transaction.calendar
    quarters = transaction.totals.rows(QUARTERS).c
    first_id = int(calendar.start_of(first).timestamp()) // QUARTER_SECONDS
    id_after = int(calendar.start_of(last + DAY).timestamp()) // QUARTER_SECONDS
    rows = transaction.connection.execute(
        select(quarters.id, quarters.loans).where(quarters.id >= first_id, quarters.id < id_after)
    )
    return [
        (datetime.fromtimestamp(quarter_id * QUARTER_SECONDS, calendar.zone), loans)
        for quarter_id, loans in rows
    ]
