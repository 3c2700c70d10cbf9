"""The types that define a list, and the decorators that register one under its name.

A list is defined once, as columns over a query, and serves the screen and every file format.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from datetime import date
from decimal import Decimal
from enum import Enum, StrEnum, auto
from typing import Any

from sqlalchemy import Select

from services.basics.access import ADMINS
from services.store.transaction import Transaction

# A column with more values than this is not offered as one to choose rows by.
MAX_OPTIONS = 300
# What one cell of a list can hold.
Value = str | int | Decimal | date | tuple[str, ...] | None


@dataclass(frozen=True)
class Selection:
    """A request for a list: which one, which of its rows, and in what order."""

    name: str
    # Words that each row must show.
    filter: str = ""
    # The key of the column to sort by. With none, the list has its usual order.
    sort: str | None = None
    descending: bool = False
    _: KW_ONLY
    # The id of the record that the list is about, where it is about one, as a patron's loans are.
    subject: int | None = None
    # The first and last day of the period that the list is to cover.
    start: date | str | None = None
    end: date | str | None = None
    # What to group the rows by, such as "week".
    by: str | None = None
    # Pairs of a column's key and the exact value that the column must have.
    only: Sequence[tuple[str, str]] = ()
    # The keys of the columns that the screen has no room for. A date or a number in the filter is
    # not sought in them.
    unseen: Sequence[str] = ()


class ColumnContent(Enum):
    """What a column's SQL gives, which decides how the words of a filter are compared with it."""

    TEXT = auto()
    NUMBER = auto()
    # A whole number that is shown with two decimal places, as cents are.
    HUNDREDTHS = auto()
    DAY = auto()
    INSTANT = auto()
    # The value that is shown is worked out in Python, so SQL can neither match it nor add it up.
    COMPUTED = auto()


class IndexedRecord(StrEnum):
    """A kind of record that can be found by index from a word. The values are keys of `links`."""

    TITLE = "title"
    ITEM = "item"
    PATRON = "patron"
    JOURNAL_ENTRY = "entry"


@dataclass(frozen=True)
class ReportColumn:
    """One column of a list: its SQL, and how it is shown, sorted, filtered and totalled."""

    # Its name in headings, files and selections.
    key: str
    sql: Any
    _: KW_ONLY
    # The most room that it takes on a screen. Columns of width 0 share what is left.
    width: int = 0
    # Turns what the database gives into the value that is shown. It is never given NULL.
    convert: Callable[[Any], Value] | None = None
    # What it is sorted by, where that is not `sql`.
    sort_by: Any = None
    content: ColumnContent = ColumnContent.TEXT
    # An extra column appears only in files, unless the screen is wide.
    extra: bool = False
    # The `letters` search column of the title or patron that it shows. A filter looks there too,
    # so that accents and punctuation need not be typed.
    letters: Any = None
    # The kind of record whose indexes can find this column's text.
    indexed_in: IndexedRecord | None = None
    # If rows can be chosen by this column: its few values, or a function that lists them.
    options: tuple[str, ...] | Callable[[Transaction], Sequence[str]] = ()
    # For a computed column: a function that returns the condition for rows that show a word, or
    # None if no row could.
    match_word: Callable[[str], Any] | None = None
    # Whether the list's totals add it up.
    is_summed: bool = False

    def list_options(self, transaction: Transaction) -> Sequence[str]:
        """Return the values that rows can be chosen by. Most columns have none."""
        if callable(self.options):
            return self.options(transaction)
        return self.options


@dataclass(frozen=True, kw_only=True)
class Query:
    """The parts of a list's SQL, from which its pages and its totals are put together."""

    columns: Sequence[ReportColumn]
    # The joins and conditions, with no columns chosen yet.
    source: Select[Any]
    # The usual order. It must be unique, so that pages neither repeat nor skip a row.
    order: Sequence[Any]
    # The SQL for the id of each record that a row is about, by kind, such as "patron".
    # A screen uses these to act on the row under the cursor.
    links: Mapping[str, Any]
    # Whether `source` has applied the selection's filter already, by a search of its own.
    is_filtered: bool = False
    # On a large site, a filter first finds by index the records that could match, and keeps the
    # rows that have their ids. This is the SQL for those ids, by kind. With None, `links` is used.
    narrowed_by: Mapping[str, Any] | None = None


_QueryBuilder = Callable[[Transaction, Selection], Query]


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The definition of a list: its name, who may see it, and how its query is built."""

    name: str
    # One line that says what it shows.
    about: str
    build: _QueryBuilder
    roles: frozenset[str]
    # Whether it is offered on the Reports screen and by `circdesk report`.
    is_report: bool = False
    # What a period applies to, such as "due" or "loans". Empty if the list takes no period.
    period_of: str = ""
    # How many days its period has when none is given. With 0 it has no end either way.
    usual_days: int = 0
    # What its rows can be grouped by.
    by: tuple[str, ...] = ()
    # The columns that it can be sorted by without reading every row of a large site.
    # None if the list is short anyway, so that every sort is quick. When somebody steps through
    # the sort orders on a screen, the slow columns are passed over.
    quick_sorts: tuple[str, ...] | None = None


# Every list, by name. Each is added when the module that defines it is imported.
LISTINGS: dict[str, Listing] = {}


def listing(
    name: str, about: str, *, roles: frozenset[str] = ADMINS, **other_fields: Any
) -> Callable[[_QueryBuilder], _QueryBuilder]:
    """Return a decorator that registers a function as the builder of a list's query.

    `other_fields` are fields of `Listing`.
    """

    def register(build: _QueryBuilder) -> _QueryBuilder:
        LISTINGS[name] = Listing(name=name, about=about, build=build, roles=roles, **other_fields)
        return build

    return register


def report(
    name: str,
    about: str,
    *,
    roles: frozenset[str] = ADMINS,
    period_of: str = "",
    usual_days: int = 0,
    by: tuple[str, ...] = (),
    quick_sorts: tuple[str, ...] | None = (),
) -> Callable[[_QueryBuilder], _QueryBuilder]:
    """Return a decorator that registers a report.

    A report is a list that is offered on the Reports screen and by `circdesk report`. The arguments
    are explained in `Listing`. Unless `quick_sorts` says otherwise, every sort of a report is taken
    to be slow on a large site.
    """
    return listing(
        name,
        about,
        roles=roles,
        is_report=True,
        period_of=period_of,
        usual_days=usual_days,
        by=by,
        quick_sorts=quick_sorts,
    )


def from_hundredths(hundredths: int) -> Decimal:
    """Return a count of hundredths, such as cents, as a number with two places: 250 is 2.50."""
    return Decimal(int(hundredths)).scaleb(-2)
