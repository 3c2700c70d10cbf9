"""What can be said about one field of a record.

A description is plain data, with no functions in it. Each part of circdesk that handles a field
decides what to do from its `FieldType`, so a new field of a known type needs no new code.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, TypeVar

from services.barcodes.takes import Takes
from services.basics.text import MAX_LENGTH

T = TypeVar("T")


class FieldType(Enum):
    """The kind of value that a field holds, which decides how it is read, checked and shown."""

    TEXT = auto()
    # The barcode or ID by which the record is known. Its service checks that it is free.
    CODE = auto()
    # One word in lower case that a loan rule can name, such as a patron's category.
    WORD = auto()
    # One of the field's `choices`.
    CHOICE = auto()
    EMAIL = auto()
    ISBN = auto()
    # Several texts. They are a tuple in a record's details, and a list in its table.
    LIST = auto()
    DAY = auto()
    YEAR = auto()
    # A whole number of cents.
    MONEY = auto()


# What a field of each of these types holds when it is empty. The other types hold text.
_EMPTY_VALUES: dict[FieldType, Any] = {
    FieldType.LIST: (),
    FieldType.DAY: None,
    FieldType.YEAR: None,
    FieldType.MONEY: None,
}


class SeveralColumns(Enum):
    """What an import does when a file has several columns for one field."""

    BEST_COLUMN = auto()
    FIRST_FILLED = auto()
    ALL_JOINED = auto()


@dataclass(frozen=True, kw_only=True)
class CommandOption:
    """The option by which `circdesk add` is given a field."""

    # What follows the two hyphens. Left empty, it is the field's heading.
    name: str = ""
    help: str | None = None
    # The command insists on it, even though a form does not.
    required: bool = False


@dataclass(frozen=True, kw_only=True)
class RecordField:
    """The description of one field that staff fill in.

    An entry that gives only a name and a label is optional text, which appears everywhere and
    takes no scan.
    """

    # The name of its column in the table, and of its attribute in the record's details.
    name: str
    # What forms and record screens call it.
    label: str
    type: FieldType = FieldType.TEXT

    # What it may hold.

    required: bool = False
    # A program may leave a required field empty if it gives this earlier field instead.
    optional_beside: str = ""
    # What a new record has, for a word or a choice. Any other type of field starts empty.
    usual_word: str = ""
    # For text: the most characters that it can have.
    limit: int = MAX_LENGTH
    # For a choice: the only answers that are allowed.
    choices: tuple[str, ...] = ()
    # For a day: "friday" means the last Friday, and not the next.
    is_in_past: bool = False
    # For a list: an entry can hold a comma, as "Austen, Jane" does, so only ; separates them.
    has_commas: bool = False
    # Staff may type a patron's name or number into it, so erasing a patron searches it.
    may_name_patrons: bool = False

    # In a form. Days, years, amounts and lists bring a layout and a hint of their own.

    hint: str = ""
    # It can share a line with the next field, if that is short too.
    short: bool = False
    # Typing or a scan takes the place of what is there, instead of adding to it.
    replaces: bool = False
    # The usual answers, though any other will do.
    suggests: tuple[str, ...] = ()
    # What may be scanned into it.
    takes: Takes = Takes.NOTHING

    # In files, reports and commands.

    # Its heading in exports and reports, where that is not its name.
    exported_as: str = ""
    # The headings that an import knows it by, between spaces and best first. They are spelled in
    # lower case, with only letters and digits. Its own heading is known without being listed.
    import_headings: str = ""
    several_columns: SeveralColumns = SeveralColumns.BEST_COLUMN
    # It has a column in the report of all patrons, or in those of all and of available copies.
    is_in_report: bool = True
    # The most room that its text takes in such a report on a screen.
    report_width: int = 16
    # With None, `circdesk add` has no option for it.
    option: CommandOption | None = CommandOption()

    @property
    def heading(self) -> str:
        """Its heading in exports and reports."""
        return self.exported_as or self.name

    @property
    def default(self) -> Any:
        """The value that a record's details have for it when none is given."""
        return _EMPTY_VALUES.get(self.type, self.usual_word)


Described = TypeVar("Described", bound=RecordField)


def by_name(*fields: Described) -> Mapping[str, Described]:
    """Return a record's fields by their names, in the order given."""
    return {field.name: field for field in fields}


def arranged(described: Mapping[str, T], layout: Iterable[str | T]) -> list[T]:
    """Put in order the things that were made from a record's fields, such as a file's columns.

    A name in `layout` stands for that thing in `described`, and anything else stands for itself.
    Whatever the layout does not name goes last. So a new field appears with no change to any
    layout, and moves nothing that a program may rely on.
    """
    unplaced = dict(described)
    placed = []
    for entry in layout:
        placed.append(unplaced.pop(entry) if isinstance(entry, str) else entry)
    return [*placed, *unplaced.values()]
