"""Reports of how much things are used: by title, by copy, and by kind of borrower.

A bin is one record for several things that are lent by count. A model is a title of equipment.

A `@report` is offered on the Reports screen and by `circdesk report`. Its `quick_sorts` are the
columns that stay quick to sort by on a large site. An "extra" column is always in a file, but on a
screen only if there is room. `links` are the ids of the records that a row is about, which a screen
uses to act on that row. `listing.py` explains the other arguments.
"""

from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import Select, case, exists, func, literal, or_, select, union_all
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import UNITS, WAS_LENT
from models.people import Patron
from models.sql_functions import Seconds
from models.states import ItemStatus
from models.totals import TurnAway
from services.reports import filter_candidates, periods
from services.reports.columns import (
    BARCODE,
    CATEGORY,
    DISCIPLINE,
    KIND,
    LOCATION,
    TITLE,
    as_extra,
    count_column,
    instant_column,
    number_column,
)
from services.reports.listing import ColumnContent, Query, ReportColumn, Selection, report
from services.rules.calendar import SECOND
from services.store.transaction import Transaction

_LENT_AT = col(Loan.lent_at)
_ENDED_AT = col(Loan.ended_at)
_IS_COPY_OF_TITLE = col(Item.title_id) == Title.id
_IS_IN_STOCK = col(Item.status).in_(
    (ItemStatus.CIRCULATING, ItemStatus.MAINTENANCE, ItemStatus.REFERENCE)
)
# A consumable is given away, so it is neither in use nor idle.
_IS_NOT_CONSUMABLE = ~col(Item.consumable)


class _ElapsedPeriod(NamedTuple):
    """As much of a report's period as has passed: its first instant, and the first after it."""

    start: datetime
    end: datetime


@report(
    "utilisation",
    "How hard each title or model is worked, and who went without",
    period_of="loans",
    usual_days=365,
    quick_sorts=("title",),
)
def utilisation(transaction: Transaction, selection: Selection) -> Query:
    """List each title with how much its copies were used, to show what to buy more or fewer of."""
    period = _elapsed_period(transaction, selection)
    copies = _count_copies_in_stock()
    percent_in_use = _percent_in_use(period, copies)
    columns = [
        TITLE,
        count_column("copies", copies),
        count_column("loans", _count_loans_made(period)),
        number_column("peak", _most_out_at_once(period), width=4),
        ReportColumn(
            "percent_in_use",
            func.round(percent_in_use),
            width=14,
            convert=int,
            sort_by=percent_in_use,
            content=ColumnContent.NUMBER,
        ),
        count_column("turned_away", _count_turned_away(transaction, selection), width=11),
        as_extra(KIND),
    ]
    has_copies = exists().where(_IS_COPY_OF_TITLE, _IS_NOT_CONSUMABLE).correlate(Title)
    order: list[Any] = [col(Title.words), col(Title.id)]
    # Putting the busiest first means working out every title, which is too slow on a large site.
    if not filter_candidates.is_large_site(transaction):
        order.insert(0, func.coalesce(percent_in_use, 0).desc())
    return Query(
        columns=columns,
        source=select().select_from(Title).where(col(Title.active), has_copies),
        order=order,
        links={"title": col(Title.id)},
    )


def _count_copies_in_stock() -> Any:
    """Return SQL for how many copies a title has. A bin counts as all the things in it."""
    count = select(func.coalesce(func.sum(UNITS), 0))
    count = count.where(_IS_COPY_OF_TITLE, _IS_IN_STOCK, _IS_NOT_CONSUMABLE)
    return count.correlate(Title).scalar_subquery()


def _count_loans_made(period: _ElapsedPeriod) -> Any:
    """Return SQL for how many of a title's loans began in the period."""
    count = _select_from_loans_of_title(func.count())
    return count.where(WAS_LENT, period.start <= _LENT_AT, period.end > _LENT_AT).scalar_subquery()


def _count_turned_away(transaction: Transaction, selection: Selection) -> Any:
    """Return SQL for how often in the period somebody asked for a title when none was free."""
    count = select(func.count()).where(
        col(TurnAway.title_id) == Title.id,
        periods.includes_instant(transaction, selection, col(TurnAway.at)),
    )
    return count.correlate(Title).scalar_subquery()


def _percent_in_use(period: _ElapsedPeriod, copies: Any) -> Any:
    """Return SQL for the share of the period that a title's copies spent on loan, out of 100.

    It is NULL for a title that has no copies.
    """
    start_second = int(period.start.timestamp())
    end_second = int(period.end.timestamp())
    # Only the part of a loan that is within the period counts. An open loan counts until the
    # period ends.
    out_from = case((period.start > _LENT_AT, start_second), else_=Seconds(_LENT_AT))
    out_until = case((period.end > _ENDED_AT, Seconds(_ENDED_AT)), else_=end_second)
    seconds_out = (
        _select_from_loans_of_title(func.coalesce(func.sum(out_until - out_from), 0))
        .where(_was_out_during(period))
        .scalar_subquery()
    )
    seconds_possible = copies * float(end_second - start_second)
    return seconds_out * 100.0 / func.nullif(seconds_possible, 0)


def _most_out_at_once(period: _ElapsedPeriod) -> Any:
    """Return SQL for the most loans of a title that were open together during the period.

    Each checkout is a step of +1 and each return a step of -1. Added up in order of time, they
    give the number that were out at each moment.
    """
    was_out = _was_out_during(period)
    lent_second = Seconds(_LENT_AT)
    ended_second = Seconds(_ENDED_AT)
    # Times are doubled, to order the steps within one second. A return comes before a checkout,
    # since one copy may have served both loans. But no loan's return comes before its own checkout.
    checkout_order = 2 * lent_second + 1
    return_order = case((ended_second > lent_second, 2 * ended_second), else_=2 * ended_second + 2)
    checkouts = _select_from_loans_of_title(checkout_order.label("at"), literal(1).label("step"))
    returns = _select_from_loans_of_title(return_order, literal(-1))
    steps = union_all(
        checkouts.where(was_out), returns.where(was_out, _ENDED_AT.is_not(None))
    ).subquery()
    levels = select(func.sum(steps.c.step).over(order_by=steps.c.at).label("level")).subquery()
    return select(func.coalesce(func.max(levels.c.level), 0)).scalar_subquery()


def _select_from_loans_of_title(*columns: Any) -> Select[Any]:
    """Select these columns from the loans of the title that the outer query's row is about."""
    loans: Select[Any] = select(*columns).select_from(Item).join(Loan, col(Loan.item_id) == Item.id)
    return loans.where(_IS_COPY_OF_TITLE).correlate(Title)


@report(
    "idle",
    "Copies that were not on loan at any time in the period",
    period_of="loans",
    usual_days=365,
    quick_sorts=("barcode",),
)
def idle(transaction: Transaction, selection: Selection) -> Query:
    period = _elapsed_period(transaction, selection)
    is_loan_of_copy = col(Loan.item_id) == Item.id
    last_lent = select(func.max(_LENT_AT)).where(is_loan_of_copy, WAS_LENT).correlate(Item)
    was_out = exists().where(is_loan_of_copy, _was_out_during(period)).correlate(Item)
    source = (
        select()
        .select_from(Item)
        # Adding 0 makes the database go through the copies, in order, and stop after one page.
        .join(Title, col(Title.id) == col(Item.title_id) + 0)
        .where(col(Title.active), _IS_IN_STOCK, _IS_NOT_CONSUMABLE, ~was_out)
    )
    columns = [
        BARCODE,
        TITLE,
        as_extra(KIND),
        LOCATION,
        instant_column(transaction, "last_lent", last_lent.scalar_subquery()),
    ]
    return Query(
        columns=columns, source=source, order=[col(Item.key)], links={"item": col(Item.id)}
    )


@report(
    "usage",
    "Loans and distinct borrowers, by patron category and kind or discipline",
    period_of="lent",
    by=("kind", "discipline"),
    usual_days=90,
)
def usage(transaction: Transaction, selection: Selection) -> Query:
    """List how much each category of patron borrowed of each kind or discipline, most first."""
    grouped_by = DISCIPLINE if selection.by == "discipline" else KIND
    # A loan that has been unlinked from its patron, for their privacy, has no category.
    category = func.coalesce(CATEGORY.sql, literal("(forgotten)", literal_execute=True))
    groups = (
        select(
            category.label("category"),
            grouped_by.sql.label("subject"),
            func.count().label("loans"),
            func.count(col(Loan.patron_id).distinct()).label("borrowers"),
        )
        .select_from(Loan)
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, _IS_COPY_OF_TITLE)
        .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
        .where(WAS_LENT, periods.includes_instant(transaction, selection, _LENT_AT))
        .group_by(CATEGORY.sql, grouped_by.sql)
        .subquery()
    )
    columns = [
        ReportColumn("category", groups.c.category, width=14, options=CATEGORY.options),
        ReportColumn(grouped_by.key, groups.c.subject, options=grouped_by.options),
        count_column("loans", groups.c.loans, width=8),
        # One patron can be in several rows, so this column has no total.
        number_column("borrowers", groups.c.borrowers, width=9),
    ]
    return Query(
        columns=columns,
        source=select().select_from(groups),
        order=[groups.c.loans.desc(), groups.c.category, groups.c.subject],
        links={},
    )


def _elapsed_period(transaction: Transaction, selection: Selection) -> _ElapsedPeriod:
    """Return as much of the selection's period as has passed, and at least one second of it."""
    start, end = periods.instants_of(transaction, selection)
    assert start and end, "these reports have a usual period"
    # This very second counts, as a loan may have been made in it.
    end = min(end, transaction.now + SECOND)
    return _ElapsedPeriod(start, max(end, start + SECOND))


def _was_out_during(period: _ElapsedPeriod) -> Any:
    """Return the condition that a loan was open at some moment of the period."""
    began_before_its_end = period.end > _LENT_AT
    # The last case is a loan that was made and returned in the period's very first instant.
    reaches_into_it = or_(_ENDED_AT.is_(None), period.start < _ENDED_AT, period.start <= _LENT_AT)
    return WAS_LENT & began_before_its_end & reaches_into_it
