"""Lending, taking back and renewing at a machine, and cancelling what it could not finish.

A "machine" is a self-service kiosk, return sorter or locker. The "journal" is the site's record of
all that has been done, and each of its entries says at which station, such as which machine.

Each function that takes a `KioskVisit` carries out one kind of request. A DeskError that it
raises is passed on to the machine as a refusal.
"""

from collections import Counter
from datetime import datetime, timedelta

from sqlmodel import col, select

from models.history import JournalEntry, UndoStep
from services.basics import money
from services.basics.errors import DeskError, Refusal, Refused
from services.basics.states import ItemStatus, ReturnOutcome
from services.circulation import accounts, checks, copies, queues, undo
from services.circulation.device_replies import REPEAT_WINDOW
from services.circulation.lending import checkout, renewals
from services.circulation.patron_blocks import standing_refusals
from services.kiosks import return_dates
from services.kiosks.requests import KioskOutcome, KioskVisit, public_reason
from services.store.records import Id, LoanRecord, Returned
from services.store.transaction import Transaction

# A machine cancels as soon as it fails to release or take in a copy. An older loan or return is
# not the one that it means.
_CANCEL_WITHIN = timedelta(minutes=5)
# Every desk waits while one request renews, so it may not renew without end.
MOST_RENEWALS_AT_ONCE = 200


def lend(visit: KioskVisit) -> KioskOutcome:
    """Lend the copy to the patron. If they have it already, renew it if the machine allows that."""
    transaction = visit.transaction
    patron = visit.patron
    copy = visit.copy
    loan = copy.loan
    if loan is None or loan.patron_id != patron.id:
        lent = checkout.lend(transaction, patron, copy)
        # A consumable makes no loan, but it is always in a bin, and `visit.copy` refuses bins.
        assert lent.loan, "Only what is counted is given away"
        message = _shortened_loan_warning(lent.warnings)
        return visit.outcome(ok=True, message=message, due=_due_at(transaction, lent.loan))
    if was_just_lent(transaction, copy):
        # The label was read twice, which must not use up a renewal.
        return visit.outcome(ok=True, due=loan.due_at, is_renewal=True)
    if visit.ask.may_renew:
        return renew(visit)
    message = f"You already have this, due {transaction.show(loan.due_at)}"
    return visit.outcome(ok=False, message=message, due=loan.due_at, is_renewal=True)


def _shortened_loan_warning(warnings: tuple[str, ...]) -> str:
    """Return the warning that the loan is shorter than usual, or "". The others are for staff."""
    for warning in warnings:
        if warning.startswith("Shortened"):
            return warning
    return ""


def was_just_lent(transaction: Transaction, copy: copies.Copy) -> bool:
    """Return whether the copy was lent or renewed so lately that this is the same scan again."""
    entry = _recent_entry(transaction, copy, ("checkout", "renewal"), within=checks.DOUBLE_SCAN)
    return entry is not None


def was_last_lent_here(transaction: Transaction, copy: copies.Copy) -> bool:
    """Return whether the copy's latest checkout was recent, and was made at this machine."""
    entry = _recent_entry(transaction, copy, ("checkout",), within=REPEAT_WINDOW)
    return entry is not None and entry.station == transaction.actor.station


def _due_at(transaction: Transaction, loan: LoanRecord) -> datetime:
    """Return the instant at which the loan is due. One that is due on a day is due at its end."""
    if isinstance(loan.due, datetime):
        return loan.due
    return transaction.calendar.end_of(loan.due)


def renew(visit: KioskVisit) -> KioskOutcome:
    """Renew one of the patron's loans, which the request names by its label or by its title."""
    transaction = visit.transaction
    patron = visit.patron
    if not visit.ask.item:
        visit.name_item(_barcode_on_loan_with_title(visit))
    copy = visit.copy
    if copy.loan is None or copy.loan.patron_id != patron.id:
        raise Refused(copy.item.barcode, Refusal("not-theirs", "You do not have this"))
    (renewal,) = renewals.renew_all(transaction, [copy], override=None)
    # `Refused` only joins the reasons into one text, which is empty if there are none. It needs no
    # barcode for that.
    why_refused = public_reason(Refused("", *renewal.refusals))
    return visit.outcome(
        ok=not renewal.refused,
        message=why_refused or _fine_message(renewal.fine),
        due=_due_at(transaction, renewal.loan),
        is_renewal=True,
    )


def _barcode_on_loan_with_title(visit: KioskVisit) -> str:
    """Return the barcode of the patron's first loan with the title that the request gives."""
    wanted_title = visit.ask.title.casefold()
    for loan in accounts.account(visit.transaction, visit.patron).loans:
        if loan.title.casefold() == wanted_title:
            return loan.barcode
    raise DeskError("You have nothing with that title")


def renew_all(visit: KioskVisit) -> KioskOutcome:
    """Renew as many of the patron's loans as the rules allow, and list those that were not.

    The outcome is ok even if some were refused, unless the patron is blocked altogether.
    """
    transaction = visit.transaction
    patron = visit.patron
    loans = accounts.account(transaction, patron).loans
    soonest_due = loans[:MOST_RENEWALS_AT_ONCE]
    not_tried = loans[MOST_RENEWALS_AT_ONCE:]
    # A patron can have several loans from one bin, such as of cables, all under its barcode.
    copies_to_renew: list[copies.Copy] = []
    for barcode, count in Counter(loan.barcode for loan in soonest_due).items():
        copy = copies.load(transaction, barcode)
        their_copies = copies.held_by(transaction, copy, Id(patron.id))
        copies_to_renew += their_copies[:count]
    results = renewals.renew_all(transaction, copies_to_renew, override=None)
    blocks = standing_refusals(transaction, patron)

    # As in `renew`, this only joins the reasons into one text.
    why_blocked = str(Refused("", *blocks))
    message = why_blocked or _fine_message(sum(result.fine for result in results))
    if not_tried and not blocks:
        message = f"Please ask at the desk to renew the other {len(not_tried)}. {message}".strip()
    unrenewed = [result.loan for result in results if result.refused] + list(not_tried)
    return visit.outcome(
        ok=not blocks,
        message=message,
        renewed=tuple(result.loan.barcode for result in results if not result.refused),
        unrenewed=tuple(loan.barcode for loan in unrenewed),
    )


def take_back(visit: KioskVisit) -> KioskOutcome:
    """Return the copy, as of the time that the machine reports if that can be believed."""
    transaction = visit.transaction
    returned_at = return_dates.earlier_return_time(transaction, visit.copy, visit.ask.returned_at)
    returned = return_dates.take_back(transaction, visit.copy, returned_at)
    return outcome_of_return(visit, returned)


def outcome_of_return(visit: KioskVisit, returned: Returned) -> KioskOutcome:
    """Return the outcome that tells a sorter where a returned copy should go.

    It is ok even if the copy was not on loan, because a sorter rejects a copy that is refused.
    """
    hold = returned.hold
    was_lost = returned.outcome == ReturnOutcome.FOUND
    return visit.outcome(
        ok=True,
        message=_fine_message(returned.fine),
        is_for_staff=needs_staff(visit.copy) or was_lost,
        wanted_by=(hold.patron.code, hold.patron.name) if hold else (),
    )


def is_in_service(copy: copies.Copy) -> bool:
    """Return whether the copy is one for patrons to borrow or to consult."""
    has_usable_status = copy.item.status in (ItemStatus.CIRCULATING, ItemStatus.REFERENCE)
    return has_usable_status and copy.title.active


def needs_staff(copy: copies.Copy) -> bool:
    """Return whether the copy is out of service or lacks a part, and so cannot be shelved."""
    return not is_in_service(copy) or bool(copy.item.missing)


def wanted_by(transaction: Transaction, copy: copies.Copy) -> tuple[str, ...]:
    """Return the ID and name of the patron for whom the copy is set aside, or nothing."""
    for reservation in queues.queue(transaction, copy.title.id):
        if reservation.held_item_id == copy.item.id:
            patron = queues.reservation_record(transaction, reservation).patron
            return (patron.code, patron.name)
    return ()


def cancel_loan(visit: KioskVisit) -> KioskOutcome:
    """Undo this machine's checkout or renewal, because it could not unlock the copy.

    If the copy is not on loan at all, there is nothing to undo, and the outcome is still ok.
    """
    transaction = visit.transaction
    copy = visit.copy
    step = _cancellable_step(transaction, copy, ("checkout", "renewal"))
    if step:
        _undo(transaction, step)
    elif copy.loan:
        raise DeskError("There is no loan of this to cancel here")
    return visit.outcome(ok=True, wanted_by=wanted_by(transaction, copy))


def cancel_return(visit: KioskVisit) -> KioskOutcome:
    """Undo this machine's return, because it could not take the copy in and the patron has it.

    If the copy is still on loan, there is nothing to undo, and the outcome is still ok.
    """
    transaction = visit.transaction
    copy = visit.copy
    # The journal has "found" for the return of a lost copy, and "hold shelf" for a scan that ended
    # no loan, but put the copy on the hold shelf or took it off.
    step = _cancellable_step(transaction, copy, ("return", "found", "hold shelf"))
    if step:
        _undo(transaction, step)
    elif copy.loan is None:
        raise DeskError("There is no return of this to cancel here")
    # The copy is loaded again, to see the loan that the undo has reopened.
    loan = copies.load(transaction, Id(copy.item.id)).loan
    return visit.outcome(ok=True, due=loan.due_at if loan else None)


def _undo(transaction: Transaction, step: UndoStep) -> None:
    """Undo the step. The usual refusal names a member of staff, so it is reworded for a patron."""
    try:
        undo.take_back(transaction, step)
    except DeskError:
        raise DeskError("It cannot be cancelled now. Please ask at the desk") from None


def _recent_entry(
    transaction: Transaction, copy: copies.Copy, actions: tuple[str, ...], within: timedelta
) -> JournalEntry | None:
    """Return the copy's latest journal entry for these actions, if it is recent enough.

    Entries that have been undone are passed over.
    """
    query = (
        select(JournalEntry, UndoStep.at)
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(JournalEntry.item_id == copy.item.id, col(JournalEntry.action).in_(actions))
        .where(col(UndoStep.undone).is_not(True))
    )
    latest = transaction.session.exec(query.order_by(col(JournalEntry.id).desc()).limit(1)).first()
    if latest is None:
        return None
    entry, step_at = latest
    # A return can be dated long before it was recorded, and can still be cancelled. So its age is
    # taken from its undo step, which has the time of recording.
    is_return = entry.action in ("return", "found")
    recorded_at = step_at if is_return and step_at else entry.at
    # The difference is negative if the clock has been set back.
    return entry if abs(transaction.now - recorded_at) <= within else None


def _cancellable_step(
    transaction: Transaction, copy: copies.Copy, actions: tuple[str, ...]
) -> UndoStep | None:
    """Return the undo step for the copy's latest such action, if this machine has just done it."""
    entry = _recent_entry(transaction, copy, actions, within=_CANCEL_WITHIN)
    if entry is None or entry.station != transaction.actor.station:
        return None
    if entry.step_id is None:
        return None
    return transaction.get(UndoStep, entry.step_id)


def _fine_message(cents: int) -> str:
    return f"Fine for lateness: {money.show(cents)}" if cents else ""
