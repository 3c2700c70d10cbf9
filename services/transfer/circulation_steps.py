"""The parts of an import that affect loans, queues or money.

They cannot be written in bulk. Each goes through the same code as at a desk, after the bulk
writes and in the same transaction, so that it has the same checks and consequences.
"""

from collections.abc import Callable
from typing import Any

from models.catalogue import Title
from models.people import Patron
from models.states import ItemStatus, LedgerKind
from services.catalogue import removing
from services.circulation import copies, ledger
from services.circulation.lending import checkout, loss_and_damage
from services.people import patrons
from services.store.records import Id
from services.store.transaction import Transaction
from services.transfer.plan_entries import PlannedStep, StepKind
from services.transfer.planning.people import OPENING_BALANCE_NOTE
from services.transfer.planning.roster import ExpiryChange


def run(transaction: Transaction, step: PlannedStep) -> None:
    """Carry out one step of a plan."""
    _ACTIONS[step.kind](transaction, step.record_id, step.value)


def _delete_patron(transaction: Transaction, patron_id: int, _: None) -> None:
    patrons.deactivate(transaction, transaction.get(Patron, patron_id))


def _delete_title(transaction: Transaction, title_id: int, _: None) -> None:
    removing.delete_title(transaction, transaction.get(Title, title_id))


def _set_item_status(transaction: Transaction, item_id: int, status: str) -> None:
    copy = copies.load(transaction, Id(item_id))
    if status == ItemStatus.RETIRED:
        removing.delete_copy(transaction, copy)
        return
    if status == ItemStatus.LOST:
        removing.refuse_if_lent(transaction, copy)
    transaction.journal("edit copy", "status", item=copy.item)
    loss_and_damage.edit_status(transaction, copy, status)


def _serve_queue(transaction: Transaction, item_id: int, patron_id: int) -> None:
    """Bring a title's queue up to date with an imported loan, as a checkout would."""
    patron = transaction.get(Patron, patron_id)
    copy = copies.load(transaction, Id(item_id))
    checkout.serve_queue(transaction, patron, copy)


def _post_opening_balance(transaction: Transaction, patron_id: int, cents: int) -> None:
    # A negative balance is credit, which the ledger records as a waiver.
    kind = LedgerKind.CHARGE if cents > 0 else LedgerKind.WAIVER
    ledger.post(
        transaction, transaction.get(Patron, patron_id), kind, cents, note=OPENING_BALANCE_NOTE
    )


def _set_expiry(transaction: Transaction, patron_id: int, change: ExpiryChange) -> None:
    """Set a patron's day of expiry. A later roster reads this journal entry to reverse it."""
    transaction.change(transaction.get(Patron, patron_id), expires_on=change.expires_on)
    transaction.journal("expiry", change.journal_detail, patron_id=patron_id)


_ACTIONS: dict[StepKind, Callable[[Transaction, int, Any], None]] = {
    StepKind.DELETE_PATRON: _delete_patron,
    StepKind.DELETE_TITLE: _delete_title,
    StepKind.SET_ITEM_STATUS: _set_item_status,
    StepKind.SERVE_QUEUE: _serve_queue,
    StepKind.POST_OPENING_BALANCE: _post_opening_balance,
    StepKind.SET_EXPIRY: _set_expiry,
}
