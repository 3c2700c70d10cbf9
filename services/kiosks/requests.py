"""What a self-service machine asks, what it is told, and which patron it is asking for."""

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
class KioskRequestFields:
    """The fields of one request from a machine. Each kind of request uses only some of them."""

    # Two requests have the same key only if one is the other sent again. It holds no PIN.
    key: str = ""
    card: str = ""
    # None if the request has no field for a PIN, and empty if that field is empty.
    pin: str | None = None
    # The code on the copy's label. A renewal or a reservation may give a title instead.
    item: str = ""
    title: str = ""
    # Whether a checkout may renew a copy that the patron already has.
    may_renew: bool = False
    # Whether a reservation is for this very copy, and not for any copy of its title.
    this_copy: bool = False
    # The request takes back an earlier one: a loan, a return or a reservation.
    is_cancel: bool = False
    # The machine wants its last reply again, so nothing may be changed.
    is_resend: bool = False
    # It was done while the machine was cut off, and is only now being reported.
    is_offline: bool = False
    # The machine's own times: when it acted, the due date that it gave, and when the copy came
    # back. A time with no zone is the site's.
    at: datetime | None = None
    due: datetime | None = None
    returned_at: datetime | None = None
    # Which patron has given their PIN on this connection, if any.
    session: PinSession = field(default_factory=PinSession)


@dataclass(frozen=True)
class Payment:
    """Money that a machine reports having taken from a patron."""

    amount: str
    method: str
    currency: str
    # The machine's own ID for the payment, and for the fee that it pays. Either can be empty.
    reference: str
    fee_id: str = ""


@dataclass(frozen=True)
class KioskOutcome:
    """What a machine is told about its request: whether it was done, and the facts of the copy.

    It is stored as JSON under these field names, so that a repeat of the request can be answered.
    """

    ok: bool
    at: datetime
    # For the machine's screen. It names nobody.
    message: str = ""
    # Empty if the code that was scanned belongs to no item. It is not repeated here, because it may
    # be a patron's card.
    barcode: str = ""
    title: str = ""
    kind: str = ""
    location: str = ""
    due: datetime | None = None
    # Whether the patron had the copy already, even if its due date has not moved.
    is_renewal: bool = False
    # A sorter should set the copy apart for staff, unless a patron wants it.
    is_for_staff: bool = False
    # The ID and name of the patron for whom the copy is set aside, or nothing.
    wanted_by: tuple[str, ...] = ()
    # The barcodes that a request to renew everything did renew, and did not.
    renewed: tuple[str, ...] = ()
    unrenewed: tuple[str, ...] = ()
    # A reservation's place in the queue. It is 0 once a copy is set aside.
    place: int | None = None


class PinResult(Enum):
    """How the PIN in a request compared with the patron's."""

    NOT_GIVEN = auto()
    # The patron has no PIN to check it against, and the machine does not need one.
    PATRON_HAS_NONE = auto()
    RIGHT = auto()
    # This request has none, but the patron gave the right one earlier in their session.
    GIVEN_EARLIER = auto()
    WRONG = auto()


@dataclass(frozen=True)
class PinCheck:
    """What came of checking a request's PIN. That is slow, so it precedes the transaction."""

    result: PinResult = PinResult.NOT_GIVEN
    # The patron whose PIN it was checked against.
    patron_id: int | None = None
    # What the machine shows if the request is refused for its PIN.
    refusal_message: str = "Wrong PIN"


class PinRefused(DeskError):
    """The PIN was wrong, or the machine needs one and none was given."""


class KioskVisit:
    """One request in its transaction, with the patron and the copy that it is about.

    Each of those is looked up when it is first asked for, which raises a DeskError if the request
    cannot use it. Outcomes are worded from whatever has been looked up so far.
    """

    def __init__(
        self, transaction: Transaction, ask: KioskRequestFields, pin_check: PinCheck
    ) -> None:
        self.transaction = transaction
        self.ask = ask
        self.pin_check = pin_check
        self._admitted_patron: Patron | None = None
        self._loaded_copy: copies.Copy | None = None

    @property
    def patron(self) -> Patron:
        """The patron whose card this is, provided that the card is live and the PIN allows it."""
        if self._admitted_patron is None:
            patron = lookup.patron(self.transaction, self.ask.card)
            self.require_pin_of(patron)
            self._admitted_patron = patron
        return self._admitted_patron

    @cached_property
    def card_holder_id(self) -> int | None:
        """The id of the patron whose card this is, even if it is revoked. No PIN is checked."""
        owners = lookup.owners(self.transaction, self.ask.card)
        return owners.patron or owners.revoked

    @property
    def card_holder(self) -> Patron:
        """The patron whose card this is, even if it is revoked. No PIN is checked."""
        if self.card_holder_id is None:
            return lookup.patron(self.transaction, self.ask.card)  # This raises, with the reason.
        return self.transaction.get(Patron, self.card_holder_id)

    @property
    def machine_needs_pin(self) -> bool:
        """Whether an administrator has set this machine to demand a PIN of every patron."""
        return self.transaction.get(Device, self.transaction.actor.device_id).needs_pin

    def require_pin_of(self, patron: Patron) -> None:
        """Raise PinRefused unless the PIN, or the lack of one, lets the request act for them."""
        check = self.pin_check
        is_proven = check.result in (PinResult.RIGHT, PinResult.GIVEN_EARLIER)
        # The card may have changed hands since the PIN was checked, before this transaction.
        is_proven_for_another = is_proven and check.patron_id != patron.id
        if check.result is PinResult.WRONG or is_proven_for_another:
            raise PinRefused(check.refusal_message)
        if not is_proven and self.machine_needs_pin:
            # The words are the same whether or not the patron has a PIN.
            if check.result is PinResult.NOT_GIVEN:
                raise PinRefused("Enter your PIN")
            raise PinRefused(check.refusal_message)

    @cached_property
    def copy(self) -> copies.Copy:
        """The copy whose label the machine read.

        A bin of counted things, such as cables, is refused, because a machine cannot say how many.
        """
        copy = copies.load(self.transaction, self.ask.item)
        # It is noted first, so that the refusal of a bin can still give its title.
        self._loaded_copy = copy
        if copy.is_counted:
            raise Refused(copy.item.barcode, Refusal("counted", "Ask for this at the desk"))
        return copy

    def name_item(self, barcode: str) -> None:
        """Say which copy is meant, for a request that gave only a title. Call it before `copy`."""
        self.ask = replace(self.ask, item=barcode)

    def outcome(self, *, ok: bool, message: str = "", **other_fields: Any) -> KioskOutcome:
        """Return an outcome that is dated now, and describes the copy if it has been looked up."""
        values: dict[str, Any] = {}
        copy = self._loaded_copy
        if copy:
            values = {
                "barcode": copy.item.barcode,
                "location": copy.item.location,
                "title": copy.title.title,
                "kind": copy.title.kind,
            }
        values.update(other_fields)
        return KioskOutcome(
            ok=ok, at=self.transaction.now, message=self.without_name(message), **values
        )

    def refusal(self, error: DeskError) -> KioskOutcome:
        """Return the outcome that tells the machine why its request was refused."""
        return self.outcome(ok=False, message=public_reason(error))

    def without_name(self, message: str) -> str:
        """Put "This account" in place of the patron's name, as anybody can read the screen."""
        patron = self._admitted_patron
        if patron is None or not patron.name:
            return message
        return message.replace(f"{patron.name} ", "This account ")


def public_reason(error: DeskError) -> str:
    """Return an error's message in words that are fit for a machine's screen.

    It leaves out an unknown code, which may be a card's, and advice that is meant for staff.
    """
    if isinstance(error, UnknownCode):
        return error.reason
    if isinstance(error, Refused) and any(refusal.name == "no-term" for refusal in error.refusals):
        # No due date could be worked out, and the usual message tells staff what to change.
        return "Ask for this at the desk"
    return str(error)
