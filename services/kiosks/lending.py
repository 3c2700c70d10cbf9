"""Lending, taking back and renewing at a machine, and cancelling what it could not finish."""

from collections import Counter
from datetime import datetime, timedelta

from sqlmodel import col, select

from models.history import JournalEntry, UndoStep
from services.basics import money
from services.basics.errors import DeskError, Refusal, Refused
from services.circulation import accounts, checks, copies, queues, undo
from services.circulation.device_replies import REPEAT_WINDOW
from services.circulation.lending import checkout, renewals
from services.kiosks import return_dates
from services.kiosks.requests import KioskOutcome, KioskVisit, public_reason
from services.store.records import Id, LoanRecord, Returned
from services.store.transaction import Transaction

# A machine cancels at once. Anything older is another visit's.
_CANCEL_WITHIN = timedelta(minutes=5)
# Every desk waits while one request renews, so it may not renew without end.
MOST_RENEWALS_AT_ONCE = 200


def lend(visit: KioskVisit) -> KioskOutcome:
    transaction, patron, copy = visit.transaction, visit.patron, visit.copy
    if (loan := copy.loan) is None or loan.patron_id != patron.id:
        lent = checkout.lend(transaction, patron, copy)
        assert lent.loan, "Only what is counted is given away"
        said = next((each for each in lent.warnings if each.startswith("Shortened")), "")
        return visit.outcome(True, said, due=due_at(transaction, lent.loan))
    if was_just_lent(transaction, copy):
        return visit.outcome(True, due=loan.due_at, is_renewal=True)
    if visit.ask.may_renew:
        return renew(visit)
    why = f"You already have this, due {transaction.show(loan.due_at)}"
    return visit.outcome(False, why, due=loan.due_at, is_renewal=True)


def was_just_lent(transaction: Transaction, copy: copies.Copy) -> bool:
    return _last(transaction, copy, ("checkout", "renewal"), checks.DOUBLE_SCAN) is not None


def was_last_lent_here(transaction: Transaction, copy: copies.Copy) -> bool:
    entry = _last(transaction, copy, ("checkout",), REPEAT_WINDOW)
    return entry is not None and entry.station == transaction.actor.station


def due_at(transaction: Transaction, loan: LoanRecord) -> datetime:
    return loan.due if isinstance(loan.due, datetime) else transaction.calendar.end_of(loan.due)


def renew(visit: KioskVisit) -> KioskOutcome:
    transaction, patron = visit.transaction, visit.patron
    if not visit.ask.item:
        loans = accounts.account(transaction, patron).loans
        named = [each for each in loans if each.title.casefold() == visit.ask.title.casefold()]
        if not named:
            raise DeskError("You have nothing with that title")
        visit.name_item(named[0].barcode)
    if (loan := visit.copy.loan) is None or loan.patron_id != patron.id:
        raise Refused(visit.copy.item.barcode, Refusal("not-theirs", "You do not have this"))
    (done,) = renewals.renew_all(transaction, [visit.copy], None)
    said = public_reason(Refused("", *done.refusals)) or _fined(done.fine)
    return visit.outcome(
        not done.refused, said, due=due_at(transaction, done.loan), is_renewal=True
    )


def renew_all(visit: KioskVisit) -> KioskOutcome:
    transaction, patron = visit.transaction, visit.patron
    loans = accounts.account(transaction, patron).loans
    soonest_due = loans[:MOST_RENEWALS_AT_ONCE]
    not_tried = loans[MOST_RENEWALS_AT_ONCE:]
    # A patron can have several loans from one bin, all under its barcode.
    theirs: list[copies.Copy] = []
    for barcode, count in Counter(loan.barcode for loan in soonest_due).items():
        theirs += copies.held_by(transaction, copies.load(transaction, barcode), Id(patron.id))[
            :count
        ]
    results = renewals.renew_all(transaction, theirs, None)
    blocks = checks.standing(transaction, patron)

    message = str(Refused("", *blocks)) or _fined(sum(result.fine for result in results))
    if not_tried and not blocks:
        message = f"Please ask at the desk to renew the other {len(not_tried)}. {message}".strip()
    unrenewed = [result.loan for result in results if result.refused] + list(not_tried)
    return visit.outcome(
        not blocks,
        message,
        renewed=tuple(result.loan.barcode for result in results if not result.refused),
        unrenewed=tuple(loan.barcode for loan in unrenewed),
    )


def take_back(visit: KioskVisit) -> KioskOutcome:
    returned_at = return_dates.earlier_return_time(
        visit.transaction, visit.copy, visit.ask.returned_at
    )
    return outcome_of_return(
        visit, return_dates.take_back(visit.transaction, visit.copy, returned_at)
    )


def outcome_of_return(visit: KioskVisit, returned: Returned) -> KioskOutcome:
    """One that was not on loan is ok too, or a sorter would throw it out."""
    hold = returned.hold
    return visit.outcome(
        True,
        _fined(returned.fine),
        is_for_staff=needs_staff(visit.copy) or returned.outcome == "found",
        wanted_by=(hold.patron.code, hold.patron.name) if hold else (),
    )


def needs_staff(copy: copies.Copy) -> bool:
    """Return whether the copy is out of service or lacks a part, and so cannot be shelved."""
    is_in_service = copy.item.status in ("circulating", "reference") and copy.title.active
    return not is_in_service or bool(copy.item.missing)


def wanted_by(transaction: Transaction, copy: copies.Copy) -> tuple[str, ...]:
    """Return the ID and name of the patron for whom the copy is set aside, or nothing."""
    for reservation in queues.queue(transaction, copy.title.id):
        if reservation.held_item_id == copy.item.id:
            patron = queues.record(transaction, reservation).patron
            return (patron.code, patron.name)
    return ()


def cancel_loan(visit: KioskVisit) -> KioskOutcome:
    """The machine could not unlock the item, which therefore never left."""
    transaction, copy = visit.transaction, visit.copy
    if step := _own_step(transaction, copy, ("checkout", "renewal")):
        _undo(transaction, step)
    elif copy.loan:
        raise DeskError("There is no loan of this to cancel here")
    return visit.outcome(True, wanted_by=wanted_by(transaction, copy))


def cancel_return(visit: KioskVisit) -> KioskOutcome:
    """The machine could not take the item in, so its patron still has it."""
    transaction, copy = visit.transaction, visit.copy
    if step := _own_step(transaction, copy, ("return", "found", "hold shelf")):
        _undo(transaction, step)
    elif copy.loan is None:
        raise DeskError("There is no return of this to cancel here")
    loan = copies.load(transaction, Id(copy.item.id)).loan
    return visit.outcome(True, due=loan and loan.due_at)


def _undo(transaction: Transaction, step: UndoStep) -> None:
    try:
        undo.take_back(transaction, step)
    except DeskError:  # Its own words name a member of staff.
        raise DeskError("It cannot be cancelled now. Please ask at the desk") from None


def _last(
    transaction: Transaction, copy: copies.Copy, actions: tuple[str, ...], within: timedelta
) -> JournalEntry | None:
    """Return the copy's latest entry of these kinds, if it was recorded within this time."""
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
    # A return can be dated long before it was recorded, and can still be cancelled.
    is_return = entry.action in ("return", "found")
    recorded_at = step_at if is_return and step_at else entry.at
    return entry if abs(transaction.now - recorded_at) <= within else None


def _own_step(
    transaction: Transaction, copy: copies.Copy, actions: tuple[str, ...]
) -> UndoStep | None:
    entry = _last(transaction, copy, actions, _CANCEL_WITHIN)
    if entry is None or entry.step_id is None or entry.station != transaction.actor.station:
        return None
    return transaction.get(UndoStep, entry.step_id)


def _fined(cents: int) -> str:
    return f"Fine for lateness: {money.show(cents)}" if cents else ""
