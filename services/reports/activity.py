"""Reports of how busy the site has been: the most borrowed titles, and each day's work.

A `@report` is offered on the Reports screen and by `circdesk report`. Its `quick_sorts` are the
columns that stay quick to sort by on a large site, and None means all of them. `links` are the ids
of the records that a row is about, which a screen uses to act on that row. `listing.py` explains
the other arguments.
"""

from typing import Any

from sqlalchemy import Float, cast, func, or_, select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import QUEUED, WAS_LENT
from models.states import ItemStatus
from services.reports import periods
from services.reports.columns import TITLE, count_column, day_column
from services.reports.listing import (
    ColumnContent,
    Query,
    ReportColumn,
    Selection,
    from_hundredths,
    report,
)
from services.store.totals import RECENT_DAYS
from services.store.totals.sources import ACTIVITY, USE
from services.store.transaction import Transaction


@report(
    "popular",
    f"Titles by loans in the last {RECENT_DAYS} days, with the queue for each copy",
    period_of="loans",
    quick_sorts=("loans",),
)
def popular(transaction: Transaction, selection: Selection) -> Query:
    """List the titles that have been lent or have a queue, with the most lent first."""
    if selection.start or selection.end:
        title_loans = _count_loans_by_title(transaction, selection)
    else:
        # With no period, the report is of recent loans. Each title's number of those is stored as
        # a running total, so they need not be counted.
        title_loans = transaction.totals.rows(USE)
    copies = _count_for_title(Item, col(Item.status) == ItemStatus.CIRCULATING)
    queue = _count_for_title(Reservation, QUEUED)
    # It is in hundredths, and is NULL for a title that has no copies.
    queue_per_copy = func.round(cast(queue * 100, Float) / func.nullif(copies, 0))
    columns = [
        TITLE,
        count_column("loans", title_loans.c.loans),
        count_column("copies", copies),
        count_column("queue", queue),
        ReportColumn(
            "queue_per_copy",
            queue_per_copy,
            width=14,
            convert=from_hundredths,
            content=ColumnContent.HUNDREDTHS,
        ),
    ]
    source = (
        select()
        .select_from(title_loans)
        .join(Title, col(Title.id) == title_loans.c.id)
        .where(or_(title_loans.c.loans > 0, queue > 0))
    )
    return Query(
        columns=columns,
        source=source,
        order=[title_loans.c.loans.desc(), title_loans.c.id.desc()],
        links={"title": col(Title.id)},
    )


def _count_for_title(table: type[Item | Reservation], condition: Any) -> Any:
    """Return SQL that counts those copies or reservations of a row's title that meet a test."""
    count = select(func.count()).select_from(table)
    count = count.where(col(table.title_id) == Title.id, condition)
    return count.correlate(Title).scalar_subquery()


def _count_loans_by_title(transaction: Transaction, selection: Selection) -> Any:
    """Return a subquery of the loans made in the period, with the columns of the running total."""
    return (
        select(col(Item.title_id).label("id"), func.count().label("loans"))
        .join(Loan, col(Loan.item_id) == Item.id)
        .where(WAS_LENT, periods.includes_instant(transaction, selection, col(Loan.lent_at)))
        .group_by(col(Item.title_id))
        .subquery()
    )


@report(
    "activity",
    "What the desks did on each day, latest first",
    period_of="day",
    by=periods.TIME_GROUPINGS,
    quick_sorts=None,
)
def activity(transaction: Transaction, selection: Selection) -> Query:
    """List the numbers of checkouts, returns and so on, for each day, week or month with any."""
    daily_totals = transaction.totals.rows(ACTIVITY)
    totals = periods.group_daily_totals(selection, daily_totals, sums=ACTIVITY.sums)
    counts = [count_column(name, totals.c[name], width=12) for name in ACTIVITY.sums]
    # A day on which everything was undone still has a row of totals, all 0.
    anything_happened = or_(*(totals.c[name] > 0 for name in ACTIVITY.sums))
    return Query(
        columns=[day_column("day", totals.c.day), *counts],
        source=select().select_from(totals).where(anything_happened),
        order=[totals.c.day.desc()],
        links={},
    )
