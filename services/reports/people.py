"""Lists of patrons and staff."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Select, case, exists, func, select
from sqlalchemy import text as sql
from sqlmodel import col

from models import spelling
from models.base import DELETED
from models.circulation import Loan
from models.conditions import IS_ERASED, IS_OPEN
from models.people import BLOCKED, ERASED_KEY, Card, Patron, Staff
from services.basics import text
from services.basics.access import STAFF
from services.circulation import ledger
from services.finding import lookup, searching
from services.reports import periods
from services.reports.listing import (
    CATEGORY,
    EMAIL,
    NAME,
    PATRON,
    Query,
    ReportColumn,
    Selection,
    amount,
    counted,
    day,
    instant,
    listing,
    report,
)
from services.reports.loans import is_late
from services.store.transaction import Transaction

_LINKS = {"patron": col(Patron.id)}
_BY_NAME = (col(Patron.words), col(Patron.id))
_NAME = replace(NAME, width=0)
_IS_LISTED = col(Patron.blacklist).is_not(None)
_STANDINGS = {
    "Deleted": ~col(Patron.active),
    "Delinquent, Blacklisted": col(Patron.delinquent) & _IS_LISTED,
    "Delinquent": col(Patron.delinquent),
    "Blacklisted": _IS_LISTED,
}
_STANDING = ReportColumn(
    "standing",
    case(*((applies, name) for name, applies in _STANDINGS.items()), else_="Good standing"),
    23,
    order=~(col(Patron.delinquent) | _IS_LISTED),
    options=("Good standing", *list(_STANDINGS)[1:]),
)
_THEIR_LOANS = (col(Loan.patron_id) == Patron.id, IS_OPEN)


def _patrons(*conditions: Any) -> Select[Any]:
    return select().select_from(Patron).where(*conditions)


def _loans(key: str, *conditions: Any) -> ReportColumn:
    count = select(func.count()).select_from(Loan).where(*_THEIR_LOANS, *conditions)
    return counted(key, count.correlate(Patron).scalar_subquery(), 7)


@report(
    "patrons",
    "Every patron who has not been deleted",
    period_of="registered",
    quick_sorts=("patron", "name"),
)
def patrons(transaction: Transaction, selection: Selection) -> Query:
    phone = ReportColumn("phone", col(Patron.phone), 14, extra=True, of="patron")
    registered = day("registered", col(Patron.registered_on), extra=True)
    expires = day("expires", col(Patron.expires_on), extra=True)
    columns = [PATRON, _NAME, CATEGORY, EMAIL, phone, registered, _STANDING, expires]
    source = _patrons(col(Patron.active), periods.within_days(selection, registered.sql))
    return Query(columns, source, _BY_NAME, _LINKS)


@report("borrowers", "Patrons with at least one item out", quick_sorts=("patron", "name"))
def borrowers(transaction: Transaction, _: Selection) -> Query:
    columns = [
        PATRON,
        _NAME,
        CATEGORY,
        EMAIL,
        _loans("loans"),
        _loans("overdue", is_late(transaction)),
    ]
    return Query(columns, _patrons(exists().where(*_THEIR_LOANS)), _BY_NAME, _LINKS)


@report("blocked", "Patrons who are delinquent or blacklisted", period_of="since", quick_sorts=None)
def blocked(transaction: Transaction, selection: Selection) -> Query:
    balance = ledger.balance_of(col(Patron.id))
    since = day("since", case((col(Patron.delinquent), Patron.delinquent_changed_on)))
    columns = [PATRON, _NAME, _STANDING, since, amount("balance", balance), EMAIL]
    return Query(
        columns,
        _patrons(col(Patron.active), sql(BLOCKED), periods.within_days(selection, since.sql)),
        _BY_NAME,
        _LINKS,
    )


@listing("patron-search", "Patrons, by name, ID, card or e-mail", STAFF)
def patron_search(transaction: Transaction, selection: Selection) -> Query:
    return _search(transaction, selection, _patrons(col(Patron.active)))


@listing("deleted-patrons", "Patrons who can be restored", STAFF)
def deleted_patrons(transaction: Transaction, selection: Selection) -> Query:
    return _search(transaction, selection, _patrons(sql(DELETED), ~IS_ERASED))


def _search(transaction: Transaction, selection: Selection, source: Select[Any]) -> Query:
    order: Sequence[Any] = _BY_NAME
    if typed := text.printable(selection.filter).strip():
        found = lookup.owners(transaction, typed)
        if owner := found.patron or found.revoked:
            source = source.where(col(Patron.id) == owner)
        elif "@" in typed:
            source = source.where(searching.begins(col(Patron.email), typed.lower()))
        elif any(map(str.isdigit, typed)):
            source, order = (
                source.where(searching.begins(col(Patron.key), typed.upper())),
                [col(Patron.key)],
            )
        else:
            source, order = searching.by_words(transaction, Patron, source, typed)
    columns = [PATRON, _NAME, CATEGORY, EMAIL, _loans("loans"), _STANDING]
    return Query(columns, source, order, _LINKS, is_filtered=True)


@listing("patron-cards", "The codes that identify a patron", STAFF)
def patron_cards(transaction: Transaction, selection: Selection) -> Query:
    state = ReportColumn(
        "state", case((col(Card.revoked_at).is_(None), "live"), else_="revoked"), 8
    )
    columns = [
        ReportColumn("card", col(Card.code)),
        state,
        instant(transaction, "revoked", col(Card.revoked_at)),
    ]
    source = select().select_from(Card).where(col(Card.patron_id) == selection.subject)
    source = source.where(~col(Card.key).startswith(ERASED_KEY))
    return Query(columns, source, [col(Card.id)], {"card": col(Card.id)})


@listing("staff", "Everyone who works the desk")
def staff(transaction: Transaction, _: Selection) -> Query:
    columns = [
        ReportColumn("login", col(Staff.login), 22),
        ReportColumn(
            "name",
            col(Staff.first_name) + " " + Staff.last_name,
            convert=str.strip,
            letters=_staff_letters(transaction),
        ),
        ReportColumn("email", col(Staff.email), extra=True),
        ReportColumn("role", col(Staff.role), 5),
        day("role_since", col(Staff.role_changed_on)),
        day("hired", col(Staff.hired_on), extra=True),
        ReportColumn("state", case((col(Staff.active), "active"), else_="deleted"), 7),
    ]
    order = (~col(Staff.active), col(Staff.login))
    return Query(columns, select().select_from(Staff), order, {"staff": col(Staff.id)})


def _staff_letters(transaction: Transaction) -> Any:
    """Staff are few, so theirs are not stored."""
    names = transaction.connection.execute(
        select(col(Staff.id), col(Staff.first_name), col(Staff.last_name))
    )
    letters = {row: spelling.of_patron(first, last)["letters"] for row, first, last in names}
    return case(letters, value=col(Staff.id))
