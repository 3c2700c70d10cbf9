"""Fitting a loan or a renewal among its title's bookings.

A booking promises a patron some copies for a period. A loan that would break that promise is
shortened to end in time. If that would leave too little of it, the case gets a `clash`, which the
checks refuse. A plan is a title's stock with every claim on it, and each claim is a `StockClaim`.
"""

from dataclasses import replace
from datetime import datetime, timedelta

from sqlmodel import col, select

from models.bookings import Booking
from models.circulation import Loan
from models.states import BookingState
from services.basics.errors import Refusal
from services.circulation import availability_queries
from services.circulation.copies import Copy
from services.circulation.lending_case import LendingCase
from services.rules.availability import AvailabilityPlan, StockClaim
from services.rules.due import Due
from services.rules.renewal_plan import RenewalPlan
from services.store.transaction import Transaction

# A booking can be collected this long before it starts.
_EARLY_COLLECTION = timedelta(minutes=30)
# A loan or a renewal that would be cut shorter than this is refused.
_SHORTEST_USEFUL_LOAN = timedelta(minutes=15)


def fit_checkout(case: LendingCase) -> LendingCase:
    """Return the case of a checkout, fitted among its title's bookings.

    If the patron has a booking to collect now, the loan collects it, and is due when that ends.
    """
    if not case.copy.is_booked or case.copy.item.consumable:
        return case
    transaction = case.transaction
    plan = availability_queries.plan(transaction, case.copy.title.id)
    # Any loan or hold that has this copy now would end with the checkout.
    plan = plan.without(copy=case.copy.item.id)
    earliest_end = transaction.now + _SHORTEST_USEFUL_LOAN

    booking = _booking_to_collect(case)
    if booking is None:
        return _fit_new_loan(case, plan, earliest_end)

    due = case.due
    if not case.is_due_chosen:
        due = Due(booking.ends_at, f"The end of booking {booking.id}")
    case = replace(case, booking=booking, due=due)
    if _was_promised(case, booking, plan):
        plan = plan.with_uses(_claims_before_a_promise(transaction, booking, plan))
    # The loan takes the booking's place, so the booking must not count against it.
    plan = plan.without(booking=booking.id)
    # A booking can be collected in its last minutes, however short a loan that makes.
    return _fit_new_loan(case, plan, min(earliest_end, booking.ends_at))


def fit_renewal(case: LendingCase) -> LendingCase:
    """Return the case of one renewal, fitted among its title's bookings."""
    return RenewalFitter().fit(case)


class RenewalFitter:
    """Fits a run of renewals among bookings, reading each title's bookings only once."""

    def __init__(self) -> None:
        self._plans_by_title: dict[int, RenewalPlan] = {}

    def fit(self, case: LendingCase) -> LendingCase:
        """Return the case, shortened or with a clash if a booking is in the way."""
        transaction = case.transaction
        copy = case.copy
        if not copy.is_booked or copy.loan is None or case.due is None:
            return case
        if copy.title.id not in self._plans_by_title:
            title_plan = availability_queries.plan(transaction, copy.title.id)
            self._plans_by_title[copy.title.id] = RenewalPlan(title_plan)
        plan = self._plans_by_title[copy.title.id]
        key = _loan_key(copy, copy.loan)
        if not plan.has_loan(key):
            # The plan leaves out copies that only an override can lend, such as reference copies.
            # No booking counts on those.
            return case
        clash_at = plan.first_clash(key, _claim_of_loan(case, case.due))
        # A shortened renewal is worth making only if it adds a useful time to the loan.
        earliest_end = max(copy.loan.due_at, transaction.now) + _SHORTEST_USEFUL_LOAN
        return _shorten_or_refuse(case, clash_at, plan.bookings, earliest_end)

    def note_renewed(self, case: LendingCase) -> None:
        """Take account of a renewal that has been made, before the next one is fitted."""
        plan = self._plans_by_title.get(case.copy.title.id)
        loan = case.copy.loan
        if plan is None or loan is None:
            return
        key = _loan_key(case.copy, loan)
        if plan.has_loan(key):
            plan.move_end(key, availability_queries.ready_again(case.transaction, loan.due_at))


def record_collection(transaction: Transaction, booking: Booking, count: int) -> None:
    """Record that the patron has collected so many of what they booked."""
    collected = min(booking.collected + count, booking.count)
    state = BookingState.COLLECTED if collected == booking.count else BookingState.BOOKED
    # Once they have come, the rest of the booking is kept for them until its end.
    transaction.change(booking, collected=collected, state=state, lapses_at=booking.ends_at)


def _booking_to_collect(case: LendingCase) -> Booking | None:
    """Return the patron's booking that this copy can fill now.

    One that is for this very copy comes before one for any copy, and then the earliest.
    """
    transaction = case.transaction
    item = case.copy.item
    query = select(Booking).where(
        Booking.patron_id == case.patron.id,
        Booking.title_id == item.title_id,
        availability_queries.is_live(transaction),
        col(Booking.starts_at) <= transaction.now + _EARLY_COLLECTION,
    )
    bookings = transaction.session.exec(query).all()
    for_this_copy = [booking for booking in bookings if booking.item_id == item.id]
    for_any_copy = [booking for booking in bookings if booking.item_id is None]
    candidates = for_this_copy or for_any_copy
    return min(candidates, key=lambda booking: (booking.starts_at, booking.id), default=None)


def _was_promised(case: LendingCase, booking: Booking, plan: AvailabilityPlan) -> bool:
    """Whether the loan is for no longer, and for no more copies, than the booking can have."""
    if case.due is None or case.due.at > booking.ends_at:
        return False
    uncollected = booking.count - booking.collected
    if case.count > uncollected:
        return False  # This saves working out the shortfalls, which is slow.
    lacking = plan.shortfalls().get(booking.id, 0)
    return case.count <= uncollected - lacking


def _claims_before_a_promise(
    transaction: Transaction, booking: Booking, plan: AvailabilityPlan
) -> list[StockClaim]:
    """Return the only claims that can stand in the way of a loan that a booking has promised.

    Those on a particular copy still count. Those on any copy count only if the patron has come
    early, and only for the time until the booking starts.
    """
    is_early = transaction.now < booking.starts_at
    claims = []
    for claim in plan.uses:
        if claim.copy:
            claims.append(claim)
        elif is_early and claim.start < booking.starts_at:
            claims.append(replace(claim, end=min(claim.end, booking.starts_at)))
    return claims


def _fit_new_loan(case: LendingCase, plan: AvailabilityPlan, earliest_end: datetime) -> LendingCase:
    if case.due is None:
        return case
    is_in_the_plan = case.copy.is_counted or case.copy.item.id in plan.copies
    if not is_in_the_plan:
        # The plan leaves out copies that only an override can lend, such as reference copies.
        # No booking counts on those.
        return case
    clash_at = plan.first_clash(_claim_of_loan(case, case.due))
    return _shorten_or_refuse(case, clash_at, plan, earliest_end)


def _shorten_or_refuse(
    case: LendingCase, clash_at: datetime | None, plan: AvailabilityPlan, earliest_end: datetime
) -> LendingCase:
    """Shorten the loan to end before the clash, or refuse it if that is before `earliest_end`.

    `clash_at` is when the copy is first needed for something else, or None if it never is.
    """
    if case.due is None or clash_at is None:
        return case
    bookings_in_the_way = plan.bookings_at(clash_at, _single_copy_id(case))
    if not bookings_in_the_way:
        return case  # What is in the way is a loan or a hold, which other checks deal with.

    transaction = case.transaction
    booking = transaction.get(Booking, bookings_in_the_way[0].booking)
    whose = f"{case.name_to_show(booking.patron_id)} from {transaction.show(booking.starts_at)}"
    # It must come back while the desk is open, and in time to be made ready for the booking.
    needed_back = transaction.calendar.add_skipping_closed_days(
        clash_at, -transaction.policy.turnaround
    )
    latest_end = transaction.calendar.last_open(needed_back)
    if latest_end < earliest_end:
        message = f"Booked by {whose} (booking {booking.id})"
        return replace(case, clash=Refusal("booked", message, overridden_by="admin"))
    shorter_due = Due(latest_end, f"{case.due.reason}, shortened for booking {booking.id}")
    return replace(case, due=shorter_due, remarks=(f"Shortened: booked by {whose}",))


def _claim_of_loan(case: LendingCase, due: Due) -> StockClaim:
    """Return the claim that the loan would make, from now until the copy is ready again."""
    end = availability_queries.ready_again(case.transaction, due.at)
    return StockClaim(case.transaction.now, end, count=case.count, copy=_single_copy_id(case))


def _single_copy_id(case: LendingCase) -> int | None:
    """Return the item's id, or None for a bin of like things, of which any one will do."""
    return None if case.copy.is_counted else case.copy.item.id


def _loan_key(copy: Copy, loan: Loan) -> int:
    return availability_queries.loan_key(loan.item_id, loan.id, is_from_bin=copy.is_counted)
