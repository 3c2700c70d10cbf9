"""Overrides: going ahead in spite of refusals, and deciding who may allow that.

A refusal is one reason why the lending rules do not allow something. Each override is noted in the
journal, which is the permanent record of who did what.
"""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from models.people import Staff
from models.states import Role
from services.basics import text
from services.basics.access import STAFF, Actor
from services.basics.errors import NotAllowed, Refusal, Refused
from services.store.records import Renewed
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Override:
    """A request by a member of staff to go ahead although the lending rules refuse."""

    reason: str = ""
    _: KW_ONLY
    # The refusals that the member of staff was shown. The override fails if another has come up
    # since. With None, it applies to every refusal that can be overridden.
    covers: tuple[Refusal, ...] | None = None
    # An administrator who has signed in to allow it on a clerk's behalf.
    authoriser: Actor | None = None


class OverridableRenewals(NamedTuple):
    """The refused renewals that an override would allow."""

    # All of their refusals, each only once. A `Refused` has one barcode, which is the last copy's.
    refused: Refused
    barcodes: list[str]


def authorise(
    transaction: Transaction, refused: Refused, override: Override | None
) -> dict[str, str]:
    """Raise `refused`, unless it holds no refusals or the override allows all of them.

    Returns the fields that record the override in the journal. With no refusals there are none.
    """
    if not refused.refusals:
        return {}
    if override is None or not refused.overridable or transaction.role not in STAFF:
        raise refused
    if override.covers is not None and not set(refused.refusals).issubset(override.covers):
        raise refused

    if override.authoriser:
        # Their record is read afresh, as their role may have changed since they signed in.
        authoriser = transaction.get(Staff, override.authoriser.staff_id)
        is_admin = authoriser.active and authoriser.role == Role.ADMIN
        login = authoriser.login
    else:
        is_admin = transaction.role == Role.ADMIN
        login = transaction.actor.login
    if refused.needs_admin and not is_admin:
        raise NotAllowed(f"Only an administrator can override this: {refused}.")

    overridden = ", ".join(refusal.name for refusal in refused.refusals)
    reason = text.checked(override.reason, "reason")
    if reason:
        overridden += f": {reason}"
    return {"overridden": overridden, "authorised_by": login}


def overridable_renewals(results: Iterable[Renewed]) -> OverridableRenewals | None:
    """Return the refused renewals that an override would allow, or None if there are none."""
    barcodes = []
    refusals: list[Refusal] = []
    for result in results:
        barcode = result.loan.barcode
        if result.refusals and Refused(barcode, *result.refusals).overridable:
            barcodes.append(barcode)
            refusals.extend(result.refusals)
    if not barcodes:
        return None
    distinct_refusals = dict.fromkeys(refusals)
    return OverridableRenewals(Refused(barcodes[-1], *distinct_refusals), barcodes)
