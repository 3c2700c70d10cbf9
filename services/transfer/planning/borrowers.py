"""Finding the patron to whom a row of a file says that something is lent."""

from collections import defaultdict
from collections.abc import Iterable

from sqlmodel import col

from models.people import Card, Patron
from services.barcodes import cleaning
from services.basics.errors import BadInput
from services.store.transaction import Transaction
from services.transfer.plan import ImportRow, Values
from services.transfer.planning.stored_rows import fetch, fetch_by


class Borrowers:
    """The stored patrons whom one batch of rows names, by ID, card or e-mail address.

    A person's name is never enough, because the loan could go to the wrong patron.
    """

    def __init__(self, transaction: Transaction, rows: Iterable[ImportRow]) -> None:
        identifiers: set[str] = set()
        for row in rows:
            identifiers.update(row.values.get("patron") or ())

        # A key is the form in which IDs and cards are compared: in capitals, with no spaces.
        keys = {cleaning.key(identifier) for identifier in identifiers}
        cards = fetch(transaction, Card, col(Card.key), keys)
        holders = fetch_by(transaction, Patron, "id", (card["patron_id"] for card in cards))
        self._by_key = {card["key"]: holders[card["patron_id"]] for card in cards}
        self._by_key |= fetch_by(transaction, Patron, "key", keys)

        # Several patrons can share an address.
        self._by_address: dict[str, list[Values]] = defaultdict(list)
        addresses = (identifier.lower() for identifier in identifiers if "@" in identifier)
        for patron in fetch(transaction, Patron, col(Patron.email), addresses):
            self._by_address[patron["email"]].append(patron)

    def find(self, row: ImportRow) -> Values:
        """Return the row's patron. Raise BadInput unless it names exactly one.

        Addresses are tried only if no ID or card matches.
        """
        identifiers = row.values.get("patron")
        if not identifiers:
            raise BadInput("the patron is missing", "patron")
        keys = map(cleaning.key, identifiers)
        patrons = [self._by_key[key] for key in keys if key in self._by_key]
        if not patrons:
            for identifier in identifiers:
                patrons += self._by_address[identifier.lower()]
        if not patrons:
            raise BadInput(
                f"no patron has the ID, card or address {identifiers[0]}. Import patrons first",
                "patron",
            )
        if len({patron["id"] for patron in patrons}) > 1:
            raise BadInput(
                f"{' and '.join(identifiers)} could be several patrons. "
                "Keep one column for them with --map",
                "patron",
            )
        return patrons[0]
