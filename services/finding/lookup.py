"""Who or what a code names. The records decide; the schemes only explain a miss."""

from dataclasses import dataclass
from functools import cache

from sqlalchemy import String, bindparam, case, literal_column, or_, union_all
from sqlmodel import col, select

from models.catalogue import Item, PartLabel, Title
from models.people import Card, Patron, Staff
from models.prepared import Prepared
from services.barcodes import Identified, cleaning, identify, schemes
from services.basics.access import STAFF
from services.basics.errors import BadInput, UnknownCode
from services.basics.text import printable
from services.finding import code_shapes
from services.store.records import Id, ItemRecord, PatronRecord
from services.store.transaction import Transaction

# A code, or a record that a service returned, or that record's `id`.
PatronRef = str | PatronRecord | Id
ItemRef = str | ItemRecord | Id

_PEOPLE = {"patron", "revoked"}
_CARD_KIND = case(
    (col(Card.revoked_at).is_(None), literal_column("'patron'")), else_=literal_column("'revoked'")
)


@dataclass(frozen=True)
class Owners:
    """A patron and an item can share a code."""

    item: int | None = None
    patron: int | None = None
    # The patron whose revoked card this is.
    revoked: int | None = None
    # The label of a kit's part.
    part: int | None = None
    # One of several items that have this serial number.
    shared: int | None = None

    def __bool__(self) -> bool:
        return self != Owners()

    @property
    def is_card(self) -> bool:
        """Whether the code is, or once was, a patron's card or ID."""
        return self.patron is not None or self.revoked is not None


def owners(transaction: Transaction, text: str) -> Owners:
    """Those of the text as it came or, failing that, of its first cleaned spelling that has any."""
    keys = cleaning.spellings(text)
    found = _owners_by_key(transaction, keys)
    if not found.get(keys[0]):  # A scheme may write it otherwise, as an ISBN's does.
        read = [each.code for each in identify(text, transaction.policy.schemes).readings]
        found |= _owners_by_key(transaction, [key for key in read if key not in keys])
        keys += read
        if cleaning.is_stripe(text):
            # What is read off a stripe names a patron or nobody.
            found = {
                key: {kind: row for kind, row in each.items() if kind in _PEOPLE}
                for key, each in found.items()
            }
    return next((Owners(**found[key]) for key in keys if found.get(key)), Owners())


def item_or_kit(transaction: Transaction, text: str) -> int | None:
    """For searching, where a part's label may as well find its kit."""
    found = owners(transaction, text)
    return found.item or (transaction.get(PartLabel, found.part).item_id if found.part else None)


def owners_of_key(transaction: Transaction, key: str) -> Owners:
    return Owners(**_owners_by_key(transaction, [key]).get(key, {}))


def ends_in_a_card(transaction: Transaction, key: str) -> bool:
    endings = [key[-size:] for size in range(4, min(len(key), 40) + 1)]
    found = _owners_by_key(transaction, endings)
    return any(owners.keys() & _PEOPLE for owners in found.values())


def staff_named(transaction: Transaction, login: str) -> Staff | None:
    """Return the member of staff who has this login or e-mail address, if there is one."""
    name = printable(login).strip().lower()
    query = select(Staff).where(or_(col(Staff.login) == name, col(Staff.email) == name))
    return transaction.session.exec(query).first()


def patron(transaction: Transaction, ref: PatronRef) -> Patron:
    if not isinstance(ref, str):
        transaction.require_own(patron_id := _id_of(ref, "patron"))
        return transaction.get(Patron, patron_id)
    found = owners(transaction, ref)
    # Before any miss is explained, so that a patron learns nothing of other people's codes.
    transaction.require_own(found.patron)
    if found.patron is not None:
        return transaction.get(Patron, found.patron)
    if found.item is not None:
        raise UnknownCode(cleaning.masked(ref), "That is an item, not a patron", is_item=True)
    raise miss(transaction, ref, found)


def patron_on_file(transaction: Transaction, ref: PatronRef) -> Patron:
    """For keeping their record, where an ID will do though the card that bore it is revoked."""
    lost = (
        owners(transaction, ref).revoked
        if isinstance(ref, str) and transaction.role in STAFF
        else None
    )
    if lost and (row := transaction.get(Patron, lost)).key == cleaning.key(str(ref)):
        return row
    return patron(transaction, ref)


def item_id(transaction: Transaction, ref: ItemRef) -> int:
    if not isinstance(ref, str):
        return _id_of(ref, "item")
    found = owners(transaction, ref)
    if found.item is not None:
        return found.item
    if transaction.role == "patron":
        raise UnknownCode(cleaning.masked(ref), "No item has this barcode")
    if found.patron is not None:
        raise UnknownCode(cleaning.masked(ref), "That is a patron's card, not an item")
    raise miss(transaction, ref, found)


def miss(transaction: Transaction, text: str, found: Owners) -> UnknownCode:
    """The true reason why a code names nothing usable."""
    shown = cleaning.masked(text)
    if found.revoked is not None:
        return UnknownCode(shown, "This card has been revoked")
    if found.part is not None:
        label = transaction.get(PartLabel, found.part)
        kit = transaction.get(Item, label.item_id)
        whose = f"{kit.barcode}, {transaction.get(Title, kit.title_id).title}"
        why = f"That is the {label.part} of {whose}. Scan the kit's own label"
        return UnknownCode(shown, why, is_item=True)
    if found.shared is not None:
        why = "Several items have this serial number. Scan the label"
        return UnknownCode(shown, why, is_item=True)
    if cleaning.is_stripe(text):
        return UnknownCode(shown, "No patron has this card")
    if "\ufffd" in text:
        return UnknownCode(shown, "Part of it was unreadable. Scan it again")
    code = cleaning.spellings(text)[-1]
    identified = identify(text, transaction.policy.schemes)
    # A near match names somebody else, which only staff may be told.
    near = _near_match(transaction, code) if transaction.role in STAFF else ""
    reason = near or _reason(transaction, code, identified)
    return UnknownCode(shown, reason, is_item=_evidently_an_item(transaction, code, identified))


def _id_of(ref: object, kind: str) -> int:
    if isinstance(ref, PatronRecord if kind == "patron" else ItemRecord):
        return ref.id
    if isinstance(ref, Id):
        return ref
    # A code that a spreadsheet made a number of would otherwise name somebody else's row.
    what = f"the number {ref}" if isinstance(ref, int | float) else type(ref).__name__
    raise BadInput(f"Give the {kind}'s code as text, not as {what}.", kind)


def _owners_by_key(transaction: Transaction, keys: list[str]) -> dict[str, dict[str, int]]:
    found: dict[str, dict[str, int]] = {}
    values = {f"key{place}": key for place, key in enumerate(set(keys))}
    for key, kind, owner in transaction.rows(_owning(len(values)), **values) if values else ():
        owners = found.setdefault(key, {})
        owners["shared" if kind == "serial" and kind in owners else kind] = owner
    for owners in found.values():
        # A label comes before a serial number, which must be one item's alone.
        if (serial := owners.pop("serial", None)) and not owners.keys() & {"shared", "part"}:
            owners.setdefault("item", serial)
        if "item" in owners:
            owners.pop("shared", None)
        if "revoked" in owners:  # A lost card can bear the patron's own ID.
            owners.pop("patron", None)
    return found


@cache
def _owning(count: int) -> Prepared:
    """One statement for each number of keys, as an expanding parameter is rewritten every time."""
    keys = [bindparam(f"key{place}", type_=String) for place in range(count)]
    return Prepared(
        union_all(
            select(Item.key, literal_column("'item'"), Item.id).where(col(Item.key).in_(keys)),
            select(Patron.key, literal_column("'patron'"), Patron.id).where(
                col(Patron.key).in_(keys)
            ),
            select(Card.key, _CARD_KIND, Card.patron_id).where(col(Card.key).in_(keys)),
            select(Item.serial_key, literal_column("'serial'"), Item.id).where(
                col(Item.serial_key).in_(keys),
                col(Item.serial_key).is_not(None),
                col(Item.status) != literal_column("'retired'"),
            ),
            select(PartLabel.key, literal_column("'part'"), PartLabel.id).where(
                col(PartLabel.key).in_(keys)
            ),
        )
    )


def _near_match(transaction: Transaction, code: str) -> str:
    """Spreadsheets drop leading zeros. The near match is named, and never acted on."""
    if not code.isdigit():
        return ""
    bare = code.lstrip("0")
    for key, found in _owners_by_key(
        transaction, ["0" * zeros + bare for zeros in range(9)]
    ).items():
        if "item" in found:
            title = transaction.get(Title, transaction.get(Item, found["item"]).title_id)
            return f"Not found, but {key} is {title.title}. Check the leading zeros"
        if "patron" in found:
            name = transaction.get(Patron, found["patron"]).name
            return f"Not found, but {key} is {name}. Check the leading zeros"
    return ""


def _reason(transaction: Transaction, code: str, identified: Identified) -> str:
    if not identified.readings:
        telling = identified.misread or cleaning.is_french_layout(code)
        return identified.problem if telling else "No patron or item has this code"
    for reading in identified.readings:
        if reading.kind == "title":
            query = select(Title.title).where(Title.isbn == reading.code, col(Title.active))
            if title := transaction.session.exec(query.limit(1)).first():
                return f"That is the ISBN of {title}. Scan the copy's own label"
    reading = identified.readings[0]
    agency = schemes.agency_of(reading)
    if agency and transaction.policy.agency not in (None, agency):
        name = transaction.policy.agency_names.get(agency)
        return f"This label belongs to agency {agency}" + (f", {name}" if name else "")
    discipline = transaction.policy.discipline(code)
    return {
        "title": "That is an ISBN, and no title has it. Scan the copy's own label",
        "item": f"No item has this barcode{f' ({discipline})' if discipline else ''}",
        "patron": "No patron has this card or ID",
        "command": "This command label has no meaning here",
    }.get(reading.kind, "No patron or item has this code")


def _evidently_an_item(transaction: Transaction, code: str, identified: Identified) -> bool:
    """Only a check digit shows that it is no card, whole or cut short."""
    is_checked = any(
        (each.scheme, each.kind) == ("codabar", "item")
        or (each.scheme == "isbn" and len(code.replace("-", "")) >= 13)
        for each in identified.readings
    )
    return is_checked and not code_shapes.cards_look_like(transaction, code)
