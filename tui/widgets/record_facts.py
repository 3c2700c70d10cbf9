"""The labels and values of a record's fields, for the panel at the top of its screen."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from textual.content import Content

from services.basics import money
from services.fields.description import FieldType, RecordField
from tui.widgets.facts import labelled


class LabelledValue(NamedTuple):
    label: str
    text: str


class RecordFacts:
    """Hands out a record's fields for a screen to lay out, and keeps track of those that are left.

    A screen takes the fields that it has a place for, and ends with `remaining_lines`. So a new
    field is shown with no change to the screen.
    """

    def __init__(self, fields: Mapping[str, RecordField], details: object) -> None:
        self._remaining = {
            name: LabelledValue(field.label, _as_shown(field, getattr(details, name)))
            for name, field in fields.items()
        }

    def take(self, name: str) -> LabelledValue:
        """Return one field's label and value, for the screen to place."""
        return self._remaining.pop(name)

    def line(self, *names: str) -> Content:
        """Take these fields, and return a line of those that are not empty."""
        return labelled(*(self.take(name) for name in names))

    def leave_out(self, *names: str) -> None:
        """Drop the fields that the screen shows in some other way, such as in its heading."""
        for name in names:
            del self._remaining[name]

    def remaining_lines(self) -> list[Content]:
        """Return a line for each field that has not been taken or left out."""
        return [labelled(fact) for fact in self._remaining.values()]


def _as_shown(field: RecordField, value: Any) -> str:
    if value is None:
        return ""
    if field.type is FieldType.MONEY:
        return money.show(value)
    if field.type is FieldType.LIST:
        separator = "; " if field.has_commas else ", "
        return separator.join(value)
    return str(value)
