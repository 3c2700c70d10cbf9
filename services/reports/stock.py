"""Lists of titles and copies."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sqlalchemy import Select, String, case, exists, func, literal, or_, select, text
from sqlmodel import col

from models.base import DELETED
from models.catalogue import CONDITIONS, STATUSES, Item, Sighting, Title
from models.circulation import Loan, Reservation
from models.conditions import (
    IS_COUNTED,
    IS_OPEN,
    ON_LOAN,
    ON_SHELF,
    SET_ASIDE,
    UNITS,
    UNITS_FREE,
    UNITS_OUT,
)
from models.people import Patron
from services.barcodes import identify
from services.basics.access import PEOPLE, STAFF
from services.finding import lookup, searching
from services.reports.listing import (
    AUTHORS,
    BARCODE,
    DISCIPLINE,
    KIND,
    LOCATION,
    NAME,
    STATUS,
    TITLE,
    Query,
    ReportColumn,
    Selection,
    counted,
    due,
    listing,
    number,
    report,
)
from services.store.transaction import Transaction

_KEPT = col(Item.status) != "retired"
_SERIAL = ReportColumn("serial", col(Item.serial), 16, extra=True, of="item")
_NOW = ReportColumn(
    "availability",
    case(
        (IS_COUNTED & (UNITS_FREE > 0), "available"),
        (ON_LOAN, "on loan"),
        (SET_ASIDE, "held"),
        (col(Item.status) != "circulating", Item.status),
        (IS_COUNTED, "none left"),
        (col(Item.missing).is_not(None), "incomplete"),
        else_="available",
    ),
    12,
    options=("available", "on loan", "held", "none left", "incomplete", *STATUSES[1:]),
)
_FINDINGS = ("missing", "misplaced", "on loan", "lost", "retired")
_BY_TITLE = (col(Title.words), col(Title.id), col(Item.id))


def _copies(*, by_title: bool = False) -> Select[Any]:
    # Adding 0 leaves the planner no way in but by title, so that it stops after one page.
    title_id = col(Title.id) + 0 if by_title else Title.id
    return select().select_from(Title).join(Item, col(Item.title_id) == title_id)


def _stock(transaction: Transaction, condition: Any, selection: Selection) -> Query:
    extras = [
        AUTHORS,
        ReportColumn("isbn", col(Title.isbn), 13, of="title"),
        DISCIPLINE,
        KIND,
        ReportColumn("condition", col(Item.condition), 9, options=CONDITIONS),
        STATUS,
    ]
    columns = [
        BARCODE,
        TITLE,
        *(replace(each, extra=True) for each in extras),
        LOCATION,
        _NOW,
        _SERIAL,
    ]
    # A filter reads copies until the page is full, which for one barcode would be all of them.
    typed = selection.filter.strip()
    item = lookup.item_or_kit(transaction, typed) if typed else None
    by_title = item is None and selection.sort in (None, "title")
    source = _copies(by_title=by_title).where(
        col(Title.active), col(Title.kind) != "online", condition
    )
    source = source if item is None else source.where(col(Item.id) == item)
    links = {"item": col(Item.id)}
    found_by = {"title": col(Title.id)} if by_title else links
    return Query(columns, source, _BY_TITLE, links, item is not None, found_by)


@report("inventory", "Every copy that has not been deleted", quick_sorts=("barcode", "title"))
def inventory(transaction: Transaction, selection: Selection) -> Query:
    return _stock(transaction, _KEPT, selection)


@report("available", "Copies that can be lent now", quick_sorts=("barcode", "title"))
def available(transaction: Transaction, selection: Selection) -> Query:
    query = _stock(transaction, UNITS_FREE > 0, selection)
    alike = ("status", "availability")
    columns = [
        replace(c, options=tuple(c.listed(transaction)[:1])) if c.key in alike else c
        for c in query.columns
    ]
    return replace(query, columns=columns)


@report("stock", "Things lent by count, and which are running low", STAFF, quick_sorts=None)
def stock(transaction: Transaction, _: Selection) -> Query:
    columns = [
        BARCODE,
        TITLE,
        counted("total", UNITS),
        counted("out", UNITS_OUT),
        counted("free", UNITS_FREE),
        ReportColumn("low", case((col(Item.low_at) >= UNITS_FREE, "low"), else_=""), 3),
        ReportColumn(
            "lent_or_given", case((col(Item.consumable), "given"), else_="lent"), 13, extra=True
        ),
    ]
    bins = select(col(Item.id)).where(IS_COUNTED).correlate(None)
    source = _copies().where(col(Item.id).in_(bins), _KEPT, col(Title.active))
    return Query(columns, source, _BY_TITLE, {"item": col(Item.id)})


@report("stocktake", "Missing, misplaced, or on the shelf while recorded as elsewhere", STAFF)
def stocktake(transaction: Transaction, _: Selection) -> Query:
    began = transaction.session.scalar(select(func.min(Sighting.at)))
    its_loans = exists().where(col(Loan.item_id) == Item.id).correlate(Item)
    # A copy that crossed the desk since is accounted for, wherever the scanning had got to.
    moved = its_loans.where(
        col(Loan.ended_at) >= (began or transaction.now), col(Loan.outcome) == "returned"
    )
    lent_before = its_loans.where(IS_OPEN, col(Loan.lent_at) <= Sighting.at)
    on_hold_shelf = exists().where(ON_SHELF, col(Reservation.held_item_id) == Item.id)
    expected = col(Item.status).in_(("circulating", "reference")) & col(Title.active)
    expected &= (col(Title.kind) != "online") & ~ON_LOAN & ~moved & ~on_hold_shelf
    kept, seen = (
        func.lower(" " + col(each.location) + " ", type_=String) for each in (Item, Sighting)
    )
    elsewhere = func.replace(kept, seen, "") == kept
    finding = case(
        (col(Sighting.id).is_(None), case((expected, "missing"))),
        (~IS_COUNTED & lent_before.correlate(Item, Sighting), "on loan"),
        (col(Item.status).in_(("lost", "retired")), Item.status),
        (elsewhere & (col(Sighting.location) != "") & (col(Item.location) != ""), "misplaced"),
    )
    source = _copies().outerjoin(Sighting, col(Sighting.item_id) == Item.id)
    source = source.where(finding.is_not(None), literal(began is not None))
    seen_in = ReportColumn("seen_in", col(Sighting.location), 12, of="item")
    columns = [
        ReportColumn("finding", finding, 9, options=_FINDINGS),
        BARCODE,
        TITLE,
        LOCATION,
        seen_in,
    ]
    return Query(columns, source, _BY_TITLE, {"item": col(Item.id)})


@listing("catalogue", "Titles, by their words, ISBN, or a copy's barcode or serial number", PEOPLE)
def catalogue(transaction: Transaction, selection: Selection) -> Query:
    return _titles(transaction, selection, deleted=False)


@listing("deleted-titles", "Titles that can be restored", STAFF)
def deleted_titles(transaction: Transaction, selection: Selection) -> Query:
    return _titles(transaction, selection, deleted=True)


def _titles(transaction: Transaction, selection: Selection, *, deleted: bool) -> Query:
    source = select().select_from(Title).where(text(DELETED) if deleted else col(Title.active))
    order: Sequence[Any] = (col(Title.words), col(Title.id))
    links: dict[str, Any] = {"title": col(Title.id)}
    if typed := selection.filter.strip():
        isbn = [each.code for each in identify(typed, ["isbn"]).readings]
        if (item := lookup.item_or_kit(transaction, typed)) is not None:
            source = source.where(col(Title.id) == transaction.get(Item, item).title_id)
            links["item"] = literal(item)
        elif isbn:
            source = source.where(col(Title.isbn) == isbn[0])
        else:
            source, order = searching.by_words(transaction, Title, source, typed)

    def copies(units: Any) -> Any:
        count = select(func.coalesce(func.sum(units), 0)).select_from(Item)
        count = count.where(col(Item.title_id) == Title.id, _KEPT).correlate(Title)
        return case((col(Title.kind) == "online", None), else_=count.scalar_subquery())

    columns = [
        TITLE,
        replace(AUTHORS, width=20),
        number("year", col(Title.year), 4),
        KIND,
        replace(DISCIPLINE, width=14, extra=True),
        number("copies", copies(UNITS)),
        number("free", copies(UNITS_FREE), 4),
    ]
    return Query(columns, source, order, links, is_filtered=True)


@listing("title-copies", "A title's copies, and where each is", PEOPLE)
def title_copies(transaction: Transaction, selection: Selection) -> Query:
    source = (
        _copies()
        .outerjoin(Loan, (col(Loan.item_id) == Item.id) & IS_OPEN)
        .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
        .where(col(Title.id) == selection.subject, col(Title.kind) != "online")
        .where(or_(_KEPT, literal(transaction.role in STAFF)))
    )
    # Patrons are not told who has a copy.
    holder = [NAME] if transaction.role in STAFF else []
    columns = [
        BARCODE,
        replace(LOCATION, width=0),
        _NOW,
        *holder,
        due(transaction, col(Loan.due_at)),
    ]
    columns += [_SERIAL] * (transaction.role in STAFF)
    return Query(columns, source, (~_KEPT, col(Item.id), col(Loan.id)), {"item": col(Item.id)})
