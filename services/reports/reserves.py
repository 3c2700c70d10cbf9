"""Lists of reservations."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

from sqlalchemy import Select, case, exists, func, literal, or_, select, true
from sqlalchemy.orm import aliased
from sqlmodel import col

from models.catalogue import Item, Title
from models.circulation import Reservation
from models.people import Patron
from services.access import PEOPLE, STAFF
from services.queues import QUEUED, READY
from services.reports.listing import (
    BARCODE,
    NAME,
    PATRON,
    TITLE,
    Column,
    Query,
    Selection,
    day,
    listing,
    number,
    report,
)
from services.work import Work

_RECENT = timedelta(days=30)
_LINKS = {
    "reservation": col(Reservation.id),
    "item": col(Reservation.held_item_id),
    "title": col(Reservation.title_id),
    "patron": col(Reservation.patron_id),
}
_ON_SHELF = col(Reservation.on_shelf) == true()
_PICKUP = day("pickup_by", col(Reservation.pickup_by))
_ID = replace(PATRON, extra=True)
_IN_ORDER = (col(Title.words), col(Title.id), ~READY, col(Reservation.position))


def _reservations() -> Select[Any]:
    copy = func.coalesce(Reservation.held_item_id, Reservation.item_id)
    return (
        select()
        .select_from(Reservation)
        .join(Title, col(Title.id) == Reservation.title_id)
        .join(Patron, col(Patron.id) == Reservation.patron_id)
        .outerjoin(Item, col(Item.id) == copy)
    )


def _queue(source: Select[Any], *columns: Column) -> Query:
    ahead = aliased(Reservation)
    count = select(func.count()).where(
        col(ahead.title_id) == Reservation.title_id,
        col(ahead.state).in_([literal(s, literal_execute=True) for s in ("waiting", "ready")]),
        col(ahead.state) == "waiting",
        col(ahead.position) <= Reservation.position,
    )
    place = case((READY, None), else_=count.scalar_subquery())
    state = case((_ON_SHELF, "hold shelf"), (READY, "to pull"), else_="waiting")
    shown = [*columns, number("place", place, 5), Column("state", state, 10), BARCODE]
    shown.append(replace(_PICKUP, extra=len(columns) > 1))
    return Query(shown, source.where(QUEUED), _IN_ORDER, _LINKS | {"place": place})


@listing("queues", "Every queue, in order", STAFF)
def queues(work: Work, _: Selection) -> Query:
    return _queue(_reservations(), TITLE, _ID, NAME)


@listing("title-queue", "One title's queue", STAFF)
def title_queue(work: Work, selection: Selection) -> Query:
    title = selection.subject
    return _queue(_reservations().where(col(Reservation.title_id) == title), NAME)


@listing("patron-reservations", "What a patron is waiting for", PEOPLE)
def patron_reservations(work: Work, selection: Selection) -> Query:
    patron = selection.subject
    work.require_own(patron)
    return _queue(_reservations().where(col(Reservation.patron_id) == patron), TITLE)


@report("hold-shelf", "Copies waiting to be collected", STAFF)
def hold_shelf(work: Work, _: Selection) -> Query:
    order = (col(Patron.words), col(Reservation.id))
    source = _reservations().where(READY, _ON_SHELF)
    return Query([NAME, _ID, BARCODE, TITLE, _PICKUP], source, order, _LINKS)


@report("pull-list", "Copies to fetch for a reservation", STAFF)
def pull_list(work: Work, _: Selection) -> Query:
    earlier = aliased(Reservation)
    left = exists().where(col(earlier.on_shelf) == true(), col(earlier.held_item_id) == Item.id)
    where = Column("location", case((left, "hold shelf"), else_=Item.location), 12)
    columns = [where, BARCODE, TITLE, _ID, NAME, replace(_PICKUP, extra=True)]
    order = (where.sql, col(Title.words), col(Reservation.id))
    return Query(columns, _reservations().where(READY, ~_ON_SHELF), order, _LINKS)


@listing("expired", "Pick-ups that lapsed, and copies to clear from the hold shelf", STAFF)
def expired(work: Work, _: Selection) -> Query:
    recent = (col(Reservation.state) == "expired") & (
        col(Reservation.pickup_by) >= work.today - _RECENT
    )
    to_do = Column("to_do", case((_ON_SHELF, "clear"), else_=""), 5)
    source = _reservations().where(or_(recent, _ON_SHELF & ~READY))
    columns = [to_do, NAME, _ID, BARCODE, TITLE, Column("state", col(Reservation.state), 9)]
    order = (~_ON_SHELF, col(Reservation.id).desc())
    return Query([*columns, replace(_PICKUP, extra=True)], source, order, _LINKS)
