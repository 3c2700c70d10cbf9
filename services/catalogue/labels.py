"""What is printed on an item's label, a patron's card or a command label.

A library number has 14 digits, in the "codabar" scheme. Four of them are the agency, which stands
for the library that issued it. A command label is scanned in place of pressing a key.
"""

from dataclasses import dataclass

from models.people import Patron
from services.barcodes import cleaning, identify
from services.barcodes.schemes import COMMAND_LABELS, LABEL_TYPES, CodeKind, library_label
from services.basics import text
from services.basics.access import STAFF, Actor
from services.circulation import copies
from services.finding import lookup, new_numbers
from services.store.records import Id
from services.store.store import Service
from services.store.transaction import Transaction

MOST_AT_ONCE = 10_000
# Any other command is captioned with its own name.
_COMMAND_CAPTIONS = {"next": "Next patron"}


@dataclass(frozen=True)
class Label:
    """A code to print as a barcode, and the words that go with it."""

    code: str
    caption: str


class Labels(Service):
    """Choosing the codes and captions for labels. Laying them out on a sheet is done elsewhere."""

    def of(self, actor: Actor, *codes: str) -> list[Label]:
        """Return a label for each code.

        A code must be on record, or be a library number, such as one that was issued but is not in
        use yet.
        """
        with self._store.read(actor, STAFF) as transaction:
            return [_label_for(transaction, code) for code in codes]

    def issue(self, actor: Actor, kind: str, count: int) -> list[Label]:
        """Return labels with new numbers, for the `kind` "item" or "patron".

        The numbers are used up, whether or not they are printed.
        """
        kind = text.chosen(kind, "kind", (CodeKind.ITEM.value, CodeKind.PATRON.value))
        count = text.whole_number(str(count), "count", low=1, high=MOST_AT_ONCE)
        with self._store.write(actor, STAFF) as transaction:
            codes = new_numbers.issue(transaction, kind, count)
            return [_blank_label(transaction, code) for code in codes]

    def commands(self, actor: Actor) -> list[Label]:
        """Return the labels that a clerk can scan in place of pressing a key."""
        with self._store.read(actor, STAFF) as transaction:
            # A site with no agency of its own takes any agency's command labels, so zeros do.
            agency = transaction.policy.agency or "0000"
        labels = []
        for serial, command in COMMAND_LABELS.items():
            code = library_label(LABEL_TYPES[CodeKind.COMMAND], agency, serial)
            labels.append(Label(code, _COMMAND_CAPTIONS.get(command, command.capitalize())))
        return labels


def _label_for(transaction: Transaction, code: str) -> Label:
    """Return the label for one code, captioned with its title or its patron's name."""
    # A scanner may wrap a code in extra characters, so it has several possible spellings. They are
    # tried one by one, because a card must be printed with the spelling that is on record.
    for key in cleaning.spellings(code):
        owners = lookup.owners_of_key(transaction, key)
        if owners.item is not None:
            copy = copies.load(transaction, Id(owners.item))
            return Label(copy.item.barcode, copy.title.title)
        if owners.patron is not None:
            return Label(key, transaction.get(Patron, owners.patron).name)
        if owners:
            # It is on record as something that gets no label here, such as a revoked card.
            raise lookup.unknown_code_error(transaction, code, owners)

    readings = identify(code, schemes=["codabar"]).readings
    if not readings:
        raise lookup.unknown_code_error(transaction, code, lookup.Owners())
    return _blank_label(transaction, readings[0].code)


def _blank_label(transaction: Transaction, code: str) -> Label:
    """Return the label for a number that belongs to nothing yet, captioned with the site's name."""
    return Label(code, transaction.policy.texts["site-name"])
