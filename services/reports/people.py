"""Lists of patrons and staff.

A patron's standing is whether anything bars them from borrowing: they may be delinquent, for
keeping a loan late, or blacklisted, for what they owe or by an administrator.

A `@listing` is a list that a screen shows. A `@report` is one that is also offered on the Reports
screen and by `circdesk report`. Its `quick_sorts` are the columns that stay quick to sort by on a
large site, and None means all of them. An "extra" column is always in a file, but on a screen only
if there is room. `links` are the ids of the records that a row is about, which a screen uses to act
on that row. `listing.py` explains the other arguments.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Select, case, exists, func, select, text
from sqlmodel import col

from models import spelling
from models.base import DELETED
from models.circulation import Loan
from models.conditions import IS_ERASED, IS_OPEN
from models.people import BLOCKED, ERASED_KEY, Card, Patron, Staff
from services.basics.access import STAFF
from services.basics.text import printable
from services.circulation import ledger
from services.fields.patron import PATRON_FIELDS
from services.finding import lookup, searching
from services.reports import periods
from services.reports.columns import (
    CATEGORY,
    EMAIL,
    PATRON_CODE,
    PATRON_NAME,
    amount_column,
    columns_for_other_fields,
    count_column,
    day_column,
    described_column,
    instant_column,
)
from services.reports.listing import IndexedRecord, Query, ReportColumn, Selection, listing, report
from services.reports.loans import is_late
from services.store.transaction import Transaction

_LINKS = {"patron": col(Patron.id)}
_BY_NAME = (col(Patron.words), col(Patron.id))
# In these lists the name takes whatever room is left.
_WIDE_NAME = replace(PATRON_NAME, width=0)
_IS_THEIR_OPEN_LOAN = (col(Loan.patron_id) == Patron.id, IS_OPEN)

_IS_DELINQUENT = col(Patron.delinquent)
_IS_BLACKLISTED = col(Patron.blacklist).is_not(None)
_GOOD_STANDING = "Good standing"
# A patron is shown with the first of these that applies.
_BAD_STANDINGS = {
    "Delinquent, Blacklisted": _IS_DELINQUENT & _IS_BLACKLISTED,
    "Delinquent": _IS_DELINQUENT,
    "Blacklisted": _IS_BLACKLISTED,
}
_STANDING = ReportColumn(
    "standing",
    case(
        (~col(Patron.active), "Deleted"),
        *((condition, standing) for standing, condition in _BAD_STANDINGS.items()),
        else_=_GOOD_STANDING,
    ),
    width=23,
    # False sorts first, which puts patrons in bad standing at the top.
    sort_by=~(_IS_DELINQUENT | _IS_BLACKLISTED),
    options=(_GOOD_STANDING, *_BAD_STANDINGS),
)


@report(
    "patrons",
    "Every patron who has not been deleted",
    period_of="registered",
    quick_sorts=("patron", "name"),
)
def patrons(transaction: Transaction, selection: Selection) -> Query:
    columns = [
        PATRON_CODE,
        _WIDE_NAME,
        CATEGORY,
        EMAIL,
        replace(described_column(Patron, PATRON_FIELDS["phone"]), indexed_in=IndexedRecord.PATRON),
        described_column(Patron, PATRON_FIELDS["registered_on"]),
        _STANDING,
        described_column(Patron, PATRON_FIELDS["expires_on"]),
    ]
    columns += columns_for_other_fields(Patron, PATRON_FIELDS, placed=columns)
    registered_in_period = periods.includes_day(selection, col(Patron.registered_on))
    source = _patrons_where(col(Patron.active), registered_in_period)
    return Query(columns=columns, source=source, order=_BY_NAME, links=_LINKS)


@report("borrowers", "Patrons with at least one item out", quick_sorts=("patron", "name"))
def borrowers(transaction: Transaction, _: Selection) -> Query:
    columns = [
        PATRON_CODE,
        _WIDE_NAME,
        CATEGORY,
        EMAIL,
        _open_loans_column("loans"),
        _open_loans_column("overdue", is_late(transaction)),
    ]
    source = _patrons_where(exists().where(*_IS_THEIR_OPEN_LOAN))
    return Query(columns=columns, source=source, order=_BY_NAME, links=_LINKS)


@report("blocked", "Patrons who are delinquent or blacklisted", period_of="since", quick_sorts=None)
def blocked(transaction: Transaction, selection: Selection) -> Query:
    # This day is NULL for a patron who is only blacklisted, so choosing a period leaves them out.
    delinquent_since = case((_IS_DELINQUENT, Patron.delinquent_changed_on))
    columns = [
        PATRON_CODE,
        _WIDE_NAME,
        _STANDING,
        day_column("since", delinquent_since),
        amount_column("balance", ledger.balance_of(col(Patron.id))),
        EMAIL,
    ]
    began_in_period = periods.includes_day(selection, delinquent_since)
    source = _patrons_where(col(Patron.active), text(BLOCKED), began_in_period)
    return Query(columns=columns, source=source, order=_BY_NAME, links=_LINKS)


@listing("patron-search", "Patrons, by name, ID, card or e-mail", roles=STAFF)
def patron_search(transaction: Transaction, selection: Selection) -> Query:
    return _search_patrons(transaction, selection, _patrons_where(col(Patron.active)))


@listing("deleted-patrons", "Patrons who can be restored", roles=STAFF)
def deleted_patrons(transaction: Transaction, selection: Selection) -> Query:
    return _search_patrons(transaction, selection, _patrons_where(text(DELETED), ~IS_ERASED))


def _search_patrons(transaction: Transaction, selection: Selection, source: Select[Any]) -> Query:
    """Return the query for the patrons in `source` whom the selection's filter finds.

    The filter is taken as the first of these that it could be: an ID or card on record, the
    beginning of an e-mail address, the beginning of an ID, or words of a name. Each has an index,
    so the search is quick on a site of any size.
    """
    order: Sequence[Any] = _BY_NAME
    typed = printable(selection.filter).strip()
    if typed:
        owners = lookup.owners(transaction, typed)
        # A card that has been revoked still finds the patron whose it was.
        patron_id = owners.patron or owners.revoked
        if patron_id:
            source = source.where(col(Patron.id) == patron_id)
        elif "@" in typed:
            source = source.where(searching.starts_with(col(Patron.email), typed.lower()))
        elif any(character.isdigit() for character in typed):
            source = source.where(searching.starts_with(col(Patron.key), typed.upper()))
            order = [col(Patron.key)]
        else:
            source, order = searching.narrow_by_words(transaction, Patron, source, typed)
    columns = [PATRON_CODE, _WIDE_NAME, CATEGORY, EMAIL, _open_loans_column("loans"), _STANDING]
    return Query(columns=columns, source=source, order=order, links=_LINKS, is_filtered=True)


def _patrons_where(*conditions: Any) -> Select[Any]:
    return select().select_from(Patron).where(*conditions)


def _open_loans_column(key: str, *conditions: Any) -> ReportColumn:
    """Return a column that counts each patron's open loans that meet the conditions."""
    count = select(func.count()).select_from(Loan).where(*_IS_THEIR_OPEN_LOAN, *conditions)
    return count_column(key, count.correlate(Patron).scalar_subquery(), width=7)


@listing("patron-cards", "The codes that identify a patron", roles=STAFF)
def patron_cards(transaction: Transaction, selection: Selection) -> Query:
    """List one patron's cards, live and revoked, except those whose codes have been erased."""
    state = case((col(Card.revoked_at).is_(None), "live"), else_="revoked")
    columns = [
        ReportColumn("card", col(Card.code)),
        ReportColumn("state", state, width=8),
        instant_column(transaction, "revoked", col(Card.revoked_at)),
    ]
    is_erased = col(Card.key).startswith(ERASED_KEY)
    source = select().select_from(Card).where(col(Card.patron_id) == selection.subject, ~is_erased)
    return Query(columns=columns, source=source, order=[col(Card.id)], links={"card": col(Card.id)})


@listing("staff", "Everyone who works the desk")
def staff(transaction: Transaction, _: Selection) -> Query:
    """List the staff by login, with those who have been deleted after the rest."""
    columns = [
        ReportColumn("login", col(Staff.login), width=22),
        ReportColumn(
            "name",
            col(Staff.first_name) + " " + Staff.last_name,
            convert=str.strip,
            letters=_letters_of_staff_name(transaction),
        ),
        ReportColumn("email", col(Staff.email), extra=True),
        ReportColumn("role", col(Staff.role), width=5),
        day_column("role_since", col(Staff.role_changed_on)),
        day_column("hired", col(Staff.hired_on), extra=True),
        ReportColumn("state", case((col(Staff.active), "active"), else_="deleted"), width=7),
    ]
    return Query(
        columns=columns,
        source=select().select_from(Staff),
        order=[~col(Staff.active), col(Staff.login)],
        links={"staff": col(Staff.id)},
    )


def _letters_of_staff_name(transaction: Transaction) -> Any:
    """Return SQL for the plain letters of a name, by which a filter finds "José" from "jose".

    Patrons have a column for this. Staff are few, so theirs are worked out each time.
    """
    names = transaction.connection.execute(
        select(col(Staff.id), col(Staff.first_name), col(Staff.last_name))
    )
    letters_by_id = {
        staff_id: spelling.of_patron(first_name, last_name)["letters"]
        for staff_id, first_name, last_name in names
    }
    return case(letters_by_id, value=col(Staff.id))
