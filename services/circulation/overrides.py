"""Going ahead in spite of refusals, and on whose say."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass

from models.people import Staff
from services.basics import text
from services.basics.access import STAFF, Actor
from services.basics.errors import NotAllowed, Refusal, Refused
from services.store.records import Renewed
from services.store.transaction import Transaction


@dataclass(frozen=True)
class Override:
    reason: str = ""
    _: KW_ONLY
    # The refusals that were shown, so that one that has come up since is not waved through.
    # None covers whatever can be overridden.
    covers: tuple[Refusal, ...] | None = None
    # An administrator who has signed in to allow it on a clerk's behalf.
    authoriser: Actor | None = None


def authorise(
    transaction: Transaction, refused: Refused, override: Override | None
) -> dict[str, str]:
    """Raises unless the override holds, or nothing was refused. Returns what to journal."""
    if not refused.refusals:
        return {}
    if override is None or not refused.overridable or transaction.role not in STAFF:
        raise refused
    if override.covers is not None and not set(refused.refusals) <= set(override.covers):
        raise refused
    role, login = transaction.role, transaction.actor.login
    if override.authoriser:
        staff = transaction.get(Staff, override.authoriser.staff_id)
        role, login = staff.role if staff.active else "", staff.login
    if refused.needs_admin and role != "admin":
        raise NotAllowed(f"Only an administrator can override this: {refused}.")
    names = ", ".join(refusal.name for refusal in refused.refusals)
    reason = text.checked(override.reason, "reason")
    return {"overridden": f"{names}: {reason}" if reason else names, "authorised_by": login}


def overridable(results: Iterable[Renewed]) -> tuple[Refused, list[str]] | None:
    """What stopped the renewals that an override would allow, and their barcodes."""
    stopped = [r for r in results if r.refusals and Refused("", *r.refusals).overridable]
    barcodes = [each.loan.barcode for each in stopped]
    refusals = dict.fromkeys(refusal for each in stopped for refusal in each.refusals)
    return (Refused(barcodes[-1], *refusals), barcodes) if stopped else None
