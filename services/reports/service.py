"""The service that runs any list by its name, filtered, sorted and paged in SQL."""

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
    journal,
    loans,
    notices,
    overview,
    people,
    periods,
    repairs,
    reserves,
    stock,
    stocktake,
    takings,
    titles,
    usage,
)
from services.reports.listing import (
    LISTINGS,
    MAX_OPTIONS,
    ColumnContent,
    Listing,
    ReportColumn,
    Selection,
    Value,
)
from services.reports.results import ColumnKeys, Heading, Line, ReportPage, Totals
from services.store.cancelling import Canceller
from services.store.records import Id
from services.store.store import Service
from services.store.transaction import Transaction

_ROWS_PER_FETCH = 500


def report_descriptions() -> dict[str, str]:
    """Return a line that describes each report, by the report's name, in alphabetical order."""
    return {name: listing.about for name, listing in sorted(LISTINGS.items()) if listing.is_report}


def listing_named(name: str) -> Listing:
    """Return the definition of the list that has this name, or raise `BadInput`."""
    if name not in LISTINGS:
        raise BadInput(
            f"There is no report '{name}'. Choose from: {', '.join(report_descriptions())}"
        )
    return LISTINGS[name]


class Reports(Service):
    """Reads lists and reports: a page at a time, as totals, or as a stream of every row.

    A call that is given a `Canceller` as `stop` stops in the database when that is cancelled.
    The `actor` is whoever is asking, and a `Selection` says which list and which of its rows.
    """

    def overview(
        self, actor: Actor, start: date | str | None = None, end: date | str | None = None
    ) -> overview.Overview:
        """Return today's counts, and a period's loans beside those of the period before."""
        with self._store.read(actor, ADMINS) as transaction:
            return overview.build_overview(transaction, start, end)

    def period(
        self, actor: Actor, start: date | str | None, end: date | str | None
    ) -> tuple[date | None, date | None]:
        """Return the first and last day that were meant by what was typed, such as "1 Feb"."""
        with self._store.read(actor, ADMINS) as transaction:
            return periods.read_days(transaction, start, end)

    def page(
        self,
        actor: Actor,
        selection: Selection,
        offset: int,
        size: int,
        stop: Canceller | None = None,
    ) -> ReportPage:
        """Return up to `size` rows of a list, after skipping the first `offset`."""
        with self._open_list(actor, selection, stop) as run:
            # The one row too many shows whether there is another page.
            rows = run.execute(run.sorted_statement().offset(offset).limit(size + 1)).all()
            days = periods.read_days(run.transaction, run.selection.start, run.selection.end)
            return ReportPage(
                headings=run.headings(),
                lines=tuple(run.line_from(row) for row in rows[:size]),
                offset=offset,
                has_more=len(rows) > size,
                today=run.transaction.today,
                start=days.first,
                end=days.last,
            )

    def index_of(
        self,
        actor: Actor,
        selection: Selection,
        line: Line,
        within: int,
        stop: Canceller | None = None,
    ) -> int | None:
        """Return the index that a row now has, or None if it is not in the first `within` rows."""
        with self._open_list(actor, selection, stop) as run:
            rows = run.execute(run.sorted_statement().limit(within)).all()
            return line.index_among(run.line_from(row) for row in rows)

    def totals(self, actor: Actor, selection: Selection, stop: Canceller | None = None) -> Totals:
        """Count all of the selection's rows, however many, and sum the columns that add up."""
        with self._open_list(actor, selection, stop) as run:
            summed = [column for column in run.query.columns if column.is_summed]
            if any(column.content is ColumnContent.COMPUTED for column in summed):
                return _add_up_in_python(run, summed)
            return _add_up_in_sql(run, summed)

    def choices(self, actor: Actor, selection: Selection) -> dict[str, Sequence[str]]:
        """Return the values that `Selection.only` can ask for, by the key of their column."""
        unfiltered = replace(selection, filter="", only=())
        with self._open_list(actor, unfiltered, stop=None) as run:
            options_by_key = {}
            for column in run.query.columns:
                options = column.list_options(run.transaction)
                if 0 < len(options) <= MAX_OPTIONS:
                    options_by_key[column.key] = options
            return options_by_key

    @contextmanager
    def stream(
        self, actor: Actor, selection: Selection | str, stop: Canceller | None = None
    ) -> Iterator[tuple[tuple[str, ...], Iterator[tuple[Value, ...]]]]:
        """Yield a list's column keys, and an iterator over all of its rows.

        The rows are fetched a few at a time from one consistent view of the database, so they
        must be read inside the `with` block. A list's name can stand for a selection of all of it.
        """
        if isinstance(selection, str):
            selection = Selection(selection)
        with self._open_list(actor, selection, stop) as run:
            rows = run.execute(run.sorted_statement().execution_options(yield_per=_ROWS_PER_FETCH))
            keys = ColumnKeys(column.key for column in run.query.columns)
            keys.summed = tuple(column.key for column in run.query.columns if column.is_summed)
            yield keys, (_shown_values(run.query.columns, row) for row in rows)

    @contextmanager
    def _open_list(
        self, actor: Actor, selection: Selection, stop: Canceller | None
    ) -> Iterator["_ListRun"]:
        """Yield the selected list, ready to run, in a transaction that `stop` can interrupt."""
        # Any person is let in here, because `_ListRun` then checks the list's own roles.
        with (
            self._store.read(actor, PEOPLE) as transaction,
            stop.watching(transaction) if stop else nullcontext(),
        ):
            yield _ListRun(transaction, selection)


class _ListRun:
    """One use of a list: its query, built and filtered for one selection in one transaction."""

    def __init__(self, transaction: Transaction, selection: Selection) -> None:
        self.transaction = transaction
        self._listing = listing_named(selection.name)
        transaction.require(self._listing.roles)
        self.selection = periods.resolve(transaction, self._listing, selection)
        # Only reports are treated differently on a large site, so other lists are spared the query.
        self._is_large = self._listing.is_report and filter_candidates.is_large_site(transaction)
        self.query = self._listing.build(transaction, self.selection)
        conditions = filtering.conditions_for(
            transaction, self.query, self.selection, is_large=self._is_large
        )
        self.filtered_source = self.query.source.where(*conditions)

    def sorted_statement(self) -> Select[Any]:
        """Return the SQL for every row in order. A row has its columns first, then its links."""
        statement = self.filtered_source.add_columns(
            *(column.sql for column in self.query.columns), *self.query.links.values()
        )
        if self.selection.sort:
            sort_key = self._sort_key(self.selection.sort)
            if self.selection.descending:
                sort_key = sort_key.desc()
            statement = statement.order_by(sort_key)
        # The list's own order comes last, to settle any ties.
        return statement.order_by(*self.query.order)

    def execute(self, statement: Select[Any]) -> Any:
        # It goes through the session, since a computed column may select a whole ORM object.
        return self.transaction.session.exec(statement)  # type: ignore[call-overload]

    def line_from(self, row: Any) -> Line:
        """Return the values and links in a row that `sorted_statement` fetched."""
        columns = self.query.columns
        record_ids = row[len(columns) :]
        links = {
            kind: Id(record_id)
            for kind, record_id in zip(self.query.links, record_ids, strict=True)
            if record_id is not None
        }
        return Line(_shown_values(columns, row), links)

    def headings(self) -> tuple[Heading, ...]:
        return tuple(
            Heading(column.key, column.width, column.extra, is_slow=self._is_slow_to_sort(column))
            for column in self.query.columns
        )

    def _sort_key(self, typed_key: str) -> Any:
        """Return the SQL that sorts by the named column. An unknown name is bad input."""
        columns = {column.key: column for column in self.query.columns}
        column = columns[text.chosen(typed_key, "sort column", list(columns))]
        return column.sql if column.sort_by is None else column.sort_by

    def _is_slow_to_sort(self, column: ReportColumn) -> bool:
        quick_sorts = self._listing.quick_sorts
        return self._is_large and quick_sorts is not None and column.key not in quick_sorts


def _add_up_in_sql(run: _ListRun, columns: Sequence[ReportColumn]) -> Totals:
    sums_in_sql = [func.coalesce(func.sum(column.sql), 0) for column in columns]
    statement = run.filtered_source.add_columns(func.count(), *sums_in_sql)
    row_count, *stored_sums = run.execute(statement).one()
    sums = {
        column.key: _shown_value(column, stored)
        for column, stored in zip(columns, stored_sums, strict=True)
    }
    return Totals(row_count, sums)


def _add_up_in_python(run: _ListRun, columns: Sequence[ReportColumn]) -> Totals:
    """Return totals by reading every row, for values that SQL cannot work out, such as fines."""
    statement = run.filtered_source.add_columns(*(column.sql for column in columns))
    row_count = 0
    sums = {column.key: 0 for column in columns}
    for row in run.execute(statement):
        row_count += 1
        for column, stored in zip(columns, row, strict=True):
            sums[column.key] += _shown_value(column, stored) or 0
    return Totals(row_count, sums)


def _shown_values(columns: Sequence[ReportColumn], row: Any) -> tuple[Value, ...]:
    """Return the value to show in each column. The links at the row's end are left out."""
    return tuple(map(_shown_value, columns, row))


def _shown_value(column: ReportColumn, stored: Any) -> Any:
    if column.convert is None or stored is None:
        return stored
    return column.convert(stored)
