"""What blocks a patron from borrowing, renewing or reserving anything at all.

A patron's standing is whether they are delinquent (marked for being late), blacklisted, or past
their expiry date. The module `standing` changes those things, and this one says what they forbid.
"""

from dataclasses import dataclass, replace

from models.people import Patron
from models.states import BlacklistReason
from services.basics import money
from services.basics.access import ADMINS, STAFF
from services.basics.errors import Refusal
from services.circulation import ledger
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Blocks:
    """What a patron's standing means for a renewal or a reservation."""

    refusals: tuple[Refusal, ...] = ()
    warnings: tuple[str, ...] = ()


def standing_refusals(transaction: Transaction, patron: Patron) -> list[Refusal]:
    """Return a refusal for each thing that is wrong with the patron's standing."""
    refusals = []
    if patron.delinquent:
        message = f"{patron.name} is delinquent"
        refusals.append(Refusal("delinquent", message, overridden_by="admin"))
    if patron.blacklist:
        message = f"{patron.name} is blacklisted"
        if patron.blacklist == BlacklistReason.FINES:
            owed = ledger.balance(transaction, patron.id)
            message += f" until {money.show(owed)} is paid"
        refusals.append(Refusal("blacklisted", message, overridden_by="admin"))
    if patron.expires_on and patron.expires_on < transaction.today:
        message = f"{patron.name} expired on {transaction.show(patron.expires_on)}"
        refusals.append(Refusal("expired", message, overridden_by="admin"))
    return refusals


def blocks_for(transaction: Transaction, patron: Patron) -> Blocks:
    """Return what the patron's standing means when this actor renews or reserves for them.

    An administrator is only warned. A clerk is refused, but an administrator can override that.
    A patron or a kiosk is refused outright.
    """
    refusals = standing_refusals(transaction, patron)
    if transaction.role in ADMINS:
        return Blocks(warnings=tuple(refusal.message for refusal in refusals))
    if transaction.role in STAFF:
        return Blocks(refusals=tuple(refusals))
    return Blocks(refusals=tuple(replace(refusal, overridden_by=None) for refusal in refusals))
