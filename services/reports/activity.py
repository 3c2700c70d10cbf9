"""Lists of what has happened."""

from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import Float, case, cast, func, or_, select, text
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import QUEUED, WAS_LENT
from models.history import OVERRIDDEN, UNUSUAL, JournalEntry
from models.people import Patron, Staff
from services.basics.access import STAFF
from services.reports import periods
from services.reports.listing import (
    BARCODE,
    NAME,
    PATRON,
    TITLE,
    Query,
    ReportColumn,
    Selection,
    counted,
    day,
    decimal,
    distinct,
    instant,
    listing,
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
    def count(table: Any, *conditions: Any) -> Any:
        found = select(func.count()).select_from(table).where(*conditions)
        return found.correlate(Title).scalar_subquery()

    use = (
        _lent(transaction, selection)
        if selection.start or selection.end
        else transaction.totals.rows(USE)
    )
    copies = count(Item, col(Item.title_id) == Title.id, col(Item.status) == "circulating")
    queue = count(Reservation, col(Reservation.title_id) == Title.id, QUEUED)
    hundredths = func.round(cast(queue * 100, Float) / func.nullif(copies, 0))
    columns = [
        TITLE,
        counted("loans", use.c.loans),
        counted("copies", copies),
        counted("queue", queue),
        ReportColumn("queue_per_copy", hundredths, 14, decimal, holds="hundredths"),
    ]
    source = select().select_from(use).join(Title, col(Title.id) == use.c.id)
    source = source.where(or_(use.c.loans > 0, queue > 0))
    return Query(columns, source, (use.c.loans.desc(), use.c.id.desc()), {"title": col(Title.id)})


def _lent(transaction: Transaction, selection: Selection) -> Any:
    return (
        select(col(Item.title_id).label("id"), func.count().label("loans"))
        .join(Loan, col(Loan.item_id) == Item.id)
        .where(WAS_LENT, periods.within(transaction, selection, col(Loan.lent_at)))
        .group_by(col(Item.title_id))
        .subquery()
    )


@report(
    "activity",
    "What the desks did on each day, latest first",
    period_of="day",
    by=periods.BY_TIME,
    quick_sorts=None,
)
def activity(transaction: Transaction, selection: Selection) -> Query:
    days = periods.summed(selection, transaction.totals.rows(ACTIVITY), ACTIVITY.sums)
    columns = [day("day", days.c.day), *(counted(n, days.c[n], 12) for n in ACTIVITY.sums)]
    source = select().select_from(days).where(or_(*(days.c[name] > 0 for name in ACTIVITY.sums)))
    return Query(columns, source, [days.c.day.desc()], {})


def _journal(
    transaction: Transaction, selection: Selection, shown: set[str], *conditions: Any
) -> Query:
    overridden = col(JournalEntry.overridden) != ""
    action = case((overridden, col(JournalEntry.action) + " override"), else_=JournalEntry.action)
    columns = [
        instant(transaction, "when", col(JournalEntry.at)),
        ReportColumn(
            "who", col(JournalEntry.who), 10, options=partial(distinct, column=col(Staff.login))
        ),
        ReportColumn("station", col(JournalEntry.station), 12),
        ReportColumn("action", action, 17),
        BARCODE,
        TITLE,
        PATRON,
        replace(NAME, width=0),
        ReportColumn("detail", col(JournalEntry.detail)),
        ReportColumn("overridden", col(JournalEntry.overridden)),
        ReportColumn("authorised_by", col(JournalEntry.authorised_by), 13),
    ]
    source = (
        select()
        .select_from(JournalEntry)
        .outerjoin(Item, col(Item.id) == JournalEntry.item_id)
        .outerjoin(Title, col(Title.id) == JournalEntry.title_id)
        .outerjoin(Patron, col(Patron.id) == JournalEntry.patron_id)
        .where(*conditions, periods.within(transaction, selection, col(JournalEntry.at)))
    )
    links = {kind: getattr(JournalEntry, f"{kind}_id") for kind in ("item", "patron", "title")}
    columns = [
        replace(each, extra=each.key not in {"when", *shown}, of=each.of or "entry")
        for each in columns
    ]
    # Within a period it goes by time, whose index finds where to begin.
    by_time = [col(JournalEntry.at).desc()] * bool(selection.start or selection.end)
    order = [*by_time, col(JournalEntry.id).desc()]
    return Query(columns, source, order, links, found_by=links | {"entry": col(JournalEntry.id)})


@report(
    "journal",
    "Who did what, latest first, overrides included",
    period_of="when",
    quick_sorts=("when",),
)
def journal(transaction: Transaction, selection: Selection) -> Query:
    return _journal(transaction, selection, {"who", "action", "barcode", "name", "detail"})


@report("overrides", "Each refusal that was overridden, and on whose word", period_of="when")
def overrides(transaction: Transaction, selection: Selection) -> Query:
    shown = {"barcode", "name", "overridden", "authorised_by"}
    return _journal(transaction, selection, shown, text(OVERRIDDEN))


@report(
    "conflicts",
    "What a machine did offline that the desk would have refused, or could not record",
    STAFF,
    period_of="when",
)
def conflicts(transaction: Transaction, selection: Selection) -> Query:
    is_one = col(JournalEntry.action) == "offline conflict"
    return _journal(transaction, selection, {"barcode", "name", "detail"}, text(UNUSUAL), is_one)


@listing("item-history", "All that has happened to a copy", STAFF)
def item_history(transaction: Transaction, selection: Selection) -> Query:
    about = col(JournalEntry.item_id) == selection.subject
    return _journal(transaction, selection, {"who", "action", "name", "detail"}, about)
