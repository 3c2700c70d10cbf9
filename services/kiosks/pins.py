"""Checking the PIN that comes with a request. It is slow, so it is done before the transaction.

A "machine" is a self-service kiosk, return sorter or locker. At one that demands a PIN, the right
PIN begins a "session", in which that patron's later requests need not repeat it.
"""

from models.devices import Device
from models.people import Patron
from services.basics.access import DEVICES, Actor
from services.basics.steady_clock import SteadyClock
from services.finding import lookup
from services.kiosks.requests import KioskRequestFields, PinCheck, PinResult
from services.kiosks.secret_checks import SecretChecker, TooManyTries
from services.people import login_throttle
from services.store.store import Store


class PinChecker:
    """Checks the PINs in machines' requests, and keeps each connection's PIN session up to date."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._secrets = SecretChecker(store)
        # Setting the computer's clock back must not keep an idle session open.
        self._clock = SteadyClock(store.clock)

    def check(self, actor: Actor, ask: KioskRequestFields) -> PinCheck:
        """Return what came of the request's PIN, and begin or end the patron's session.

        An empty PIN counts as none, because a kiosk that asks for no PIN sends an empty one.
        A patron who has no PIN can give the password that they sign in with.
        """
        session = ask.session
        if not ask.pin and not session.is_open:
            return PinCheck()
        with self._store.read(actor, DEVICES) as transaction:
            owners = lookup.owners(transaction, ask.card)
            patron_id = owners.patron or owners.revoked
            if patron_id is None:
                session.end()
                return PinCheck()
            patron = transaction.get(Patron, patron_id)
            pin_hash = patron.pin_hash or patron.password_hash
            machine_needs_pin = transaction.get(Device, actor.device_id).needs_pin

        if not ask.pin:
            if session.resume(patron_id, pin_hash, self._clock()):
                return PinCheck(PinResult.GIVEN_EARLIER, patron_id)
            return PinCheck()

        # A request with a PIN is judged by that PIN alone, whoever gave one before.
        session.end()
        if pin_hash is None and not machine_needs_pin:
            return PinCheck(PinResult.PATRON_HAS_NONE)
        counter_name = login_throttle.pin_counter(patron_id)
        try:
            is_right = self._secrets.matches(counter_name, ask.pin, pin_hash)
        except TooManyTries as error:
            return PinCheck(PinResult.WRONG, patron_id, refusal_message=str(error))
        if not is_right:
            return PinCheck(PinResult.WRONG, patron_id)
        if machine_needs_pin:
            session.begin(patron_id, pin_hash, self._clock())
        return PinCheck(PinResult.RIGHT, patron_id)
