"""Two people editing one record: the second is told, and overwrites nothing unseen."""

from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from services.basics.errors import DeskError

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Details = TypeVar("Details", bound="DataclassInstance")


class Stale(DeskError):
    """Somebody else changed the record after it was read."""

    def __init__(self, changed: list[str], current: Any, merged: Any) -> None:
        super().__init__(
            f"Someone else has just changed the {', '.join(changed)}.".replace("_", " ")
        )
        self.changed = changed
        # What is stored now, and that with this person's own changes laid over it.
        self.current = current
        self.merged = merged


def differences(one: Details, other: Details) -> list[str]:
    return [f.name for f in fields(one) if getattr(one, f.name) != getattr(other, f.name)]


def changed(stored: Details, was: Details, now: Details) -> list[str]:
    """The fields that this edit changes, provided that it began from what is stored."""
    mine = differences(was, now)
    if theirs := differences(was, stored):
        raise Stale(theirs, stored, replace(stored, **{name: getattr(now, name) for name in mine}))
    return mine
