"""Lists of copies: all of them, those that can be lent, bins, and the copies of one title.

A bin is one record, with one label, for several things that are lent by count, such as cables.

A `@listing` is a list that a screen shows. A `@report` is one that is also offered on the Reports
screen and by `circdesk report`. Its `quick_sorts` are the columns that stay quick to sort by on a
large site, and None means all of them. An "extra" column is always in a file, but on a screen only
if there is room. `links` are the ids of the records that a row is about, which a screen uses to act
on that row. `listing.py` explains the other arguments.
"""

from dataclasses import replace
from typing import Any

from sqlalchemy import Select, case, literal, or_, select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import (
    IS_COUNTED,
    IS_OPEN,
    ON_LOAN,
    SET_ASIDE,
    UNITS,
    UNITS_FREE,
    UNITS_OUT,
)
from models.people import Patron
from models.states import ItemStatus
from services.basics.access import PEOPLE, STAFF
from services.fields.copy import COPY_FIELDS
from services.fields.title import TITLE_FIELDS
from services.finding import lookup
from services.reports.columns import (
    AUTHORS,
    BARCODE,
    DISCIPLINE,
    KIND,
    LOCATION,
    PATRON_NAME,
    STATUS,
    TITLE,
    as_extra,
    columns_for_other_fields,
    count_column,
    described_column,
    due_column,
)
from services.reports.listing import IndexedRecord, Query, ReportColumn, Selection, listing, report
from services.store.transaction import Transaction

COPY_IS_NOT_DELETED = col(Item.status) != ItemStatus.RETIRED
# An online title has nothing to put on a shelf or to lend.
TITLE_IS_PHYSICAL = col(Title.kind) != "online"
COPIES_BY_TITLE = (col(Title.words), col(Title.id), col(Item.id))

_LINKS = {"item": col(Item.id)}
_SERIAL = replace(described_column(Item, COPY_FIELDS["serial"]), indexed_in=IndexedRecord.ITEM)
_STATUSES_OUT_OF_USE = [status.value for status in ItemStatus if status != ItemStatus.CIRCULATING]
# Whether a copy could be lent now and, if not, the first reason that applies.
_AVAILABILITY = ReportColumn(
    "availability",
    case(
        (IS_COUNTED & (UNITS_FREE > 0), "available"),
        (ON_LOAN, "on loan"),
        (SET_ASIDE, "held"),
        (col(Item.status) != ItemStatus.CIRCULATING, Item.status),
        (IS_COUNTED, "none left"),
        (col(Item.missing).is_not(None), "incomplete"),
        else_="available",
    ),
    width=12,
    options=("available", "on loan", "held", "none left", "incomplete", *_STATUSES_OUT_OF_USE),
)


def copies_with_titles(*, read_by_title: bool = False) -> Select[Any]:
    """Return every copy joined to its title, with no columns chosen yet.

    `read_by_title` makes the database go through the titles and find the copies of each. A list
    in order of title can then stop after one page, and need not sort every copy.
    """
    # Adding 0 leaves the planner no index for going from a copy to its title.
    title_id = col(Title.id) + 0 if read_by_title else Title.id
    return select().select_from(Title).join(Item, col(Item.title_id) == title_id)


@report("inventory", "Every copy that has not been deleted", quick_sorts=("barcode", "title"))
def inventory(transaction: Transaction, selection: Selection) -> Query:
    return _inventory_query(transaction, selection, where=COPY_IS_NOT_DELETED)


@report("available", "Copies that can be lent now", quick_sorts=("barcode", "title"))
def available(transaction: Transaction, selection: Selection) -> Query:
    query = _inventory_query(transaction, selection, where=UNITS_FREE > 0)
    # Every row here has the same value in these columns, so no other is offered to choose by.
    only_values = {"status": ItemStatus.CIRCULATING.value, "availability": "available"}
    columns = [
        replace(column, options=(only_values[column.key],)) if column.key in only_values else column
        for column in query.columns
    ]
    return replace(query, columns=columns)


def _inventory_query(transaction: Transaction, selection: Selection, *, where: Any) -> Query:
    """Return the query for the physical copies that meet a condition, with all their details."""
    columns = [
        BARCODE,
        TITLE,
        as_extra(AUTHORS),
        replace(described_column(Title, TITLE_FIELDS["isbn"]), indexed_in=IndexedRecord.TITLE),
        as_extra(DISCIPLINE),
        as_extra(KIND),
        described_column(Item, COPY_FIELDS["condition"]),
        as_extra(STATUS),
        LOCATION,
        _AVAILABILITY,
        _SERIAL,
    ]
    columns += columns_for_other_fields(Title, TITLE_FIELDS, placed=columns)
    columns += columns_for_other_fields(Item, COPY_FIELDS, placed=columns)
    # A filter reads copies until the page is full. One barcode never fills a page, so every copy
    # would be read. A code that is on record is therefore looked up directly.
    typed = selection.filter.strip()
    scanned_item_id = lookup.item_or_kit(transaction, typed) if typed else None
    read_by_title = scanned_item_id is None and selection.sort in (None, "title")
    source = copies_with_titles(read_by_title=read_by_title)
    source = source.where(col(Title.active), TITLE_IS_PHYSICAL, where)
    if scanned_item_id is not None:
        source = source.where(col(Item.id) == scanned_item_id)
    return Query(
        columns=columns,
        source=source,
        order=COPIES_BY_TITLE,
        links=_LINKS,
        is_filtered=scanned_item_id is not None,
        narrowed_by={"title": col(Title.id)} if read_by_title else _LINKS,
    )


@report("stock", "Things lent by count, and which are running low", roles=STAFF, quick_sorts=None)
def stock(transaction: Transaction, _: Selection) -> Query:
    """List each bin, with how many of its things are out and how many are free."""
    # `low_at` is the number left at which a bin counts as running low.
    low = case((col(Item.low_at) >= UNITS_FREE, "low"), else_="")
    lent_or_given = case((col(Item.consumable), "given"), else_="lent")
    columns = [
        BARCODE,
        TITLE,
        count_column("total", UNITS),
        count_column("out", UNITS_OUT),
        count_column("free", UNITS_FREE),
        ReportColumn("low", low, width=3),
        ReportColumn("lent_or_given", lent_or_given, width=13, extra=True),
    ]
    # Bins are few. A subquery has the database find them first, and not read every copy.
    bin_ids = select(col(Item.id)).where(IS_COUNTED).correlate(None)
    source = copies_with_titles().where(
        col(Item.id).in_(bin_ids), COPY_IS_NOT_DELETED, col(Title.active)
    )
    return Query(columns=columns, source=source, order=COPIES_BY_TITLE, links=_LINKS)


@listing("title-copies", "A title's copies, and where each is", roles=PEOPLE)
def title_copies(transaction: Transaction, selection: Selection) -> Query:
    """List one title's copies, with a row for each open loan of a bin.

    Only staff are shown who has a copy, its serial number, and deleted copies, which come last.
    """
    is_staff = transaction.role in STAFF
    source = (
        copies_with_titles()
        .outerjoin(Loan, (col(Loan.item_id) == Item.id) & IS_OPEN)
        .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
        .where(col(Title.id) == selection.subject, TITLE_IS_PHYSICAL)
        .where(or_(COPY_IS_NOT_DELETED, literal(is_staff)))
    )
    columns = [BARCODE, replace(LOCATION, width=0), _AVAILABILITY]
    due = due_column(transaction, "due", col(Loan.due_at))
    if is_staff:
        columns += [PATRON_NAME, due, _SERIAL]
    else:
        columns.append(due)
    order = [~COPY_IS_NOT_DELETED, col(Item.id), col(Loan.id)]
    return Query(columns=columns, source=source, order=order, links=_LINKS)
