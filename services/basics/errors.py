"""The errors that services raise. Every message is fit to show to the person who asked."""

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
    """A value cannot be used. `field` names it, so that a form can put the cursor there."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


class NotAllowed(DeskError):
    """The actor's role does not cover this."""


class UnknownCode(DeskError):
    """A scanned or typed code matches no patron or item that the call can use."""

    def __init__(self, code: str, reason: str, *, is_item: bool = False) -> None:
        super().__init__(f"{code}: {reason}")
        # It is safe to show, as any data from a card's magnetic stripe has been masked.
        self.code = code
        self.reason = reason
        # True only when this cannot have been somebody's card.
        self.is_item = is_item


@dataclass(frozen=True)
class Refusal:
    """One reason why the lending rules turn a request down."""

    # A short, fixed name for programs to test, such as "reference".
    name: str
    message: str
    # Who may let the request through anyway. None if nobody may.
    overridden_by: Literal["staff", "admin"] | None = None


class Refused(DeskError):
    """The lending rules turned a request down. `refusals` holds all of their reasons."""

    def __init__(self, barcode: str, *refusals: Refusal) -> None:
        super().__init__("; ".join(refusal.message for refusal in refusals))
        self.barcode = barcode
        self.refusals = refusals

    @property
    def overridable(self) -> bool:
        """Whether somebody could override every one of the refusals."""
        return all(refusal.overridden_by for refusal in self.refusals)

    @property
    def needs_admin(self) -> bool:
        """Whether any of the refusals takes an administrator to override it."""
        return any(refusal.overridden_by == "admin" for refusal in self.refusals)
