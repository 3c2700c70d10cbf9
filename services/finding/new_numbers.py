"""New 14-digit numbers under the site's agency. None is ever given out twice."""

from collections.abc import Iterator
from itertools import islice

from sqlmodel import col, select

from models.catalogue import Item
from models.people import Card, Patron
from services.barcodes.schemes import library_label
from services.basics.errors import BadInput
from services.store import setting_rows
from services.store.transaction import Transaction

_TYPES = {"patron": 2, "item": 3}
_LAST_SERIAL = 99_999_999


def unused(transaction: Transaction, kind: str) -> Iterator[str]:
    """Those after the highest that is on record or was ever issued."""
    agency, start = transaction.policy.agency, highest(transaction, kind) + 1

    def labels() -> Iterator[str]:
        yield from (
            library_label(_TYPES[kind], str(agency), n) for n in range(start, _LAST_SERIAL + 1)
        )
        raise BadInput(f"Agency {agency} has no {kind} numbers left.")

    return labels()


def issue(transaction: Transaction, kind: str, count: int) -> list[str]:
    labels = list(islice(unused(transaction, kind), count))
    setting_rows.keep(transaction, _counter(transaction, kind), labels[-1][5:13])
    transaction.journal("issue numbers", f"{labels[0]} to {labels[-1]}")
    return labels


def keep_highest(transaction: Transaction, kind: str) -> None:
    """So that a number stays used even after its label is replaced."""
    setting_rows.keep(transaction, _counter(transaction, kind), str(highest(transaction, kind)))


def highest(transaction: Transaction, kind: str) -> int:
    issued = setting_rows.read(transaction, _counter(transaction, kind))
    start, serials = f"{_TYPES[kind]}{transaction.policy.agency}", [int(issued or 0)]
    for key in (col(Item.key), col(Patron.key), col(Card.key)):
        ours = select(key).where(key.between(start + "0" * 9, start + "9" * 9)).order_by(key.desc())
        found = transaction.session.exec(ours.execution_options(yield_per=50))
        serials += islice(
            (int(each[5:13]) for each in found if len(each) == 14 and each.isdigit()), 1
        )
        found.close()
    return max(serials)


def _counter(transaction: Transaction, kind: str) -> str:
    if transaction.policy.agency is None:
        raise BadInput(
            "New numbers need an agency. Set it in Admin (F8), or: circdesk settings agency NNNN"
        )
    return f"last-number.{_TYPES[kind]}{transaction.policy.agency}"
