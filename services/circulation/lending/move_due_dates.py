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
from services.store.transaction import Work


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


def move(work: Work, typed_day: date | str, typed_to: date | str, dry_run: bool) -> Moved:
    day, to = _nearest(work, typed_day), work.date(typed_to, field="to")
    if to < work.today:
        raise BadInput(f"{work.show(to)} has already passed.", "to")
    if (to := work.calendar.open_from(to)) == day:
        raise BadInput(f"Those loans are due on {work.show(day)} already.", "to")
    if dry_run:
        return Moved(_count(work, _due_on(work, day)), day, to)
    query = select(Loan, Item).join(Item, col(Item.id) == Loan.item_id)
    loans = work.session.exec(query.where(IS_OPEN, _due_on(work, day)).order_by(col(Loan.id))).all()
    work.undo_as = "due date change"
    for loan, item in loans:
        due = _on(work, loan, to, f"Moved from {day:%d %b}")
        work.change(loan, due_at=due.at, due_reason=due.reason)
        work.journal(
            "due date change", work.due_detail(due.at), item=item, patron_id=loan.patron_id
        )
    return Moved(len(loans), day, to)


def left_behind(work: Work, old_maximum: date | None) -> LeftBehind:
    calendar, new = work.calendar, work.policy.max_due_date
    if new is None or new == old_maximum or new < work.today:
        return LeftBehind(None, 0)
    to = max(calendar.open_from(new, -DAY), work.today)
    is_beyond, moved = col(Loan.due_at) > calendar.end_of(new), None
    if old_maximum and (day := calendar.open_from(old_maximum, -DAY)) != to:
        is_beyond &= ~_due_on(work, day)
        moved = Moved(_count(work, _due_on(work, day)), day, to)
    return LeftBehind(moved if moved and moved.count else None, _count(work, is_beyond))


def _on(work: Work, loan: Loan, day: date, reason: str) -> Due:
    """An hourly loan keeps its time of day, as far as that day's hours allow."""
    calendar = work.calendar
    if not isinstance(was := calendar.as_due(loan.due_at), datetime):
        return on_open_day(calendar, day, reason)
    at = datetime.combine(day, was.timetz()).astimezone(UTC)
    return at_open_time(calendar, max(min(at, calendar.hours_of(day)[1]), work.now), reason)


def _nearest(work: Work, typed: date | str) -> date:
    """With no year, "14 May" is last week's sooner than next year's."""
    ahead = work.date(typed, field="from")
    is_far = ahead - work.today > timedelta(183)
    return work.date(typed, past=True, field="from") if is_far else ahead


def _due_on(work: Work, day: date) -> Any:
    return col(Loan.due_at).between(work.calendar.start_of(day), work.calendar.end_of(day))


def _count(work: Work, condition: Any) -> int:
    return work.session.exec(select(func.count()).select_from(Loan).where(IS_OPEN, condition)).one()
