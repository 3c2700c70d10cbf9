"""The calls that self-service machines make, one for each kind of SIP2 request.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.

When the rules refuse a request, nothing is raised: the refusal is returned as an outcome.
"""

from dataclasses import dataclass
from enum import StrEnum

from models.devices import Device
from services.basics.access import ADMINS, AUTOMATIC, DEVICES, Actor
from services.basics.errors import DeskError, NotAllowed
from services.basics.states import ItemStatus, Role
from services.circulation import copies, unmet_demand
from services.circulation.device_replies import DeviceReplies
from services.kiosks import accounts, lending, operations, patrons
from services.kiosks.operations import KioskRequest, Operation
from services.kiosks.patrons import PatronStatus
from services.kiosks.pins import PinChecker
from services.kiosks.repeats import NoLongerTrue
from services.kiosks.requests import KioskOutcome, KioskRequestFields, KioskVisit, Payment, PinCheck
from services.kiosks.secret_checks import SecretChecker, TooManyTries
from services.people import login_throttle
from services.store.store import Service, Store


class KioskCopyState(StrEnum):
    """Where a copy is, as far as a machine needs to know."""

    FREE = "free"
    LENT = "lent"
    # It is set aside for a patron who reserved it.
    HELD = "held"
    LOST = "lost"
    # It is out of service, or the request was refused.
    OTHER = "other"


@dataclass(frozen=True)
class KioskItemStatus:
    """What a machine is told when it asks about a copy."""

    # The copy's title, location and due date, or the reason why they cannot be given.
    about: KioskOutcome
    state: KioskCopyState = KioskCopyState.OTHER
    # The number of reservations in the queue.
    queue: int = 0


class SignInRefused(DeskError):
    """A machine gave the wrong name or password, or has tried too often."""

    def __init__(self, why: str, device: str) -> None:
        super().__init__(why)
        # The account that was tried, or empty if there is none of that name. An unknown name is not
        # kept, because it may be a password that was sent in the wrong field.
        self.device = device


class Kiosks(Service):
    """The calls that a machine makes. All but `sign_in` take the actor that `sign_in` returned."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._secrets = SecretChecker(store)
        self._pins = PinChecker(store)
        self._replies = DeviceReplies(store)

    def sign_in(self, name: str, password: bytes) -> Actor:
        """Return the actor for a machine's account, or raise SignInRefused.

        The password comes as bytes, because only the account says which character set it is in.
        """
        with self._store.read(AUTOMATIC, ADMINS) as transaction:
            device = accounts.device_named(transaction, name)
            # An unknown name has its password checked too, so that refusing it takes as long.
            account_name = device.name if device else ""
            stored_hash = device.password_hash if device else None
            device_id = device.id if device else None
            charset = device.charset if device else "latin-1"
        counter_name = login_throttle.device_counter(name.strip().lower())
        password_text = password.decode(charset, "replace")
        try:
            is_right = self._secrets.matches(counter_name, password_text, stored_hash)
        except TooManyTries as error:
            raise SignInRefused(str(error), device=account_name) from None
        if not is_right:
            raise SignInRefused("Wrong name or password", device=account_name)
        return Actor(
            login=f"device:{account_name}",
            name=account_name,
            role=Role.DEVICE.value,
            station=f"sip2:{account_name}",
            device_id=device_id,
        )

    def charset(self, actor: Actor) -> str:
        """Return the character set in which this machine's messages are written."""
        with self._store.read(actor, DEVICES, catch_up=False) as transaction:
            return transaction.get(Device, actor.device_id).charset

    def patron(self, actor: Actor, ask: KioskRequestFields) -> PatronStatus:
        """Return whether the card and the PIN are good, and what the patron has and may do."""
        pin_check = self._pins.check(actor, ask)
        with self._store.read(actor, DEVICES) as transaction:
            return patrons.patron_status(KioskVisit(transaction, ask, pin_check))

    def block(self, actor: Actor, ask: KioskRequestFields, why: str) -> PatronStatus:
        """Revoke a card at the machine's request, for the reason that it gives."""
        ask.session.end()
        with self._store.write(actor, DEVICES) as transaction:
            return patrons.block_card(KioskVisit(transaction, ask, PinCheck()), why)

    def enable(self, actor: Actor, ask: KioskRequestFields) -> PatronStatus:
        """Make a card that a machine blocked work again."""
        pin_check = self._pins.check(actor, ask)
        with self._store.write(actor, DEVICES) as transaction:
            return patrons.enable_card(KioskVisit(transaction, ask, pin_check))

    def item(self, actor: Actor, ask: KioskRequestFields) -> KioskItemStatus:
        """Return what a copy is and where it is. Nothing is changed."""
        with self._store.read(actor, DEVICES) as transaction:
            visit = KioskVisit(transaction, ask, PinCheck())
            try:
                copy = visit.copy
            except DeskError as error:
                return KioskItemStatus(visit.refusal(error))
            about = visit.outcome(ok=True, due=copy.loan.due_at if copy.loan else None)
            return KioskItemStatus(about, state=_state_of(copy), queue=len(copy.queue))

    def lend(self, actor: Actor, ask: KioskRequestFields) -> KioskOutcome:
        """Lend a copy. In SIP2, a checkout marked as a cancellation takes back a return."""
        if ask.is_cancel:
            return self._do_once(actor, ask, operations.CANCEL_RETURN)
        if ask.is_offline:
            return self._do_once(actor, ask, operations.OFFLINE_LOAN)
        return self._do_once(actor, ask, operations.LEND)

    def take_back(self, actor: Actor, ask: KioskRequestFields) -> KioskOutcome:
        """Return a copy. In SIP2, a return marked as a cancellation takes back a loan."""
        if ask.is_cancel:
            return self._do_once(actor, ask, operations.CANCEL_LOAN)
        if ask.is_offline:
            return self._do_once(actor, ask, operations.OFFLINE_RETURN)
        return self._do_once(actor, ask, operations.RETURN)

    def renew(self, actor: Actor, ask: KioskRequestFields) -> KioskOutcome:
        """Renew one loan. An offline renewal that gives a label counts as an offline loan."""
        if ask.is_offline and ask.item:
            return self._do_once(actor, ask, operations.OFFLINE_LOAN)
        return self._do_once(actor, ask, operations.RENEW)

    def renew_all(self, actor: Actor, ask: KioskRequestFields) -> KioskOutcome:
        """Renew as many of the patron's loans as the rules allow."""
        return self._do_once(actor, ask, operations.RENEW_ALL)

    def reserve(self, actor: Actor, ask: KioskRequestFields) -> KioskOutcome:
        """Place a reservation, or cancel one."""
        if ask.is_cancel:
            return self._do_once(actor, ask, operations.DROP_RESERVATION)
        return self._do_once(actor, ask, operations.RESERVE)

    def pay(self, actor: Actor, ask: KioskRequestFields, payment: Payment) -> KioskOutcome:
        """Credit a payment that the machine has taken to the patron's account."""
        return self._do_once(actor, ask, operations.payment_operation(payment))

    def _do_once(self, actor: Actor, ask: KioskRequestFields, operation: Operation) -> KioskOutcome:
        """Carry out the request unless it is a repeat. A refusal becomes an outcome."""
        request = KioskRequest(actor, ask, operation, self._pins)
        try:
            # A machine that only wants its last reply again must change nothing. Offline work is
            # the exception: it is never refused, and doing it again changes nothing anyway.
            if ask.is_resend and not ask.is_offline:
                outcome = self._replies.answer_without_acting(actor, request)
                if outcome is None:
                    raise NoLongerTrue
                return outcome
            with unmet_demand.counting_turn_aways(self._store, AUTOMATIC) as titles_asked_for:
                request.titles_asked_for = titles_asked_for
                return self._replies.answer_once(actor, request)
        except DeskError as error:
            # An error from before the request was looked at, or a NotAllowed, is no refusal to show
            # a patron. It is about the machine itself, such as that its account has been removed.
            if request.visit is None or isinstance(error, NotAllowed):
                raise
            return request.visit.refusal(error)


def _state_of(copy: copies.Copy) -> KioskCopyState:
    if copy.loan:
        return KioskCopyState.LENT
    if copy.item.status == ItemStatus.LOST:
        return KioskCopyState.LOST
    if not lending.is_in_service(copy):
        return KioskCopyState.OTHER
    return KioskCopyState.HELD if copy.hold else KioskCopyState.FREE
