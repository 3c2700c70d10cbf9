"""Moving all of one day's due dates, for a snow day or a new end of term.

The maximum due date is the site's setting for the end of term. Changing it moves no open loan.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from sqlalchemy import ColumnElement, func
from sqlmodel import col, select

from models.catalogue import Item
from models.circulation import Loan
from models.conditions import IS_OPEN
from services.basics.errors import BadInput
from services.basics.text import counted
from services.rules.calendar import DAY
from services.rules.due import Due, due_at_open_time, due_on_open_day
from services.store.transaction import Transaction

_HALF_A_YEAR = timedelta(days=183)


@dataclass(frozen=True)
class Moved:
    """How many loans were moved, or would be, from one due date to another."""

    count: int
    day: date
    # The first open day from the one asked for.
    to: date


@dataclass(frozen=True)
class LeftBehind:
    """The open loans that keep their due dates when the maximum due date is changed."""

    # Those due on the old last day of term, as the move that would bring them to the new one.
    at_old_end: Moved | None
    # How many others are due after the new maximum.
    beyond: int

    @property
    def summary(self) -> str:
        """A sentence that tells the administrator of these loans, or "" if there are none."""
        groups = []
        if self.at_old_end:
            groups.append(f"{counted(self.at_old_end.count, 'loan')} due on {self.at_old_end.day}")
        if self.beyond:
            groups.append(f"{counted(self.beyond, 'loan')} due later")
        if not groups:
            return ""
        return f"This leaves alone {' and '.join(groups)}."


def move(
    transaction: Transaction, typed_day: date | str, typed_to: date | str, *, dry_run: bool
) -> Moved:
    """Move every open loan that is due on one day to another. A dry run only counts them."""
    old_day = _nearest_day(transaction, typed_day)
    asked_day = transaction.read_day(typed_to, field="to")
    if asked_day < transaction.today:
        raise BadInput(f"{transaction.show(asked_day)} has already passed.", "to")
    new_day = transaction.calendar.nearest_open_day(asked_day)
    if new_day == old_day:
        raise BadInput(f"Those loans are due on {transaction.show(old_day)} already.", "to")
    is_due_on_old_day = _is_due_on(transaction, old_day)
    if dry_run:
        count = _count_open_loans(transaction, is_due_on_old_day)
        return Moved(count=count, day=old_day, to=new_day)

    query = (
        select(Loan, Item)
        .join(Item, col(Item.id) == Loan.item_id)
        .where(IS_OPEN, is_due_on_old_day)
        .order_by(col(Loan.id))
    )
    loans_with_items = transaction.session.exec(query).all()
    transaction.undo_as = "due date change"
    for loan, item in loans_with_items:
        due = _due_on_new_day(transaction, loan, new_day, reason=f"Moved from {old_day:%d %b}")
        transaction.change(loan, due_at=due.at, due_reason=due.reason)
        detail = transaction.describe_due_date(due.at)
        transaction.journal("due date change", detail, item=item, patron_id=loan.patron_id)
    return Moved(count=len(loans_with_items), day=old_day, to=new_day)


def left_behind(transaction: Transaction, old_maximum: date | None) -> LeftBehind:
    """Count the open loans that a change of the maximum due date, just made, has not reached."""
    calendar = transaction.calendar
    new_maximum = transaction.policy.max_due_date
    if new_maximum is None or new_maximum == old_maximum or new_maximum < transaction.today:
        return LeftBehind(at_old_end=None, beyond=0)

    # A term's loans are due on the last open day up to its maximum, so the search runs backwards.
    new_last_day = max(calendar.nearest_open_day(new_maximum, -DAY), transaction.today)
    old_last_day = calendar.nearest_open_day(old_maximum, -DAY) if old_maximum else None
    is_beyond: ColumnElement[bool] = col(Loan.due_at) > calendar.end_of(new_maximum)
    at_old_end = None
    if old_last_day and old_last_day != new_last_day:
        is_at_old_end = _is_due_on(transaction, old_last_day)
        is_beyond &= ~is_at_old_end
        count = _count_open_loans(transaction, is_at_old_end)
        if count:
            at_old_end = Moved(count=count, day=old_last_day, to=new_last_day)
    return LeftBehind(at_old_end=at_old_end, beyond=_count_open_loans(transaction, is_beyond))


def _due_on_new_day(transaction: Transaction, loan: Loan, day: date, reason: str) -> Due:
    """Return when the loan is due on that day.

    An hourly loan keeps its time of day, as far as that day's opening hours allow.
    """
    calendar = transaction.calendar
    old_due = calendar.due_as_shown(loan.due_at)
    if not isinstance(old_due, datetime):
        return due_on_open_day(calendar, day, reason)
    same_time = datetime.combine(day, old_due.timetz()).astimezone(UTC)
    _opening, closing = calendar.hours_of(day)
    by_closing = min(same_time, closing)
    return due_at_open_time(calendar, max(by_closing, transaction.now), reason)


def _nearest_day(transaction: Transaction, typed: date | str) -> date:
    """Return the day that was typed. If it has no year, take whichever such day is nearer to today.

    The loans to be moved may be overdue, so on 21 May, "14 May" means last week and not next year.
    """
    day_ahead = transaction.read_day(typed, field="from")
    if day_ahead - transaction.today > _HALF_A_YEAR:
        return transaction.read_day(typed, past=True, field="from")
    return day_ahead


def _is_due_on(transaction: Transaction, day: date) -> ColumnElement[bool]:
    calendar = transaction.calendar
    return col(Loan.due_at).between(calendar.start_of(day), calendar.end_of(day))


def _count_open_loans(transaction: Transaction, condition: ColumnElement[bool]) -> int:
    query = select(func.count()).select_from(Loan).where(IS_OPEN, condition)
    return transaction.session.exec(query).one()
