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
from services.kiosks.requests import Outcome, Visit, reason
from services.store.records import Id, LoanRecord, Returned
from services.store.transaction import Work

# A machine cancels at once. Anything older is another visit's.
_CANCEL_WITHIN = timedelta(minutes=5)
# Every desk waits while one request renews, so it may not renew without end.
MOST_RENEWALS_AT_ONCE = 200


def lend(visit: Visit) -> Outcome:
    work, patron, copy = visit.work, visit.patron, visit.copy
    if (loan := copy.loan) is None or loan.patron_id != patron.id:
        lent = checkout.lend(work, patron, copy)
        assert lent.loan, "Only what is counted is given away"
        said = next((each for each in lent.warnings if each.startswith("Shortened")), "")
        return visit.outcome(True, said, due=due_at(work, lent.loan))
    if was_just_lent(work, copy):
        return visit.outcome(True, due=loan.due_at, is_renewal=True)
    if visit.ask.may_renew:
        return renew(visit)
    why = f"You already have this, due {work.show(loan.due_at)}"
    return visit.outcome(False, why, due=loan.due_at, is_renewal=True)


def was_just_lent(work: Work, copy: copies.Copy) -> bool:
    return _last(work, copy, ("checkout", "renewal"), checks.DOUBLE_SCAN) is not None


def was_last_lent_here(work: Work, copy: copies.Copy) -> bool:
    entry = _last(work, copy, ("checkout",), REPEAT_WINDOW)
    return entry is not None and entry.station == work.actor.station


def due_at(work: Work, loan: LoanRecord) -> datetime:
    return loan.due if isinstance(loan.due, datetime) else work.calendar.end_of(loan.due)


def renew(visit: Visit) -> Outcome:
    work, patron = visit.work, visit.patron
    if not visit.ask.item:
        loans = accounts.account(work, patron).loans
        named = [each for each in loans if each.title.casefold() == visit.ask.title.casefold()]
        if not named:
            raise DeskError("You have nothing with that title")
        visit.name_item(named[0].barcode)
    if (loan := visit.copy.loan) is None or loan.patron_id != patron.id:
        raise Refused(visit.copy.item.barcode, Refusal("not-theirs", "You do not have this"))
    (done,) = renewals.renew_all(work, [visit.copy], None)
    said = reason(Refused("", *done.refusals)) or _fined(done.fine)
    return visit.outcome(not done.refused, said, due=due_at(work, done.loan), is_renewal=True)


def renew_all(visit: Visit) -> Outcome:
    work, patron = visit.work, visit.patron
    loans = accounts.account(work, patron).loans
    soonest_due = loans[:MOST_RENEWALS_AT_ONCE]
    not_tried = loans[MOST_RENEWALS_AT_ONCE:]
    # A patron can have several loans from one bin, all under its barcode.
    theirs: list[copies.Copy] = []
    for barcode, count in Counter(loan.barcode for loan in soonest_due).items():
        theirs += copies.held_by(work, copies.load(work, barcode), Id(patron.id))[:count]
    results = renewals.renew_all(work, theirs, None)
    blocks = checks.standing(work, patron)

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


def take_back(visit: Visit) -> Outcome:
    returned_at = return_dates.earlier_return_time(visit.work, visit.copy, visit.ask.returned_at)
    return sorted_to(visit, return_dates.take_back(visit.work, visit.copy, returned_at))


def sorted_to(visit: Visit, returned: Returned) -> Outcome:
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


def wanted_by(work: Work, copy: copies.Copy) -> tuple[str, ...]:
    """Return the ID and name of the patron for whom the copy is set aside, or nothing."""
    for reservation in queues.queue(work, copy.title.id):
        if reservation.held_item_id == copy.item.id:
            patron = queues.record(work, reservation).patron
            return (patron.code, patron.name)
    return ()


def cancel_loan(visit: Visit) -> Outcome:
    """The machine could not unlock the item, which therefore never left."""
    work, copy = visit.work, visit.copy
    if step := _own_step(work, copy, ("checkout", "renewal")):
        _undo(work, step)
    elif copy.loan:
        raise DeskError("There is no loan of this to cancel here")
    return visit.outcome(True, wanted_by=wanted_by(work, copy))


def cancel_return(visit: Visit) -> Outcome:
    """The machine could not take the item in, so its patron still has it."""
    work, copy = visit.work, visit.copy
    if step := _own_step(work, copy, ("return", "found", "hold shelf")):
        _undo(work, step)
    elif copy.loan is None:
        raise DeskError("There is no return of this to cancel here")
    loan = copies.load(work, Id(copy.item.id)).loan
    return visit.outcome(True, due=loan and loan.due_at)


def _undo(work: Work, step: UndoStep) -> None:
    try:
        undo.take_back(work, step)
    except DeskError:  # Its own words name a member of staff.
        raise DeskError("It cannot be cancelled now. Please ask at the desk") from None


def _last(
    work: Work, copy: copies.Copy, actions: tuple[str, ...], within: timedelta
) -> JournalEntry | None:
    """Return the copy's latest entry of these kinds, if it was recorded within this time."""
    query = (
        select(JournalEntry, UndoStep.at)
        .outerjoin(UndoStep, col(UndoStep.id) == JournalEntry.step_id)
        .where(JournalEntry.item_id == copy.item.id, col(JournalEntry.action).in_(actions))
        .where(col(UndoStep.undone).is_not(True))
    )
    latest = work.session.exec(query.order_by(col(JournalEntry.id).desc()).limit(1)).first()
    if latest is None:
        return None
    entry, step_at = latest
    # A return can be dated long before it was recorded, and can still be cancelled.
    is_return = entry.action in ("return", "found")
    recorded_at = step_at if is_return and step_at else entry.at
    return entry if abs(work.now - recorded_at) <= within else None


def _own_step(work: Work, copy: copies.Copy, actions: tuple[str, ...]) -> UndoStep | None:
    entry = _last(work, copy, actions, _CANCEL_WITHIN)
    if entry is None or entry.step_id is None or entry.station != work.actor.station:
        return None
    return work.get(UndoStep, entry.step_id)


def _fined(cents: int) -> str:
    return f"Fine for lateness: {money.show(cents)}" if cents else ""
