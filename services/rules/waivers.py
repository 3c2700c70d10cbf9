"""How much of each charge on an account was waived.

When a lost item is found, its price is taken off the account again. Any part of the price that was
waived was never paid, so that part must not turn into credit. The ledger does not record which
charge a waiver was for, so it is worked out here by going through the account in order.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import Protocol

from models.states import LedgerKind


class LedgerLine(Protocol):
    """One entry on an account. A positive amount is owed, and a negative one reduces the debt."""

    id: int
    kind: str
    amount: int
    loan_id: int | None


def waived_by_charge(entries: Sequence[LedgerLine]) -> Counter[int]:
    """Return how much was waived of each charge, by the ID of its entry.

    Whatever reduces a balance goes first to its own loan's charges, newest first, and then to the
    oldest charges of all. Suppose that a patron is fined 2.00 and later charged 20.00 for a lost
    book. A waiver of 5.00 that names no loan waives the whole fine, and 3.00 of the book.
    """
    account = _AccountReplay()
    for entry in entries:
        if entry.amount > 0:
            account.add_charge(entry)
        else:
            account.reduce_debt(entry)
    return account.waived


class _AccountReplay:
    """What is still owed of each charge, and what was waived of it, after the entries so far."""

    def __init__(self) -> None:
        self.waived: Counter[int] = Counter()
        self._owing: dict[int, int] = {}
        self._credit = 0
        # The IDs of the charges that may still be owed: all of them, and those of each loan.
        self._oldest_first: deque[int] = deque()
        self._newest_first_by_loan: dict[int | None, deque[int]] = defaultdict(deque)

    def add_charge(self, charge: LedgerLine) -> None:
        paid_from_credit = min(self._credit, charge.amount)
        self._credit -= paid_from_credit
        self._owing[charge.id] = charge.amount - paid_from_credit
        self._oldest_first.append(charge.id)
        if charge.loan_id:
            self._newest_first_by_loan[charge.loan_id].appendleft(charge.id)

    def reduce_debt(self, entry: LedgerLine) -> None:
        """Set a payment, a waiver or the like against the charges. Any left over is credit."""
        unspent = -entry.amount
        for unpaid_charges in (self._newest_first_by_loan[entry.loan_id], self._oldest_first):
            while unspent and unpaid_charges:
                charge_id = unpaid_charges[0]
                settled = min(unspent, self._owing[charge_id])
                self._owing[charge_id] -= settled
                unspent -= settled
                if entry.kind == LedgerKind.WAIVER:
                    self.waived[charge_id] += settled
                if self._owing[charge_id] == 0:
                    unpaid_charges.popleft()
        self._credit += unspent
