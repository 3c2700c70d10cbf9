"""How many of a title are free, and when the next is due back."""

from dataclasses import dataclass
from datetime import date

from sqlalchemy import func, select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_COUNTED, IS_OPEN, UNITS, UNITS_FREE
from services.circulation import availability_queries
from services.finding import lookup, searching
from services.rules.calendar import SECOND
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Answer:
    title_id: int
    title: str
    # Of a copy, and a free one if there is one. Empty if it has none.
    barcode: str
    total: int
    free: int
    # The soonest that one is due, of those that are not late already.
    next_back: date | None
    overdue: int
    # It is lent only by count, and so has no queue.
    is_counted: bool


def find(transaction: Transaction, words: str, limit: int) -> tuple[Answer, ...]:
    titles = select(Title).where(col(Title.active))
    if (item := lookup.item_or_kit(transaction, words)) is not None:
        titles = titles.where(col(Title.id) == transaction.get(Item, item).title_id)
    else:
        titles, order = searching.by_words(transaction, Title, titles, words)
        titles = titles.order_by(*order)
    return tuple(
        _answer(transaction, each)
        for each in transaction.session.scalars(titles.limit(limit)).all()
    )


def _answer(transaction: Transaction, title: Title) -> Answer:
    kept = (col(Item.title_id) == title.id) & col(Item.status).not_in(("retired", "lost"))
    copies = select(col(Item.barcode), UNITS, UNITS_FREE, IS_COUNTED).where(kept)
    rows = transaction.connection.execute(copies.order_by(col(Item.id))).all()
    due = col(Loan.due_at)
    loans = select(
        func.min(due).filter(due >= transaction.now), func.count().filter(due < transaction.now)
    )
    loans = loans.join(Item, col(Item.id) == Loan.item_id).where(kept, IS_OPEN)
    next_back, overdue = transaction.connection.execute(loans).one()
    plan = availability_queries.plan(transaction, title.id)
    free = sum(row[2] for row in rows)
    if any(use.booking for use in plan.uses):
        free = min(
            free,
            max(
                plan.free(
                    transaction.now,
                    availability_queries.ready_again(transaction, transaction.now + SECOND),
                ),
                0,
            ),
        )
    return Answer(
        title.id,
        title.title,
        max(rows, key=lambda row: bool(row[2]))[0] if rows else "",
        sum(row[1] for row in rows),
        free,
        transaction.calendar.as_due(next_back) if next_back else None,
        overdue,
        bool(rows) and all(row[3] for row in rows),
    )
