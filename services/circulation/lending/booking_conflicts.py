"""Fitting a loan or a renewal among its title's bookings."""

from dataclasses import replace
from datetime import datetime, timedelta

from sqlmodel import col, select

from models.bookings import Booking
from models.circulation import Loan
from services.basics.errors import Refusal
from services.circulation import availability_queries
from services.circulation.checks import Case
from services.circulation.copies import Copy
from services.rules.availability import AvailabilityPlan, Use
from services.rules.due import Due
from services.rules.renewal_plan import RenewalPlan
from services.store.transaction import Transaction

# A booking can be collected this long before it starts.
EARLY = timedelta(minutes=30)
# A loan that would be cut shorter than this is refused.
_USEFUL = timedelta(minutes=15)


def checkout(case: Case) -> Case:
    """It fills the patron's own booking, if they have one now, and keeps clear of the rest."""
    if not case.copy.is_booked or case.copy.item.consumable:
        return case
    transaction, plan = (
        case.transaction,
        availability_queries.plan(case.transaction, case.copy.title.id),
    )
    if (own := _own(case)) is None:
        return _fitted(case, plan.without(copy=case.copy.item.id), transaction.now + _USEFUL)
    due = case.due if case.is_due_chosen else Due(own.ends_at, f"The end of booking {own.id}")
    case, plan = replace(case, booking=own, due=due), plan.without(copy=case.copy.item.id)
    is_as_booked = due and due.at <= own.ends_at and case.count <= own.count - own.collected
    if is_as_booked and case.count <= own.count - own.collected - plan.shortfalls().get(own.id, 0):
        # It was promised. Only this copy's own bookings, or the time before it starts, can clash.
        kept = (u for u in plan.uses if u.copy or u.start < own.starts_at > transaction.now)
        plan = plan.with_uses(_until(use, own) for use in kept)
    return _fitted(case, plan.without(booking=own.id), min(transaction.now + _USEFUL, own.ends_at))


def renewal(case: Case) -> Case:
    """Fit one renewal among its title's bookings."""
    return RenewalFitter().fit(case)


class RenewalFitter:
    """Fits a run of renewals, reading each title's bookings only once."""

    def __init__(self) -> None:
        self._plans: dict[int, RenewalPlan] = {}

    def fit(self, case: Case) -> Case:
        transaction = case.transaction
        copy = case.copy
        if not (copy.is_booked and copy.loan and case.due):
            return case
        if copy.title.id not in self._plans:
            self._plans[copy.title.id] = RenewalPlan(
                availability_queries.plan(transaction, copy.title.id)
            )
        plan = self._plans[copy.title.id]
        key = _loan_key(copy, copy.loan)
        if not plan.has_loan(key):
            return case  # A copy that went out only by an override was promised to nobody.
        clash = plan.first_clash(key, _as_use(case, case.due))
        least = max(copy.loan.due_at, transaction.now) + _USEFUL
        return _ended_by(case, clash, plan.bookings, least)

    def note_renewed(self, case: Case) -> None:
        """Take account of a renewal that has been made, before the next one is fitted."""
        plan = self._plans.get(case.copy.title.id)
        loan = case.copy.loan
        if plan and loan and plan.has_loan(key := _loan_key(case.copy, loan)):
            plan.move_end(key, availability_queries.ready_again(case.transaction, loan.due_at))


def _loan_key(copy: Copy, loan: Loan) -> int:
    """Return the `copy` of the loan's use in a plan, as `supply.plans` numbers it."""
    return -loan.id if copy.is_counted else loan.item_id


def record_collection(transaction: Transaction, booking: Booking, count: int) -> None:
    """Once they have come, the rest of it is kept until its end."""
    collected = min(booking.collected + count, booking.count)
    state = "collected" if collected == booking.count else "booked"
    transaction.change(booking, collected=collected, state=state, lapses_at=booking.ends_at)


def _own(case: Case) -> Booking | None:
    transaction, item = case.transaction, case.copy.item
    theirs = select(Booking).where(
        Booking.patron_id == case.patron.id,
        Booking.title_id == item.title_id,
        availability_queries.is_live(transaction),
        col(Booking.starts_at) <= transaction.now + EARLY,
    )
    found = [each for each in transaction.session.exec(theirs) if each.item_id in (None, item.id)]
    return min(found, key=lambda each: (not each.item_id, each.starts_at, each.id), default=None)


def _until(use: Use, own: Booking) -> Use:
    return use if use.copy else replace(use, end=min(use.end, own.starts_at))


def _fitted(case: Case, plan: AvailabilityPlan, least: datetime) -> Case:
    copy = case.copy
    due = case.due
    if due is None or not (copy.is_counted or copy.item.id in plan.copies):
        return case  # A copy that goes out only by an override was promised to nobody.
    return _ended_by(case, plan.first_clash(_as_use(case, due)), plan, least)


def _as_use(case: Case, due: Due) -> Use:
    transaction = case.transaction
    return Use(
        transaction.now,
        availability_queries.ready_again(transaction, due.at),
        case.count,
        _single_copy(case),
    )


def _single_copy(case: Case) -> int | None:
    return None if case.copy.is_counted else case.copy.item.id


def _ended_by(case: Case, clash: datetime | None, plan: AvailabilityPlan, least: datetime) -> Case:
    """Shorten the loan to end before the clash, or refuse it if it would end before `least`."""
    transaction = case.transaction
    due = case.due
    named = plan.bookings_at(clash, _single_copy(case)) if clash else []
    if not (due and clash and named):
        return case
    booking = transaction.get(Booking, named[0].booking)
    whose = f"{case.name_to_show(booking.patron_id)} from {transaction.show(booking.starts_at)}"
    latest = transaction.calendar.beyond_closed_days(clash, -transaction.policy.turnaround)
    if (latest := transaction.calendar.last_open(latest)) < least:
        refusal = Refusal("booked", f"Booked by {whose} (booking {booking.id})", "admin")
        return replace(case, clash=refusal)
    shorter = Due(latest, f"{due.reason}, shortened for booking {booking.id}")
    return replace(case, due=shorter, remarks=(f"Shortened: booked by {whose}",))
