"""Running any list: filtered, sorted and paged in SQL."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import date
from typing import Any

from sqlalchemy import Select, func

from services.basics import text
from services.basics.access import ADMINS, PEOPLE, Actor
from services.basics.errors import BadInput

# Most of these are imported only to register their lists.
from services.reports import (  # noqa: F401
    activity,
    bookings,
    filter_candidates,
    filtering,
    loans,
    notices,
    overview,
    people,
    periods,
    repairs,
    reserves,
    stock,
    takings,
    usage,
)
from services.reports.listing import (
    LISTINGS,
    MOST_OPTIONS,
    Listing,
    Query,
    ReportColumn,
    Selection,
    Value,
)
from services.reports.results import ColumnKeys, Heading, Line, ReportPage, Totals
from services.store.cancelling import Canceller
from services.store.records import Id
from services.store.transaction import Service, Transaction


def names() -> dict[str, str]:
    """Each report, with what it shows."""
    return {name: each.about for name, each in sorted(LISTINGS.items()) if each.is_report}


def about(name: str) -> Listing:
    if name not in LISTINGS:
        raise BadInput(f"There is no report '{name}'. Choose from: {', '.join(names())}")
    return LISTINGS[name]


class Reports(Service):
    """A call that is given a `Canceller` stops in the database when that is cancelled."""

    def overview(
        self, actor: Actor, start: date | str | None = None, end: date | str | None = None
    ) -> overview.Overview:
        with self._store.read(actor, ADMINS) as transaction:
            return overview.build(transaction, start, end)

    def period(
        self, actor: Actor, start: date | str | None, end: date | str | None
    ) -> tuple[date | None, date | None]:
        """The days that were meant."""
        with self._store.read(actor, ADMINS) as transaction:
            return periods.days(transaction, start, end)

    def page(
        self,
        actor: Actor,
        selection: Selection,
        offset: int,
        size: int,
        stop: Canceller | None = None,
    ) -> ReportPage:
        with self._running(actor, selection, stop) as run:
            found = run.rows(run.statement.offset(offset).limit(size + 1)).all()
            headings = tuple(
                Heading(each.key, each.width, each.extra, run.is_slow(each))
                for each in run.query.columns
            )
            lines = tuple(_line(run.query, row) for row in found[:size])
            start, end = periods.days(run.transaction, run.selection.start, run.selection.end)
            return ReportPage(
                headings, lines, offset, len(found) > size, run.transaction.today, start, end
            )

    def place_of(
        self,
        actor: Actor,
        selection: Selection,
        line: Line,
        within: int,
        stop: Canceller | None = None,
    ) -> int | None:
        """Where a row now is, if that is among the first so many."""
        with self._running(actor, selection, stop) as run:
            found = run.rows(run.statement.limit(within)).all()
            return line.place_among(_line(run.query, row) for row in found)

    def totals(self, actor: Actor, selection: Selection, stop: Canceller | None = None) -> Totals:
        """Of every row that the selection has, however many."""
        with self._running(actor, selection, stop) as run:
            summed = [each for each in run.query.columns if each.is_summed]
            if any(not each.holds for each in summed):  # Worked out in Python.
                found = run.rows(run.source.add_columns(*(each.sql for each in summed)))
                values = [
                    _line(replace(run.query, columns=summed, links={}), r).values for r in found
                ]
                sums = (sum(row[at] or 0 for row in values) for at in range(len(summed)))  # type: ignore[misc]
                return Totals(len(values), dict(zip((c.key for c in summed), sums, strict=True)))
            adding = (func.coalesce(func.sum(each.sql), 0) for each in summed)
            count, *sums = run.rows(run.source.add_columns(func.count(), *adding)).one()
            return Totals(count, {c.key: _value(c, n) for c, n in zip(summed, sums, strict=True)})

    def choices(self, actor: Actor, selection: Selection) -> dict[str, Sequence[str]]:
        """The columns that have few values, and those values."""
        with self._running(actor, replace(selection, filter="", only=()), None) as run:
            listed = {each.key: each.listed(run.transaction) for each in run.query.columns}
            return {
                key: values for key, values in listed.items() if 0 < len(values) <= MOST_OPTIONS
            }

    @contextmanager
    def stream(
        self, actor: Actor, selection: Selection | str, stop: Canceller | None = None
    ) -> Iterator[tuple[tuple[str, ...], Iterator[tuple[Value, ...]]]]:
        """The column keys, and every row of one consistent view, a few at a time."""
        asked = Selection(selection) if isinstance(selection, str) else selection
        with self._running(actor, asked, stop) as run:
            found = run.rows(run.statement.execution_options(yield_per=500))
            keys = ColumnKeys(each.key for each in run.query.columns)
            keys.summed = tuple(each.key for each in run.query.columns if each.is_summed)
            yield keys, (_line(run.query, row).values for row in found)

    @contextmanager
    def _running(
        self, actor: Actor, selection: Selection, stop: Canceller | None
    ) -> Iterator["_Run"]:
        with (
            self._store.read(actor, PEOPLE) as transaction,
            stop.watching(transaction) if stop else nullcontext(),
        ):
            yield _Run(transaction, selection)


class _Run:
    def __init__(self, transaction: Transaction, selection: Selection) -> None:
        self.transaction, self._listing = transaction, (listing := about(selection.name))
        transaction.require(listing.roles)
        self.selection = selection = periods.resolved(transaction, listing, selection)
        self._is_large = listing.is_report and filter_candidates.is_large(transaction)
        self.query = query = listing.build(transaction, selection)
        self.source = query.source.where(
            *filtering.conditions(transaction, query, selection, self._is_large)
        )

    @property
    def statement(self) -> Select[Any]:
        query, selection = self.query, self.selection
        statement = self.source.add_columns(
            *(each.sql for each in query.columns), *query.links.values()
        )
        if selection.sort:
            columns = {each.key: each for each in query.columns}
            by = _order_of(columns[text.chosen(selection.sort, "sort column", list(columns))])
            statement = statement.order_by(by.desc() if selection.descending else by)
        return statement.order_by(*query.order)

    def rows(self, statement: Select[Any]) -> Any:
        return self.transaction.session.exec(statement)  # type: ignore[call-overload]

    def is_slow(self, column: ReportColumn) -> bool:
        quick = self._listing.quick_sorts
        return self._is_large and quick is not None and column.key not in quick


def _order_of(column: ReportColumn) -> Any:
    return column.sql if column.order is None else column.order


def _value(column: ReportColumn, stored: Any) -> Any:
    return column.convert(stored) if column.convert and stored is not None else stored


def _line(query: Query, row: Any) -> Line:
    values = tuple(map(_value, query.columns, row))
    ids = zip(query.links, row[len(query.columns) :], strict=True)
    return Line(values, {kind: Id(record) for kind, record in ids if record is not None})
