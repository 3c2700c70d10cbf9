"""What every kind of spreadsheet is read as."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

Cell = str | float | date
HEADER_WITHIN = 50


class BrokenLine(NamedTuple):
    """A line that cannot be parted into cells."""

    why: str
    pieces: list[str]


class Header(NamedTuple):
    # The higher, the surer that this is the header.
    rank: tuple[int, ...]
    # 0 if the file has none, and then the names are the columns' positions.
    line: int
    names: list[str]
    doubt: str = ""


Line = tuple[int, Sequence[Cell] | BrokenLine]
# Given a sheet's first rows, each with its line.
FindHeader = Callable[[Sequence[tuple[int, list[str]]]], Header]


@dataclass
class Sheet:
    header: Header
    # Each call starts again from under the header.
    rows: Callable[[], Iterator[Line]]
    fraction_read: Callable[[], float]
    notes: list[str] = field(default_factory=list)
    # A number that is only shown with leading zeros comes without them.
    drops_zeros: bool = False
