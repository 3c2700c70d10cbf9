"""Taking a payment at a machine, once however often the machine reports it."""

import hashlib

from sqlmodel import select

from models import prepared
from models.devices import DevicePayment
from services.barcodes import cleaning
from services.basics import money
from services.basics.errors import DeskError
from services.circulation import accounts
from services.kiosks.requests import Outcome, Payment, Visit
from services.policy.options import NONE
from services.store.transaction import Work


def pay(visit: Visit, payment: Payment) -> Outcome:
    work = visit.work
    patron = visit.patron
    cents = money.parse(payment.amount)
    currency = work.policy.texts["currency"]
    if currency != NONE and payment.currency.upper() not in ("", currency):
        raise DeskError(f"Payments are taken in {currency}")
    if payment.reference:
        _claim_id(work, payment, patron.id)
    note = cleaning.masked(payment.reference)[:100]
    accounts.settle(work, patron, "payment", cents, note, payment.method)
    return visit.outcome(True)


def is_posted(visit: Visit, payment: Payment) -> bool:
    """Return whether this machine has reported the same payment before, under the same IDs."""
    if not payment.reference or visit.card_holder_id is None:
        return False
    work = visit.work
    particulars = _particulars(work, payment, visit.card_holder_id)
    # A payment that an earlier release stored has no fee ID in its key.
    keys = (_key(work, payment), _hashed(work, payment.reference))
    return any(_stored_particulars(work, key) == particulars for key in keys)


def _claim_id(work: Work, payment: Payment, patron_id: int) -> None:
    key = _key(work, payment)
    if _stored_particulars(work, key) is not None:
        raise DeskError("That payment ID has been used for another payment")
    row = {"reference": key, "particulars": _particulars(work, payment, patron_id)}
    prepared.add(work.connection, DevicePayment, row)


def _stored_particulars(work: Work, key: str) -> str | None:
    return work.session.exec(select(DevicePayment.particulars).filter_by(reference=key)).first()


def _key(work: Work, payment: Payment) -> str:
    """One card payment for two fees comes as two messages, with the same payment ID."""
    return _hashed(work, payment.reference, payment.fee_id)


def _particulars(work: Work, payment: Payment, patron_id: int) -> str:
    return _hashed(work, payment.reference, patron_id, money.parse(payment.amount))


def _hashed(work: Work, *parts: object) -> str:
    """The machine's account is part of the hash, because two machines can use the same ID."""
    return hashlib.sha256(repr((work.actor.login, *parts)).encode()).hexdigest()
