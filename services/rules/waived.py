"""How much of one charge was waived, which a found item must not turn into credit."""

from collections.abc import Sequence
from typing import Protocol


class Entry(Protocol):
    id: int
    kind: str
    amount: int
    loan_id: int | None


def waived_of(charge: Entry, entries: Sequence[Entry]) -> int:
    """Whatever reduces a balance goes first to its own loan's charges, then to the oldest."""
    owing: dict[int, int] = {}
    charges: list[Entry] = []
    credit = waived = 0
    for entry in entries:
        if entry.amount > 0:
            covered = min(credit, entry.amount)
            credit -= covered
            owing[entry.id] = entry.amount - covered
            charges.append(entry)
            continue
        left = -entry.amount
        own = [c for c in reversed(charges) if entry.loan_id and c.loan_id == entry.loan_id]
        for each in [*own, *charges]:
            part = min(left, owing[each.id])
            owing[each.id] -= part
            left -= part
            if entry.kind == "waiver" and each.id == charge.id:
                waived += part
        credit += left
    return waived
