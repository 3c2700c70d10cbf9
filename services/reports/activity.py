"""Lists of what has happened."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from sqlalchemy import Float, case, cast, func, literal, select, text, union_all
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.functions import local_day
from models.history import OVERRIDDEN, JournalEntry, UndoStep
from models.people import Patron
from services.access import STAFF
from services.queues import QUEUED
from services.reports.listing import (
    BARCODE,
    NAME,
    PATRON,
    TITLE,
    Column,
    Query,
    Selection,
    decimal,
    instant,
    listing,
    number,
    report,
)
from services.work import Work

_POPULAR = timedelta(days=90)
_ACTIVITY = timedelta(days=90)
_COUNTED = {
    "checkouts": "checkout",
    "returns": "return",
    "renewals": "renewal",
    "reservations": "reservation",
}
COUNTS = col(Loan.outcome).is_distinct_from("undone")


@report("popular", "Titles by loans in the last 90 days, with the queue for each copy")
def popular(work: Work, _: Selection) -> Query:
    lent: Any = select(
        col(Item.title_id).label("id"), literal(1).label("loan"), literal(0).label("queue")
    )
    lent = lent.join(Loan, col(Loan.item_id) == Item.id)
    lent = lent.where(col(Loan.lent_at) >= work.now - _POPULAR, COUNTS)
    queued = select(col(Reservation.title_id), literal(0), literal(1)).where(QUEUED)
    uses = union_all(lent, queued).subquery()
    sums = func.sum(uses.c.loan).label("loans"), func.sum(uses.c.queue).label("queue")
    totals = select(uses.c.id, *sums).group_by(uses.c.id).subquery()
    lendable = (col(Item.title_id) == Title.id) & (col(Item.status) == "circulating")
    copies = select(func.count()).select_from(Item).where(lendable).scalar_subquery()
    hundredths = func.round(cast(totals.c.queue * 100, Float) / func.nullif(copies, 0))
    columns = [
        TITLE,
        number("loans", totals.c.loans),
        number("copies", copies),
        number("queue", totals.c.queue),
        Column("queue_per_copy", hundredths, 14, decimal, is_text=False),
    ]
    source = select().select_from(totals).join(Title, col(Title.id) == totals.c.id)
    order = (totals.c.loans.desc(), totals.c.queue.desc(), totals.c.id)
    return Query(columns, source, order, {"title": col(Title.id)})


@report("activity", "What the desks did on each of the last 90 days")
def activity(work: Work, _: Selection) -> Query:
    def count(condition: Any) -> Any:
        return func.sum(case((condition, 1), else_=0))

    when = local_day(col(JournalEntry.at), work.calendar.zone)
    columns = [
        Column("day", when),
        *(
            number(key, count(col(JournalEntry.action) == name), 12)
            for key, name in _COUNTED.items()
        ),
        number("overrides", count(col(JournalEntry.overridden) != ""), 9),
    ]
    source = (
        select()
        .select_from(JournalEntry)
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(col(JournalEntry.at) >= work.calendar.start_of(work.today - _ACTIVITY))
        .where(col(JournalEntry.action).in_(_COUNTED.values()), col(UndoStep.undone).is_not(True))
    )
    return Query(columns, source.group_by(when), [when.desc()], {}, grouped=True)


def _journal(work: Work, shown: set[str], *conditions: Any) -> Query:
    overridden = col(JournalEntry.overridden) != ""
    action = case((overridden, col(JournalEntry.action) + " override"), else_=JournalEntry.action)
    columns = [
        instant(work, "when", col(JournalEntry.at)),
        Column("who", col(JournalEntry.who), 10),
        Column("station", col(JournalEntry.station), 12),
        Column("action", action, 17),
        BARCODE,
        TITLE,
        PATRON,
        replace(NAME, width=0),
        Column("detail", col(JournalEntry.detail)),
        Column("overridden", col(JournalEntry.overridden)),
        Column("authorised_by", col(JournalEntry.authorised_by), 13),
    ]
    source = (
        select()
        .select_from(JournalEntry)
        .outerjoin(Item, col(Item.id) == JournalEntry.item_id)
        .outerjoin(Title, col(Title.id) == JournalEntry.title_id)
        .outerjoin(Patron, col(Patron.id) == JournalEntry.patron_id)
        .where(*conditions)
    )
    links = {"item": col(Item.id), "patron": col(Patron.id), "title": col(Title.id)}
    columns = [replace(each, extra=each.key not in {"when", *shown}) for each in columns]
    return Query(columns, source, [col(JournalEntry.id).desc()], links)


@report("journal", "Who did what, latest first, overrides included")
def journal(work: Work, _: Selection) -> Query:
    return _journal(work, {"who", "action", "barcode", "name", "detail"})


@report("overrides", "Each refusal that was overridden, and on whose word")
def overrides(work: Work, _: Selection) -> Query:
    shown = {"barcode", "name", "overridden", "authorised_by"}
    return _journal(work, shown, text(OVERRIDDEN))


@listing("item-history", "All that has happened to a copy", STAFF)
def item_history(work: Work, selection: Selection) -> Query:
    about = col(JournalEntry.item_id) == selection.subject
    return _journal(work, {"who", "action", "name", "detail"}, about)
