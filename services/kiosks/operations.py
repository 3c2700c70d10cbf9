"""Each change that a SIP2 machine can ask for, and how one such request is carried out."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from services.basics.access import Actor
from services.basics.errors import MaybeStored
from services.circulation.device_replies import DeviceRequest, StoredReply
from services.kiosks import lending, offline, patrons, payments, repeats
from services.kiosks.pins import PinChecker
from services.kiosks.requests import (
    Ask,
    KioskOutcome,
    KioskVisit,
    Payment,
    PinCheck,
    PinRefused,
    PinResult,
)
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Operation:
    perform: Callable[[KioskVisit], KioskOutcome]
    answer_repeat: Callable[[KioskVisit, KioskOutcome], KioskOutcome | None]
    # False for a return, and for what the machine reports of itself.
    checks_pin: bool = True
    # Whether a refusal for want of a free copy counts as a patron turned away.
    counts_demand: bool = False
    # For a request with an ID of its own, which marks it as a repeat even in other bytes.
    is_done_already: Callable[[KioskVisit], bool] | None = None


LEND = Operation(lending.lend, repeats.of_loan, counts_demand=True)
RENEW = Operation(lending.renew, repeats.of_renewal)
RENEW_ALL = Operation(lending.renew_all, repeats.of_renew_all)
RESERVE = Operation(patrons.reserve, repeats.of_reservation)
DROP_RESERVATION = Operation(patrons.unreserve, repeats.of_dropped_reservation)
RETURN = Operation(lending.take_back, repeats.of_return, checks_pin=False)
CANCEL_LOAN = Operation(lending.cancel_loan, repeats.of_cancelled_loan, checks_pin=False)
CANCEL_RETURN = Operation(lending.cancel_return, repeats.of_cancelled_return, checks_pin=False)
OFFLINE_LOAN = Operation(offline.lend, repeats.of_offline_loan, checks_pin=False)
OFFLINE_RETURN = Operation(offline.take_back, repeats.of_offline_return, checks_pin=False)


def payment_operation(payment: Payment) -> Operation:
    return Operation(
        partial(payments.pay, payment=payment),
        repeats.of_payment,
        is_done_already=partial(payments.is_posted, payment=payment),
    )


class KioskRequest(DeviceRequest[KioskOutcome]):
    """One machine's request for one operation."""

    def __init__(self, actor: Actor, ask: Ask, operation: Operation, pins: PinChecker) -> None:
        # Two machines can send the same bytes.
        self.key = repr((actor.login, ask.key))
        self.may_be_refused = not ask.is_offline
        # The request in its latest transaction, which knows how to word a refusal.
        self.visit: KioskVisit | None = None
        # The list that `demand.noting` reads if the request is refused.
        self.titles_asked_for: list[int] = []
        self._actor = actor
        self._ask = ask
        self._operation = operation
        self._pins = pins
        # None until the PIN has been checked.
        self._pin_check: PinCheck | None = None if operation.checks_pin else PinCheck()

    def prepare(self) -> None:
        if self._operation.checks_pin:
            self._pin_check = self._pins.check(self._actor, self._ask)

    def answer_repeat(
        self, transaction: Transaction, earlier: StoredReply | None
    ) -> KioskOutcome | None:
        visit = self.visit = KioskVisit(transaction, self._ask, self._pin_check or PinCheck())
        is_done_already = self._operation.is_done_already
        if earlier is None and not (is_done_already and is_done_already(visit)):
            return None
        if self._pin_check is None:
            raise MaybeStored("The request is a repeat, and its PIN could not be checked.")
        if earlier is None:
            visit.require_pin_of(visit.card_holder)
            return visit.outcome(True)
        # A repeat with no PIN passes, because its session may have gone with its connection.
        # The key says whether there was a PIN, so leaving one out does not make a repeat.
        if visit.pin_check.result is PinResult.WRONG:
            raise PinRefused(visit.pin_check.refusal_message)
        return self._operation.answer_repeat(visit, _outcome_from(earlier))

    def perform(self, transaction: Transaction) -> KioskOutcome:
        visit = self.visit
        assert visit and visit.transaction is transaction, (
            "`answer_repeat` comes first, in the same transaction"
        )
        if self._operation.counts_demand and visit.patron:
            self.titles_asked_for.append(visit.copy.title.id)
        return self._operation.perform(visit)

    def reply_to_store(self, answer: KioskOutcome) -> StoredReply | None:
        if not answer.ok:
            return None
        return StoredReply(True, json.dumps(vars(answer), default=datetime.isoformat), answer.at)


def _outcome_from(reply: StoredReply) -> KioskOutcome:
    values = json.loads(reply.text)
    for name, value in values.items():
        if isinstance(value, list):
            values[name] = tuple(value)
        elif name in ("at", "due") and value is not None:
            values[name] = datetime.fromisoformat(value)
    return KioskOutcome(**values)
