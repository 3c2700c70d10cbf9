"""Saying in words what an undo step did: the action, the money, the items and the patron.

A step is the stored record of one action. The words come from its entries in the journal, which
records who did what, and from the entries that it added to the ledger, which records money.
"""

from dataclasses import dataclass
from typing import NamedTuple

from models.catalogue import Item, Title
from models.circulation import LedgerEntry
from models.history import JournalEntry, UndoStep
from models.people import Patron
from models.states import LedgerKind
from services.basics import money
from services.basics.text import counted, with_quantity
from services.circulation import reverting
from services.store.transaction import Transaction

# How an action reads, where "the ACTION of ITEMS for PATRON" would read badly.
# `detail` is what the journal says of it. An action that is not listed gets that plain form.
_PHRASES = {
    "checkout": "the loan of {items} to {patron}",
    "gift": "the gift of {items} to {patron} ({detail})",
    "return": "the return of {items} by {patron}",
    "lost": "the loss of {items}",
    "found": "the finding of {items}",
    "cancellation": "the cancellation of the reservation of {items} for {patron}",
    "reorder": "the move of {patron} {detail} in the queue for {items}",
    "booking change": "the change to the booking of {items} for {patron}",
    "booking cancelled": "the cancellation of the booking of {items} for {patron}",
    "hold shelf": "the hold shelf scan of {items}",
    "damaged": "the marking of {items} as damaged",
    "maintenance": "the sending of {items} for maintenance",
    "repaired": "the marking of {items} as repaired",
    "part missing": "the marking of parts of {items} as missing ({detail})",
    "part found": "the marking of parts of {items} as found ({detail})",
    "restock": "the restocking of {items} {detail}",
    "add copy": "the addition of {items} to the catalogue",
    "edit copy": "the change to the {detail} of {items}",
    "add patron": "the registration of {patron}",
    "merge": "the merging of another record into {patron}",
    "expiry": "the change of expiry to {detail} for {patron}",
    "agreement": "the loan agreement ({detail}) of {patron}",
    "mark delinquent": "the marking of {patron} as delinquent",
    "clear delinquency": "the clearing of the delinquency of {patron}",
    "blacklist": "the blacklisting of {patron}",
    "lift blacklist": "the lifting of the blacklisting of {patron}",
    "cash-up": "the cash-up ({detail})",
}
# A payment is "by" a patron and a waiver is "for" one. Any other money is "to" them.
_PREPOSITIONS: dict[str, str] = {LedgerKind.PAYMENT: "by", LedgerKind.WAIVER: "for"}


class _ActionWording(NamedTuple):
    phrase: str
    # The patron whom the phrase names, or "" if it names none.
    patron_name: str


@dataclass(frozen=True)
class Posting:
    """The money of one kind that a step put on a patron's account, or took off it."""

    # Such as "payment", "fine" or "replacement charge".
    name: str
    # In cents, and never negative.
    amount: int
    # "cash", "card" or "other" if money changed hands, and otherwise empty.
    method: str
    patron_name: str

    @property
    def shown_amount(self) -> str:
        """The amount with its method, as in "5.00 (cash)"."""
        amount = money.show(self.amount)
        return f"{amount} ({self.method})" if self.method else amount


def postings_of(transaction: Transaction, step: UndoStep) -> tuple[Posting, ...]:
    """Return the money that the step posted, with like entries added together."""
    amounts: dict[tuple[str, str, str], int] = {}
    for entry in reverting.rows_added(transaction, step, LedgerEntry):
        key = (_name_of(entry), entry.method or "", _patron_name(transaction, entry.patron_id))
        amounts[key] = amounts.get(key, 0) + abs(entry.amount)
    return tuple(
        Posting(name=name, amount=amount, method=method, patron_name=patron_name)
        for (name, method, patron_name), amount in amounts.items()
    )


def main_entries(step: UndoStep, entries: list[JournalEntry]) -> list[JournalEntry]:
    """Return the journal entries for the action itself, without those for its side effects.

    If no entry has the same name as the step, the first entry stands for the action.
    """
    return [entry for entry in entries if entry.action == step.action] or entries[:1]


def describe(transaction: Transaction, step: UndoStep, entries: list[JournalEntry]) -> str:
    """Return a phrase for the step, such as "the payment of 5.00 (cash) by Bruno Diaz"."""
    postings = postings_of(transaction, step)
    if postings and postings[0].name == step.action:
        # The money is the action itself, and not a side effect as the fine for a return is.
        preposition = _PREPOSITIONS.get(step.action, "to")
        posting = postings[0]
        return f"the {posting.name} of {posting.shown_amount} {preposition} {posting.patron_name}"

    wording = _describe_action(transaction, step.action, main_entries(step, entries))
    phrase = wording.phrase
    for posting in postings:
        phrase += f", with the {posting.name} of {posting.shown_amount}"
        if posting.patron_name != wording.patron_name:
            phrase += f" for {posting.patron_name}"
    return phrase


def _describe_action(
    transaction: Transaction, action: str, entries: list[JournalEntry]
) -> _ActionWording:
    """Return the phrase for the action alone, and the patron whom it names."""
    items = _name_items(transaction, entries)
    patron = _name_patrons(transaction, entries)
    plain_template = "the {action} of {items}" if items else "the {action}"
    template = _PHRASES.get(action, plain_template)
    if patron and "{patron}" not in template:
        template += " for {patron}"
    phrase = template.format(action=action, items=items, patron=patron, detail=entries[0].detail)
    return _ActionWording(phrase, patron_name=patron)


def _name_items(transaction: Transaction, entries: list[JournalEntry]) -> str:
    """Name the one title or copy that the entries are about, or count them if they differ."""
    links = [(entry.title_id, entry.item_id) for entry in entries if entry.title_id]
    if not links:
        return ""
    if len(set(links)) > 1:
        return counted(len(links), "item")
    title_id, item_id = links[0]
    title = with_quantity(len(links), transaction.get(Title, title_id).title)
    return f"{title} ({transaction.get(Item, item_id).barcode})" if item_id else title


def _name_patrons(transaction: Transaction, entries: list[JournalEntry]) -> str:
    """Name the one patron whom the entries are about, or count them if there are several."""
    patron_ids = {entry.patron_id for entry in entries if entry.patron_id}
    if len(patron_ids) > 1:
        return counted(len(patron_ids), "patron")
    return _patron_name(transaction, patron_ids.pop()) if patron_ids else ""


def _patron_name(transaction: Transaction, patron_id: int | None) -> str:
    return transaction.get(Patron, patron_id).name if patron_id else "a former patron"


def _name_of(entry: LedgerEntry) -> str:
    """Return what a clerk would call this ledger entry."""
    if entry.kind == LedgerKind.FINE and entry.amount < 0:
        return "fine reversal"
    if entry.kind == LedgerKind.LOST:
        return "replacement charge"
    if entry.kind == LedgerKind.FOUND:
        return "credit"
    return entry.kind
