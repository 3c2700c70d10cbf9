"""Ready-made columns for lists: a function for each kind of value, and those that many share.

Some columns sort or search by another form of what they show. A record's `words` is its title or
name without case or accents, its `letters` is the form of that which is searched, and its `key` is
its code in the form by which a scan looks it up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from sqlalchemy import String, cast, func, select
from sqlmodel import col

from models.base import Table
from models.catalogue import STATUSES, Item, Title
from models.people import Patron
from services.fields.description import FieldType, RecordField
from services.reports.listing import (
    MAX_OPTIONS,
    ColumnContent,
    IndexedRecord,
    ReportColumn,
    from_hundredths,
)
from services.store.transaction import Transaction

_INSTANT_WIDTH = 17


def as_extra(column: ReportColumn) -> ReportColumn:
    """Return a copy of the column that appears only in files and on wide screens."""
    return replace(column, extra=True)


def number_column(key: str, sql: Any, *, width: int = 6, extra: bool = False) -> ReportColumn:
    """Return a column of whole numbers that are not added up, such as years."""
    return ReportColumn(
        key, sql, width=width, convert=int, content=ColumnContent.NUMBER, extra=extra
    )


def count_column(key: str, sql: Any, *, width: int = 6) -> ReportColumn:
    """Return a column of whole numbers that add up to a total."""
    return replace(number_column(key, sql, width=width), is_summed=True)


def amount_column(key: str, sql: Any, *, extra: bool = False) -> ReportColumn:
    """Return a column of hundredths, usually cents, that has two decimal places and a total."""
    return ReportColumn(
        key,
        sql,
        width=9,
        convert=from_hundredths,
        content=ColumnContent.HUNDREDTHS,
        extra=extra,
        is_summed=True,
    )


def day_column(key: str, sql: Any, *, extra: bool = False) -> ReportColumn:
    """Return a column of dates that have no time of day."""
    return ReportColumn(key, sql, width=11, content=ColumnContent.DAY, extra=extra)


def instant_column(
    transaction: Transaction, key: str, sql: Any, *, extra: bool = False
) -> ReportColumn:
    """Return a column of instants, which are stored in UTC and shown in the site's time zone."""
    zone = transaction.calendar.zone
    return ReportColumn(
        key,
        sql,
        width=_INSTANT_WIDTH,
        convert=lambda instant: instant.astimezone(zone),
        content=ColumnContent.INSTANT,
        extra=extra,
    )


def due_column(transaction: Transaction, key: str, sql: Any) -> ReportColumn:
    """Return a column of due times. One that is the end of a day is shown as just that day."""
    return ReportColumn(
        key,
        sql,
        width=_INSTANT_WIDTH,
        convert=transaction.calendar.due_as_shown,
        content=ColumnContent.INSTANT,
    )


def described_column(table: type[Table], field: RecordField) -> ReportColumn:
    """Return the column for one field of a record. It appears only in files and on wide screens."""
    key = field.heading
    sql = getattr(table, field.name)
    match field.type:
        case FieldType.DAY:
            return day_column(key, sql, extra=True)
        case FieldType.YEAR:
            return number_column(key, sql, width=4, extra=True)
        case FieldType.MONEY:
            return amount_column(key, sql, extra=True)
        case FieldType.LIST:
            return replace(_list_column(key, sql), width=field.report_width, extra=True)
        case _:
            return ReportColumn(
                key, sql, width=field.report_width, extra=True, options=field.choices
            )


def columns_for_other_fields(
    table: type[Table], fields: Mapping[str, RecordField], *, placed: Sequence[ReportColumn]
) -> list[ReportColumn]:
    """Return a column for each field that belongs in its record's report, but is not yet placed."""
    placed_keys = {column.key for column in placed}
    return [
        described_column(table, field)
        for field in fields.values()
        if field.is_in_report and field.heading not in placed_keys
    ]


def _list_column(key: str, sql: Any) -> ReportColumn:
    """Return a column whose cells each hold several texts, which are stored as JSON."""
    return ReportColumn(
        key, sql, convert=tuple, sort_by=cast(sql, String), content=ColumnContent.COMPUTED
    )


def distinct_values(transaction: Transaction, column: Any) -> list[str]:
    """Return the different values of an indexed text column, in order, except the empty one.

    It stops at one more than `MAX_OPTIONS`, so the caller can tell that there are too many.
    """
    # DISTINCT would read the whole index. This takes one step through it for each value, by
    # asking again and again for the least value that is greater than the last.
    first = select(func.min(column).label("value")).where(column > "").cte(recursive=True)
    following = select(func.min(column)).where(column > first.c.value).scalar_subquery()
    values = first.union_all(select(following).select_from(first).where(first.c.value.is_not(None)))
    statement = select(values).limit(MAX_OPTIONS + 1)
    # The step after the last value gives NULL.
    return [value for value in transaction.connection.scalars(statement) if value]


def _choice_column(key: str, column: Any, *, width: int, indexed_in: IndexedRecord) -> ReportColumn:
    """Return an indexed column that has few values, which are offered for choosing rows by."""
    options = partial(distinct_values, column=column)
    return ReportColumn(key, column, width=width, indexed_in=indexed_in, options=options)


# Columns of a title.
TITLE = ReportColumn(
    "title",
    col(Title.title),
    sort_by=col(Title.words),
    letters=col(Title.letters),
    indexed_in=IndexedRecord.TITLE,
)
AUTHORS = _list_column("authors", col(Title.authors))
KIND = _choice_column("kind", col(Title.kind), width=9, indexed_in=IndexedRecord.TITLE)
DISCIPLINE = _choice_column(
    "discipline", col(Title.discipline), width=12, indexed_in=IndexedRecord.TITLE
)

# Columns of a copy.
BARCODE = ReportColumn(
    "barcode", col(Item.barcode), width=14, sort_by=col(Item.key), indexed_in=IndexedRecord.ITEM
)
LOCATION = _choice_column("location", col(Item.location), width=12, indexed_in=IndexedRecord.ITEM)
STATUS = ReportColumn("status", col(Item.status), width=11, options=STATUSES)

# Columns of a patron.
PATRON_CODE = ReportColumn(
    "patron", col(Patron.code), width=14, sort_by=col(Patron.key), indexed_in=IndexedRecord.PATRON
)
PATRON_NAME = ReportColumn(
    "name",
    col(Patron.first_name) + " " + Patron.last_name,
    width=20,
    convert=str.strip,
    sort_by=col(Patron.words),
    letters=col(Patron.letters),
    indexed_in=IndexedRecord.PATRON,
)
EMAIL = ReportColumn("email", col(Patron.email), extra=True, indexed_in=IndexedRecord.PATRON)
CATEGORY = _choice_column(
    "category", col(Patron.category), width=9, indexed_in=IndexedRecord.PATRON
)
