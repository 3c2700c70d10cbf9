"""Reports of how much things are used: by title, by copy, and by kind of borrower."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy import Select, case, exists, func, literal, or_, select, union_all
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import UNITS, WAS_LENT
from models.people import Patron
from models.sql_functions import Seconds
from models.totals import TurnAway
from services.reports import filter_candidates, periods
from services.reports.listing import (
    BARCODE,
    CATEGORY,
    DISCIPLINE,
    KIND,
    LOCATION,
    TITLE,
    Query,
    ReportColumn,
    Selection,
    counted,
    instant,
    number,
    report,
)
from services.rules.calendar import SECOND
from services.store.transaction import Transaction

_LENT, _ENDED = col(Loan.lent_at), col(Loan.ended_at)
_ITS_COPIES = col(Item.title_id) == Title.id
_IN_STOCK = col(Item.status).in_(("circulating", "maintenance", "reference"))


def _period(transaction: Transaction, selection: Selection) -> tuple[datetime, datetime]:
    """As much of it as has passed. This very second counts, as a loan may have been made in it."""
    start, end = periods.ends(transaction, selection)
    assert start and end, "these reports have a usual period"
    return start, max(min(end, transaction.now + SECOND), start + SECOND)


def _out_during(start: datetime, end: datetime) -> Any:
    return WAS_LENT & (end > _LENT) & or_(_ENDED.is_(None), start < _ENDED, start <= _LENT)


def _of_its_loans(*columns: Any) -> Select[Any]:
    loans: Select[Any] = select(*columns).select_from(Item).join(Loan, col(Loan.item_id) == Item.id)
    return loans.where(_ITS_COPIES).correlate(Title)


def _peak(start: datetime, end: datetime) -> Any:
    """A return comes before a loan in the same second, unless it is that loan's own."""
    out, lent, ended = _out_during(start, end), Seconds(_LENT), Seconds(_ENDED)
    back = case((ended > lent, 2 * ended), else_=2 * ended + 2)
    steps = union_all(
        _of_its_loans((2 * lent + 1).label("at"), literal(1).label("step")).where(out),
        _of_its_loans(back, literal(-1)).where(out, _ENDED.is_not(None)),
    ).subquery()
    levels = select(func.sum(steps.c.step).over(order_by=steps.c.at).label("level")).subquery()
    return select(func.coalesce(func.max(levels.c.level), 0)).scalar_subquery()


@report(
    "utilisation",
    "How hard each title or model is worked, and who went without",
    period_of="loans",
    usual_days=365,
    quick_sorts=("title",),
)
def utilisation(transaction: Transaction, selection: Selection) -> Query:
    start, end = _period(transaction, selection)
    first, last = int(start.timestamp()), int(end.timestamp())
    since = case((start > _LENT, first), else_=Seconds(_LENT))
    until = case((end > _ENDED, Seconds(_ENDED)), else_=last)
    time_out = _of_its_loans(func.coalesce(func.sum(until - since), 0)).where(
        _out_during(start, end)
    )
    lendable = (_ITS_COPIES, _IN_STOCK, ~col(Item.consumable))
    copies = (
        select(func.coalesce(func.sum(UNITS), 0))
        .where(*lendable)
        .correlate(Title)
        .scalar_subquery()
    )
    loans = (
        _of_its_loans(func.count()).where(WAS_LENT, start <= _LENT, end > _LENT).scalar_subquery()
    )
    share = time_out.scalar_subquery() * 100.0 / func.nullif(copies * float(last - first), 0)
    asked = (
        col(TurnAway.title_id) == Title.id,
        periods.within(transaction, selection, col(TurnAway.at)),
    )
    turned_away = select(func.count()).where(*asked).correlate(Title).scalar_subquery()
    columns = [
        TITLE,
        counted("copies", copies),
        counted("loans", loans),
        number("peak", _peak(start, end), 4),
        ReportColumn("percent_in_use", func.round(share), 14, int, order=share, holds="number"),
        counted("turned_away", turned_away, 11),
        replace(KIND, extra=True),
    ]
    has_any = exists().where(_ITS_COPIES, ~col(Item.consumable)).correlate(Title)
    source = select().select_from(Title).where(col(Title.active), has_any)
    # Putting the busiest first means working out every title.
    busiest = [] if filter_candidates.is_large(transaction) else [func.coalesce(share, 0).desc()]
    return Query(
        columns, source, [*busiest, col(Title.words), col(Title.id)], {"title": col(Title.id)}
    )


@report(
    "idle",
    "Copies that were not on loan at any time in the period",
    period_of="loans",
    usual_days=365,
    quick_sorts=("barcode",),
)
def idle(transaction: Transaction, selection: Selection) -> Query:
    its = col(Loan.item_id) == Item.id
    last = select(func.max(_LENT)).where(its, WAS_LENT).correlate(Item).scalar_subquery()
    was_out = exists().where(its, _out_during(*_period(transaction, selection))).correlate(Item)
    source = select().select_from(Item).join(Title, col(Title.id) == col(Item.title_id) + 0)
    source = source.where(col(Title.active), _IN_STOCK, ~col(Item.consumable), ~was_out)
    columns = [
        BARCODE,
        TITLE,
        replace(KIND, extra=True),
        LOCATION,
        instant(transaction, "last_lent", last),
    ]
    return Query(columns, source, [col(Item.key)], {"item": col(Item.id)})


@report(
    "usage",
    "Loans and distinct borrowers, by patron category and kind or discipline",
    period_of="lent",
    by=("kind", "discipline"),
    usual_days=90,
)
def usage(transaction: Transaction, selection: Selection) -> Query:
    subject = DISCIPLINE if selection.by == "discipline" else KIND
    category = func.coalesce(CATEGORY.sql, literal("(forgotten)", literal_execute=True))
    counts = (
        func.count().label("loans"),
        func.count(col(Loan.patron_id).distinct()).label("borrowers"),
    )
    groups = (
        select(category.label("category"), subject.sql.label("subject"), *counts)
        .select_from(Loan)
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, _ITS_COPIES)
        .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
        .where(WAS_LENT, periods.within(transaction, selection, _LENT))
        .group_by(CATEGORY.sql, subject.sql)
        .subquery()
    )
    columns = [
        ReportColumn("category", groups.c.category, 14, options=CATEGORY.options),
        ReportColumn(subject.key, groups.c.subject, options=subject.options),
        counted("loans", groups.c.loans, 8),
        number("borrowers", groups.c.borrowers, 9),
    ]
    order = (groups.c.loans.desc(), groups.c.category, groups.c.subject)
    return Query(columns, select().select_from(groups), order, {})
