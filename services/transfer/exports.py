"""Exporting items, patrons and loans as rows that can be imported again unchanged.

Rows are fetched as they are written, so they must be used before the transaction ends.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from sqlalchemy import select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_ERASED, IS_OPEN
from models.people import ERASED_KEY, Card, Patron
from services.reports.listing import Value, from_hundredths
from services.store.transaction import Transaction
from services.transfer.kinds import TransferKind

_ROWS_FETCHED_AT_ONCE = 500
# Each heading in an export of items, and the column that it comes from.
_ITEM_COLUMNS: dict[str, Any] = {
    "barcode": Item.barcode,
    "title": Title.title,
    "authors": Title.authors,
    "kind": Title.kind,
    "publisher": Title.publisher,
    "year": Title.year,
    "isbn": Title.isbn,
    "discipline": Title.discipline,
    "link": Title.link,
    "price": Title.price,
    "title_notes": Title.notes,
    "title_status": Title.active,
    "location": Item.location,
    "condition": Item.condition,
    "status": Item.status,
    "parts": Item.parts,
    "notes": Item.notes,
    "serial": Item.serial,
    "stock_count": Item.count,
    "consumable": Item.consumable,
    "low_at": Item.low_at,
}
_PATRON_HEADINGS = [
    "patron",
    "first_name",
    "last_name",
    "category",
    "email",
    "phone",
    "notes",
    "registered",
    "status",
    "delinquent",
    "delinquent_changed",
    "blacklisted",
    "cards",
    "revoked_cards",
    "expires",
]


class ExportedSheet(NamedTuple):
    """The headings and rows of one export."""

    headings: Sequence[str]
    rows: Iterator[Sequence[Value]]


def items(transaction: Transaction) -> ExportedSheet:
    """Return a row for each copy, and one with no barcode for each title that has no copies."""
    is_copy_of_title = (col(Item.title_id) == Title.id) & ~col(Item.key).startswith(ERASED_KEY)
    query = (
        select(*_ITEM_COLUMNS.values())
        .select_from(Title)
        .outerjoin(Item, is_copy_of_title)
        .order_by(col(Title.id), col(Item.id))
    )
    records = _stream(transaction, query)

    def rows() -> Iterator[Sequence[Value]]:
        for record in records:
            row = dict(zip(_ITEM_COLUMNS, record, strict=True))
            row["authors"] = _joined(row["authors"])
            row["parts"] = _joined(row["parts"] or ())
            row["price"] = None if row["price"] is None else from_hundredths(row["price"])
            row["title_status"] = "active" if row["title_status"] else "deleted"
            row["consumable"] = "yes" if row["consumable"] else ""
            yield list(row.values())

    return ExportedSheet(list(_ITEM_COLUMNS), rows())


def patrons(transaction: Transaction) -> ExportedSheet:
    """Return a row for each patron who has not been erased, with all of their cards."""
    is_their_card = (col(Card.patron_id) == Patron.id) & ~col(Card.key).startswith(ERASED_KEY)
    query: Any = (
        select(Patron, col(Card.code).label("card"), col(Card.revoked_at))
        .outerjoin(Card, is_their_card)
        .where(~IS_ERASED)
        .order_by(col(Patron.id), col(Card.id))
    )
    records = _stream(transaction, query)

    def rows() -> Iterator[Sequence[Value]]:
        # The join repeats a patron for each card, and gives one with none a card of None.
        for _, group in groupby(records.mappings(), lambda record: record["id"]):
            patron_records = list(group)
            patron = patron_records[0]
            cards = [record for record in patron_records if record["card"]]
            yield [
                patron["code"],
                patron["first_name"],
                patron["last_name"],
                patron["category"],
                patron["email"],
                patron["phone"],
                patron["notes"],
                patron["registered_on"],
                "active" if patron["active"] else "deleted",
                "yes" if patron["delinquent"] else "no",
                patron["delinquent_changed_on"],
                "yes" if patron["blacklist"] else "no",
                _joined(card["card"] for card in cards if not card["revoked_at"]),
                _joined(card["card"] for card in cards if card["revoked_at"]),
                patron["expires_on"],
            ]

    return ExportedSheet(_PATRON_HEADINGS, rows())


def loans(transaction: Transaction) -> ExportedSheet:
    """Return a row for each open loan. Three cables from one bin are three loans."""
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


def _stream(transaction: Transaction, query: Any) -> Any:
    """Run a query so that only a few hundred of its rows are in memory at a time."""
    return transaction.connection.execute(query.execution_options(yield_per=_ROWS_FETCHED_AT_ONCE))


def _joined(entries: Iterable[str]) -> str:
    """Put a list in one cell, in the form that `reading.cells.entries` splits again."""
    return "; ".join(entry.replace(";", "\\;") for entry in entries)
