"""The calls that a signed-in machine makes. A refusal is an outcome, and raises nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from models.devices import Device
from services.basics.access import ADMINS, CLOCKWORK, DEVICES, Actor
from services.basics.errors import DeskError, NotAllowed
from services.circulation import copies, demand
from services.kiosks import accounts, lending, offline, patrons, payments, replays
from services.kiosks.asking import Ask, Outcome, Payment, Proof, Visit
from services.kiosks.patrons import Standing
from services.kiosks.pins import PinChecker
from services.kiosks.secrets import Secrets, TooManyTries
from services.people import tries
from services.store.work import Service, Store

_Act = Callable[[Visit], Outcome]


@dataclass(frozen=True)
class Whereabouts:
    about: Outcome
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
        self._secrets = Secrets(store)
        self._pins = PinChecker(store)

    def sign_in(self, name: str, password: bytes) -> Actor:
        """The password is in the device's own character set."""
        with self._store.read(CLOCKWORK, ADMINS) as work:
            device = accounts.named(work, name)
            known, stored = (device.name, device.password_hash) if device else ("", None)
            device_id, charset = (device.id, device.charset) if device else (None, "latin-1")
        account = tries.device_named(name.strip().lower())
        try:
            if not self._secrets.matches(account, password.decode(charset, "replace"), stored):
                raise SignInRefused("Wrong name or password", known)
        except TooManyTries as error:
            raise SignInRefused(str(error), known) from None
        return Actor(f"device:{known}", known, "device", f"sip2:{known}", device_id=device_id)

    def charset(self, actor: Actor) -> str:
        with self._store.read(actor, DEVICES, catch_up=False) as work:
            return work.get(Device, actor.device_id).charset

    def patron(self, actor: Actor, ask: Ask) -> Standing:
        proof = self._pins.check(actor, ask)
        with self._store.read(actor, DEVICES) as work:
            return patrons.standing(Visit(work, ask, proof))

    def block(self, actor: Actor, ask: Ask, why: str) -> Standing:
        ask.session.end()
        with self._store.write(actor, DEVICES) as work:
            return patrons.block(Visit(work, ask, Proof()), why)

    def enable(self, actor: Actor, ask: Ask) -> Standing:
        proof = self._pins.check(actor, ask)
        with self._store.write(actor, DEVICES) as work:
            return patrons.enable(Visit(work, ask, proof))

    def item(self, actor: Actor, ask: Ask) -> Whereabouts:
        with self._store.read(actor, DEVICES) as work:
            visit = Visit(work, ask, Proof())
            try:
                copy = visit.copy
            except DeskError as error:
                return Whereabouts(visit.refusal(error))
            about = visit.outcome(True, due=copy.loan and copy.loan.due_at)
            return Whereabouts(about, _state(copy), len(copy.queue))

    def lend(self, actor: Actor, ask: Ask) -> Outcome:
        if ask.is_cancel:
            return self._once(actor, ask, lending.cancel_return, lambda v: bool(v.copy.loan))
        if ask.is_offline:
            return self._once(actor, ask, offline.lend)
        return self._once(actor, ask, lending.lend, _is_theirs)

    def take_back(self, actor: Actor, ask: Ask) -> Outcome:
        if ask.is_cancel:
            return self._once(actor, ask, lending.cancel_loan, _has_not_been_lent_again)
        if ask.is_offline:
            return self._once(actor, ask, offline.take_back)
        return self._once(actor, ask, lending.take_back, lambda visit: not visit.copy.loan)

    def renew(self, actor: Actor, ask: Ask) -> Outcome:
        if ask.is_offline and ask.item:
            return self._once(actor, ask, offline.lend)
        return self._once(actor, ask, lending.renew, _is_theirs if ask.item else _is_admitted)

    def renew_all(self, actor: Actor, ask: Ask) -> Outcome:
        return self._once(actor, ask, lending.renew_all, _is_admitted)

    def reserve(self, actor: Actor, ask: Ask) -> Outcome:
        act = patrons.unreserve if ask.is_cancel else patrons.reserve
        return self._once(actor, ask, act, lambda v: ask.is_cancel != bool(patrons.place_of(v)))

    def pay(self, actor: Actor, ask: Ask, payment: Payment) -> Outcome:
        return self._once(actor, ask, partial(payments.pay, payment=payment), _is_admitted)

    def _once(
        self, actor: Actor, ask: Ask, act: _Act, still_holds: Callable[[Visit], bool] = bool
    ) -> Outcome:
        """A request that is sent again gets its first outcome, while that is still true."""
        is_done_already = ask.is_offline or (ask.is_cancel and act is not patrons.unreserve)
        proof, visit = Proof() if is_done_already else self._pins.check(actor, ask), None
        try:
            with (
                demand.noting(self._store, CLOCKWORK) as asked_for,
                self._store.write(actor, DEVICES) as work,
            ):
                visit = Visit(work, ask, proof)
                if (first := replays.earlier(work, ask.key)) and still_holds(visit):
                    return first
                if act is lending.lend and visit.patron:
                    asked_for.append(visit.copy.title.id)
                if (outcome := act(visit)).ok:
                    replays.keep(work, ask.key, outcome)
                return outcome
        except DeskError as error:
            if visit is None or isinstance(error, NotAllowed):
                raise
            return visit.refusal(error)


def _is_admitted(visit: Visit) -> bool:
    return visit.patron is not None


def _is_theirs(visit: Visit) -> bool:
    patron = visit.patron
    return visit.copy.loan is not None and visit.copy.loan.patron_id == patron.id


def _has_not_been_lent_again(visit: Visit) -> bool:
    return not visit.copy.loan or not lending.was_just_lent(visit.work, visit.copy)


def _state(copy: copies.Copy) -> str:
    if copy.loan:
        return "lent"
    if copy.item.status == "lost":
        return "lost"
    if copy.item.status not in ("circulating", "reference") or not copy.title.active:
        return "other"
    return "held" if copy.hold else "free"
