"""Values kept under a key, whether or not they are settings that anyone sees."""

from sqlmodel import select

from models.policy import Setting
from services.store.transaction import Work


def read(work: Work, key: str) -> str | None:
    return work.session.exec(select(Setting.value).where(Setting.key == key)).first()


def keep(work: Work, key: str, value: str | None) -> None:
    row = work.session.exec(select(Setting).where(Setting.key == key)).first()
    if row and value is None:
        work.session.delete(row)
        work.session.flush()
    elif row:
        work.change(row, value=value)
    elif value is not None:
        work.add(Setting(key=key, value=value))
