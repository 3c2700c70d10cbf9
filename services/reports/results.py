"""What running a list hands back: a page of rows with their headings, or totals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from services.reports.listing import Value
from services.store.records import Id


@dataclass(frozen=True)
class Heading:
    """What a screen needs to know about one column of a page."""

    key: str
    # The most room that it takes. Columns of width 0 share what is left.
    width: int
    # An extra column is shown only if the screen is wide.
    extra: bool
    # Sorting by it would read every row of a large site.
    is_slow: bool = False


@dataclass(frozen=True)
class Line:
    """One row of a list."""

    values: tuple[Value, ...]
    # The id of each record that the row is about, by kind, such as "patron".
    links: Mapping[str, Id]

    @property
    def subject(self) -> object:
        """What the row is about: its records or, if it links to none, its first value.

        This stays the same when the row's other values change, or when it moves in the list.
        """
        # A reservation's place in its queue travels with the links, but it is not a record.
        records = {kind: record_id for kind, record_id in self.links.items() if kind != "place"}
        return records or self.values[0]

    def index_among(self, lines: Iterable["Line"]) -> int | None:
        """Return the index of this row in `lines`, or else of the first about the same thing.

        A screen uses it to keep the cursor on a row when the list is read again.
        """
        first_with_same_subject = None
        for index, line in enumerate(lines):
            if line == self:
                return index
            if first_with_same_subject is None and line.subject == self.subject:
                first_with_same_subject = index
        return first_with_same_subject


@dataclass(frozen=True)
class ReportPage:
    """One page of a list."""

    headings: tuple[Heading, ...]
    lines: tuple[Line, ...]
    # How many rows come before this page, and whether any come after it.
    offset: int
    has_more: bool
    # The site's date when the page was read.
    today: date
    # The first and last day of the period that it covers, as far as it has one.
    start: date | None = None
    end: date | None = None


@dataclass(frozen=True)
class Totals:
    """How many rows a list has, and the sum of each column that adds up, by its key."""

    rows: int
    sums: Mapping[str, int | Decimal]


class ColumnKeys(tuple[str, ...]):
    """A list's column keys, which also say which of its columns add up.

    It is a tuple because `Reports.stream` promises programs a tuple of keys.
    """

    summed: tuple[str, ...] = ()
