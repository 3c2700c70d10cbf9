"""Taking a payment at a machine, once however often the machine reports it."""

import hashlib

from sqlmodel import select

from models import prepared
from models.devices import DevicePayment
from services.barcodes import cleaning
from services.basics import money
from services.basics.errors import DeskError
from services.circulation import accounts
from services.kiosks.requests import KioskOutcome, KioskVisit, Payment
from services.policy.options import NONE
from services.store.transaction import Transaction


def pay(visit: KioskVisit, payment: Payment) -> KioskOutcome:
    transaction = visit.transaction
    patron = visit.patron
    cents = money.parse(payment.amount)
    currency = transaction.policy.texts["currency"]
    if currency != NONE and payment.currency.upper() not in ("", currency):
        raise DeskError(f"Payments are taken in {currency}")
    if payment.reference:
        _claim_id(transaction, payment, patron.id)
    note = cleaning.masked(payment.reference)[:100]
    accounts.settle(transaction, patron, "payment", cents, note, payment.method)
    return visit.outcome(True)


def is_posted(visit: KioskVisit, payment: Payment) -> bool:
    """Return whether this machine has reported the same payment before, under the same IDs."""
    if not payment.reference or visit.card_holder_id is None:
        return False
    transaction = visit.transaction
    particulars = _particulars(transaction, payment, visit.card_holder_id)
    # A payment that an earlier release stored has no fee ID in its key.
    keys = (_key(transaction, payment), _hashed(transaction, payment.reference))
    return any(_stored_particulars(transaction, key) == particulars for key in keys)


def _claim_id(transaction: Transaction, payment: Payment, patron_id: int) -> None:
    key = _key(transaction, payment)
    if _stored_particulars(transaction, key) is not None:
        raise DeskError("That payment ID has been used for another payment")
    row = {"reference": key, "particulars": _particulars(transaction, payment, patron_id)}
    prepared.add(transaction.connection, DevicePayment, row)


def _stored_particulars(transaction: Transaction, key: str) -> str | None:
    return transaction.session.exec(
        select(DevicePayment.particulars).filter_by(reference=key)
    ).first()


def _key(transaction: Transaction, payment: Payment) -> str:
    """One card payment for two fees comes as two messages, with the same payment ID."""
    return _hashed(transaction, payment.reference, payment.fee_id)


def _particulars(transaction: Transaction, payment: Payment, patron_id: int) -> str:
    return _hashed(transaction, payment.reference, patron_id, money.parse(payment.amount))


def _hashed(transaction: Transaction, *parts: object) -> str:
    """The machine's account is part of the hash, because two machines can use the same ID."""
    return hashlib.sha256(repr((transaction.actor.login, *parts)).encode()).hexdigest()
