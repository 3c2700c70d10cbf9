"""Why a call did nothing. Every message is fit to show to the person who asked."""

from dataclasses import dataclass
from typing import Literal

from models.errors import MaybeStored, NoDatabase, StorageError

__all__ = [
    "BadInput",
    "DeskError",
    "MaybeStored",
    "NoDatabase",
    "NotAllowed",
    "NotScrubbed",
    "Refusal",
    "Refused",
    "StorageError",
    "UnknownCode",
]


class NotScrubbed(StorageError):
    """A patron has been erased, but the database's files could not be cleared of old copies."""

    def __init__(self, why: str) -> None:
        super().__init__(
            "The patron was erased, but old copies of their details may remain in the database's "
            f"files. {why} Run `circdesk nightly` to remove them."
        )


class DeskError(Exception):
    """The request was turned down, and nothing was changed."""


class BadInput(DeskError):
    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


class NotAllowed(DeskError):
    """The actor's role does not cover this."""


class UnknownCode(DeskError):
    def __init__(self, code: str, reason: str, *, is_item: bool = False) -> None:
        super().__init__(f"{code}: {reason}")
        # Safe to show: stripe data is masked.
        self.code = code
        self.reason = reason
        # True only when this cannot have been somebody's card.
        self.is_item = is_item


@dataclass(frozen=True)
class Refusal:
    name: str
    message: str
    overridden_by: Literal["staff", "admin"] | None = None


class Refused(DeskError):
    """Everything that the lending rules have against one request."""

    def __init__(self, barcode: str, *refusals: Refusal) -> None:
        super().__init__("; ".join(refusal.message for refusal in refusals))
        self.barcode = barcode
        self.refusals = refusals

    @property
    def overridable(self) -> bool:
        return all(refusal.overridden_by for refusal in self.refusals)

    @property
    def needs_admin(self) -> bool:
        return any(refusal.overridden_by == "admin" for refusal in self.refusals)
