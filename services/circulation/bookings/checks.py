"""The checks that a booking must pass, and the words in which each refuses it.

A plan is a title's stock, with a `StockClaim` for each loan, booking and copy that is set aside.
A claim includes the turnaround, which is the time that the site allows for getting a copy ready.
"""

from dataclasses import dataclass

from models.catalogue import Item, Title
from models.people import Patron
from services.basics.errors import Refusal
from services.basics.text import counted
from services.circulation import availability_queries
from services.circulation.bookings.periods import Period
from services.circulation.patron_blocks import standing_refusals
from services.rules.availability import NEVER, AvailabilityPlan, StockClaim
from services.rules.due import due_date
from services.store.transaction import Transaction

# The name of the refusal for too few free copies.
UNAVAILABLE = "unavailable"
_MOST_BOOKINGS_NAMED = 3


@dataclass(frozen=True)
class BookingRequest:
    """What a patron wants to book, and for when."""

    patron: Patron
    title: Title
    # This is set when only this copy will do.
    item: Item | None
    count: int
    period: Period

    def as_use(self, transaction: Transaction) -> StockClaim:
        """Return the claim that it would make on the stock, with the turnaround after it."""
        return StockClaim(
            start=max(self.period.start, transaction.now),
            end=availability_queries.ready_again(transaction, self.period.end),
            count=self.count,
            copy=self.item.id if self.item else None,
        )


def refusals(
    transaction: Transaction, request: BookingRequest, plan: AvailabilityPlan
) -> list[Refusal]:
    """Return every reason to refuse a booking. A reason that nobody can override comes alone."""
    impossibility = _impossibility(request, plan)
    if impossibility:
        return [impossibility]

    reasons = [
        *standing_refusals(transaction, request.patron),
        *_refusals_of_period(transaction, request),
    ]
    limit = transaction.policy.rule(request.patron.category, request.title.kind).loan_limit
    if limit is not None and request.count > limit:
        message = f"More than the limit of {counted(limit, 'loan')}"
        reasons.append(Refusal("limit", message, overridden_by="admin"))

    claim = request.as_use(transaction)
    free = plan.room_for(claim)
    if free < request.count:
        message = _describe_shortage(request, claim, plan, free)
        reasons.append(Refusal(UNAVAILABLE, message, overridden_by="admin"))
    return reasons


def outside_opening_hours(transaction: Transaction, period: Period) -> Refusal | None:
    """Return a refusal if the desk is shut at the period's start or at its end.

    A booking can end at closing time, but cannot start then.
    """
    calendar = transaction.calendar
    if calendar.next_open(period.start) != period.start:
        message = f"The desk is shut then, {transaction.show(period.start)}"
    elif not calendar.is_within_hours(period.end):
        message = f"The desk is shut at its end, {transaction.show(period.end)}"
    else:
        return None
    return Refusal("closed", message, overridden_by="admin")


def _impossibility(request: BookingRequest, plan: AvailabilityPlan) -> Refusal | None:
    """Return a refusal if the request could not be met at any time."""
    if not request.patron.active:
        return Refusal("inactive", f"{request.patron.name} is no longer a patron")
    item = request.item
    if item and item.id not in plan.copies:
        problem = "is lent by count" if item.count is not None else "cannot be lent"
        return Refusal("no-copy", f"Copy {item.barcode} {problem}")
    if request.count > plan.stock:
        how_many = f"Only {plan.stock}" if plan.stock else "None"
        return Refusal("no-copy", f"{how_many} of {request.title.title} can be lent")
    return None


def _refusals_of_period(transaction: Transaction, request: BookingRequest) -> list[Refusal]:
    """Return refusals if the desk is shut, the period is too long, or the patron expires first."""
    reasons = []
    bad_times = outside_opening_hours(transaction, request.period)
    # The length is judged only once the desk is open at both ends.
    if bad_times is None:
        bad_times = _longer_than_a_loan(transaction, request)
    if bad_times:
        reasons.append(bad_times)

    # A patron who has expired already is refused by the check on their standing.
    patron = request.patron
    first_day = transaction.calendar.day_of(request.period.start)
    if patron.expires_on and transaction.today <= patron.expires_on < first_day:
        message = f"{patron.name} expires on {transaction.show(patron.expires_on)}"
        reasons.append(Refusal("expired", message, overridden_by="admin"))
    return reasons


def _longer_than_a_loan(transaction: Transaction, request: BookingRequest) -> Refusal | None:
    """Return a refusal if a loan made at the booking's start would be due before its end."""
    policy = transaction.policy
    rule = policy.rule(request.patron.category, request.title.kind)
    due = due_date(rule, transaction.calendar, policy.max_due_date, now=request.period.start)
    if due is None or request.period.end <= due.at:
        return None
    message = f"A loan from then runs only to {transaction.show(due.at)} (rule: {rule.period})"
    return Refusal("too-long", message, overridden_by="admin")


def _describe_shortage(
    request: BookingRequest, claim: StockClaim, plan: AvailabilityPlan, free: int
) -> str:
    """Return words such as "Only 1 free then (booking 7, 9; 2 out; 1 overdue)"."""
    if request.item:
        shortage = f"Copy {request.item.barcode} is not free then"
    elif free:
        shortage = f"Only {free} free then"
    else:
        shortage = "None free then"
    causes = _what_is_in_the_way(claim, plan)
    if causes:
        return f"{shortage} ({'; '.join(causes)})"
    return shortage


def _what_is_in_the_way(wanted: StockClaim, plan: AvailabilityPlan) -> list[str]:
    """Return a phrase each for the bookings, the loans and the overdue loans in its period."""
    rivals = plan.overlapping(wanted.start, wanted.end)
    if wanted.copy:
        rivals = [claim for claim in rivals if claim.copy == wanted.copy]
    booking_numbers = sorted(claim.booking for claim in rivals if claim.booking)
    # Only the claim of an overdue loan has no end.
    overdue_count = len([claim for claim in rivals if claim.end == NEVER])
    out_count = len(rivals) - len(booking_numbers) - overdue_count

    causes = []
    if booking_numbers:
        named = ", ".join(str(number) for number in booking_numbers[:_MOST_BOOKINGS_NAMED])
        causes.append(f"booking {named}")
    if out_count:
        causes.append(f"{out_count} out")
    if overdue_count:
        causes.append(f"{overdue_count} overdue")
    return causes
