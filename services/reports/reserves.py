"""Lists of reservations, which are patrons' places in the queue for a title.

A reservation waits until a copy is set aside for it, and is then ready. Staff pull that copy, by
fetching it to the hold shelf, where it stays until it is collected or its pick-up date has passed.

A `@listing` is a list that a screen shows. A `@report` is one that is also offered on the Reports
screen and by `circdesk report`. `quick_sorts=None` says that it is short enough to sort by any
column. An "extra" column is always in a file, but on a screen only if there is room. `links` are
the ids of the records that a row is about, which a screen uses to act on that row. `listing.py`
explains the other arguments.
"""

from collections.abc import Sequence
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
from models.states import ReservationState
from services.basics.access import PEOPLE, STAFF
from services.reports import periods
from services.reports.columns import (
    BARCODE,
    LOCATION,
    PATRON_CODE,
    PATRON_NAME,
    TITLE,
    as_extra,
    day_column,
    number_column,
)
from services.reports.listing import Query, ReportColumn, Selection, listing, report
from services.store.transaction import Transaction

# How long a lapsed pick-up stays listed, once its copy is off the hold shelf.
_LAPSED_LISTED_FOR = timedelta(days=30)
_LINKS = {
    "reservation": col(Reservation.id),
    "item": col(Reservation.held_item_id),
    "title": col(Reservation.title_id),
    "patron": col(Reservation.patron_id),
}
_IS_ITS_TITLE = col(Title.id) == Reservation.title_id
_IS_ITS_PATRON = col(Patron.id) == Reservation.patron_id
# A reservation's copy is the one that is set aside for it, or else the one that was asked for.
_IS_ITS_COPY = col(Item.id) == func.coalesce(Reservation.held_item_id, Reservation.item_id)


def _as_subquery(column: ReportColumn, is_its_record: Any) -> ReportColumn:
    """Return a column of a title, patron or copy that is looked up for each reservation.

    This is for speed. A join is made for every row before sorting, but a subquery is run only for
    the rows that are shown.
    """

    def look_up(sql: Any) -> Any:
        if sql is None:
            return None
        return select(sql).where(is_its_record).correlate(Reservation).scalar_subquery()

    return replace(
        column,
        sql=look_up(column.sql),
        sort_by=look_up(column.sort_by),
        letters=look_up(column.letters),
    )


_TITLE = _as_subquery(TITLE, _IS_ITS_TITLE)
_PATRON_NAME = _as_subquery(PATRON_NAME, _IS_ITS_PATRON)
_PATRON_CODE = _as_subquery(as_extra(PATRON_CODE), _IS_ITS_PATRON)
_BARCODE = _as_subquery(BARCODE, _IS_ITS_COPY)
# No pick-up date is shown while the copy has yet to be pulled.
_PICKUP_BY = day_column("pickup_by", case((~READY | ON_SHELF, col(Reservation.pickup_by))))


@listing("queues", "Every queue, in order", roles=STAFF)
def queues(transaction: Transaction, _: Selection) -> Query:
    return _queue_query(
        _reservations_where(),
        first_columns=[_TITLE, _PATRON_CODE, _PATRON_NAME],
        pickup_column=as_extra(_PICKUP_BY),
    )


@listing("title-queue", "One title's queue", roles=STAFF)
def title_queue(transaction: Transaction, selection: Selection) -> Query:
    source = _reservations_where(col(Reservation.title_id) == selection.subject)
    return _queue_query(source, first_columns=[_PATRON_NAME])


@listing("patron-reservations", "What a patron is waiting for", roles=PEOPLE)
def patron_reservations(transaction: Transaction, selection: Selection) -> Query:
    """List one patron's places in queues. A patron may see only their own."""
    patron_id = selection.subject
    transaction.require_own_account(patron_id)
    source = _reservations_where(col(Reservation.patron_id) == patron_id)
    return _queue_query(source, first_columns=[_TITLE])


def _queue_query(
    source: Select[Any],
    *,
    first_columns: Sequence[ReportColumn],
    pickup_column: ReportColumn = _PICKUP_BY,
) -> Query:
    """Return the query for the reservations in `source` that are waiting or ready.

    They go by title. Within a title, those that are ready come first, and then the queue in order.
    """
    place = _place_in_queue()
    state = case((ON_SHELF, "hold shelf"), (READY, "to pull"), else_="waiting")
    columns = [
        *first_columns,
        number_column("place", place, width=5),
        ReportColumn("state", state, width=10),
        _BARCODE,
        pickup_column,
    ]
    return Query(
        columns=columns,
        source=source.join(Title, _IS_ITS_TITLE).where(QUEUED),
        order=[col(Title.words), col(Title.id), ~READY, col(Reservation.position)],
        # The place is not a record. It travels with the links so that a screen can act on it.
        links={**_LINKS, "place": place},
    )


def _place_in_queue() -> Any:
    """Return SQL for a reservation's place among those waiting, from 1, or NULL if it is ready."""
    other = aliased(Reservation)
    # Only waiting reservations are counted, so testing for both states changes no result. But the
    # database uses its partial index of queues only if the index's condition is in the query.
    queued_states = [
        literal(state.value, literal_execute=True)
        for state in (ReservationState.WAITING, ReservationState.READY)
    ]
    waiting_up_to_here = select(func.count()).where(
        col(other.title_id) == Reservation.title_id,
        col(other.state).in_(queued_states),
        col(other.state) == ReservationState.WAITING,
        col(other.position) <= Reservation.position,
    )
    return case((READY, None), else_=waiting_up_to_here.scalar_subquery())


@report(
    "hold-shelf",
    "Copies waiting to be collected",
    roles=STAFF,
    period_of="pickup_by",
    quick_sorts=None,
)
def hold_shelf(transaction: Transaction, selection: Selection) -> Query:
    """List the copies on the hold shelf, by the name of the patron whom each is for."""
    pickup_is_in_period = periods.includes_day(selection, _PICKUP_BY.sql)
    source = _reservations_where(READY, ON_SHELF, pickup_is_in_period)
    return Query(
        columns=[_PATRON_NAME, _PATRON_CODE, _BARCODE, _TITLE, _PICKUP_BY],
        source=source.join(Patron, _IS_ITS_PATRON),
        order=[col(Patron.words), col(Reservation.id)],
        links=_LINKS,
    )


@report("pull-list", "Copies to fetch for a reservation", roles=STAFF, quick_sorts=None)
def pull_list(transaction: Transaction, _: Selection) -> Query:
    """List the copies that are set aside but not yet pulled, by where each is to be found."""
    # A copy may still be on the hold shelf for an earlier patron, who never collected it.
    earlier = aliased(Reservation)
    is_left_on_hold_shelf = exists().where(
        col(earlier.on_shelf) == true(), col(earlier.held_item_id) == Item.id
    )
    location = case((is_left_on_hold_shelf, "hold shelf"), else_=Item.location)
    columns = [
        ReportColumn("location", location, width=12, options=LOCATION.options),
        _BARCODE,
        _TITLE,
        _PATRON_CODE,
        _PATRON_NAME,
        as_extra(_PICKUP_BY),
    ]
    return Query(
        columns=columns,
        source=_reservations_where(READY, ~ON_SHELF).join(Item, _IS_ITS_COPY),
        order=[location, _TITLE.sort_by, col(Reservation.id)],
        links=_LINKS,
    )


@listing("expired", "Pick-ups that lapsed, and copies to clear from the hold shelf", roles=STAFF)
def expired(transaction: Transaction, _: Selection) -> Query:
    """List the copies that no longer belong on the hold shelf, and then other recent lapses."""
    pickup_by = col(Reservation.pickup_by)
    is_recent = pickup_by >= transaction.today - _LAPSED_LISTED_FOR
    columns = [
        ReportColumn("to_do", case((ON_SHELF, "clear"), else_=""), width=5),
        _PATRON_NAME,
        _PATRON_CODE,
        _BARCODE,
        _TITLE,
        ReportColumn("state", col(Reservation.state), width=9),
        as_extra(_PICKUP_BY),
    ]
    return Query(
        columns=columns,
        source=_reservations_where(text(LAPSED), or_(ON_SHELF, is_recent)),
        order=[col(Reservation.on_shelf).desc(), pickup_by.desc(), col(Reservation.id).desc()],
        links=_LINKS,
    )


def _reservations_where(*conditions: Any) -> Select[Any]:
    return select().select_from(Reservation).where(*conditions)
