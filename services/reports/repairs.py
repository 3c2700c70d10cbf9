"""The report of what has been broken, mended and charged for."""

from dataclasses import replace
from typing import Any

from sqlalchemy import case, exists, func, literal, select, text, union_all
from sqlalchemy.orm import aliased
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import LedgerEntry
from models.history import UNUSUAL, JournalEntry, UndoStep
from models.sql_functions import Seconds
from services.reports import periods
from services.reports.listing import (
    BARCODE,
    KIND,
    STATUS,
    TITLE,
    Query,
    Selection,
    amount,
    counted,
    report,
)
from services.store.transaction import Transaction

_BACK_OR_GONE = ("repaired", "lost", "delete copy")
_SUMS = ("damaged", "maintenance", "seconds", "charged")


def _stands(entry: Any) -> Any:
    return ~exists().where(col(UndoStep.id) == entry.step_id, col(UndoStep.undone)).correlate(entry)


def _row(item_id: Any, **sums: Any) -> Any:
    """Every kind of event has the same columns, so that they can be added up."""
    return select(item_id.label("item_id"), *(sums.get(n, literal(0)).label(n) for n in _SUMS))


def _spells(transaction: Transaction, selection: Selection) -> Any:
    """Each from a copy's being sent for maintenance to its coming back. A second mark adds none."""
    later = aliased(JournalEntry)
    over = select(func.min(Seconds(col(later.at)))).where(
        col(later.item_id) == JournalEntry.item_id,
        col(later.id) > JournalEntry.id,
        col(later.action).in_(_BACK_OR_GONE),
        _stands(later),
    )
    ended = func.coalesce(
        over.correlate(JournalEntry).scalar_subquery(), int(transaction.now.timestamp())
    )
    marks = (
        select(
            (col(JournalEntry.item_id) + 0).label("item_id"),  # Or SQLite reads by that index.
            Seconds(col(JournalEntry.at)).label("at"),
            ended.label("ended"),
        )
        .where(text(UNUSUAL), col(JournalEntry.action) == "maintenance", _stands(JournalEntry))
        .subquery()
    )
    spells = select(marks.c.item_id, func.min(marks.c.at).label("at"), marks.c.ended)
    found = spells.group_by(marks.c.item_id, marks.c.ended).subquery()
    start, end = periods.ends(transaction, selection)
    first, last = int(start.timestamp()) if start else 0, int(end.timestamp()) if end else 2**40
    since = case((found.c.at < first, first), else_=found.c.at)
    until = case((found.c.ended > last, last), else_=found.c.ended)
    began_in_it = case((found.c.at >= first, 1), else_=0)
    row = _row(found.c.item_id, maintenance=began_in_it, seconds=until - since)
    return row.where(found.c.at < last, (found.c.ended > first) | (found.c.at >= first))


@report(
    "repairs",
    "Damage, maintenance and charges, by model and copy",
    period_of="when",
    quick_sorts=None,
)
def repairs(transaction: Transaction, selection: Selection) -> Query:
    damage = _row(col(JournalEntry.item_id), damaged=literal(1)).where(
        text(UNUSUAL),
        col(JournalEntry.action).in_(("damaged", "part missing")),
        _stands(JournalEntry),
        periods.within(transaction, selection, col(JournalEntry.at)),
    )
    reversal = aliased(LedgerEntry)
    charges = _row(col(LedgerEntry.item_id), charged=col(LedgerEntry.amount)).where(
        col(LedgerEntry.item_id).is_not(None),
        col(LedgerEntry.reverses_id).is_(None),
        ~exists().where(col(reversal.reverses_id) == LedgerEntry.id),
        periods.within(transaction, selection, col(LedgerEntry.at)),
    )
    events = union_all(damage, _spells(transaction, selection), charges).subquery()
    sums = (func.sum(events.c[name]).label(name) for name in _SUMS)
    rows = select(events.c.item_id, *sums).group_by(events.c.item_id).subquery()
    source = (
        select()
        .select_from(rows)
        .join(Item, col(Item.id) == rows.c.item_id)
        .join(Title, col(Title.id) == Item.title_id)
    )
    columns = [
        TITLE,
        BARCODE,
        counted("damaged", rows.c.damaged, 7),
        counted("maintenance", rows.c.maintenance, 11),
        amount("days_out", func.round(rows.c.seconds / 864.0)),
        amount("charged", rows.c.charged),
        replace(STATUS, extra=True),
        replace(KIND, extra=True),
    ]
    order = (col(Title.words), col(Title.id), col(Item.id))
    return Query(columns, source, order, {"item": col(Item.id)})
