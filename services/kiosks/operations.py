"""Each change that a SIP2 machine can ask for, and how one such request is carried out.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
A machine that hears no reply sends its request again. Such a "repeat" must not be done twice.
"""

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
    KioskOutcome,
    KioskRequestFields,
    KioskVisit,
    Payment,
    PinCheck,
    PinRefused,
    PinResult,
)
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Operation:
    """One kind of change that a machine can ask for, and how a repeat of it is answered."""

    perform: Callable[[KioskVisit], KioskOutcome]
    # It is given the first outcome, and returns None to have the request done afresh.
    answer_repeat: Callable[[KioskVisit, KioskOutcome], KioskOutcome | None]
    # False for a return, a cancelled loan or return, and offline work, which need no PIN.
    checks_pin: bool = True
    # Whether a refusal for want of a free copy counts as a patron turned away.
    counts_demand: bool = False
    # For a request with an ID of its own, such as a payment. It says whether that ID is on record,
    # which makes the request a repeat even if the rest of the message differs.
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
    """Return the operation that takes this particular payment."""
    return Operation(
        perform=partial(payments.pay, payment=payment),
        answer_repeat=repeats.of_payment,
        is_done_already=partial(payments.is_posted, payment=payment),
    )


class KioskRequest(DeviceRequest[KioskOutcome]):
    """One machine's request for one operation.

    `DeviceReplies` sees that it is done only once. It calls `prepare`, then `answer_repeat`, and
    then, unless that gave an answer, `perform` and `reply_to_store`.
    """

    def __init__(
        self, actor: Actor, ask: KioskRequestFields, operation: Operation, pins: PinChecker
    ) -> None:
        # The machine's login is part of the key, because two machines can send the same bytes.
        self.key = repr((actor.login, ask.key))
        # Offline work has happened already, so it must be recorded whenever it can be.
        self.may_be_refused = not ask.is_offline
        # The request in its latest transaction, which knows how to word a refusal.
        self.visit: KioskVisit | None = None
        # Title ids, which `unmet_demand.counting_turn_aways` reads if the request is refused.
        self.titles_asked_for: list[int] = []
        self._actor = actor
        self._ask = ask
        self._operation = operation
        self._pins = pins
        # None until the PIN has been checked.
        self._pin_check: PinCheck | None = None if operation.checks_pin else PinCheck()

    def prepare(self) -> None:
        """Check the PIN, which is too slow to do while holding the write lock."""
        if self._operation.checks_pin:
            self._pin_check = self._pins.check(self._actor, self._ask)

    def answer_repeat(
        self, transaction: Transaction, earlier: StoredReply | None
    ) -> KioskOutcome | None:
        """Return the outcome if this request has been done already, or None to have it done now.

        `earlier` is the reply that was stored when the same request was sent before, if it was.
        """
        visit = KioskVisit(transaction, self._ask, self._pin_check or PinCheck())
        self.visit = visit
        is_repeat = earlier is not None or self._is_done_already(visit)
        if not is_repeat:
            return None
        if self._pin_check is None:
            # `prepare` failed. The request has been done, so a refusal would be untrue, but its
            # outcome cannot be given to somebody whose PIN may be wrong.
            raise MaybeStored("The request is a repeat, and its PIN could not be checked.")
        if earlier is None:
            # It was recognised by its own ID, as a payment is, so there is no reply to go by.
            visit.require_pin_of(visit.card_holder)
            return visit.outcome(ok=True)
        # A repeat with no PIN passes, because its session may have gone with its connection.
        # That is safe, because the key says whether there was a PIN: a request that first came
        # with one is not taken for a repeat when it comes without.
        if visit.pin_check.result is PinResult.WRONG:
            raise PinRefused(visit.pin_check.refusal_message)
        return self._operation.answer_repeat(visit, _outcome_from(earlier))

    def _is_done_already(self, visit: KioskVisit) -> bool:
        """Return whether the request has an ID of its own, under which it is already on record."""
        is_done_already = self._operation.is_done_already
        return is_done_already is not None and is_done_already(visit)

    def perform(self, transaction: Transaction) -> KioskOutcome:
        """Make the change that was asked for, or raise a DeskError that refuses it."""
        visit = self.visit
        assert visit and visit.transaction is transaction, (
            "`answer_repeat` comes first, in the same transaction"
        )
        # A refusal for want of a free copy is counted against the title. The patron is looked up
        # first, because that raises for a wrong card or PIN, which must not be counted.
        if self._operation.counts_demand and visit.patron:
            self.titles_asked_for.append(visit.copy.title.id)
        return self._operation.perform(visit)

    def reply_to_store(self, answer: KioskOutcome) -> StoredReply | None:
        """Return the outcome as JSON for a repeat to find. A refusal is not kept."""
        if not answer.ok:
            return None
        as_json = json.dumps(vars(answer), default=datetime.isoformat)
        return StoredReply(ok=True, text=as_json, at=answer.at)


def _outcome_from(reply: StoredReply) -> KioskOutcome:
    """Read a stored outcome back from JSON, which has neither tuples nor datetimes."""
    values = json.loads(reply.text)
    for name, value in values.items():
        if isinstance(value, list):
            values[name] = tuple(value)
        elif name in ("at", "due") and value is not None:
            values[name] = datetime.fromisoformat(value)
    return KioskOutcome(**values)
