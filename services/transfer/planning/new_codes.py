"""Warning about barcodes, IDs and cards that an import would add, and that look like mistakes."""

from collections.abc import Collection, Sequence
from typing import Any, Literal

from sqlmodel import col, select

from models.catalogue import Item
from models.people import Card, Patron
from services.barcodes.schemes import SCHEMES, SchemeReading
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow
from services.transfer.planning.stored_rows import is_empty

# Lost zeros are looked for only in numbers that are shorter than this.
_LONG_NUMBER = 12


class NewCodeChecker:
    """Checks the new codes of one batch of rows, having looked them all up at once.

    A code's "key" is the form in which codes are compared (see `barcodes.cleaning.key`).
    """

    def __init__(
        self,
        transaction: Transaction,
        plan: ImportPlan,
        kind: Literal["item", "patron"],
        keys: Collection[str],
    ) -> None:
        self._plan = plan
        self._schemes = [SCHEMES[name] for name in transaction.policy.schemes]
        item_columns = [col(Item.key)]
        patron_columns = [col(Patron.key), col(Card.key)]
        if kind == "item":
            own_columns = item_columns
            other_columns = patron_columns
            self._other_kind = "a patron"
        else:
            own_columns = patron_columns
            other_columns = item_columns
            self._other_kind = "an item"
        self._keys_of_other_kind = set(_stored_keys(transaction, other_columns, keys))
        padded_keys = _stored_keys(transaction, own_columns, _with_leading_zeros(keys))
        self._stored_with_zeros = {key.lstrip("0"): key for key in padded_keys}

    def warn(self, row: ImportRow, key: str, field: str) -> None:
        """Warn if a new code may be mistyped, is used for something else, or lost its zeros."""
        if self._fails_its_check(key):
            self._plan.warn(row, f"{key} fails its check, so it may be mistyped", field)
        if key in self._keys_of_other_kind:
            self._plan.warn(row, f"{key} is also the code of {self._other_kind}", field)
        if twin := self._stored_with_zeros.get(key.lstrip("0")):
            self._plan.warn(
                row, f"{key} is new, but {twin} is on record. Were leading zeros lost?", field
            )

    def _fails_its_check(self, key: str) -> bool:
        """Return whether the code has the shape of a barcode scheme, but is valid in none."""
        has_known_shape = False
        for read in self._schemes:
            reading = read(key)
            if isinstance(reading, SchemeReading):
                return False
            # The code has this scheme's shape, but is not valid in it.
            if reading is not None:
                has_known_shape = True
        return has_known_shape


def _with_leading_zeros(keys: Collection[str]) -> list[str]:
    """Return what each short number may have been before a spreadsheet dropped its zeros."""
    padded: list[str] = []
    for key in keys:
        if key.isdigit() and len(key) < _LONG_NUMBER:
            padded += (f"0{key}", f"00{key}", f"000{key}")
    return padded


def _stored_keys(
    transaction: Transaction, columns: Sequence[Any], keys: Collection[str]
) -> list[str]:
    """Return those of the keys that are stored in any of these columns."""
    stored: list[str] = []
    for column in columns:
        if keys and not is_empty(transaction, column.class_):
            stored += set(transaction.connection.scalars(select(column).where(column.in_(keys))))
    return stored
