"""Items, patrons and loans as rows that import back unchanged."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any

from sqlalchemy import select
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_ERASED, IS_OPEN
from models.people import ERASED_KEY, Card, Patron
from services.reports.listing import Value, decimal
from services.store.transaction import Transaction

Sheet = tuple[Sequence[str], Iterator[Sequence[Value]]]


def items(transaction: Transaction) -> Sheet:
    fields = {
        "barcode": Item.barcode,
        **{
            name: getattr(Title, name)
            for name in (
                "title",
                "authors",
                "kind",
                "publisher",
                "year",
                "isbn",
                "discipline",
                "link",
                "price",
            )
        },
        **{"title_notes": Title.notes, "title_status": Title.active},
        **{
            name: getattr(Item, name)
            for name in ("location", "condition", "status", "parts", "notes", "serial")
        },
        **{"stock_count": Item.count, "consumable": Item.consumable, "low_at": Item.low_at},
    }
    query = (
        select(*fields.values())
        .select_from(Title)
        .outerjoin(Item, (col(Item.title_id) == Title.id) & ~col(Item.key).startswith(ERASED_KEY))
    )
    found = transaction.connection.execute(
        query.order_by(col(Title.id), col(Item.id)).execution_options(yield_per=500)
    )

    def rows() -> Iterator[Sequence[Value]]:
        for each in found:
            row = dict(zip(fields, each, strict=True))
            row["authors"], row["parts"] = _joined(row["authors"]), _joined(row["parts"] or ())
            row["price"] = None if row["price"] is None else decimal(row["price"])
            row["title_status"] = "active" if row["title_status"] else "deleted"
            row["consumable"] = "yes" if row["consumable"] else ""
            yield list(row.values())

    return list(fields), rows()


def patrons(transaction: Transaction) -> Sheet:
    query: Any = select(Patron, col(Card.code).label("card"), col(Card.revoked_at)).outerjoin(
        Card, (col(Card.patron_id) == Patron.id) & ~col(Card.key).startswith(ERASED_KEY)
    )
    query = query.where(~IS_ERASED)
    found = transaction.connection.execute(
        query.order_by(col(Patron.id), col(Card.id)).execution_options(yield_per=500)
    )
    plain = ("first_name", "last_name", "category", "email", "phone", "notes")

    def rows() -> Iterator[Sequence[Value]]:
        for _, group in groupby(found.mappings(), lambda each: each["id"]):
            cards = list(group)
            patron = cards[0]
            yield [
                patron["code"],
                *(patron[name] for name in plain),
                patron["registered_on"],
                "active" if patron["active"] else "deleted",
                "yes" if patron["delinquent"] else "no",
                patron["delinquent_changed_on"],
                "yes" if patron["blacklist"] else "no",
                _joined(each["card"] for each in cards if each["card"] and not each["revoked_at"]),
                _joined(each["card"] for each in cards if each["revoked_at"]),
                patron["expires_on"],
            ]

    standing = ("status", "delinquent", "delinquent_changed", "blacklisted")
    return ["patron", *plain, "registered", *standing, "cards", "revoked_cards", "expires"], rows()


def loans(transaction: Transaction) -> Sheet:
    """Those that are open. Each thing from a bin is a row."""
    query: Any = (
        select(col(Item.barcode), col(Patron.code))
        .add_columns(col(Loan.due_at), col(Loan.lent_at), col(Loan.renewals))
        .join_from(Loan, Item, col(Item.id) == Loan.item_id)
        .join(Patron, col(Patron.id) == Loan.patron_id)
        .where(IS_OPEN)
        .order_by(col(Loan.id))
    )
    found, calendar = (
        transaction.connection.execute(query.execution_options(yield_per=500)),
        transaction.calendar,
    )

    def rows() -> Iterator[Sequence[Value]]:
        for barcode, patron, due_at, lent_at, renewals in found:
            day = calendar.day_of(lent_at)
            lent = day if lent_at == calendar.start_of(day) else lent_at.astimezone(calendar.zone)
            yield barcode, patron, calendar.as_due(due_at), lent, renewals

    return ["barcode", "patron", "due", "lent", "renewals"], rows()


SHEETS = {"items": items, "patrons": patrons, "loans": loans}


def _joined(entries: Iterable[str]) -> str:
    return "; ".join(each.replace(";", "\\;") for each in entries)
