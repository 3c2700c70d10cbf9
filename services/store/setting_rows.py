"""Values kept under a key, whether or not they are settings that anyone sees."""

from sqlmodel import select

from models.policy import Setting
from services.store.transaction import Transaction


def read(transaction: Transaction, key: str) -> str | None:
    return transaction.session.exec(select(Setting.value).where(Setting.key == key)).first()


def keep(transaction: Transaction, key: str, value: str | None) -> None:
    row = transaction.session.exec(select(Setting).where(Setting.key == key)).first()
    if row and value is None:
        transaction.session.delete(row)
        transaction.session.flush()
    elif row:
        transaction.change(row, value=value)
    elif value is not None:
        transaction.add(Setting(key=key, value=value))
