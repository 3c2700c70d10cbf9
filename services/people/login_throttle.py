"""Slowing whoever guesses at a password or a PIN."""

import hashlib
import math
from datetime import timedelta

from sqlalchemy import delete
from sqlmodel import col, select

from models.people import SignInFailure
from services.store.transaction import Work

_FREE_TRIES = 2
_LONGEST_DELAY = 300
_FORGOTTEN_AFTER = timedelta(days=1)


def pin_of(patron_id: int) -> str:
    """The name that tries at their PIN are counted under. No login has a line break."""
    return f"pin\n{patron_id}"


def device_named(name: str) -> str:
    return f"device\n{name}"


def failures(work: Work, name: str) -> SignInFailure | None:
    query = select(SignInFailure).where(SignInFailure.account == _hashed(name))
    return work.session.exec(query).first()


def seconds_to_wait(work: Work, name: str) -> int:
    record = failures(work, name)
    if record is None or record.failures <= _FREE_TRIES:
        return 0
    delay = min(2 ** min(record.failures - _FREE_TRIES, 16), _LONGEST_DELAY)
    waited = (work.now - record.last_at).total_seconds()
    # A clock that was set back must not lock anyone out until it catches up.
    return max(math.ceil(delay - waited), 0) if waited >= 0 else 0


def count_failure(work: Work, name: str) -> None:
    stale = col(SignInFailure.last_at) < work.now - _FORGOTTEN_AFTER
    work.session.exec(delete(SignInFailure).where(stale))
    if record := failures(work, name):
        work.change(record, failures=record.failures + 1, last_at=work.now)
    else:
        work.add(SignInFailure(account=_hashed(name), failures=1, last_at=work.now))


def forget_failures(work: Work, name: str) -> None:
    work.session.exec(delete(SignInFailure).where(col(SignInFailure.account) == _hashed(name)))


def _hashed(name: str) -> str:
    """What was typed as a login may be a password, so it is not stored."""
    return hashlib.sha256(name.encode()).hexdigest()
