"""How a file was understood, for a preview in which that can be changed."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from services.basics.errors import BadInput

ROWS_SHOWN = 50
WORDS_SHOWN = 200


class FileColumn(NamedTuple):
    # From 1, as `--map` counts.
    position: int
    heading: str
    # "ignore" if it has none.
    field: str
    example: str


class Word(NamedTuple):
    field: str
    word: str
    choices: tuple[str, ...]


@dataclass
class Layout:
    # The same for every file of one kind with the same header.
    signature: str = ""
    columns: list[FileColumn] = field(default_factory=list)
    # What a column can be given.
    fields: tuple[str, ...] = ()
    # With how many rows have each.
    unknown: Counter[Word] = field(default_factory=Counter)
    # Those that the site has given a meaning, and that meaning.
    mapped: dict[Word, str] = field(default_factory=dict)
    first_rows: list[dict[str, Any]] = field(default_factory=list)


class ColumnsNeeded(BadInput):
    def __init__(self, place: str, why: str, advice: str, layout: Layout) -> None:
        super().__init__(f"{place}: {why}. {advice}.", "file")
        self.why, self.layout = why, layout
