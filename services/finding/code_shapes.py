"""Whether a code that is not on record looks like this site's cards, or like its labels.

Two codes have the same shape if they are equally long, and either both or neither start with
a digit. A key is a code as it is stored and compared: without spaces or letter case.
"""

from enum import Enum, auto

from sqlalchemy import func
from sqlmodel import col, select

from models.catalogue import Item
from models.people import Card, Patron
from services.store.transaction import Transaction

# From this length, the first digit of a library's number says whether it is a card or a label.
_LIBRARY_NUMBER_LENGTH = 13


class Resemblance(Enum):
    """What an unknown code looks like."""

    CARD = auto()
    LABEL = auto()
    NOTHING = auto()


def resemblance(transaction: Transaction, key: str) -> Resemblance:
    """Say what this key looks like. If cards and labels are alike, its first character decides."""
    # Without a digit it is a word, however long the site's codes are.
    if not any(character.isdigit() for character in key):
        return Resemblance.NOTHING
    is_like_labels = _labels_look_like(transaction, key)
    if cards_look_like(transaction, key, same_start=is_like_labels):
        return Resemblance.CARD
    return Resemblance.LABEL if is_like_labels else Resemblance.NOTHING


def cards_look_like(transaction: Transaction, key: str, *, same_start: bool = False) -> bool:
    """Whether any card or patron's ID has this key's shape.

    With `same_start` it must have the same first character too.
    """
    is_library_number = key.isdigit() and len(key) >= _LIBRARY_NUMBER_LENGTH
    for column in (col(Patron.key), col(Card.key)):
        first_character = func.substr(column, 1, 1)
        if same_start or is_library_number:
            has_right_start = first_character == key[0]
        elif key[0].isdigit():
            has_right_start = first_character.between("0", "9")
        else:
            has_right_start = ~first_character.between("0", "9")
        query = select(column).where(func.length(column) == len(key), has_right_start)
        if transaction.session.exec(query.limit(1)).first():
            return True
    return False


def _labels_look_like(transaction: Transaction, key: str) -> bool:
    """Whether a label has this key's length and its first character.

    Only the two labels that sort next to it are read, because a site can have millions.
    """
    label = col(Item.key)
    before = select(label).where(label < key).order_by(label.desc())
    after = select(label).where(label > key).order_by(label)
    for query in (before, after):
        neighbour = transaction.session.exec(query.limit(1)).first()
        if neighbour and len(neighbour) == len(key) and neighbour[0] == key[0]:
            return True
    return False
