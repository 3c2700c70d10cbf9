"""The day at a glance, and a period's loans beside those of the period before."""

from collections import Counter
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from sqlalchemy import func, select
from sqlmodel import col

from models.bookings import Booking
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, ON_SHELF, READY
from models.totals import QUARTER_SECONDS
from services.reports import periods
from services.reports.listing import Selection
from services.reports.loans import is_late
from services.rules.calendar import DAY
from services.store.totals.sources import QUARTERS
from services.store.transaction import Transaction

_USUAL_DAYS = 14


@dataclass(frozen=True)
class Overview:
    out: int
    due_today: int
    overdue: int
    to_pull: int
    booked_today: int
    # The first day of the period, its loans day by day, and as many days before it.
    start: date
    loans_per_day: tuple[int, ...]
    loans_before: tuple[int, ...]
    # The period's loans, by weekday from Monday and then by hour.
    heat: tuple[tuple[int, ...], ...]


def build(transaction: Transaction, start: date | str | None, end: date | str | None) -> Overview:
    def count(table: Any, *conditions: Any) -> Any:
        return select(func.count()).select_from(table).where(*conditions).scalar_subquery()

    today = Selection("", start=transaction.today, end=transaction.today)
    starts_today = periods.within(transaction, today, col(Booking.starts_at))
    counts = select(
        count(Loan, IS_OPEN),
        count(Loan, IS_OPEN, periods.within(transaction, today, col(Loan.due_at))),
        count(Loan, IS_OPEN, is_late(transaction)),
        count(Reservation, READY, ~ON_SHELF),
        count(Booking, starts_today, col(Booking.state) != "cancelled"),
    )
    out, due_today, overdue, to_pull, booked = transaction.connection.execute(counts).one()
    first, last = periods.days(transaction, start, end)
    # Days to come have no loans yet, and would make the period before look the busier.
    last = max(min(last or transaction.today, transaction.today), first or date.min)
    first = first or last - (_USUAL_DAYS - 1) * DAY
    length = (last - first).days + 1
    per_day, heat = Counter[date](), Counter[tuple[int, int]]()
    for at, loans in _quarters(transaction, first - length * DAY, last):
        per_day[day := at.date()] += loans
        heat[day.weekday(), at.hour] += loans * (day >= first)
    days = [per_day[first + step * DAY] for step in range(-length, length)]
    grid = tuple(tuple(heat[weekday, hour] for hour in range(24)) for weekday in range(7))
    return Overview(
        out,
        due_today,
        overdue,
        to_pull,
        booked,
        first,
        tuple(days[length:]),
        tuple(days[:length]),
        grid,
    )


def _quarters(transaction: Transaction, first: date, last: date) -> list[tuple[datetime, int]]:
    calendar, kept = transaction.calendar, transaction.totals.rows(QUARTERS).c
    start, end = (
        int(calendar.start_of(d).timestamp()) // QUARTER_SECONDS for d in (first, last + DAY)
    )
    found = transaction.connection.execute(
        select(kept.id, kept.loans).where(kept.id >= start, kept.id < end)
    )
    return [(datetime.fromtimestamp(at * QUARTER_SECONDS, calendar.zone), n) for at, n in found]
