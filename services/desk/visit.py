"""Whose turn it is at the counter, as a small state machine.

A `Visit` holds everything that the desk knows about the person in front of it. When an `Event`
moves the desk to another `Turn`, the whole visit is replaced. So nothing of one person, such as
their last item or a half-finished count, can be left over for the next.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto

from services.basics.errors import Refused
from services.circulation.overrides import Override
from services.desk.rows import Row
from services.store.records import Account, ItemRecord, PatronRecord


class Turn(Enum):
    """Who is at the counter."""

    NOBODY = auto()
    # A patron is open, and the items that are scanned are lent to them.
    BORROWER = auto()
    # On Returns, the patron whose item has just come back. A payment or a charge is theirs.
    RETURNER = auto()
    # The owner of a card that is not on record, whom the clerk may register.
    STRANGER = auto()
    # A name was typed, and the clerk has yet to choose among the patrons who match it.
    CHOOSING_BORROWER = auto()
    # A bin (one label for many like things, such as cables) was scanned on Returns, and the clerk
    # has yet to say whose things these are.
    CHOOSING_RETURNER = auto()
    # A code is both a card and an item's label, and the clerk has yet to say which was meant.
    CARD_OR_ITEM = auto()


class Event(Enum):
    """Something that can change whose turn it is."""

    PATRON_OPENED = auto()
    NAME_TYPED = auto()
    SHARED_CODE_SCANNED = auto()
    UNKNOWN_CARD_SCANNED = auto()
    ITEM_RETURNED = auto()
    SHARED_BIN_SCANNED = auto()
    # Any scan at the scan line, before it is served. If the desk had asked whether to register a
    # card, or whose things these are, that question is dropped.
    NEXT_SCAN = auto()
    # The clerk has turned to something that is not the returner's.
    RETURNER_LEFT = auto()
    # Something arrived that could have been somebody's card.
    DOUBT = auto()
    # The clerk has moved on, the desk was idle, or somebody else's card has certainly arrived.
    CLOSED = auto()


@dataclass(frozen=True)
class Move:
    """What an event does. In any turn that is not among `starts`, it changes nothing."""

    starts: set[Turn]
    end: Turn


_ANY = set(Turn)
MOVES = {
    Event.PATRON_OPENED: Move(_ANY, Turn.BORROWER),
    Event.NAME_TYPED: Move(_ANY, Turn.CHOOSING_BORROWER),
    Event.SHARED_CODE_SCANNED: Move(_ANY, Turn.CARD_OR_ITEM),
    Event.UNKNOWN_CARD_SCANNED: Move(_ANY, Turn.STRANGER),
    Event.ITEM_RETURNED: Move(_ANY, Turn.RETURNER),
    Event.SHARED_BIN_SCANNED: Move(_ANY, Turn.CHOOSING_RETURNER),
    Event.NEXT_SCAN: Move({Turn.STRANGER, Turn.CHOOSING_RETURNER}, Turn.NOBODY),
    Event.RETURNER_LEFT: Move({Turn.RETURNER}, Turn.NOBODY),
    # A stranger stays, because their own ID and phone number are typed while they register.
    Event.DOUBT: Move(_ANY - {Turn.NOBODY, Turn.STRANGER}, Turn.NOBODY),
    Event.CLOSED: Move(_ANY, Turn.NOBODY),
}


@dataclass(frozen=True)
class OverridableRefusal:
    """Something that was refused, and that Ctrl+O could still allow."""

    row: Row
    refused: Refused
    retry: Callable[[Override], list[Row]]


@dataclass(frozen=True)
class SharedCode:
    """The two meanings of a code that is both a patron's card and an item's label."""

    patron: PatronRecord
    item: ItemRecord


@dataclass(frozen=True)
class Offer:
    """What Ctrl+Y would do. It stands until the next scan or command."""

    accept: Callable[[], list[Row]]


@dataclass(frozen=True)
class NumberPrompt:
    """What a typed number would do straight after a scan, such as say how many cables."""

    prompt: str
    answer: Callable[[int], list[Row]]


@dataclass(frozen=True)
class Visit:
    """One turn at the counter, and all that the desk remembers for as long as it lasts."""

    turn: Turn = Turn.NOBODY
    # The account of the borrower or the returner.
    account: Account | None = None
    # The card that opened the borrower, or the stranger's card.
    card: str = field(default="", repr=False)
    # The patrons to choose among, and the position of the one that Enter would choose.
    choices: tuple[PatronRecord, ...] = ()
    chosen: int = 0
    # The barcode of the bin whose returner is being chosen.
    bin_barcode: str = ""
    shared_code: SharedCode | None = None

    # The barcodes of all that this person has borrowed, renewed or returned during the visit.
    barcodes: frozenset[str] = frozenset()
    # A day or a time that was chosen for the next loan or renewal only.
    next_due: date | None = None
    # An override acts on the last of these.
    refusals: tuple[OverridableRefusal, ...] = ()

    # These three belong to the last scan, and the next scan clears them.
    # A command that names no item is about `last_item`.
    last_item: str | None = None
    offer: Offer | None = None
    number_prompt: NumberPrompt | None = None

    @property
    def patron(self) -> PatronRecord | None:
        """The borrower or the returner."""
        return self.account.patron if self.account else None

    def is_of(self, patron_id: int | None) -> bool:
        """Whether the borrower or the returner is this patron."""
        return self.patron is not None and self.patron.id == patron_id
