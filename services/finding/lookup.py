"""Finding the patron or the item that a code names.

The records decide what a code means. Barcode schemes only offer other spellings of it, and explain
why it was not found. A key is a code as it is stored and compared: without spaces or letter case.
The spellings of a scan are its keys as each wrapping, such as a wand's prefix, is taken off.
"""

from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from typing import Any

from sqlalchemy import (
    ColumnElement,
    Select,
    String,
    bindparam,
    case,
    literal_column,
    or_,
    union_all,
)
from sqlmodel import col, select

from models.catalogue import Item, PartLabel, Title
from models.people import Card, Patron, Staff
from models.prepared import Prepared
from models.states import ItemStatus, Role
from services.barcodes import cleaning, identify
from services.basics.access import STAFF
from services.basics.errors import BadInput, UnknownCode
from services.basics.text import printable
from services.finding import unknown_codes
from services.store.records import Id, ItemRecord, PatronRecord
from services.store.transaction import Transaction

# A code, or a record that a service returned, or that record's `id`.
PatronRef = str | PatronRecord | Id
ItemRef = str | ItemRecord | Id

# The lengths of code that `ends_in_a_card` tries.
_SHORTEST_CARD = 4
_LONGEST_CARD = 40
# How many zeros `_describe_near_match` tries in front of a number.
_MOST_LEADING_ZEROS = 8
# What a byte that was not text is decoded as.
_UNREADABLE = "\ufffd"


class _CodeUse(StrEnum):
    """The ways in which a code can be on record."""

    LABEL = "item"
    CARD = "patron"
    REVOKED_CARD = "revoked"
    PART_LABEL = "part"
    SERIAL = "serial"


@dataclass(frozen=True)
class Owners:
    """The ids of the rows that one code names. A patron and an item can share a code.

    It is false if the code names nothing.
    """

    # The item that has it as its label or, failing that, as its serial number.
    item: int | None = None
    # The patron whose ID or card it is.
    patron: int | None = None
    # The patron whose revoked card it is.
    revoked: int | None = None
    # The `PartLabel`, if it is the label of a kit's part.
    part: int | None = None
    # One of the items, if several have it as their serial number.
    shared: int | None = None

    def __bool__(self) -> bool:
        return self != _NOBODY

    @property
    def is_card(self) -> bool:
        """Whether the code is, or once was, a patron's card or ID."""
        return self.patron is not None or self.revoked is not None


_NOBODY = Owners()


def owners(transaction: Transaction, text: str) -> Owners:
    """Return the records that have this code.

    The code is tried as it came, then with each of a wand's wrappings taken off, and then as the
    barcode schemes write it. The first of those that any record has decides.
    """
    keys = cleaning.spellings(text)
    owners_by_key = _owners_by_key(transaction, keys)
    key_as_it_came = keys[0]
    if key_as_it_came in owners_by_key:
        return owners_by_key[key_as_it_came]

    # A scheme may write the code in another way, as that for ISBNs does.
    readings = identify(text, transaction.policy.schemes).readings
    scheme_keys = [reading.code for reading in readings if reading.code not in keys]
    owners_by_key |= _owners_by_key(transaction, scheme_keys)
    is_stripe = cleaning.is_stripe(text)
    for key in keys + scheme_keys:
        key_owners = owners_by_key.get(key, _NOBODY)
        if is_stripe:
            # What is read off a card's magnetic stripe names a patron or nobody.
            key_owners = Owners(patron=key_owners.patron, revoked=key_owners.revoked)
        if key_owners:
            return key_owners
    return _NOBODY


def owners_of_key(transaction: Transaction, key: str) -> Owners:
    """Return the owners of exactly this key, without trying other spellings."""
    return _owners_by_key(transaction, [key]).get(key, _NOBODY)


def item_or_kit(transaction: Transaction, text: str) -> int | None:
    """Return the id of the item that a code names. For a search, a part's label finds its kit."""
    code_owners = owners(transaction, text)
    if code_owners.item:
        return code_owners.item
    if code_owners.part:
        return transaction.get(PartLabel, code_owners.part).item_id
    return None


def ends_in_a_card(transaction: Transaction, key: str) -> bool:
    """Whether the key ends with a patron's card or ID, as when a scan lands after typed text."""
    longest = min(len(key), _LONGEST_CARD)
    endings = [key[-length:] for length in range(_SHORTEST_CARD, longest + 1)]
    owners_by_ending = _owners_by_key(transaction, endings)
    return any(ending_owners.is_card for ending_owners in owners_by_ending.values())


def staff_named(transaction: Transaction, login: str) -> Staff | None:
    """Return the member of staff who has this login or e-mail address, if there is one."""
    name = printable(login).strip().lower()
    query = select(Staff).where(or_(col(Staff.login) == name, col(Staff.email) == name))
    return transaction.session.exec(query).first()


def patron(transaction: Transaction, ref: PatronRef) -> Patron:
    """Return the patron whom `ref` names, or raise an error that says why there is none.

    A patron who has signed in may name only themselves.
    """
    if not isinstance(ref, str):
        patron_id = _id_of(ref, PatronRecord, "patron")
        transaction.require_own_account(patron_id)
        return transaction.get(Patron, patron_id)
    code_owners = owners(transaction, ref)
    # This is checked before any error explains the code, so that a patron who has signed in learns
    # nothing of other people's codes.
    transaction.require_own_account(code_owners.patron)
    if code_owners.patron is not None:
        return transaction.get(Patron, code_owners.patron)
    if code_owners.item is not None:
        raise UnknownCode(cleaning.masked(ref), "That is an item, not a patron", is_item=True)
    raise unknown_code_error(transaction, ref, code_owners)


def patron_on_file(transaction: Transaction, ref: PatronRef) -> Patron:
    """Return the patron whom `ref` names, in order to read or edit their record.

    Unlike `patron`, this lets staff use a patron's ID though the card that bore it is revoked.
    """
    if isinstance(ref, str) and transaction.role in STAFF:
        former_holder_id = owners(transaction, ref).revoked
        if former_holder_id:
            former_holder = transaction.get(Patron, former_holder_id)
            if former_holder.key == cleaning.key(ref):
                return former_holder
    return patron(transaction, ref)


def item_id(transaction: Transaction, ref: ItemRef) -> int:
    """Return the id of the item that `ref` names, or raise an error that says why there is none."""
    if not isinstance(ref, str):
        return _id_of(ref, ItemRecord, "item")
    code_owners = owners(transaction, ref)
    if code_owners.item is not None:
        return code_owners.item
    if transaction.role == Role.PATRON:
        # A patron is not told that it is somebody's card.
        raise UnknownCode(cleaning.masked(ref), "No item has this barcode")
    if code_owners.patron is not None:
        raise UnknownCode(cleaning.masked(ref), "That is a patron's card, not an item")
    raise unknown_code_error(transaction, ref, code_owners)


class ItemQuery:
    """A query about one item, which can be run for any `ItemRef`.

    It reads the item that `item_id` would give. When the code is an item's label, as nearly every
    scan is, it does so in one statement in place of two.
    """

    def __init__(self, query: Select[Any]) -> None:
        self._by_label = Prepared(query.where(col(Item.key) == bindparam("key")))
        self._by_id = Prepared(query.where(col(Item.id) == bindparam("item")))

    def rows(self, transaction: Transaction, ref: ItemRef, **values: object) -> list[Any]:
        """Return the query's rows for that item. `values` are for the query's own parameters."""
        if isinstance(ref, str):
            # A label comes before any other meaning (see `_rank_uses`), so a match is final.
            rows = transaction.rows(self._by_label, key=cleaning.key(ref), **values)
            if rows:
                return rows
        return transaction.rows(self._by_id, item=item_id(transaction, ref), **values)


def _rank_uses(ids_by_use: dict[str, list[int]]) -> Owners:
    """Decide what one key names, given the ids of the rows that have it in each way.

    An item's label comes before any other meaning. A serial number names an item only if no
    label, of an item or of a part, has that code, and no other item has that serial number.
    """
    last_ids = {use: ids[-1] for use, ids in ids_by_use.items()}
    item = last_ids.get(_CodeUse.LABEL)
    part = last_ids.get(_CodeUse.PART_LABEL)
    shared = None
    if item is None:
        items_with_serial = ids_by_use.get(_CodeUse.SERIAL, [])
        if len(items_with_serial) > 1:
            shared = items_with_serial[-1]
        elif items_with_serial and part is None:
            item = items_with_serial[0]

    revoked = last_ids.get(_CodeUse.REVOKED_CARD)
    # A lost card can bear the patron's own ID, which must then stop working too.
    holder = last_ids.get(_CodeUse.CARD) if revoked is None else None
    return Owners(item=item, patron=holder, revoked=revoked, part=part, shared=shared)


def unknown_code_error(transaction: Transaction, text: str, found: Owners) -> UnknownCode:
    """Return the error that says why a code names nothing usable. `found` is its `owners`."""
    shown_code = cleaning.masked(text)
    if found.revoked is not None:
        return UnknownCode(shown_code, "This card has been revoked")
    if found.part is not None:
        label = transaction.get(PartLabel, found.part)
        kit = transaction.get(Item, label.item_id)
        kit_name = f"{kit.barcode}, {transaction.get(Title, kit.title_id).title}"
        reason = f"That is the {label.part} of {kit_name}. Scan the kit's own label"
        return UnknownCode(shown_code, reason, is_item=True)
    if found.shared is not None:
        reason = "Several items have this serial number. Scan the label"
        return UnknownCode(shown_code, reason, is_item=True)
    if cleaning.is_stripe(text):
        return UnknownCode(shown_code, "No patron has this card")
    if _UNREADABLE in text:
        return UnknownCode(shown_code, "Part of it was unreadable. Scan it again")

    cleanest_code = cleaning.spellings(text)[-1]
    identified = identify(text, transaction.policy.schemes)
    # A near match may name somebody else, which only staff may be told.
    reason = _describe_near_match(transaction, cleanest_code) if transaction.role in STAFF else ""
    if not reason:
        reason = unknown_codes.explain(transaction, cleanest_code, identified)
    is_item = unknown_codes.is_certainly_an_item(transaction, cleanest_code, identified)
    return UnknownCode(shown_code, reason, is_item=is_item)


def _describe_near_match(transaction: Transaction, code: str) -> str:
    """Name a record whose code differs only in its leading zeros, or return "" if there is none.

    Spreadsheets drop leading zeros. The near match is only named, and never acted on.
    """
    if not code.isdigit():
        return ""
    digits = code.lstrip("0")
    padded_keys = ["0" * zeros + digits for zeros in range(_MOST_LEADING_ZEROS + 1)]
    for key, key_owners in _owners_by_key(transaction, padded_keys).items():
        if key_owners.item is not None:
            item = transaction.get(Item, key_owners.item)
            name = transaction.get(Title, item.title_id).title
        elif key_owners.patron is not None:
            name = transaction.get(Patron, key_owners.patron).name
        else:
            continue
        return f"Not found, but {key} is {name}. Check the leading zeros"
    return ""


def _id_of(ref: object, record_type: type[PatronRecord | ItemRecord], noun: str) -> int:
    """Return the id in a record or an `Id`, and refuse anything else that a script has passed.

    A plain number is refused on purpose. It may be a barcode that a spreadsheet has turned into a
    number, and if it were taken for an id it would name some other patron or item. `noun` is
    "patron" or "item", for the message.
    """
    if isinstance(ref, record_type):
        return ref.id
    if isinstance(ref, Id):
        return ref
    given = f"the number {ref}" if isinstance(ref, int | float) else type(ref).__name__
    raise BadInput(f"Give the {noun}'s code as text, not as {given}.", noun)


def _owners_by_key(transaction: Transaction, keys: list[str]) -> dict[str, Owners]:
    """Look all of the keys up in one statement. A key that names nothing is left out."""
    if not keys:
        return {}
    parameters = {f"key{place}": key for place, key in enumerate(set(keys))}
    uses_by_key: dict[str, dict[str, list[int]]] = {}
    for key, use, row_id in transaction.rows(_uses_query(len(parameters)), **parameters):
        ids_by_use = uses_by_key.setdefault(key, {})
        ids_by_use.setdefault(use, []).append(row_id)
    return {key: _rank_uses(ids_by_use) for key, ids_by_use in uses_by_key.items()}


@cache
def _uses_query(key_count: int) -> Prepared:
    """Return the statement that gives a key, a `_CodeUse` and an id for each use of the keys.

    One statement is kept for each number of keys. If the keys were passed as one list, the SQL
    would have to be rewritten on every run.
    """
    keys = [bindparam(f"key{place}", type_=String) for place in range(key_count)]
    card_use = case(
        (col(Card.revoked_at).is_(None), _literal(_CodeUse.CARD)),
        else_=_literal(_CodeUse.REVOKED_CARD),
    )
    labels = select(Item.key, _literal(_CodeUse.LABEL), Item.id).where(col(Item.key).in_(keys))
    patron_ids = select(Patron.key, _literal(_CodeUse.CARD), Patron.id).where(
        col(Patron.key).in_(keys)
    )
    cards = select(Card.key, card_use, Card.patron_id).where(col(Card.key).in_(keys))
    serials = select(Item.serial_key, _literal(_CodeUse.SERIAL), Item.id).where(
        col(Item.serial_key).in_(keys),
        # This repeats the condition of the partial index on serial numbers.
        col(Item.serial_key).is_not(None),
        col(Item.status) != _literal(ItemStatus.RETIRED),
    )
    part_labels = select(PartLabel.key, _literal(_CodeUse.PART_LABEL), PartLabel.id).where(
        col(PartLabel.key).in_(keys)
    )
    return Prepared(union_all(labels, patron_ids, cards, serials, part_labels))


def _literal(word: StrEnum) -> ColumnElement[Any]:
    """Return the word as a constant in the SQL, so that it is not bound again on every run."""
    return literal_column(f"'{word}'")
