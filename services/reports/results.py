"""What running a list hands back."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from services.reports.listing import Value
from services.store.records import Id


@dataclass(frozen=True)
class Heading:
    key: str
    width: int
    extra: bool
    # Sorting by it would read every row of a large site.
    is_slow: bool = False


@dataclass(frozen=True)
class Line:
    values: tuple[Value, ...]
    links: Mapping[str, Id]

    @property
    def subject(self) -> object:
        """What it is about, which stays the same when its values or its place change."""
        records = {kind: each for kind, each in self.links.items() if kind != "place"}
        return records or self.values[0]

    def place_among(self, lines: Iterable["Line"]) -> int | None:
        """That of this very row, or else of the first about the same thing."""
        alike = None
        for at, line in enumerate(lines):
            if line == self:
                return at
            if alike is None and line.subject == self.subject:
                alike = at
        return alike


@dataclass(frozen=True)
class ReportPage:
    headings: tuple[Heading, ...]
    lines: tuple[Line, ...]
    offset: int
    more: bool
    today: date
    # The period that it covers, as far as it has one.
    start: date | None = None
    end: date | None = None


@dataclass(frozen=True)
class Totals:
    rows: int
    sums: Mapping[str, int | Decimal]


class ColumnKeys(tuple[str, ...]):
    """A list's column keys, which also say which of its columns add up."""

    summed: tuple[str, ...] = ()
