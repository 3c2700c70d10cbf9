"""Checking a device's password or a patron's PIN, with the delay that any sign-in has.

A device is the account of a self-service machine. After a few wrong tries, each further try has to
wait, which makes guessing slow.
"""

import hmac
import os
import threading

from services.basics.access import ADMINS, AUTOMATIC
from services.basics.errors import DeskError, StorageError
from services.basics.text import counted
from services.people import login_throttle, passwords
from services.store.process_locks import holding_lock
from services.store.store import Store
from services.store.transaction import Transaction

_MOST_REMEMBERED = 2000
# Names share this many locks, so that there need not be one for every name that anybody tries.
_LOCK_COUNT = 256
# Few checks may run at once, because each takes 64 MiB and two writes, and a login can be tried by
# anyone who can connect.
CHECKS_AT_ONCE = 2


class TooManyTries(DeskError):
    """There have been several wrong tries, and the next one has to wait."""


class SecretChecker:
    """Checks passwords and PINs for machines, a few at a time, and remembers the right ones."""

    def __init__(self, store: Store) -> None:
        self._store = store
        # Checks under one name take turns. A try counts as a failure while it is being checked, so
        # several machines that share an account and sign in together would otherwise be delayed.
        self._name_locks = [threading.Lock() for _ in range(_LOCK_COUNT)]
        self._check_slots = threading.Semaphore(CHECKS_AT_ONCE)
        # A PIN comes with every item, and hashing it again would take longer than the loan. So a
        # quick fingerprint is kept of each secret that has proved right.
        self._proven_fingerprints: set[bytes] = set()
        self._fingerprint_key = os.urandom(32)

    def matches(self, counter_name: str, secret: str, stored_hash: str | None) -> bool:
        """Return whether the secret is right, or raise TooManyTries if this try comes too soon.

        Failed tries are counted under `counter_name`, which comes from `login_throttle`.
        """
        fingerprint = self._fingerprint(secret, stored_hash)
        name_lock = self._name_locks[hash(counter_name) % _LOCK_COUNT]
        timeout_error = StorageError("Too many passwords or PINs are waiting to be checked.")
        with holding_lock(name_lock, timeout_error):
            with self._store.read(AUTOMATIC, ADMINS) as transaction:
                is_proven = fingerprint in self._proven_fingerprints
                # After a failure there is no short cut, or a right guess would escape the delay.
                if is_proven and not login_throttle.failure_record(transaction, counter_name):
                    return True
                _refuse_if_too_soon(transaction, counter_name)
            with holding_lock(self._check_slots, timeout_error):
                if not self._check_and_count(counter_name, secret, stored_hash):
                    return False
            if len(self._proven_fingerprints) >= _MOST_REMEMBERED:
                self._proven_fingerprints = set()
            self._proven_fingerprints.add(fingerprint)
            return True

    def _fingerprint(self, secret: str, stored_hash: str | None) -> bytes:
        """Return a quick hash of both, which stops matching as soon as the secret is changed."""
        both = f"{stored_hash}\n{secret}".encode(errors="replace")
        return hmac.digest(self._fingerprint_key, both, "sha256")

    def _check_and_count(self, counter_name: str, secret: str, stored_hash: str | None) -> bool:
        """Check the secret in full. The try counts as a failure until it is shown to be right.

        There are two transactions, so that the write lock is not held during the slow hashing.
        """
        with self._store.write(AUTOMATIC, ADMINS) as transaction:
            _refuse_if_too_soon(transaction, counter_name)
            login_throttle.count_failure(transaction, counter_name)
        if not passwords.matches(secret, stored_hash):
            return False
        with self._store.write(AUTOMATIC, ADMINS) as transaction:
            login_throttle.forget_failures(transaction, counter_name)
        return True


def _refuse_if_too_soon(transaction: Transaction, counter_name: str) -> None:
    """Raise TooManyTries if the delay after earlier failures has not yet passed."""
    seconds = login_throttle.seconds_to_wait(transaction, counter_name)
    if seconds:
        raise TooManyTries(f"Too many tries. Wait {counted(seconds, 'second')}")
