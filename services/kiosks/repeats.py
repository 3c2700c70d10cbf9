"""What to answer when a machine sends a request again that has been done already.

Each function is given the first outcome. It returns that outcome with every fact brought up to
date, or None if what was done has since been reversed, in which case the request is done afresh.
Where doing it afresh would do harm, it raises NoLongerTrue.
"""

from dataclasses import replace
from typing import Any

from services.basics.errors import DeskError
from services.circulation import accounts, queues
from services.kiosks import lending, patrons
from services.kiosks.requests import KioskOutcome, KioskVisit


class NoLongerTrue(DeskError):
    def __init__(self) -> None:
        super().__init__("The record has changed since this was first sent. Please start again")


def of_loan(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome | None:
    loan = visit.copy.loan
    if loan is None or loan.patron_id != visit.card_holder_id:
        return None
    return _with_present_due_date(visit, first)


def of_renewal(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome:
    visit.name_item(first.barcode)  # The request may have named only a title.
    outcome = of_loan(visit, first)
    if outcome is None:
        raise NoLongerTrue
    return outcome


def of_renew_all(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome:
    on_loan = {
        loan.barcode for loan in accounts.account(visit.transaction, visit.card_holder).loans
    }
    return _updated(
        visit,
        first,
        renewed=tuple(barcode for barcode in first.renewed if barcode in on_loan),
        unrenewed=tuple(barcode for barcode in first.unrenewed if barcode in on_loan),
    )


def of_return(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome | None:
    if visit.copy.loan is None:
        return _with_present_destination(visit, first)
    if lending.was_last_lent_here(visit.transaction, visit.copy):
        # This machine has moved on, so the request is a new one that happens to look the same.
        return None
    raise NoLongerTrue


def of_cancelled_loan(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome | None:
    if visit.copy.loan and lending.was_just_lent(visit.transaction, visit.copy):
        return None
    return _updated(visit, first, wanted_by=lending.wanted_by(visit.transaction, visit.copy))


def of_cancelled_return(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome | None:
    return _with_present_due_date(visit, first) if visit.copy.loan else None


def of_offline_loan(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome:
    if not first.barcode or first.due is None:  # It was listed as a conflict, and not recorded.
        return first
    return of_loan(visit, first) or _updated(visit, first, due=None)


def of_offline_return(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome:
    return _with_present_destination(visit, first) if first.barcode else first


def of_reservation(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome | None:
    reservation = patrons.reservation_of(visit, visit.card_holder)
    if reservation is None:
        return None
    return _updated(visit, first, place=queues.record(visit.transaction, reservation).place or 0)


def of_dropped_reservation(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome | None:
    return None if patrons.reservation_of(visit, visit.card_holder) else first


def of_payment(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome:
    """The reply gives no balance, so nothing in it can go out of date."""
    return first


def _with_present_due_date(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome:
    loan = visit.copy.loan
    if loan is None or loan.due_at == first.due:
        return first
    # The first message may explain the old date.
    return _updated(visit, first, due=loan.due_at, message="")


def _with_present_destination(visit: KioskVisit, first: KioskOutcome) -> KioskOutcome:
    return _updated(
        visit,
        first,
        location=visit.copy.item.location,
        wanted_by=lending.wanted_by(visit.transaction, visit.copy),
        is_for_staff=first.is_for_staff or lending.needs_staff(visit.copy),
    )


def _updated(visit: KioskVisit, first: KioskOutcome, **present_facts: Any) -> KioskOutcome:
    """Return the first outcome with these facts. If any has changed, it is dated now."""
    outcome = replace(first, **present_facts)
    return first if outcome == first else replace(outcome, at=visit.transaction.now)
