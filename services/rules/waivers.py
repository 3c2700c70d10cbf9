"""How much of each charge was waived, which a found item must not turn into credit."""

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import Protocol


class LedgerLine(Protocol):
    id: int
    kind: str
    amount: int
    loan_id: int | None


def waived_by_charge(entries: Sequence[LedgerLine]) -> Counter[int]:
    """Return how much was waived of each charge, by the ID of its entry.

    Whatever reduces a balance goes first to its own loan's charges, then to the oldest.
    """
    owing: dict[int, int] = {}
    # The charges that may still be owed: all of them, and those of each loan.
    oldest_first: deque[int] = deque()
    newest_first: dict[int | None, deque[int]] = defaultdict(deque)
    credit = 0
    waived: Counter[int] = Counter()
    for entry in entries:
        if entry.amount > 0:
            covered = min(credit, entry.amount)
            credit -= covered
            owing[entry.id] = entry.amount - covered
            oldest_first.append(entry.id)
            if entry.loan_id:
                newest_first[entry.loan_id].appendleft(entry.id)
            continue
        left = -entry.amount
        for unpaid in (newest_first[entry.loan_id], oldest_first):
            while left and unpaid:
                charge_id = unpaid[0]
                part = min(left, owing[charge_id])
                owing[charge_id] -= part
                left -= part
                if entry.kind == "waiver":
                    waived[charge_id] += part
                if not owing[charge_id]:
                    unpaid.popleft()
        credit += left
    return waived
