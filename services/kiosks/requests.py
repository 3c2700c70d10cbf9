"""What a machine asks, what it is told, and who it is asking for."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import Enum, auto
from functools import cached_property
from typing import Any

from models.devices import Device
from models.people import Patron
from services.basics.errors import DeskError, Refusal, Refused, UnknownCode
from services.circulation import copies
from services.finding import lookup
from services.kiosks.pin_sessions import PinSession
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Ask:
    # The same only for a request that is being sent again. It holds no PIN.
    key: str = ""
    card: str = ""
    # None if the request has no field for a PIN, and empty if that field is empty.
    pin: str | None = None
    item: str = ""
    title: str = ""
    may_renew: bool = False
    this_copy: bool = False
    is_cancel: bool = False
    # The machine wants its last reply again, so nothing may be changed.
    is_resend: bool = False
    # It was done while the machine was cut off. A time with no zone is the site's.
    is_offline: bool = False
    at: datetime | None = None
    due: datetime | None = None
    returned_at: datetime | None = None
    session: PinSession = field(default_factory=PinSession)


@dataclass(frozen=True)
class Payment:
    amount: str
    method: str
    currency: str
    # The machine's own ID for the payment, and for the fee that it pays. Either can be empty.
    reference: str
    fee_id: str = ""


@dataclass(frozen=True)
class KioskOutcome:
    ok: bool
    at: datetime
    # For the machine's screen. It names nobody.
    message: str = ""
    # Empty if the code is no item's, and so may be a card's.
    barcode: str = ""
    title: str = ""
    kind: str = ""
    location: str = ""
    due: datetime | None = None
    # They had it already.
    is_renewal: bool = False
    # A sorter should set it apart: for the patron named below, or else for staff.
    is_for_staff: bool = False
    wanted_by: tuple[str, ...] = ()
    renewed: tuple[str, ...] = ()
    unrenewed: tuple[str, ...] = ()
    # In the queue. 0 once a copy is set aside.
    place: int | None = None


class PinResult(Enum):
    NOT_GIVEN = auto()
    # The patron has no PIN to check it against, and the machine does not need one.
    PATRON_HAS_NONE = auto()
    RIGHT = auto()
    # This request has none, but the patron gave the right one earlier in their session.
    GIVEN_EARLIER = auto()
    WRONG = auto()


@dataclass(frozen=True)
class PinCheck:
    """What came of the PIN. It is checked before the transaction, as that is slow."""

    result: PinResult = PinResult.NOT_GIVEN
    patron_id: int | None = None
    refusal_message: str = "Wrong PIN"


class PinRefused(DeskError):
    pass


class KioskVisit:
    """One request, in its transaction."""

    def __init__(self, transaction: Transaction, ask: Ask, pin_check: PinCheck) -> None:
        self.transaction, self.ask, self.pin_check = transaction, ask, pin_check

    @cached_property
    def patron(self) -> Patron:
        return self.require_pin_of(lookup.patron(self.transaction, self.ask.card))

    @cached_property
    def card_holder_id(self) -> int | None:
        """Whose the card is, even if it has been revoked. The PIN is not checked."""
        owners = lookup.owners(self.transaction, self.ask.card)
        return owners.patron or owners.revoked

    @property
    def card_holder(self) -> Patron:
        if self.card_holder_id is None:
            return lookup.patron(self.transaction, self.ask.card)  # This raises, with the reason.
        return self.transaction.get(Patron, self.card_holder_id)

    @property
    def machine_needs_pin(self) -> bool:
        return self.transaction.get(Device, self.transaction.actor.device_id).needs_pin

    def require_pin_of(self, patron: Patron) -> Patron:
        """Return the patron, or raise PinRefused if the PIN does not let this request through."""
        pin_check = self.pin_check
        is_proven = pin_check.result in (PinResult.RIGHT, PinResult.GIVEN_EARLIER)
        if pin_check.result is PinResult.WRONG or (is_proven and pin_check.patron_id != patron.id):
            raise PinRefused(pin_check.refusal_message)
        if not is_proven and self.machine_needs_pin:
            # The words are the same whether or not the patron has a PIN.
            raise PinRefused(
                "Enter your PIN"
                if pin_check.result is PinResult.NOT_GIVEN
                else pin_check.refusal_message
            )
        return patron

    @cached_property
    def copy(self) -> copies.Copy:
        """A machine reads one label, and cannot say how many."""
        self._seen = copies.load(self.transaction, self.ask.item)
        if self._seen.is_counted:
            raise Refused(self._seen.item.barcode, Refusal("counted", "Ask for this at the desk"))
        return self._seen

    def name_item(self, barcode: str) -> None:
        self.ask = replace(self.ask, item=barcode)

    def outcome(self, ok: bool, message: str = "", **more: Any) -> KioskOutcome:
        about: dict[str, Any] = {}
        if copy := vars(self).get("_seen"):
            about = {"barcode": copy.item.barcode, "location": copy.item.location}
            about |= {"title": copy.title.title, "kind": copy.title.kind}
        return KioskOutcome(ok, self.transaction.now, self.without_name(message), **(about | more))

    def refusal(self, error: DeskError) -> KioskOutcome:
        return self.outcome(False, public_reason(error))

    def without_name(self, message: str) -> str:
        name = patron.name if (patron := vars(self).get("patron")) else ""
        return message.replace(f"{name} ", "This account ") if name else message


def public_reason(error: DeskError) -> str:
    """Without the code, which may be a card's, or advice that is meant for staff."""
    if isinstance(error, Refused) and any(each.name == "no-term" for each in error.refusals):
        return "Ask for this at the desk"
    return error.reason if isinstance(error, UnknownCode) else str(error)
