"""Lists of bookings."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from sqlalchemy import Select, case, func, literal, null, select, text, union_all
from sqlmodel import col

from models.bookings import Booking
from models.catalogue import IS_MODEL, Item, Title
from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import Patron
from services.basics.access import PEOPLE, STAFF
from services.circulation import availability_queries
from services.reports import periods
from services.reports.listing import (
    BARCODE,
    NAME,
    PATRON,
    TITLE,
    Query,
    ReportColumn,
    Selection,
    counted,
    instant,
    listing,
    number,
    report,
)
from services.rules.availability import NEVER
from services.store.transaction import Transaction

_STARTS = col(Booking.starts_at)
_STATES = ("booked", "short", "part collected", "collected", "lapsed", "cancelled")
_LINKS = {"booking": col(Booking.id), "patron": col(Patron.id), "title": col(Title.id)}


def _state(transaction: Transaction, short: list[int]) -> Any:
    """As `supply.state_of` has it."""
    has_some = col(Booking.collected) > 0
    return case(
        (col(Booking.state) != "booked", Booking.state),
        (col(Booking.lapses_at) <= transaction.now, case((has_some, "collected"), else_="lapsed")),
        (_is_among(short), "short"),
        (has_some, "part collected"),
        else_="booked",
    )


def _is_among(numbers: list[int]) -> Any:
    # Written out, as there may be more of them than a statement can have parameters.
    return text(f"booking.id IN ({', '.join(map(str, numbers)) or 'NULL'})")


def _bookings(
    transaction: Transaction, order: list[Any], *conditions: Any, whose: bool = True
) -> Query:
    source: Select[Any] = (
        select()
        .select_from(Booking)
        .join(Title, col(Title.id) == Booking.title_id)
        .outerjoin(Patron, col(Patron.id) == Booking.patron_id)
        .outerjoin(Item, col(Item.id) == Booking.item_id)
        .where(*conditions)
    )
    columns = [
        number("number", col(Booking.id)),
        *([replace(PATRON, extra=True), NAME] if whose else []),
        TITLE,
        counted("count", col(Booking.count), 5),
        instant(transaction, "from", _STARTS),
        instant(transaction, "to", col(Booking.ends_at)),
        ReportColumn(
            "state",
            _state(transaction, list(availability_queries.shortfalls(transaction, NEVER))),
            14,
            options=_STATES,
        ),
        number("collected", col(Booking.collected), 9, extra=True),
        replace(BARCODE, extra=True),
    ]
    found_by = {kind: getattr(Booking, f"{kind}_id") for kind in ("item", "patron", "title")}
    return Query(columns, source, order, _LINKS, found_by=found_by)


@report(
    "bookings",
    "Every booking, the latest to start first",
    STAFF,
    period_of="from",
    quick_sorts=("number", "from"),
)
def bookings(transaction: Transaction, selection: Selection) -> Query:
    order = [_STARTS.desc(), col(Booking.id).desc()]
    return _bookings(transaction, order, periods.within(transaction, selection, _STARTS))


@listing("coming-bookings", "Bookings that have yet to be collected", STAFF)
def coming(transaction: Transaction, _: Selection) -> Query:
    return _bookings(
        transaction, [_STARTS, col(Booking.id)], availability_queries.is_live(transaction)
    )


@listing("patron-bookings", "What a patron has booked", PEOPLE)
def patrons(transaction: Transaction, selection: Selection) -> Query:
    transaction.require_own(selection.subject)
    theirs = (col(Booking.patron_id) == selection.subject) & (
        col(Booking.ends_at) > transaction.now
    )
    order = [_STARTS, col(Booking.id)]
    return _bookings(transaction, order, theirs, col(Booking.state) == "booked", whose=False)


@listing("today", "What to get ready, and what equipment is coming back", STAFF)
def today(transaction: Transaction, _: Selection) -> Query:
    opens, closes = (
        transaction.calendar.start_of(transaction.today),
        transaction.calendar.close_of(transaction.today),
    )
    short = list(availability_queries.shortfalls(transaction, transaction.now + timedelta(weeks=1)))
    state, due = _state(transaction, short), col(Loan.due_at)
    going: Any = select(
        _STARTS.label("at"),
        case((state.in_(("short", "lapsed")), state), else_="get ready").label("to_do"),
        (col(Booking.count) - Booking.collected).label("count"),
        col(Booking.title_id).label("title_id"),
        col(Booking.patron_id).label("patron_id"),
        col(Booking.item_id).label("item_id"),
        col(Booking.id).label("booking_id"),
    ).where(
        col(Booking.state) == literal("booked", literal_execute=True),
        col(Booking.lapses_at) > opens,
        (closes >= _STARTS) | _is_among(short),
        state != "collected",
    )
    back = (
        select(
            due,
            case((due < transaction.now, "overdue"), else_="coming back"),
            func.count(),
            col(Item.title_id),
            col(Loan.patron_id),
            col(Item.id),
            null(),
        )
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, col(Title.id) == Item.title_id)
        .where(IS_OPEN, due <= closes, text(IS_MODEL))
        .group_by(due, col(Item.title_id), col(Loan.patron_id), col(Item.id))
    )
    rows = union_all(going, back).subquery()
    source = (
        select()
        .select_from(rows)
        .join(Title, col(Title.id) == rows.c.title_id)
        .outerjoin(Patron, col(Patron.id) == rows.c.patron_id)
        .outerjoin(Item, col(Item.id) == rows.c.item_id)
    )
    columns = [
        ReportColumn("when", rows.c.at, 17, transaction.calendar.as_due, holds="instant"),
        ReportColumn("to_do", rows.c.to_do, 11),
        number("count", rows.c["count"], 5),
        TITLE,
        NAME,
        replace(BARCODE, extra=True),
    ]
    links = {"booking": rows.c.booking_id, "item": col(Item.id), "patron": col(Patron.id)}
    order = (
        rows.c.to_do != "short",
        rows.c.at,
        rows.c.booking_id,
        rows.c.item_id,
        rows.c.patron_id,
    )
    return Query(columns, source, order, links)
