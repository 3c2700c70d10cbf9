"""What to answer when a machine sends a request again that has been done already.

A "machine" is a self-service kiosk, return sorter or locker, and a "visit" is one of its requests.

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
    """A repeated request can neither be given its first answer nor safely be done again."""

    def __init__(self) -> None:
        super().__init__("The record has changed since this was first sent. Please start again")


def of_loan(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome | None:
    """Answer a repeated checkout with the loan's due date, if the patron still has the copy."""
    loan = visit.copy.loan
    if loan is None or loan.patron_id != visit.card_holder_id:
        return None
    return _with_present_due_date(visit, first_outcome)


def of_renewal(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome:
    """Answer a repeated renewal with the loan's due date. It is never renewed a second time."""
    visit.name_item(first_outcome.barcode)  # The request may have named only a title.
    outcome = of_loan(visit, first_outcome)
    if outcome is None:
        raise NoLongerTrue
    return outcome


def of_renew_all(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome:
    """Answer a repeated request to renew everything, leaving out what has since come back."""
    account = accounts.account(visit.transaction, visit.card_holder)
    on_loan = {loan.barcode for loan in account.loans}
    return _updated(
        visit,
        first_outcome,
        renewed=tuple(barcode for barcode in first_outcome.renewed if barcode in on_loan),
        unrenewed=tuple(barcode for barcode in first_outcome.unrenewed if barcode in on_loan),
    )


def of_return(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome | None:
    """Answer a repeated return with where the copy should now go.

    If it has been lent again elsewhere, the repeat is refused, because it would end that loan.
    """
    if visit.copy.loan is None:
        return _with_present_destination(visit, first_outcome)
    if lending.was_last_lent_here(visit.transaction, visit.copy):
        # This machine has itself lent the copy since, so it cannot still be waiting for the first
        # reply. The request is a new return that happens to look the same.
        return None
    raise NoLongerTrue


def of_cancelled_loan(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome | None:
    """Answer a repeated cancellation of a loan, unless there is a brand-new loan to cancel."""
    if visit.copy.loan and lending.was_just_lent(visit.transaction, visit.copy):
        return None
    return _updated(
        visit, first_outcome, wanted_by=lending.wanted_by(visit.transaction, visit.copy)
    )


def of_cancelled_return(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome | None:
    """Answer a repeated cancellation of a return, if the copy is still on loan."""
    return _with_present_due_date(visit, first_outcome) if visit.copy.loan else None


def of_offline_loan(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome:
    """Answer a repeated offline loan. It is never redone, and has no due date once it has ended."""
    if not first_outcome.barcode or first_outcome.due is None:
        # It was listed as a conflict, and not recorded.
        return first_outcome
    outcome = of_loan(visit, first_outcome)
    if outcome is None:
        return _updated(visit, first_outcome, due=None)
    return outcome


def of_offline_return(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome:
    """Answer a repeated offline return with where the copy should now go, if it is a known one."""
    if not first_outcome.barcode:
        return first_outcome
    return _with_present_destination(visit, first_outcome)


def of_reservation(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome | None:
    """Answer a repeated reservation with the patron's present place, if they still have one."""
    reservation = patrons.reservation_of(visit, visit.card_holder)
    if reservation is None:
        return None
    place = queues.reservation_record(visit.transaction, reservation).place
    # A reservation has no place once a copy is set aside for it, and the outcome gives that as 0.
    return _updated(visit, first_outcome, place=place or 0)


def of_dropped_reservation(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome | None:
    """Answer a repeated cancellation of a reservation, unless the patron has reserved again."""
    return None if patrons.reservation_of(visit, visit.card_holder) else first_outcome


def of_payment(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome:
    """Answer a repeated payment as before. The reply gives no balance, so it cannot go stale."""
    return first_outcome


def _with_present_due_date(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome:
    """Return the first outcome with the due date that the copy's loan has now."""
    loan = visit.copy.loan
    if loan is None or loan.due_at == first_outcome.due:
        return first_outcome
    # The first message may explain the old date.
    return _updated(visit, first_outcome, due=loan.due_at, message="")


def _with_present_destination(visit: KioskVisit, first_outcome: KioskOutcome) -> KioskOutcome:
    """Return the first outcome with where the copy should now go: a shelf, a patron, or staff."""
    return _updated(
        visit,
        first_outcome,
        location=visit.copy.item.location,
        wanted_by=lending.wanted_by(visit.transaction, visit.copy),
        is_for_staff=first_outcome.is_for_staff or lending.needs_staff(visit.copy),
    )


def _updated(visit: KioskVisit, first_outcome: KioskOutcome, **present_facts: Any) -> KioskOutcome:
    """Return the first outcome with these facts. If any has changed, it is dated now."""
    outcome = replace(first_outcome, **present_facts)
    if outcome == first_outcome:
        return first_outcome
    return replace(outcome, at=visit.transaction.now)
