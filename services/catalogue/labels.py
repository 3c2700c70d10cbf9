"""What goes on a label or a card."""

from dataclasses import dataclass

from models.people import Patron
from services.barcodes import cleaning, identify
from services.barcodes.schemes import COMMAND_LABELS, library_label
from services.basics import text
from services.basics.access import STAFF, Actor
from services.circulation import copies
from services.finding import lookup, new_numbers
from services.store.records import Id
from services.store.transaction import Service

MOST_AT_ONCE = 10_000
_CAPTIONS = {"next": "Next patron"}


@dataclass(frozen=True)
class Label:
    code: str
    caption: str


class Labels(Service):
    def of(self, actor: Actor, *codes: str) -> list[Label]:
        """For codes on record, and for library numbers that were issued but are not in use yet."""
        with self._store.read(actor, STAFF) as transaction:
            labels = []
            for code in codes:
                named = (
                    (key, lookup.owners_of_key(transaction, key))
                    for key in cleaning.spellings(code)
                )
                key, found = next((each for each in named if each[1]), ("", lookup.Owners()))
                if found.item is not None:
                    copy = copies.load(transaction, Id(found.item))
                    labels.append(Label(copy.item.barcode, copy.title.title))
                elif found.patron is not None:
                    labels.append(Label(key, transaction.get(Patron, found.patron).name))
                elif not found and (readings := identify(code, ["codabar"]).readings):
                    labels.append(Label(readings[0].code, transaction.policy.texts["site-name"]))
                else:
                    raise lookup.miss(transaction, code, found)
            return labels

    def issue(self, actor: Actor, kind: str, count: int) -> list[Label]:
        """New numbers for "item" labels or "patron" cards. They are used up, printed or not."""
        kind = text.chosen(kind, "kind", ("item", "patron"))
        count = text.whole_number(str(count), "count", 1, MOST_AT_ONCE)
        with self._store.write(actor, STAFF) as transaction:
            return [
                Label(code, transaction.policy.texts["site-name"])
                for code in new_numbers.issue(transaction, kind, count)
            ]

    def commands(self, actor: Actor) -> list[Label]:
        with self._store.read(actor, STAFF) as transaction:
            # A site with no agency of its own takes any agency's command labels.
            agency = transaction.policy.agency or "0000"
        return [
            Label(library_label(1, agency, serial), _CAPTIONS.get(name, name.capitalize()))
            for serial, name in COMMAND_LABELS.items()
        ]
