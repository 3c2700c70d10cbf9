"""A list is defined once, as columns over a query, and serves the screen and every file format."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import date
from decimal import Decimal
from functools import partial
from typing import Any

from sqlalchemy import Select, String, cast, func, select
from sqlmodel import col

from models.catalogue import STATUSES, Item, Title
from models.people import Patron
from services.basics.access import ADMINS
from services.store.transaction import Transaction

MOST_OPTIONS = 300
Value = str | int | Decimal | date | tuple[str, ...] | None


@dataclass(frozen=True)
class Selection:
    name: str
    filter: str = ""
    sort: str | None = None
    descending: bool = False
    _: KW_ONLY
    # The record that the list is about, where it is about one.
    subject: int | None = None
    # The period's first and last day, and what to group by.
    start: date | str | None = None
    end: date | str | None = None
    by: str | None = None
    # Columns that must have just these values.
    only: Sequence[tuple[str, str]] = ()
    # Columns that there is no room for. A date or a number in the filter is not sought in them.
    unseen: Sequence[str] = ()


@dataclass(frozen=True)
class ReportColumn:
    key: str
    sql: Any
    # The most room it takes on a screen. Columns of width 0 share what is left.
    width: int = 0
    convert: Callable[[Any], Value] | None = None
    # What it is sorted by, where that is not `sql`.
    order: Any = None
    # What a filter takes it for: "text", "number", "hundredths", "day", "instant", or nothing.
    holds: str = "text"
    # In files only, unless the screen is wide.
    extra: bool = False
    # The `letters` of the title or patron that it shows, which a filter also looks in.
    letters: Any = None
    # The kind of record whose indexes cover it: "title", "item", "patron" or "entry".
    of: str = ""
    # Its few values, or how to list them, for it to be chosen by.
    options: tuple[str, ...] | Callable[[Transaction], Sequence[str]] = ()
    # For a value that is worked out in Python: the rows that show this word.
    find: Callable[[str], Any] | None = None
    is_summed: bool = False

    def listed(self, transaction: Transaction) -> Sequence[str]:
        return self.options(transaction) if callable(self.options) else self.options


@dataclass(frozen=True)
class Query:
    columns: Sequence[ReportColumn]
    # Joins and conditions, with no columns chosen yet.
    source: Select[Any]
    # Unique, so that pages neither repeat nor skip a row.
    order: Sequence[Any]
    # What a row is about, by kind of record.
    links: dict[str, Any]
    # The selection's filter has been applied already, by a search.
    is_filtered: bool = False
    # The ids to narrow it by, where those are not its `links`.
    found_by: dict[str, Any] | None = None


@dataclass(frozen=True)
class Listing:
    name: str
    about: str
    build: Callable[[Transaction, Selection], Query]
    roles: frozenset[str]
    is_report: bool = False
    # What a period is a period of. Empty if it has no time in it.
    period_of: str = ""
    # How long its period is when none is given. By default it has no end either way.
    usual_days: int = 0
    by: tuple[str, ...] = ()
    # The sorts that need not read every row of a large site. None if it is short anyway.
    quick_sorts: tuple[str, ...] | None = None


LISTINGS: dict[str, Listing] = {}
_Build = Callable[[Transaction, Selection], Query]


def listing(
    name: str, about: str, roles: frozenset[str] = ADMINS, **more: Any
) -> Callable[[_Build], _Build]:
    def register(build: _Build) -> _Build:
        LISTINGS[name] = Listing(name, about, build, roles, **more)
        return build

    return register


def report(
    name: str, about: str, roles: frozenset[str] = ADMINS, **more: Any
) -> Callable[[_Build], _Build]:
    """`more` are the other fields of a `Listing`."""
    return listing(name, about, roles, is_report=True, **{"quick_sorts": (), **more})


def number(key: str, sql: Any, width: int = 6, *, extra: bool = False) -> ReportColumn:
    return ReportColumn(key, sql, width, int, holds="number", extra=extra)


def counted(key: str, sql: Any, width: int = 6) -> ReportColumn:
    """A number that adds up to a total."""
    return replace(number(key, sql, width), is_summed=True)


def day(key: str, sql: Any, *, extra: bool = False) -> ReportColumn:
    return ReportColumn(key, sql, 11, holds="day", extra=extra)


def amount(key: str, sql: Any, *, extra: bool = False) -> ReportColumn:
    return ReportColumn(key, sql, 9, decimal, holds="hundredths", extra=extra, is_summed=True)


def instant(transaction: Transaction, key: str, sql: Any, *, extra: bool = False) -> ReportColumn:
    zone = transaction.calendar.zone
    return ReportColumn(key, sql, 17, lambda at: at.astimezone(zone), holds="instant", extra=extra)


def due(transaction: Transaction, sql: Any) -> ReportColumn:
    return ReportColumn("due", sql, 17, transaction.calendar.as_due, holds="instant")


def few(key: str, column: Any, width: int, of: str) -> ReportColumn:
    """An indexed column with few values."""
    return ReportColumn(key, column, width, of=of, options=partial(distinct, column=column))


def distinct(transaction: Transaction, column: Any) -> list[str]:
    """One step through its index for each value, and one too many if there are too many."""
    values = select(func.min(column).label("value")).where(column > "").cte(recursive=True)
    following = select(func.min(column)).where(column > values.c.value).scalar_subquery()
    values = values.union_all(
        select(following).select_from(values).where(values.c.value.is_not(None))
    )
    return list(
        filter(None, transaction.connection.scalars(select(values).limit(MOST_OPTIONS + 1)))
    )


def decimal(cents: int) -> Decimal:
    return Decimal(int(cents)).scaleb(-2)


BARCODE = ReportColumn("barcode", col(Item.barcode), 14, order=col(Item.key), of="item")
TITLE = ReportColumn(
    "title", col(Title.title), order=col(Title.words), letters=col(Title.letters), of="title"
)
AUTHORS = ReportColumn(
    "authors",
    col(Title.authors),
    convert=tuple,
    order=cast(col(Title.authors), String),
    holds="",
)
PATRON = ReportColumn("patron", col(Patron.code), 14, order=col(Patron.key), of="patron")
NAME = ReportColumn(
    "name",
    col(Patron.first_name) + " " + Patron.last_name,
    20,
    str.strip,
    col(Patron.words),
    letters=col(Patron.letters),
    of="patron",
)
EMAIL = ReportColumn("email", col(Patron.email), extra=True, of="patron")
KIND = few("kind", col(Title.kind), 9, "title")
DISCIPLINE = few("discipline", col(Title.discipline), 12, "title")
LOCATION = few("location", col(Item.location), 12, "item")
CATEGORY = few("category", col(Patron.category), 9, "patron")
STATUS = ReportColumn("status", col(Item.status), 11, options=STATUSES)
