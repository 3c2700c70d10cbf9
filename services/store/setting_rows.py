"""Reading and writing single rows of the `setting` table.

Besides the settings that an administrator sees, it holds values that circdesk keeps for itself.
"""

from sqlmodel import select

from models.policy import Setting
from services.store.transaction import Transaction


def read(transaction: Transaction, key: str) -> str | None:
    """Return the value that is stored under a key, or None if there is none."""
    return transaction.session.exec(select(Setting.value).where(Setting.key == key)).first()


def write(transaction: Transaction, key: str, value: str | None) -> None:
    """Store a value under a key, in place of any that is there. None removes the key."""
    row = transaction.session.exec(select(Setting).where(Setting.key == key)).first()
    if row is None:
        if value is not None:
            transaction.add(Setting(key=key, value=value))
    elif value is None:
        transaction.session.delete(row)
        transaction.session.flush()
    else:
        transaction.change(row, value=value)
