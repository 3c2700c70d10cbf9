"""Moving all of one day's due dates, for a snow day or a new end of term."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Any

from sqlalchemy import func
from sqlmodel import col, select

from models.catalogue import Item
from models.circulation import Loan
from models.conditions import IS_OPEN
from services.basics.errors import BadInput
from services.basics.text import counted
from services.rules.calendar import DAY
from services.rules.due import Due, at_open_time, on_open_day
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Moved:
    count: int
    day: date
    # The first open day from the one asked for.
    to: date


@dataclass(frozen=True)
class LeftBehind:
    """Open loans due on the old last day of term, and others due after the new one."""

    at_old_end: Moved | None
    beyond: int

    @property
    def said(self) -> str:
        parts = [f"{counted(self.beyond, 'loan')} due later"] * bool(self.beyond)
        if old := self.at_old_end:
            parts.insert(0, f"{counted(old.count, 'loan')} due on {old.day}")
        return f"This leaves alone {' and '.join(parts)}." if parts else ""


def move(
    transaction: Transaction, typed_day: date | str, typed_to: date | str, dry_run: bool
) -> Moved:
    day, to = _nearest(transaction, typed_day), transaction.date(typed_to, field="to")
    if to < transaction.today:
        raise BadInput(f"{transaction.show(to)} has already passed.", "to")
    if (to := transaction.calendar.open_from(to)) == day:
        raise BadInput(f"Those loans are due on {transaction.show(day)} already.", "to")
    if dry_run:
        return Moved(_count(transaction, _due_on(transaction, day)), day, to)
    query = select(Loan, Item).join(Item, col(Item.id) == Loan.item_id)
    loans = transaction.session.exec(
        query.where(IS_OPEN, _due_on(transaction, day)).order_by(col(Loan.id))
    ).all()
    transaction.undo_as = "due date change"
    for loan, item in loans:
        due = _on(transaction, loan, to, f"Moved from {day:%d %b}")
        transaction.change(loan, due_at=due.at, due_reason=due.reason)
        transaction.journal(
            "due date change", transaction.due_detail(due.at), item=item, patron_id=loan.patron_id
        )
    return Moved(len(loans), day, to)


def left_behind(transaction: Transaction, old_maximum: date | None) -> LeftBehind:
    calendar, new = transaction.calendar, transaction.policy.max_due_date
    if new is None or new == old_maximum or new < transaction.today:
        return LeftBehind(None, 0)
    to = max(calendar.open_from(new, -DAY), transaction.today)
    is_beyond, moved = col(Loan.due_at) > calendar.end_of(new), None
    if old_maximum and (day := calendar.open_from(old_maximum, -DAY)) != to:
        is_beyond &= ~_due_on(transaction, day)
        moved = Moved(_count(transaction, _due_on(transaction, day)), day, to)
    return LeftBehind(moved if moved and moved.count else None, _count(transaction, is_beyond))


def _on(transaction: Transaction, loan: Loan, day: date, reason: str) -> Due:
    """An hourly loan keeps its time of day, as far as that day's hours allow."""
    calendar = transaction.calendar
    if not isinstance(was := calendar.as_due(loan.due_at), datetime):
        return on_open_day(calendar, day, reason)
    at = datetime.combine(day, was.timetz()).astimezone(UTC)
    return at_open_time(calendar, max(min(at, calendar.hours_of(day)[1]), transaction.now), reason)


def _nearest(transaction: Transaction, typed: date | str) -> date:
    """With no year, "14 May" is last week's sooner than next year's."""
    ahead = transaction.date(typed, field="from")
    is_far = ahead - transaction.today > timedelta(183)
    return transaction.date(typed, past=True, field="from") if is_far else ahead


def _due_on(transaction: Transaction, day: date) -> Any:
    return col(Loan.due_at).between(
        transaction.calendar.start_of(day), transaction.calendar.end_of(day)
    )


def _count(transaction: Transaction, condition: Any) -> int:
    return transaction.session.exec(
        select(func.count()).select_from(Loan).where(IS_OPEN, condition)
    ).one()
