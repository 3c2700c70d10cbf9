"""Two people editing one record: the second is told, and overwrites nothing unseen."""

from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from services.basics.errors import DeskError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Details = TypeVar("Details", bound="DataclassInstance")


class StaleEdit(DeskError):
    """Somebody else changed the record after it was read."""

    def __init__(self, changed: list[str], current: Any, merged: Any) -> None:
        field_names = ", ".join(changed).replace("_", " ")
        super().__init__(f"Someone else has just changed the {field_names}.")
        # The names of the fields that the other person changed.
        self.changed = changed
        # The details as they are stored now.
        self.current = current
        # Those details, with this person's own changes laid over them.
        self.merged = merged


def differences(one: Details, other: Details) -> list[str]:
    """Return the names of the fields in which two sets of details differ."""
    names = [field.name for field in fields(one)]
    return [name for name in names if getattr(one, name) != getattr(other, name)]


def changed_fields(stored: Details, was: Details, now: Details) -> list[str]:
    """Return the names of the fields that an edit changes.

    `was` is what the editor started from, and `now` is what they want to save. If `was` is no
    longer what is `stored`, somebody else has saved in between, and this raises StaleEdit.
    """
    changed_by_editor = differences(was, now)
    changed_by_others = differences(was, stored)
    if changed_by_others:
        edits = {name: getattr(now, name) for name in changed_by_editor}
        raise StaleEdit(changed_by_others, current=stored, merged=replace(stored, **edits))
    return changed_by_editor
