"""Clearing the database's files of old copies of what has been erased.

This is called a scrub, and it cannot be part of the transaction that erases. That transaction
therefore records that a scrub is owed. A scrub that is cut short is finished by the next erasure or
the nightly job.
"""

import secrets
from collections.abc import Collection

from services.basics.access import ADMINS, AUTOMATIC
from services.store import setting_rows
from services.store.store import Store
from services.store.transaction import Transaction

# The row holds `_CLEAN`, or a token for the last erasure. A site that an earlier release made has
# no such row until it is first scrubbed, and may have old copies anywhere in its file.
_KEY = "scrubbed"
_CLEAN = "yes"


def is_clean(transaction: Transaction) -> bool:
    """Return whether the files are known to hold no old copy of an erased patron's details."""
    return setting_rows.read(transaction, _KEY) == _CLEAN


def is_owed(transaction: Transaction) -> bool:
    """Return whether a patron has been erased, and the files not yet scrubbed."""
    return setting_rows.read(transaction, _KEY) not in (None, _CLEAN)


def mark_clean(transaction: Transaction) -> None:
    setting_rows.write(transaction, _KEY, _CLEAN)


def mark_owed(transaction: Transaction) -> str:
    """Record that a scrub is owed. Returns the token to give to `scrub`."""
    token = secrets.token_hex(8)
    setting_rows.write(transaction, _KEY, token)
    return token


def scrub(store: Store, token: str | None, traces: Collection[str] | None) -> None:
    """Scrub the files, and record that they are clean.

    `token` is what the row held when this scrub was decided on: a token from `mark_owed`, or None
    if there was no row. `traces` are texts by which an old copy would be known, which allows a
    quicker way. With None, everything is scrubbed.
    """
    store.database.scrub(traces)
    with store.write(AUTOMATIC, ADMINS, catch_up=False) as transaction:
        # If the token has changed, another patron has been erased meanwhile, and that erasure is
        # still owed a scrub.
        if setting_rows.read(transaction, _KEY) == token:
            mark_clean(transaction)


def scrub_unless_clean(store: Store) -> None:
    """Scrub the files in full, if a scrub was cut short or they have never had one."""
    with store.read(AUTOMATIC, ADMINS, catch_up=False) as transaction:
        state = setting_rows.read(transaction, _KEY)
    if state != _CLEAN:
        scrub(store, state, traces=None)
