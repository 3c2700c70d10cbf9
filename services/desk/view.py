"""What a screen shows of the desk, apart from its rows."""

from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto

from services.desk.visit import Turn, Visit
from services.store.records import Account, ItemRecord, PatronRecord


class Mode(Enum):
    """What scanning an item does."""

    CHECKOUT = auto()
    RETURNS = auto()
    STOCKTAKE = auto()
    RENEWING = auto()
    ADDING_COPIES = auto()


@dataclass(frozen=True)
class NewCopies:
    """A run of adding copies, in which each new label becomes another copy like `model`."""

    model: ItemRecord
    count: int = 0
    takes_serials: bool = False
    # The barcode of the copy whose serial number is to be scanned next.
    awaiting_serial: str = ""


@dataclass(frozen=True)
class View:
    """The desk at one moment. It never changes, so a screen can read it from another thread."""

    today: date
    mode: Mode = Mode.CHECKOUT
    visit: Visit = field(default_factory=Visit)
    # On Returns, the earlier day that returns from the book drop are dated.
    drop_date: date | None = None
    # In a stocktake, the location that is being scanned.
    shelf: str = ""
    new_copies: NewCopies | None = None
    # The borrower who was open last, whom F9 brings back.
    last_borrower: PatronRecord | None = None
    # The desk closed that borrower by itself, and the clerk may not have noticed.
    was_closed_in_doubt: bool = False

    @property
    def account(self) -> Account | None:
        """The account of the open patron, who is the one that items are lent to."""
        return self.visit.account if self.visit.turn is Turn.BORROWER else None

    @property
    def returner(self) -> Account | None:
        """The account of whoever has just returned something."""
        return self.visit.account if self.visit.turn is Turn.RETURNER else None

    @property
    def stranger(self) -> str:
        """The unknown card that was just scanned, if its owner can be registered."""
        return self.visit.card if self.visit.turn is Turn.STRANGER else ""

    @property
    def can_lapse(self) -> bool:
        """Whether there is a visit or a temporary mode, which two idle minutes would end."""
        return self.visit != Visit() or self.mode in (Mode.RENEWING, Mode.ADDING_COPIES)
