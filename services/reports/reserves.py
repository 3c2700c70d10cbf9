"""Lists of reservations."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from sqlalchemy import Select, case, exists, func, literal, or_, select, text, true
from sqlalchemy.orm import aliased
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import LAPSED, Reservation
from models.conditions import ON_SHELF, QUEUED, READY
from models.people import Patron
from services.basics.access import PEOPLE, STAFF
from services.reports import periods
from services.reports.listing import (
    BARCODE,
    LOCATION,
    NAME,
    PATRON,
    TITLE,
    Query,
    ReportColumn,
    Selection,
    day,
    listing,
    number,
    report,
)
from services.store.transaction import Transaction

_RECENT = timedelta(days=30)
_LINKS = {
    "reservation": col(Reservation.id),
    "item": col(Reservation.held_item_id),
    "title": col(Reservation.title_id),
    "patron": col(Reservation.patron_id),
}
_COPY = func.coalesce(Reservation.held_item_id, Reservation.item_id)
_IN_ORDER = (col(Title.words), col(Title.id), ~READY, col(Reservation.position))


def _looked_up(column: ReportColumn, which: Any) -> ReportColumn:
    """A join is made for every row before sorting, and this only for those that are shown."""

    def of(sql: Any) -> Any:
        return select(sql).where(which).correlate(Reservation).scalar_subquery()

    order = None if column.order is None else of(column.order)
    letters = None if column.letters is None else of(column.letters)
    return replace(column, sql=of(column.sql), order=order, letters=letters)


_IS_TITLE = col(Title.id) == Reservation.title_id
_IS_PATRON = col(Patron.id) == Reservation.patron_id
_IS_COPY = col(Item.id) == _COPY
_TITLE = _looked_up(TITLE, _IS_TITLE)
_NAME = _looked_up(NAME, _IS_PATRON)
_ID = _looked_up(replace(PATRON, extra=True), _IS_PATRON)
_BARCODE = _looked_up(BARCODE, _IS_COPY)
_PICKUP = day("pickup_by", case((~READY | ON_SHELF, col(Reservation.pickup_by))))


def _reservations(*conditions: Any) -> Select[Any]:
    return select().select_from(Reservation).where(*conditions)


def _queue(source: Select[Any], *columns: ReportColumn) -> Query:
    ahead = aliased(Reservation)
    count = select(func.count()).where(
        col(ahead.title_id) == Reservation.title_id,
        col(ahead.state).in_([literal(s, literal_execute=True) for s in ("waiting", "ready")]),
        col(ahead.state) == "waiting",
        col(ahead.position) <= Reservation.position,
    )
    place = case((READY, None), else_=count.scalar_subquery())
    state = case((ON_SHELF, "hold shelf"), (READY, "to pull"), else_="waiting")
    shown = [*columns, number("place", place, 5), ReportColumn("state", state, 10), _BARCODE]
    shown.append(replace(_PICKUP, extra=len(columns) > 1))
    return Query(
        shown, source.join(Title, _IS_TITLE).where(QUEUED), _IN_ORDER, _LINKS | {"place": place}
    )


@listing("queues", "Every queue, in order", STAFF)
def queues(transaction: Transaction, _: Selection) -> Query:
    return _queue(_reservations(), _TITLE, _ID, _NAME)


@listing("title-queue", "One title's queue", STAFF)
def title_queue(transaction: Transaction, selection: Selection) -> Query:
    title = selection.subject
    return _queue(_reservations(col(Reservation.title_id) == title), _NAME)


@listing("patron-reservations", "What a patron is waiting for", PEOPLE)
def patron_reservations(transaction: Transaction, selection: Selection) -> Query:
    patron = selection.subject
    transaction.require_own(patron)
    return _queue(_reservations(col(Reservation.patron_id) == patron), _TITLE)


@report(
    "hold-shelf", "Copies waiting to be collected", STAFF, period_of="pickup_by", quick_sorts=None
)
def hold_shelf(transaction: Transaction, selection: Selection) -> Query:
    order = (col(Patron.words), col(Reservation.id))
    source = _reservations(READY, ON_SHELF, periods.within_days(selection, _PICKUP.sql)).join(
        Patron, _IS_PATRON
    )
    return Query([_NAME, _ID, _BARCODE, _TITLE, _PICKUP], source, order, _LINKS)


@report("pull-list", "Copies to fetch for a reservation", STAFF, quick_sorts=None)
def pull_list(transaction: Transaction, _: Selection) -> Query:
    earlier = aliased(Reservation)
    left = exists().where(col(earlier.on_shelf) == true(), col(earlier.held_item_id) == Item.id)
    where = ReportColumn(
        "location", case((left, "hold shelf"), else_=Item.location), 12, options=LOCATION.options
    )
    columns = [where, _BARCODE, _TITLE, _ID, _NAME, replace(_PICKUP, extra=True)]
    order = (where.sql, _TITLE.order, col(Reservation.id))
    return Query(columns, _reservations(READY, ~ON_SHELF).join(Item, _IS_COPY), order, _LINKS)


@listing("expired", "Pick-ups that lapsed, and copies to clear from the hold shelf", STAFF)
def expired(transaction: Transaction, _: Selection) -> Query:
    pickup_by = col(Reservation.pickup_by)
    source = _reservations(text(LAPSED), or_(ON_SHELF, pickup_by >= transaction.today - _RECENT))
    to_do = ReportColumn("to_do", case((ON_SHELF, "clear"), else_=""), 5)
    columns = [
        to_do,
        _NAME,
        _ID,
        _BARCODE,
        _TITLE,
        ReportColumn("state", col(Reservation.state), 9),
    ]
    order = (col(Reservation.on_shelf).desc(), pickup_by.desc(), col(Reservation.id).desc())
    return Query([*columns, replace(_PICKUP, extra=True)], source, order, _LINKS)
