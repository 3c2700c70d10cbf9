"""Checking a device's password or a patron's PIN, with the delay that any sign-in has."""

import hmac
import os
import threading

from services.basics.access import ADMINS, CLOCKWORK
from services.basics.errors import DeskError, StorageError
from services.basics.text import counted
from services.people import login_throttle, passwords
from services.store.process_locks import turn_at
from services.store.transaction import Store, Transaction

_REMEMBERED = 2000
# Each check takes 64 MiB and two writes, and a login can be tried by anyone who can connect.
CHECKS_AT_ONCE = 2


class TooManyTries(DeskError):
    pass


class SecretChecker:
    def __init__(self, store: Store) -> None:
        self._store, self._key = store, os.urandom(32)
        # Machines can share an account. Were they not to take turns, each would count as a failure
        # while it was being checked, and the fourth would be turned away.
        self._turns = [threading.Lock() for _ in range(256)]
        self._checks = threading.Semaphore(CHECKS_AT_ONCE)
        # A PIN comes with every item, and hashing it again would take longer than the loan.
        self._proven: set[bytes] = set()

    def matches(self, name: str, secret: str, stored: str | None) -> bool:
        token = hmac.digest(self._key, f"{stored}\n{secret}".encode(errors="replace"), "sha256")
        too_late = StorageError("Too many passwords or PINs are waiting to be checked.")
        with turn_at(self._turns[hash(name) % len(self._turns)], too_late):
            with self._store.read(CLOCKWORK, ADMINS) as transaction:
                if token in self._proven and not login_throttle.failure_record(transaction, name):
                    return True
                _refuse_if_slowed(transaction, name)
            with turn_at(self._checks, too_late):
                if not self._check_and_count(name, secret, stored):
                    return False
            if len(self._proven) >= _REMEMBERED:
                self._proven = set()
            self._proven.add(token)
            return True

    def _check_and_count(self, name: str, secret: str, stored: str | None) -> bool:
        """The try counts as a failure until it is shown to be right. No lock is held to hash."""
        with self._store.write(CLOCKWORK, ADMINS) as transaction:
            _refuse_if_slowed(transaction, name)
            login_throttle.count_failure(transaction, name)
        if not passwords.matches(secret, stored):
            return False
        with self._store.write(CLOCKWORK, ADMINS) as transaction:
            login_throttle.forget_failures(transaction, name)
        return True


def _refuse_if_slowed(transaction: Transaction, name: str) -> None:
    if wait := login_throttle.seconds_to_wait(transaction, name):
        raise TooManyTries(f"Too many tries. Wait {counted(wait, 'second')}")
