"""Finding out what a scan names, before anything is done about it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from models.catalogue import PartLabel
from services.barcodes import Identified, cleaning, identify, schemes
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.schemes import CodeKind
from services.barcodes.takes import Takes
from services.basics.access import STAFF, Actor
from services.basics.errors import UnknownCode
from services.finding import code_shapes, lookup, scan_detection
from services.store.records import Id
from services.store.store import Service
from services.store.transaction import Transaction

# An unknown code that is shorter than this is not offered as a new patron's card.
_SHORTEST_CARD = 4


class KitPart(NamedTuple):
    """One part of a kit, such as the charger of a camera."""

    kit: Id
    name: str


@dataclass(frozen=True)
class Recognised:
    """What a scan names: a patron, an item, a command, or none of those, which is a miss."""

    text: str = field(repr=False)
    # Both are set when a patron and an item share the code.
    patron: Id | None = None
    item: Id | None = None
    command: str | None = None
    # The error that says why it names nothing. The fields below say more about a miss.
    miss: UnknownCode | None = None
    # It has letters and no digits, so it may be part of somebody's name.
    is_words: bool = False
    # It is the label of this part of a kit.
    part_of: KitPart | None = None
    # It is on record as nothing at all, and was read whole.
    is_new: bool = False
    # The code to enrol as a new patron's card. It is empty if the scan cannot be a card.
    card_to_enrol: str = field(default="", repr=False)

    @property
    def is_patron(self) -> bool:
        return self.patron is not None

    @property
    def is_item(self) -> bool:
        return self.item is not None

    @property
    def may_be_a_card(self) -> bool:
        """Whether it is a card, or is unknown and not plainly an item's."""
        if self.miss:
            return not self.miss.is_item
        return self.is_patron


class Recognise(Service):
    """The calls that say what a scan is. None of them changes anything."""

    def __call__(self, actor: Actor, text: str) -> Recognised:
        """Return what this scan names."""
        with self._store.read(actor, STAFF) as transaction:
            return _recognise(transaction, text)

    def keystrokes(
        self, actor: Actor, keys: Keystrokes, takes: Takes, patron_at_counter: int | None = None
    ) -> scan_detection.Detection:
        """Say whether a wand typed the end of these keys.

        `takes` describes the place where they were entered. The card of `patron_at_counter` does
        not count as being somebody else's card.
        """
        with self._store.read(actor, STAFF) as transaction:
            return scan_detection.detect(transaction, keys, takes, patron_at_counter)

    def looks_like_a_card(self, actor: Actor, text: str) -> bool:
        """Whether a code that is not on record has the shape of this site's cards."""
        with self._store.read(actor, STAFF) as transaction:
            key = cleaning.cleanest(text)
            return code_shapes.resemblance(transaction, key) is code_shapes.Resemblance.CARD

    def swiped(self, actor: Actor, text: str) -> str:
        """Return the number of the campus card on a magnetic stripe, which is fit to show.

        Any other stripe may be a bank card's, so it raises `UnknownCode` without repeating it.
        """
        with self._store.read(actor, STAFF) as transaction:
            # The first spelling is the whole stripe, which must never be returned.
            for key in cleaning.spellings(text)[1:]:
                if lookup.owners_of_key(transaction, key).is_card:
                    return key
            # It is not on record, but a barcode scheme may still know it for a patron's number.
            readings = identify(text).readings
            if readings:
                return readings[0].code
        raise UnknownCode(cleaning.STRIPE, "Not a campus card, so it was not kept")

    def require_known(self, actor: Actor, text: str) -> Recognised:
        """Return what a scan names, or raise `UnknownCode` if it is a miss and is not an ISBN.

        This is for choosing a record from a list, where a scan must name one in full.
        """
        recognised = self(actor, text)
        if recognised.miss and not identify(text, schemes=["isbn"]).readings:
            raise recognised.miss
        return recognised


def _recognise(transaction: Transaction, text: str) -> Recognised:
    owners = lookup.owners(transaction, text)
    if owners.patron is not None or owners.item is not None:
        return Recognised(
            text,
            patron=None if owners.patron is None else Id(owners.patron),
            item=None if owners.item is None else Id(owners.item),
        )
    if owners:
        # It is a revoked card, the label of a part, or a serial number that several items share.
        part_of = None
        if owners.part:
            label = transaction.get(PartLabel, owners.part)
            part_of = KitPart(Id(label.item_id), label.part)
        return Recognised(
            text, miss=lookup.unknown_code_error(transaction, text, owners), part_of=part_of
        )

    identified = identify(text, transaction.policy.schemes)
    command = _command_on_label(identified, transaction.policy.agency)
    if command:
        return Recognised(text, command=command)

    is_garbled = identified.misread or _has_garbled_characters(text)
    may_be_bank_card = cleaning.is_stripe(text) and not identified.readings
    is_new = not is_garbled and not may_be_bank_card
    return Recognised(
        text,
        miss=lookup.unknown_code_error(transaction, text, owners),
        is_words=_is_words(text),
        is_new=is_new,
        card_to_enrol=_as_new_card(text, identified) if is_new else "",
    )


def _command_on_label(identified: Identified, site_agency: str | None) -> str | None:
    """Return the command, such as undo, that a printed label of this site stands for.

    The agency is the number of the library that issued the label. A site that has set none accepts
    any library's command labels.
    """
    for reading in identified.readings:
        is_ours = site_agency is None or site_agency == schemes.agency_of(reading)
        command = schemes.command_of(reading)
        if is_ours and command:
            return command
    return None


def _as_new_card(text: str, identified: Identified) -> str:
    """Return the code under which an unknown scan would be enrolled, or "" if it is no card."""
    code = cleaning.cleanest(text) if cleaning.is_stripe(text) else text.strip()
    if identified.rules_out(CodeKind.PATRON) or len(code) < _SHORTEST_CARD or " " in code:
        return ""
    return code


def _is_words(text: str) -> bool:
    if _has_garbled_characters(text) or cleaning.is_stripe(text):
        return False
    has_letter = any(character.isalpha() for character in text)
    has_digit = any(character.isdigit() for character in text)
    return has_letter and not has_digit


def _has_garbled_characters(text: str) -> bool:
    """Whether it came through the wrong keyboard layout, or has a byte that could not be read."""
    return cleaning.is_french_layout(text) or cleaning.UNREADABLE in text
