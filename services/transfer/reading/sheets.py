"""The common form in which every kind of spreadsheet is read, be it CSV or a workbook."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple

# A text file gives only text. A workbook can also give numbers and dates.
Cell = str | float | date
# The header is looked for in this many lines at the top of a sheet.
HEADER_WITHIN = 50


class BrokenLine(NamedTuple):
    """A line that cannot be split into cells, such as one with a stray quotation mark."""

    why: str
    # A rough split, which is good enough to see whose codes are on the line.
    pieces: list[str]


class Header(NamedTuple):
    """The row that was taken for a sheet's headings."""

    # Candidates are compared by this. The higher it is, the surer that this is the header.
    rank: tuple[int, ...]
    # The line's number. It is 0 if the file has no header, and the names are then "1", "2", ...
    line: int
    names: list[str]
    # A warning for the user, if the header was only guessed.
    doubt: str = ""


# A line's number, counted from 1, and its cells.
Line = tuple[int, Sequence[Cell] | BrokenLine]
# Picks the header from a sheet's first rows, each of which comes with its line's number.
FindHeader = Callable[[Sequence[tuple[int, list[str]]]], Header]


@dataclass
class Sheet:
    """An open spreadsheet whose header has been found."""

    header: Header
    # Each call starts again from under the header.
    rows: Callable[[], Iterator[Line]]
    fraction_read: Callable[[], float]
    # Warnings about the file as a whole.
    notes: list[str] = field(default_factory=list)
    # Whether a number that is only displayed with leading zeros is read without them.
    drops_zeros: bool = False
