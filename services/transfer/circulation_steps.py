"""What an import does to loans, queues and money, which goes as it would at a desk."""

from collections.abc import Callable
from datetime import date
from typing import Any

from models.catalogue import Title
from models.people import Patron
from services.catalogue import removing
from services.circulation import copies, ledger
from services.circulation.lending import checkout, loss_and_damage
from services.people import patrons
from services.store.records import Id
from services.store.transaction import Transaction
from services.transfer.planning.people import OPENING_BALANCE_NOTE


def _item_status(transaction: Transaction, item_id: int, status: str) -> None:
    copy = copies.load(transaction, Id(item_id))
    if status == "retired":
        removing.delete_copy(transaction, copy)
        return
    if status == "lost":
        removing.refuse_if_lent(transaction, copy)
    transaction.journal("edit copy", "status", item=copy.item)
    loss_and_damage.edit_status(transaction, copy, status)


def _lent(transaction: Transaction, item_id: int, patron_id: int) -> None:
    checkout.serve_queue(
        transaction, transaction.get(Patron, patron_id), copies.load(transaction, Id(item_id))
    )


def _opening_balance(transaction: Transaction, patron_id: int, cents: int) -> None:
    kind = "charge" if cents > 0 else "waiver"
    ledger.post(
        transaction, transaction.get(Patron, patron_id), kind, cents, note=OPENING_BALANCE_NOTE
    )


def _expiry(transaction: Transaction, patron_id: int, change: tuple[date | None, str]) -> None:
    transaction.change(transaction.get(Patron, patron_id), expires_on=change[0])
    transaction.journal("expiry", change[1], patron_id=patron_id)


# Each is given a record's id, and the value that was planned.
STEPS: dict[str, Callable[[Transaction, int, Any], object]] = {
    "delete patron": lambda transaction, row, _: patrons.deactivate(
        transaction, transaction.get(Patron, row)
    ),
    "delete title": lambda transaction, row, _: removing.delete_title(
        transaction, transaction.get(Title, row)
    ),
    "item status": _item_status,
    "lent": _lent,
    "opening balance": _opening_balance,
    "expiry": _expiry,
}
