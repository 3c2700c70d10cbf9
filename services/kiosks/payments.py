"""Taking a payment at a self-service machine, once however often the machine reports it.

For each payment that has an ID, two hashes are stored. Its key shows that the ID has been used.
Its particulars tell a repeat of that payment from another payment under the same ID.
"""

import hashlib

from sqlmodel import select

from models import prepared
from models.devices import DevicePayment
from services.barcodes import cleaning
from services.basics import money
from services.basics.errors import DeskError
from services.basics.states import LedgerKind
from services.circulation import accounts
from services.kiosks.requests import KioskOutcome, KioskVisit, Payment
from services.policy.options import NONE
from services.store.transaction import Transaction

_LONGEST_NOTE = 100


def pay(visit: KioskVisit, payment: Payment) -> KioskOutcome:
    """Credit the payment to the patron's account, unless its currency or its ID is wrong."""
    transaction = visit.transaction
    patron = visit.patron
    cents = money.parse(payment.amount)
    currency = transaction.policy.texts["currency"]
    names_another_currency = payment.currency.upper() not in ("", currency)
    if currency != NONE and names_another_currency:
        raise DeskError(f"Payments are taken in {currency}")
    if payment.reference:
        _claim_id(transaction, payment, patron.id)
    # The ID becomes the note in the ledger. It is masked if it looks like a card's magnetic stripe,
    # which may be a bank card's.
    note = cleaning.masked(payment.reference)[:_LONGEST_NOTE]
    accounts.post_against_balance(
        transaction, patron, kind=LedgerKind.PAYMENT, cents=cents, note=note, method=payment.method
    )
    return visit.outcome(ok=True)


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
    """Record that the payment's ID has been used, or refuse the payment if it already had."""
    key = _key(transaction, payment)
    if _stored_particulars(transaction, key) is not None:
        raise DeskError("That payment ID has been used for another payment")
    row = {"reference": key, "particulars": _particulars(transaction, payment, patron_id)}
    prepared.add(transaction.connection, DevicePayment, row)


def _stored_particulars(transaction: Transaction, key: str) -> str | None:
    """Return the particulars of the payment stored under this key, or None if there is none."""
    return transaction.session.exec(
        select(DevicePayment.particulars).filter_by(reference=key)
    ).first()


def _key(transaction: Transaction, payment: Payment) -> str:
    """Return the hash under which the payment is stored.

    It includes the fee's ID, because one card payment for two fees comes as two messages with the
    same payment ID.
    """
    return _hashed(transaction, payment.reference, payment.fee_id)


def _particulars(transaction: Transaction, payment: Payment, patron_id: int) -> str:
    """Return a hash of the payment's ID, its patron and its amount, which a repeat will share."""
    return _hashed(transaction, payment.reference, patron_id, money.parse(payment.amount))


def _hashed(transaction: Transaction, *parts: object) -> str:
    """Hash the parts along with the machine's login, because two machines can use the same ID."""
    return hashlib.sha256(repr((transaction.actor.login, *parts)).encode()).hexdigest()
