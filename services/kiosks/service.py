"""The calls that a signed-in machine makes. A refusal is an outcome, and raises nothing."""

from dataclasses import dataclass

from models.devices import Device
from services.basics.access import ADMINS, CLOCKWORK, DEVICES, Actor
from services.basics.errors import DeskError, NotAllowed
from services.circulation import copies, unmet_demand
from services.circulation.device_replies import DeviceReplies
from services.kiosks import accounts, operations, patrons
from services.kiosks.operations import KioskRequest, Operation
from services.kiosks.patrons import PatronStatus
from services.kiosks.pins import PinChecker
from services.kiosks.repeats import NoLongerTrue
from services.kiosks.requests import Ask, KioskOutcome, KioskVisit, Payment, PinCheck
from services.kiosks.secret_checks import SecretChecker, TooManyTries
from services.people import login_throttle
from services.store.transaction import Service, Store


@dataclass(frozen=True)
class Whereabouts:
    about: KioskOutcome
    # "free", "lent", "held", "lost" or "other".
    state: str = "other"
    queue: int = 0


class SignInRefused(DeskError):
    def __init__(self, why: str, device: str) -> None:
        super().__init__(why)
        # Empty unless it is an account's name: what was given may be a password.
        self.device = device


class Kiosks(Service):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._secrets = SecretChecker(store)
        self._pins = PinChecker(store)
        self._replies = DeviceReplies(store)

    def sign_in(self, name: str, password: bytes) -> Actor:
        """The password is in the device's own character set."""
        with self._store.read(CLOCKWORK, ADMINS) as transaction:
            device = accounts.device_named(transaction, name)
            known, stored = (device.name, device.password_hash) if device else ("", None)
            device_id, charset = (device.id, device.charset) if device else (None, "latin-1")
        account = login_throttle.device_counter(name.strip().lower())
        try:
            if not self._secrets.matches(account, password.decode(charset, "replace"), stored):
                raise SignInRefused("Wrong name or password", known)
        except TooManyTries as error:
            raise SignInRefused(str(error), known) from None
        return Actor(f"device:{known}", known, "device", f"sip2:{known}", device_id=device_id)

    def charset(self, actor: Actor) -> str:
        with self._store.read(actor, DEVICES, catch_up=False) as transaction:
            return transaction.get(Device, actor.device_id).charset

    def patron(self, actor: Actor, ask: Ask) -> PatronStatus:
        pin_check = self._pins.check(actor, ask)
        with self._store.read(actor, DEVICES) as transaction:
            return patrons.patron_status(KioskVisit(transaction, ask, pin_check))

    def block(self, actor: Actor, ask: Ask, why: str) -> PatronStatus:
        ask.session.end()
        with self._store.write(actor, DEVICES) as transaction:
            return patrons.block_card(KioskVisit(transaction, ask, PinCheck()), why)

    def enable(self, actor: Actor, ask: Ask) -> PatronStatus:
        pin_check = self._pins.check(actor, ask)
        with self._store.write(actor, DEVICES) as transaction:
            return patrons.enable_card(KioskVisit(transaction, ask, pin_check))

    def item(self, actor: Actor, ask: Ask) -> Whereabouts:
        with self._store.read(actor, DEVICES) as transaction:
            visit = KioskVisit(transaction, ask, PinCheck())
            try:
                copy = visit.copy
            except DeskError as error:
                return Whereabouts(visit.refusal(error))
            about = visit.outcome(True, due=copy.loan and copy.loan.due_at)
            return Whereabouts(about, _state(copy), len(copy.queue))

    def lend(self, actor: Actor, ask: Ask) -> KioskOutcome:
        if ask.is_cancel:
            return self._once(actor, ask, operations.CANCEL_RETURN)
        if ask.is_offline:
            return self._once(actor, ask, operations.OFFLINE_LOAN)
        return self._once(actor, ask, operations.LEND)

    def take_back(self, actor: Actor, ask: Ask) -> KioskOutcome:
        if ask.is_cancel:
            return self._once(actor, ask, operations.CANCEL_LOAN)
        if ask.is_offline:
            return self._once(actor, ask, operations.OFFLINE_RETURN)
        return self._once(actor, ask, operations.RETURN)

    def renew(self, actor: Actor, ask: Ask) -> KioskOutcome:
        if ask.is_offline and ask.item:
            return self._once(actor, ask, operations.OFFLINE_LOAN)
        return self._once(actor, ask, operations.RENEW)

    def renew_all(self, actor: Actor, ask: Ask) -> KioskOutcome:
        return self._once(actor, ask, operations.RENEW_ALL)

    def reserve(self, actor: Actor, ask: Ask) -> KioskOutcome:
        if ask.is_cancel:
            return self._once(actor, ask, operations.DROP_RESERVATION)
        return self._once(actor, ask, operations.RESERVE)

    def pay(self, actor: Actor, ask: Ask, payment: Payment) -> KioskOutcome:
        return self._once(actor, ask, operations.payment_operation(payment))

    def _once(self, actor: Actor, ask: Ask, operation: Operation) -> KioskOutcome:
        """Carry out the request unless it is a repeat. A refusal becomes an outcome."""
        request = KioskRequest(actor, ask, operation, self._pins)
        try:
            # Offline work is never refused, and doing it again changes nothing.
            if ask.is_resend and not ask.is_offline:
                outcome = self._replies.answer_without_acting(actor, request)
                if outcome is None:
                    raise NoLongerTrue
                return outcome
            with unmet_demand.noting(self._store, CLOCKWORK) as request.titles_asked_for:
                return self._replies.answer_once(actor, request)
        except DeskError as error:
            if request.visit is None or isinstance(error, NotAllowed):
                raise
            return request.visit.refusal(error)


def _state(copy: copies.Copy) -> str:
    if copy.loan:
        return "lent"
    if copy.item.status == "lost":
        return "lost"
    if copy.item.status not in ("circulating", "reference") or not copy.title.active:
        return "other"
    return "held" if copy.hold else "free"
