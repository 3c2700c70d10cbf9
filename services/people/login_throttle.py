"""Slowing down whoever guesses at a password or a PIN.

Failed tries are counted under a name: a login, or a name from `pin_counter` or `device_counter`.
The first few cost nothing. After that, each failure doubles the wait before the next try.
"""

import hashlib
import math
from datetime import timedelta

from sqlalchemy import delete
from sqlmodel import col, select

from models.people import SignInFailure
from services.store.transaction import Transaction

_FREE_TRIES = 2
_LONGEST_DELAY_SECONDS = 300
# This keeps the power of two small, however many failures there have been.
_MOST_DOUBLINGS = 16
_FORGOTTEN_AFTER = timedelta(days=1)


def pin_counter(patron_id: int) -> str:
    """Return the name under which tries at this patron's PIN are counted.

    No login has a line break, so the name cannot be mistaken for one.
    """
    return f"pin\n{patron_id}"


def device_counter(device_name: str) -> str:
    """Return the name under which tries at this device's password are counted."""
    return f"device\n{device_name}"


def failure_record(transaction: Transaction, name: str) -> SignInFailure | None:
    """Return the row that counts the failed tries under this name, or None if there are none."""
    query = select(SignInFailure).where(SignInFailure.account == _hashed(name))
    return transaction.session.exec(query).first()


def seconds_to_wait(transaction: Transaction, name: str) -> int:
    """Return how long it is until the next try is allowed, or 0 if it is allowed now."""
    record = failure_record(transaction, name)
    if record is None or record.failures <= _FREE_TRIES:
        return 0
    seconds_waited = (transaction.now - record.last_at).total_seconds()
    if seconds_waited < 0:
        # A clock that was set back must not lock anyone out until it catches up.
        return 0
    doublings = min(record.failures - _FREE_TRIES, _MOST_DOUBLINGS)
    delay_seconds = min(2**doublings, _LONGEST_DELAY_SECONDS)
    return max(math.ceil(delay_seconds - seconds_waited), 0)


def count_failure(transaction: Transaction, name: str) -> None:
    """Count one more failed try under this name, and drop every count that has grown old."""
    is_old = col(SignInFailure.last_at) < transaction.now - _FORGOTTEN_AFTER
    transaction.session.exec(delete(SignInFailure).where(is_old))
    record = failure_record(transaction, name)
    if record:
        transaction.change(record, failures=record.failures + 1, last_at=transaction.now)
    else:
        transaction.add(SignInFailure(account=_hashed(name), failures=1, last_at=transaction.now))


def forget_failures(transaction: Transaction, name: str) -> None:
    """Clear the count under this name, so that the next try need not wait."""
    transaction.session.exec(
        delete(SignInFailure).where(col(SignInFailure.account) == _hashed(name))
    )


def _hashed(name: str) -> str:
    """Return the hash under which a name is stored.

    The name itself is not stored, because somebody may have typed their password as the login.
    """
    return hashlib.sha256(name.encode()).hexdigest()
