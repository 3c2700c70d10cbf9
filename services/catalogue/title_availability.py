"""How many of a title are free, and when the next is due back.

A bin is one label for many like things, such as cables. A booking claims copies for a set period.
"""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from sqlalchemy import ColumnElement, func, select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_COUNTED, IS_OPEN, UNITS, UNITS_FREE
from models.states import ItemStatus
from services.circulation import availability_queries
from services.finding import lookup, searching
from services.rules.calendar import SECOND
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Answer:
    """The answer to "Have you got one?" for one title."""

    title_id: int
    title: str
    # The barcode of a copy, and of a free one if there is one. It is empty if there are no copies.
    barcode: str
    total: int
    free: int
    # The soonest that one is due, of those that are not late already.
    next_back: date | None
    overdue: int
    # All its copies are bins, which are lent by count, so it has no queue.
    is_counted: bool


def find(transaction: Transaction, words: str, limit: int) -> tuple[Answer, ...]:
    """Return an answer for each title that matches the words, or for the copy that they name."""
    query = select(Title).where(col(Title.active))
    item_id = lookup.item_or_kit(transaction, words)
    if item_id is not None:
        query = query.where(col(Title.id) == transaction.get(Item, item_id).title_id)
    else:
        query, order = searching.narrow_by_words(transaction, Title, query, words)
        query = query.order_by(*order)
    titles = transaction.session.scalars(query.limit(limit)).all()
    return tuple(_answer_for(transaction, title) for title in titles)


def _answer_for(transaction: Transaction, title: Title) -> Answer:
    copies = _count_copies(transaction, title)
    free_copies = [copy for copy in copies if copy.free]
    if free_copies:
        barcode = free_copies[0].barcode
    elif copies:
        barcode = copies[0].barcode
    else:
        barcode = ""

    due_at = col(Loan.due_at)
    soonest_due = func.min(due_at).filter(due_at >= transaction.now)
    overdue_count = func.count().filter(due_at < transaction.now)
    loans = (
        select(soonest_due, overdue_count)
        .join(Item, col(Item.id) == Loan.item_id)
        .where(_is_copy_in_stock(title), IS_OPEN)
    )
    next_back, overdue = transaction.connection.execute(loans).one()

    on_shelf = sum(copy.free for copy in copies)
    return Answer(
        title_id=title.id,
        title=title.title,
        barcode=barcode,
        total=sum(copy.total for copy in copies),
        free=_free_after_bookings(transaction, title, on_shelf),
        next_back=transaction.calendar.due_as_shown(next_back) if next_back else None,
        overdue=overdue,
        is_counted=bool(copies) and all(copy.is_bin for copy in copies),
    )


class _CopyCount(NamedTuple):
    """How many things one label stands for. That is 1, unless it is the label of a bin."""

    barcode: str
    total: int
    free: int
    is_bin: bool


def _count_copies(transaction: Transaction, title: Title) -> list[_CopyCount]:
    query = (
        select(col(Item.barcode), UNITS, UNITS_FREE, IS_COUNTED)
        .where(_is_copy_in_stock(title))
        .order_by(col(Item.id))
    )
    return [_CopyCount(*row) for row in transaction.connection.execute(query)]


def _is_copy_in_stock(title: Title) -> ColumnElement[bool]:
    """Return the SQL condition for a copy of this title that is neither deleted nor lost."""
    is_not_gone = col(Item.status).not_in((ItemStatus.RETIRED, ItemStatus.LOST))
    return (col(Item.title_id) == title.id) & is_not_gone


def _free_after_bookings(transaction: Transaction, title: Title, on_shelf: int) -> int:
    """Return how many of those on the shelf could be lent now, leaving enough for bookings."""
    plan = availability_queries.plan(transaction, title.id)
    if not any(use.booking for use in plan.uses):
        return on_shelf
    # Even a loan of one second keeps its copy until the end of the turnaround, which is the time
    # that the site allows for getting a returned copy ready. It must be unbooked for that long.
    ready_again = availability_queries.ready_again(transaction, transaction.now + SECOND)
    unbooked = max(plan.free(transaction.now, ready_again), 0)
    return min(on_shelf, unbooked)
