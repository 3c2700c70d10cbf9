"""Lists of entries in the journal, which records who did what, when and at which station.

A `@listing` is a list that a screen shows. A `@report` is one that is also offered on the Reports
screen and by `circdesk report`. Its `quick_sorts` are the columns that stay quick to sort by on a
large site. `links` are the ids of the records that a row is about, which a screen uses to act on
that row. `listing.py` explains the other arguments.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import case, select, text
from sqlmodel import col

from models.catalogue import Item, Title
from models.history import OVERRIDDEN, UNUSUAL, JournalEntry
from models.people import Patron, Staff
from services.basics.access import STAFF
from services.reports import periods
from services.reports.columns import (
    BARCODE,
    PATRON_CODE,
    PATRON_NAME,
    TITLE,
    distinct_values,
    instant_column,
)
from services.reports.listing import IndexedRecord, Query, ReportColumn, Selection, listing, report
from services.store.transaction import Transaction

_LINKS = {
    "item": col(JournalEntry.item_id),
    "patron": col(JournalEntry.patron_id),
    "title": col(JournalEntry.title_id),
}


@report(
    "journal",
    "Who did what, latest first, overrides included",
    period_of="when",
    quick_sorts=("when",),
)
def journal(transaction: Transaction, selection: Selection) -> Query:
    main_keys = {"when", "who", "action", "barcode", "name", "detail"}
    return _journal_query(transaction, selection, main_keys=main_keys)


@report("overrides", "Each refusal that was overridden, and on whose word", period_of="when")
def overrides(transaction: Transaction, selection: Selection) -> Query:
    main_keys = {"when", "barcode", "name", "overridden", "authorised_by"}
    return _journal_query(transaction, selection, main_keys=main_keys, where=[text(OVERRIDDEN)])


@report(
    "conflicts",
    "What a machine did offline that the desk would have refused, or could not record",
    roles=STAFF,
    period_of="when",
)
def conflicts(transaction: Transaction, selection: Selection) -> Query:
    main_keys = {"when", "barcode", "name", "detail"}
    # `UNUSUAL` is true of every entry but the everyday ones, and so of every conflict. Repeating it
    # lets the database use its small index of those entries.
    is_conflict = [text(UNUSUAL), col(JournalEntry.action) == "offline conflict"]
    return _journal_query(transaction, selection, main_keys=main_keys, where=is_conflict)


@listing("item-history", "All that has happened to a copy", roles=STAFF)
def item_history(transaction: Transaction, selection: Selection) -> Query:
    main_keys = {"when", "who", "action", "name", "detail"}
    is_about_copy = col(JournalEntry.item_id) == selection.subject
    return _journal_query(transaction, selection, main_keys=main_keys, where=[is_about_copy])


def _journal_query(
    transaction: Transaction,
    selection: Selection,
    *,
    main_keys: set[str],
    where: Sequence[Any] = (),
) -> Query:
    """Return the query for the period's entries that meet the conditions, with the latest first.

    Every list of the journal has the same columns. Those that are not in `main_keys` are extra,
    and appear only in files and on wide screens.
    """
    columns = [
        replace(
            column,
            extra=column.key not in main_keys,
            # A column that is not of a copy, a title or a patron is the entry's own text.
            indexed_in=column.indexed_in or IndexedRecord.JOURNAL_ENTRY,
        )
        for column in _journal_columns(transaction)
    ]
    source = (
        select()
        .select_from(JournalEntry)
        .outerjoin(Item, col(Item.id) == JournalEntry.item_id)
        .outerjoin(Title, col(Title.id) == JournalEntry.title_id)
        .outerjoin(Patron, col(Patron.id) == JournalEntry.patron_id)
        .where(*where, periods.includes_instant(transaction, selection, col(JournalEntry.at)))
    )
    order: list[Any] = [col(JournalEntry.id).desc()]
    if selection.start or selection.end:
        # Within a period it goes by time first, because that index finds where to begin.
        order.insert(0, col(JournalEntry.at).desc())
    return Query(
        columns=columns,
        source=source,
        order=order,
        links=_LINKS,
        narrowed_by={**_LINKS, IndexedRecord.JOURNAL_ENTRY: col(JournalEntry.id)},
    )


def _journal_columns(transaction: Transaction) -> list[ReportColumn]:
    was_overridden = col(JournalEntry.overridden) != ""
    action = case(
        (was_overridden, col(JournalEntry.action) + " override"), else_=JournalEntry.action
    )
    list_logins = partial(distinct_values, column=col(Staff.login))
    return [
        instant_column(transaction, "when", col(JournalEntry.at)),
        ReportColumn("who", col(JournalEntry.who), width=10, options=list_logins),
        ReportColumn("station", col(JournalEntry.station), width=12),
        ReportColumn("action", action, width=17),
        BARCODE,
        TITLE,
        PATRON_CODE,
        # A width of 0 shares the room that the other columns leave.
        replace(PATRON_NAME, width=0),
        ReportColumn("detail", col(JournalEntry.detail)),
        ReportColumn("overridden", col(JournalEntry.overridden)),
        ReportColumn("authorised_by", col(JournalEntry.authorised_by), width=13),
    ]
