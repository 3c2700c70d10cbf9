"""Collecting what an import tells the user: every bad row, and a few warnings of each kind.

A "tally" is a single warning that stands for many rows, and gives their number.
"""

import os
import pickle
import re
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field

from services.basics.text import counted

# A group of up to this many warnings is listed in full.
_MOST_LISTED = 5
# Of a larger group, only this many are shown.
_EXAMPLES_SHOWN = 3
# After this many groups, a new kind of warning joins one catch-all group for its column.
_MOST_GROUPS = 200
# What differs between two warnings of one kind: quoted text, numbers, codes and addresses.
_PARTICULARS = re.compile(r"'.*'|\S*[0-9@]\S*")


@dataclass(frozen=True)
class Remark:
    """A bad row or a warning, with its place in the file, such as "books.csv line 7"."""

    is_bad: bool
    place: str
    text: str

    def __str__(self) -> str:
        label = "Bad row" if self.is_bad else "Warning"
        return f"{label}: {self.place}: {self.text}"


@dataclass
class _WarningGroup:
    """How many warnings of one kind there have been, and the first few of them."""

    count: int = 0
    examples: list[Remark] = field(default_factory=list)

    def add(self, place: str, text: str) -> None:
        self.count += 1
        if self.count <= _MOST_LISTED:
            self.examples.append(Remark(is_bad=False, place=place, text=text))


class Remarks:
    """The remarks of one import. Iterate over it to get them in the order in which to show them.

    Bad rows are kept in the import's scratch file, because there may be millions.
    """

    def __init__(self, file: sqlite3.Connection) -> None:
        self._file = file
        file.execute("CREATE TABLE bad (file, line, remark)")
        # These are grouped by their column, and by their text without its particulars.
        self._warnings: dict[tuple[str, str], _WarningGroup] = {}
        self._tallies: dict[str, _WarningGroup] = {}

    @property
    def warning_count(self) -> int:
        """The number of warnings, shown or not. A tally is one, however many rows it counts."""
        return sum(group.count for group in self._warnings.values()) + len(self._tallies)

    def bad(self, place: str, column: str, why: str) -> None:
        """Record why a row cannot be imported."""
        # Rows are refused at several stages, so the line's number is kept to sort them by.
        file_name, _, line = place.rpartition(" ")
        # The name is kept as bytes, as SQLite refuses text that is not valid Unicode. A place with
        # no line number sorts first.
        order = (os.fsencode(file_name), int(line)) if line.isdecimal() else (b"", 0)
        # An error's message ends with a full stop and other reasons do not, so it is dropped.
        remark = Remark(is_bad=True, place=_with_column(place, column), text=why.removesuffix("."))
        self._file.execute("INSERT INTO bad VALUES (?, ?, ?)", (*order, pickle.dumps(remark)))

    def warn(self, place: str, column: str, why: str) -> None:
        """Record a warning, in a group with those that differ only in their particulars."""
        key = (column, _PARTICULARS.sub("", why))
        if key not in self._warnings and len(self._warnings) >= _MOST_GROUPS:
            key = (column, "")
        group = self._warnings.setdefault(key, _WarningGroup())
        group.add(_with_column(place, column), why.removesuffix("."))

    def tally(self, text: str, row_name: str) -> None:
        """Count a row towards a single warning that gives the number of such rows."""
        self._tallies.setdefault(text, _WarningGroup()).add(row_name, text)

    def __iter__(self) -> Iterator[Remark]:
        """Yield the bad rows in the order of the file, then the tallies, then other warnings."""
        for (pickled,) in self._file.execute("SELECT remark FROM bad ORDER BY file, line, rowid"):
            yield pickle.loads(pickled)
        for text, group in self._tallies.items():
            yield _tally_remark(text, group)
        # Rare warnings come first, so that common ones do not bury them. Groups that are listed in
        # full all rank alike, and so stay in the order in which they arose.
        groups = sorted(self._warnings.values(), key=lambda group: max(group.count, _MOST_LISTED))
        for group in groups:
            yield from _group_remarks(group)


def _tally_remark(text: str, group: _WarningGroup) -> Remark:
    row_names = [example.place for example in group.examples]
    if group.count > _MOST_LISTED:
        row_names.append("...")
    place = f"{counted(group.count, 'row')} ({', '.join(row_names)})"
    return Remark(is_bad=False, place=place, text=text)


def _group_remarks(group: _WarningGroup) -> list[Remark]:
    """Return all of a small group, or a few examples of a large one and a count of the rest."""
    if group.count <= _MOST_LISTED:
        return group.examples
    rest = Remark(
        is_bad=False,
        place=f"{group.count - _EXAMPLES_SHOWN} more",
        text=f"like the last, {group.count} in all",
    )
    return [*group.examples[:_EXAMPLES_SHOWN], rest]


def _with_column(place: str, column: str) -> str:
    return f"{place}, column {column}" if column else place
