"""Slowing whoever guesses at a password or a PIN."""

import hashlib
import math
from datetime import timedelta

from sqlalchemy import delete
from sqlmodel import col, select

from models.people import SignInFailure
from services.store.transaction import Transaction

_FREE_TRIES = 2
_LONGEST_DELAY = 300
_FORGOTTEN_AFTER = timedelta(days=1)


def pin_counter(patron_id: int) -> str:
    """The name that tries at their PIN are counted under. No login has a line break."""
    return f"pin\n{patron_id}"


def device_counter(name: str) -> str:
    return f"device\n{name}"


def failure_record(transaction: Transaction, name: str) -> SignInFailure | None:
    query = select(SignInFailure).where(SignInFailure.account == _hashed(name))
    return transaction.session.exec(query).first()


def seconds_to_wait(transaction: Transaction, name: str) -> int:
    record = failure_record(transaction, name)
    if record is None or record.failures <= _FREE_TRIES:
        return 0
    delay = min(2 ** min(record.failures - _FREE_TRIES, 16), _LONGEST_DELAY)
    waited = (transaction.now - record.last_at).total_seconds()
    # A clock that was set back must not lock anyone out until it catches up.
    return max(math.ceil(delay - waited), 0) if waited >= 0 else 0


def count_failure(transaction: Transaction, name: str) -> None:
    stale = col(SignInFailure.last_at) < transaction.now - _FORGOTTEN_AFTER
    transaction.session.exec(delete(SignInFailure).where(stale))
    if record := failure_record(transaction, name):
        transaction.change(record, failures=record.failures + 1, last_at=transaction.now)
    else:
        transaction.add(SignInFailure(account=_hashed(name), failures=1, last_at=transaction.now))


def forget_failures(transaction: Transaction, name: str) -> None:
    transaction.session.exec(
        delete(SignInFailure).where(col(SignInFailure.account) == _hashed(name))
    )


def _hashed(name: str) -> str:
    """What was typed as a login may be a password, so it is not stored."""
    return hashlib.sha256(name.encode()).hexdigest()
