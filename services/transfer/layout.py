"""A record of how a file was understood, for the preview in which the user can correct that."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from services.basics.errors import BadInput

ROWS_SHOWN = 50
WORDS_SHOWN = 200


class FileColumn(NamedTuple):
    """One column of the file, and the field that it was read as."""

    # It is counted from 1, as `--map` counts.
    position: int
    heading: str
    # This is "ignore" if the column is not read.
    field: str
    example: str


class Word(NamedTuple):
    """A word that the file uses in a field such as status, and the meanings that it could have."""

    field: str
    word: str
    choices: tuple[str, ...]


@dataclass
class Layout:
    """The columns, words and first rows of a file, as the import understood them."""

    # This is the same for every file of one kind with the same header.
    signature: str = ""
    columns: list[FileColumn] = field(default_factory=list)
    # The fields that the user can give a column.
    fields: tuple[str, ...] = ()
    # The words that were not understood, and how many rows have each.
    unknown: Counter[Word] = field(default_factory=Counter)
    # The words to which the user has given a meaning, and that meaning.
    mapped: dict[Word, str] = field(default_factory=dict)
    # The first rows, as they would be stored.
    first_rows: list[dict[str, Any]] = field(default_factory=list)


class ColumnsNeeded(BadInput):
    """The file cannot be read until the user says which column is which.

    It carries the layout, so that the console can offer the columns to choose from.
    """

    def __init__(self, place: str, why: str, advice: str, layout: Layout) -> None:
        super().__init__(f"{place}: {why}. {advice}.", "file")
        self.why = why
        self.layout = layout
