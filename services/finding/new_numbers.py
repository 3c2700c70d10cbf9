"""New 14-digit library numbers for items and patrons. None is ever given out twice.

Each is made from the site's agency number, which is four digits that name the library, and a serial
number of eight digits. `barcodes/schemes.py` describes the layout.

The last serial number that was given out is kept as a setting. `kind` is "item" or "patron".
"""

from collections.abc import Iterator
from itertools import islice

from sqlalchemy.orm import Mapped
from sqlmodel import col, select

from models.catalogue import Item
from models.people import Card, Patron
from services.barcodes.schemes import (
    LABEL_TYPES,
    LIBRARY_NUMBER_LENGTH,
    SERIAL_DIGITS,
    library_label,
)
from services.basics.errors import BadInput
from services.store import setting_rows
from services.store.transaction import Transaction

_LAST_SERIAL = 99_999_999


def unused_numbers(transaction: Transaction, kind: str) -> Iterator[str]:
    """Return the numbers that follow the highest that is on record or was ever issued.

    Taking one does not use it up. Call `keep_highest` once they have been saved.
    """
    agency = str(transaction.policy.agency)
    # The database is read now, and not when the first number is taken.
    first_serial = _highest_serial(transaction, kind) + 1

    def numbers() -> Iterator[str]:
        for serial in range(first_serial, _LAST_SERIAL + 1):
            yield library_label(LABEL_TYPES[kind], agency, serial)
        raise BadInput(f"Agency {agency} has no {kind} numbers left.")

    return numbers()


def issue(transaction: Transaction, kind: str, count: int) -> list[str]:
    """Use up so many new numbers, and return them."""
    numbers = list(islice(unused_numbers(transaction, kind), count))
    setting_rows.write(transaction, _counter_setting(transaction, kind), numbers[-1][SERIAL_DIGITS])
    transaction.journal("issue numbers", f"{numbers[0]} to {numbers[-1]}")
    return numbers


def keep_highest(transaction: Transaction, kind: str) -> None:
    """Remember the highest number on record, so that it stays used if its label is replaced."""
    setting = _counter_setting(transaction, kind)
    setting_rows.write(transaction, setting, str(_highest_serial(transaction, kind)))


def _highest_serial(transaction: Transaction, kind: str) -> int:
    """Return the highest serial number that was issued or is on record, or 0 if there is none."""
    last_issued = setting_rows.read(transaction, _counter_setting(transaction, kind))
    serials = [int(last_issued or 0)]
    prefix = _type_and_agency(transaction, kind)
    # A number that was meant for one kind of record may have been given to another.
    for column in (col(Item.key), col(Patron.key), col(Card.key)):
        serials.append(_highest_serial_in(transaction, column, prefix))
    return max(serials)


def _highest_serial_in(transaction: Transaction, column: Mapped[str], prefix: str) -> int:
    """Return the highest serial of the library numbers in this column that have this prefix."""
    lowest = prefix.ljust(LIBRARY_NUMBER_LENGTH, "0")
    highest = prefix.ljust(LIBRARY_NUMBER_LENGTH, "9")
    query = select(column).where(column.between(lowest, highest)).order_by(column.desc())
    # Other codes can sort among them, so a few are read at a time until one is a library number.
    with transaction.session.exec(query.execution_options(yield_per=50)) as keys:
        for key in keys:
            if len(key) == LIBRARY_NUMBER_LENGTH and key.isdigit():
                return int(key[SERIAL_DIGITS])
    return 0


def _counter_setting(transaction: Transaction, kind: str) -> str:
    """Return the name of the setting that holds the last serial number issued."""
    return f"last-number.{_type_and_agency(transaction, kind)}"


def _type_and_agency(transaction: Transaction, kind: str) -> str:
    """Return the five digits that all the site's numbers of this kind begin with."""
    if transaction.policy.agency is None:
        raise BadInput(
            "New numbers need an agency. Set it in Admin (F8), or: circdesk settings agency NNNN"
        )
    return f"{LABEL_TYPES[kind]}{transaction.policy.agency}"
