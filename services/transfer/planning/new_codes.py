"""Warnings for codes that an import would add, looked up a batch at a time."""

from collections.abc import Collection
from typing import Any

from sqlmodel import col, select

from models.catalogue import Item
from models.people import Card, Patron
from services.barcodes.schemes import SCHEMES, SchemeReading
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, is_empty


class NewCodeChecker:
    def __init__(
        self, transaction: Transaction, plan: ImportPlan, kind: str, keys: Collection[str]
    ) -> None:
        def present(column: Any, wanted: Collection[str]) -> set[str]:
            if not wanted or is_empty(transaction, column.class_):
                return set()
            return set(transaction.connection.scalars(select(column).where(column.in_(wanted))))

        items, people = [col(Item.key)], [col(Patron.key), col(Card.key)]
        same, other = (items, people) if kind == "item" else (people, items)
        padded = [
            zeros + key
            for key in keys
            if key.isdigit() and len(key) < 12
            for zeros in ("0", "00", "000")
        ]
        self._plan = plan
        self._other = "a patron" if kind == "item" else "an item"
        self._shared = {key for column in other for key in present(column, keys)}
        self._padded = {key.lstrip("0"): key for column in same for key in present(column, padded)}
        self._schemes = [SCHEMES[name] for name in transaction.policy.schemes]

    def warn(self, row: ImportRow, key: str, field: str) -> None:
        if self._fails_its_check(key):
            self._plan.warn(row, f"{key} fails its check, so it may be mistyped", field)
        if key in self._shared:
            self._plan.warn(row, f"{key} is also the code of {self._other}", field)
        if twin := self._padded.get(key.lstrip("0")):
            self._plan.warn(
                row, f"{key} is new, but {twin} is on record. Were leading zeros lost?", field
            )

    def _fails_its_check(self, key: str) -> bool:
        is_misread = False
        for read in self._schemes:
            if isinstance(found := read(key), SchemeReading):
                return False
            is_misread |= found is not None
        return is_misread
