"""Exporting items, patrons and loans as rows that can be imported again unchanged.

Rows are fetched as they are written, so they must be used before the transaction ends.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import case, select
from sqlmodel import col

from models.base import Table
from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_ERASED, IS_OPEN
from models.people import ERASED_KEY, Card, Patron
from services.fields.copy import COPY_FIELDS
from services.fields.description import FieldType, RecordField, arranged
from services.fields.patron import PATRON_FIELDS
from services.fields.title import TITLE_FIELDS
from services.reports.listing import Value, from_hundredths
from services.store.transaction import Transaction
from services.transfer.kinds import TransferKind

_ROWS_FETCHED_AT_ONCE = 500


class _ExportedColumn(NamedTuple):
    """One column of an export, and the column of a table that it comes from."""

    heading: str
    sql: Any
    # Turns the stored value into the cell. Without it, the value is written as it is.
    to_cell: Callable[[Any], Value] | None = None


class ExportedSheet(NamedTuple):
    """The headings and rows of one export."""

    headings: Sequence[str]
    rows: Iterator[Sequence[Value]]


def items(transaction: Transaction) -> ExportedSheet:
    """Return a row for each copy, and one with no barcode for each title that has no copies."""
    columns = _item_columns()
    # A copy has a key that begins with ERASED_KEY if adding it was undone, so it is left out.
    is_copy_of_title = (col(Item.title_id) == Title.id) & ~col(Item.key).startswith(ERASED_KEY)
    query = (
        select(*(column.sql for column in columns))
        .select_from(Title)
        .outerjoin(Item, is_copy_of_title)
        .order_by(col(Title.id), col(Item.id))
    )
    rows = (_cells(columns, record) for record in _stream(transaction, query))
    return ExportedSheet([column.heading for column in columns], rows)


def _item_columns() -> list[_ExportedColumn]:
    """Return the columns of an export of items. A field that is not named here goes last."""
    layout: list[str | _ExportedColumn] = [
        "barcode",
        "title",
        "authors",
        "kind",
        "publisher",
        "year",
        "isbn",
        "discipline",
        "link",
        "price",
        "title_notes",
        _ExportedColumn("title_status", Title.active, _active_or_deleted),
        "location",
        "condition",
        "status",
        "parts",
        "notes",
        "serial",
        _ExportedColumn("stock_count", Item.count),
        _ExportedColumn("consumable", Item.consumable, lambda used_up: "yes" if used_up else ""),
        _ExportedColumn("low_at", Item.low_at),
    ]
    described = _described_columns(Title, TITLE_FIELDS) | _described_columns(Item, COPY_FIELDS)
    return arranged(described, layout)


def patrons(transaction: Transaction) -> ExportedSheet:
    """Return a row for each patron who has not been erased, with all of their cards."""
    columns = _patron_columns()
    headings = [column.heading for column in columns]
    is_their_card = (col(Card.patron_id) == Patron.id) & ~col(Card.key).startswith(ERASED_KEY)
    query: Any = (
        select(*(column.sql.label(column.heading) for column in columns))
        .add_columns(col(Patron.id))
        .select_from(Patron)
        .outerjoin(Card, is_their_card)
        .where(~IS_ERASED)
        .order_by(col(Patron.id), col(Card.id))
    )
    records = _stream(transaction, query)
    card_places = [headings.index("cards"), headings.index("revoked_cards")]

    def rows() -> Iterator[Sequence[Value]]:
        # The join repeats a patron for each card, so their records are gathered into one row.
        for _, group in groupby(records, lambda record: record.id):
            patron_records = list(group)
            cells = _cells(columns, patron_records[0])
            for place in card_places:
                cells[place] = _joined(record[place] for record in patron_records if record[place])
            yield cells

    return ExportedSheet(headings, rows())


def _patron_columns() -> list[_ExportedColumn]:
    """Return the columns of an export of patrons. A field that is not named here goes last."""
    is_revoked = col(Card.revoked_at).is_not(None)
    layout: list[str | _ExportedColumn] = [
        "patron",
        "first_name",
        "last_name",
        "category",
        "email",
        "phone",
        "notes",
        "registered",
        _ExportedColumn("status", Patron.active, _active_or_deleted),
        _ExportedColumn("delinquent", Patron.delinquent, _yes_or_no),
        _ExportedColumn("delinquent_changed", Patron.delinquent_changed_on),
        _ExportedColumn("blacklisted", Patron.blacklist, _yes_or_no),
        _ExportedColumn("cards", case((~is_revoked, Card.code))),
        _ExportedColumn("revoked_cards", case((is_revoked, Card.code))),
        "expires",
    ]
    return arranged(_described_columns(Patron, PATRON_FIELDS), layout)


def loans(transaction: Transaction) -> ExportedSheet:
    """Return a row for each open loan. Three cables that share a barcode are three loans."""
    query = (
        select(col(Item.barcode), col(Patron.code))
        .add_columns(col(Loan.due_at), col(Loan.lent_at), col(Loan.renewals))
        .join_from(Loan, Item, col(Item.id) == Loan.item_id)
        .join(Patron, col(Patron.id) == Loan.patron_id)
        .where(IS_OPEN)
        .order_by(col(Loan.id))
    )
    records = _stream(transaction, query)
    calendar = transaction.calendar

    def rows() -> Iterator[Sequence[Value]]:
        for barcode, patron_code, due_at, lent_at, renewals in records:
            # A loan that was imported with only a day is stored at its start, and goes out as one.
            lent_on = calendar.day_of(lent_at)
            has_time_of_day = lent_at != calendar.start_of(lent_on)
            lent = lent_at.astimezone(calendar.zone) if has_time_of_day else lent_on
            yield barcode, patron_code, calendar.due_as_shown(due_at), lent, renewals

    return ExportedSheet(["barcode", "patron", "due", "lent", "renewals"], rows())


SHEETS: dict[str, Callable[[Transaction], ExportedSheet]] = {
    TransferKind.ITEMS: items,
    TransferKind.PATRONS: patrons,
    TransferKind.LOANS: loans,
}


def _described_columns(
    table: type[Table], fields: Mapping[str, RecordField]
) -> dict[str, _ExportedColumn]:
    """Return a column for each field of a record, by its heading."""
    to_cell_by_type: dict[FieldType, Callable[[Any], Value]] = {
        # A title with no copies has None for each field of a copy.
        FieldType.LIST: lambda entries: _joined(entries or ()),
        FieldType.MONEY: lambda cents: None if cents is None else from_hundredths(cents),
    }
    columns = {}
    for name, field in fields.items():
        to_cell = to_cell_by_type.get(field.type)
        columns[field.heading] = _ExportedColumn(field.heading, getattr(table, name), to_cell)
    return columns


def _cells(columns: Sequence[_ExportedColumn], record: Sequence[Any]) -> list[Value]:
    """Return the cells of one row. Anything that the record has after the columns is left out."""
    return [
        column.to_cell(value) if column.to_cell else value
        for column, value in zip(columns, record, strict=False)
    ]


def _active_or_deleted(is_active: bool) -> str:
    return "active" if is_active else "deleted"


def _yes_or_no(value: object) -> str:
    return "yes" if value else "no"


def _stream(transaction: Transaction, query: Any) -> Any:
    """Run a query so that only a few hundred of its rows are in memory at a time."""
    return transaction.connection.execute(query.execution_options(yield_per=_ROWS_FETCHED_AT_ONCE))


def _joined(entries: Iterable[str]) -> str:
    """Put a list in one cell, in the form that `reading.cells.entries` splits again."""
    return "; ".join(entry.replace(";", "\\;") for entry in entries)
