"""What a scan names, before anything is done about it."""

from dataclasses import dataclass, field

from models.catalogue import PartLabel
from services.barcodes import Identified, cleaning, identify, schemes
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.takes import Takes
from services.basics.access import STAFF, Actor
from services.basics.errors import UnknownCode
from services.finding import code_shapes, lookup, scan_detection
from services.store.records import Id
from services.store.transaction import Service, Transaction


@dataclass(frozen=True)
class Recognised:
    text: str = field(repr=False)
    # Both, when a patron and an item share the code.
    patron: Id | None = None
    item: Id | None = None
    command: str | None = None
    miss: UnknownCode | None = None
    # A miss that may be part of somebody's name.
    is_words: bool = False
    # For a part's label, which is a miss too: its kit, and its name.
    part_of: tuple[Id, str] | None = None
    # A miss that is on record as nothing at all, and was read whole.
    is_new: bool = False
    # What to enrol, if nothing says that it is no card.
    may_be_new_card: str = field(default="", repr=False)

    @property
    def is_patron(self) -> bool:
        return self.patron is not None

    @property
    def is_item(self) -> bool:
        return self.item is not None

    @property
    def may_be_a_card(self) -> bool:
        """Whether it is a card, or is unknown and not plainly an item's."""
        return not self.miss.is_item if self.miss else self.is_patron


class Recognise(Service):
    def __call__(self, actor: Actor, text: str) -> Recognised:
        with self._store.read(actor, STAFF) as transaction:
            return _recognise(transaction, text)

    def keystrokes(
        self, actor: Actor, keys: Keystrokes, takes: Takes, patron_at_counter: int | None = None
    ) -> scan_detection.Detection:
        """Say whether a wand typed the end of these keys."""
        with self._store.read(actor, STAFF) as transaction:
            return scan_detection.detect(transaction, keys, takes, patron_at_counter)

    def looks_like_a_card(self, actor: Actor, text: str) -> bool:
        """Whether a code that is not on record has the shape of this site's cards."""
        with self._store.read(actor, STAFF) as transaction:
            key = cleaning.spellings(text)[-1]
            return code_shapes.resemblance(transaction, key) is code_shapes.Resemblance.CARD

    def swiped(self, actor: Actor, text: str) -> str:
        """The campus card on a stripe, which is fit to show. Anything else may be a bank's."""
        with self._store.read(actor, STAFF) as transaction:
            for key in cleaning.spellings(text)[1:]:
                if (found := lookup.owners_of_key(transaction, key)).patron or found.revoked:
                    return key
            if readings := identify(text).readings:
                return readings[0].code
        raise UnknownCode(cleaning.STRIPE, "Not a campus card, so it was not kept")

    def whole(self, actor: Actor, text: str) -> Recognised:
        """For choosing a record by a scan, which names one in full or is refused."""
        found = self(actor, text)
        if found.miss and not identify(text, ["isbn"]).readings:
            raise found.miss
        return found


def _recognise(transaction: Transaction, text: str) -> Recognised:
    found = lookup.owners(transaction, text)
    if found.patron is not None or found.item is not None:
        patron, item = (None if each is None else Id(each) for each in (found.patron, found.item))
        return Recognised(text, patron, item)
    if found:
        label = transaction.get(PartLabel, found.part) if found.part else None
        part_of = (Id(label.item_id), label.part) if label else None
        return Recognised(text, miss=lookup.miss(transaction, text, found), part_of=part_of)
    identified = identify(text, transaction.policy.schemes)
    for reading in identified.readings:
        is_ours = transaction.policy.agency in (None, schemes.agency_of(reading))
        if is_ours and (command := schemes.command_of(reading)):
            return Recognised(text, command=command)
    is_garbled = identified.misread or cleaning.is_french_layout(text) or "\ufffd" in text
    is_bank = cleaning.is_stripe(text) and not identified.readings
    return Recognised(
        text,
        miss=lookup.miss(transaction, text, found),
        is_words=_is_words(text),
        is_new=not (is_garbled or is_bank),
        may_be_new_card="" if is_garbled or is_bank else _as_card(text, identified),
    )


def _as_card(text: str, identified: Identified) -> str:
    # Lengths alone say too little, as many sites have six-digit IDs.
    kinds = {r.kind for r in identified.readings if r.scheme not in ("plain", "prefixed")}
    code = cleaning.spellings(text)[-1] if cleaning.is_stripe(text) else text.strip()
    is_no_card = kinds and not kinds & {"patron", "unknown"}
    return "" if is_no_card or len(code) < 4 or " " in code else code


def _is_words(text: str) -> bool:
    if cleaning.is_french_layout(text) or cleaning.is_stripe(text) or "\ufffd" in text:
        return False
    return any(map(str.isalpha, text)) and not any(map(str.isdigit, text))
