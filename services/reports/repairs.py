"""The report of what has been broken, mended and charged for.

It gathers three kinds of event for each copy: damage and spells in maintenance, from the journal,
and charges, from the ledger. It then adds them up by copy.

The journal records who did what, and the ledger holds the money on patrons' accounts. Conditions on
the journal repeat `UNUSUAL`, which leaves out everyday entries such as checkouts, so that the
database uses its small index of the rest.

`quick_sorts=None` says that the report is short enough to sort by any column. An "extra" column is
always in a file, but on a screen only if there is room. `links` are the ids of the records that a
row is about, which a screen uses to act on that row.
"""

from typing import Any

from sqlalchemy import case, exists, func, literal, select, text, union_all
from sqlalchemy.orm import aliased
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import LedgerEntry
from models.history import UNUSUAL, JournalEntry, UndoStep
from models.sql_functions import Seconds
from services.reports import periods
from services.reports.columns import (
    BARCODE,
    KIND,
    STATUS,
    TITLE,
    amount_column,
    as_extra,
    count_column,
)
from services.reports.listing import Query, Selection, report
from services.store.transaction import Transaction

_ACTIONS_THAT_END_MAINTENANCE = ("repaired", "lost", "delete copy")
# What an event can add to: the times that a copy was damaged, the times that it was sent for
# maintenance, the seconds that it spent there, and the cents that were charged for it.
_FIGURES = ("damaged", "maintenance", "seconds", "charged")
_SECONDS_IN_A_HUNDREDTH_OF_A_DAY = 864.0
# In seconds since 1970. It stands for the end of a period that has none.
_END_OF_TIME = 2**40


@report(
    "repairs",
    "Damage, maintenance and charges, by model and copy",
    period_of="when",
    quick_sorts=None,
)
def repairs(transaction: Transaction, selection: Selection) -> Query:
    """List each copy that was damaged, in maintenance or charged for during the period."""
    events = union_all(
        _damage_events(transaction, selection),
        _maintenance_events(transaction, selection),
        _charge_events(transaction, selection),
    ).subquery()
    sums = [func.sum(events.c[name]).label(name) for name in _FIGURES]
    totals = select(events.c.item_id, *sums).group_by(events.c.item_id).subquery()
    source = (
        select()
        .select_from(totals)
        .join(Item, col(Item.id) == totals.c.item_id)
        .join(Title, col(Title.id) == Item.title_id)
    )
    hundredths_of_days = func.round(totals.c.seconds / _SECONDS_IN_A_HUNDREDTH_OF_A_DAY)
    columns = [
        TITLE,
        BARCODE,
        count_column("damaged", totals.c.damaged, width=7),
        count_column("maintenance", totals.c.maintenance, width=11),
        amount_column("days_out", hundredths_of_days),
        amount_column("charged", totals.c.charged),
        as_extra(STATUS),
        as_extra(KIND),
    ]
    return Query(
        columns=columns,
        source=source,
        order=[col(Title.words), col(Title.id), col(Item.id)],
        links={"item": col(Item.id)},
    )


def _damage_events(transaction: Transaction, selection: Selection) -> Any:
    """Select an event for each time in the period that a copy was damaged or lost a part."""
    return _select_event(col(JournalEntry.item_id), damaged=literal(1)).where(
        text(UNUSUAL),
        col(JournalEntry.action).in_(("damaged", "part missing")),
        _was_not_undone(JournalEntry),
        periods.includes_instant(transaction, selection, col(JournalEntry.at)),
    )


def _charge_events(transaction: Transaction, selection: Selection) -> Any:
    """Select an event for each ledger entry of the period that names a copy.

    An entry that was undone is left out, and so is the entry that reversed it.
    """
    reversal = aliased(LedgerEntry)
    was_reversed = exists().where(col(reversal.reverses_id) == LedgerEntry.id)
    return _select_event(col(LedgerEntry.item_id), charged=col(LedgerEntry.amount)).where(
        col(LedgerEntry.item_id).is_not(None),
        col(LedgerEntry.reverses_id).is_(None),
        ~was_reversed,
        periods.includes_instant(transaction, selection, col(LedgerEntry.at)),
    )


def _maintenance_events(transaction: Transaction, selection: Selection) -> Any:
    """Select an event for each spell in maintenance that overlaps the period.

    Only the seconds within the period are counted. The spell itself is counted only if it began
    in the period, so that no spell is counted in two periods.
    """
    spells = _maintenance_spells(transaction)
    began = spells.c.at
    ended = spells.c.ended
    period = periods.instants_of(transaction, selection)
    period_start = int(period.start.timestamp()) if period.start else 0
    period_end = int(period.end.timestamp()) if period.end else _END_OF_TIME

    counted_from = case((began < period_start, period_start), else_=began)
    counted_until = case((ended > period_end, period_end), else_=ended)
    events = _select_event(
        spells.c.item_id,
        maintenance=case((began >= period_start, 1), else_=0),
        seconds=counted_until - counted_from,
    )
    return events.where(began < period_end, (ended > period_start) | (began >= period_start))


def _maintenance_spells(transaction: Transaction) -> Any:
    """Return a subquery with a row for each spell that a copy has spent in maintenance.

    A spell runs from "at", when the copy was marked for maintenance, to "ended", when it was next
    repaired, lost or deleted, or else to now. Both are in seconds since 1970.
    """
    later_entry = aliased(JournalEntry)
    next_ending = select(func.min(Seconds(col(later_entry.at)))).where(
        col(later_entry.item_id) == JournalEntry.item_id,
        col(later_entry.id) > JournalEntry.id,
        col(later_entry.action).in_(_ACTIONS_THAT_END_MAINTENANCE),
        _was_not_undone(later_entry),
    )
    now = int(transaction.now.timestamp())
    ended = func.coalesce(next_ending.correlate(JournalEntry).scalar_subquery(), now)
    # Adding 0 keeps SQLite from reading the whole journal by its index of copies.
    item_id = col(JournalEntry.item_id) + 0
    is_mark = col(JournalEntry.action) == "maintenance"
    marks = (
        select(
            item_id.label("item_id"),
            Seconds(col(JournalEntry.at)).label("at"),
            ended.label("ended"),
        )
        .where(text(UNUSUAL), is_mark, _was_not_undone(JournalEntry))
        .subquery()
    )
    # A copy that is marked again while it is away has two marks with one end. They are one spell.
    return (
        select(marks.c.item_id, func.min(marks.c.at).label("at"), marks.c.ended)
        .group_by(marks.c.item_id, marks.c.ended)
        .subquery()
    )


def _select_event(item_id: Any, **figures: Any) -> Any:
    """Select a copy's id and each of `_FIGURES`, with 0 for those that are not given.

    Every kind of event then has the same columns, so that they can be added up together.
    """
    columns = [figures.get(name, literal(0)).label(name) for name in _FIGURES]
    return select(item_id.label("item_id"), *columns)


def _was_not_undone(entry: Any) -> Any:
    """Return the condition that the action which a journal entry records still stands."""
    was_undone = exists().where(col(UndoStep.id) == entry.step_id, col(UndoStep.undone))
    return ~was_undone.correlate(entry)
