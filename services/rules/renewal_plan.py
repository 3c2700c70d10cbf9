"""What is free of one title while many of its loans are renewed, one after another.

A use is a claim on copies for a period: a loan, a booking, or a hold (a copy set aside).
"""

from dataclasses import replace
from datetime import datetime

from services.rules.availability import AvailabilityPlan, StockClaim
from services.rules.loads import SpareCopies


class RenewalPlan:
    """Says how far each loan of a title can be renewed before a booking needs its copy.

    It answers as `AvailabilityPlan.first_clash` does. But it is kept up to date as loans are
    renewed, because making a new plan for each of thousands of loans would be slow.

    A loan is named by its key, which is the `copy` field of its `StockClaim`.
    """

    def __init__(self, plan: AvailabilityPlan) -> None:
        self.bookings = plan.with_uses(use for use in plan.uses if use.booking)
        self._loans = {use.copy: use for use in plan.uses if not use.booking}
        # Counting the spare copies is quick, but is not enough where particular copies are booked.
        # There this stays None, and `first_clash` makes a small plan for each loan.
        self._spare = None
        if not plan.has_booked_copies:
            self._spare = SpareCopies(plan.stock, (use.start for use in plan.uses))
            for use in plan.uses:
                self._spare.take(use.start, use.end, use.count)

    def has_loan(self, key: int) -> bool:
        return key in self._loans

    def first_clash(self, key: int, wanted: StockClaim) -> datetime | None:
        """Return the time that the loan would have to end by, if it cannot become `wanted`."""
        if self._spare is None:
            return self._plan_around(key, wanted).first_clash(wanted)
        loan = self._loans[key]
        # The loan must not stand in its own way, so its copy is given back while we look.
        self._spare.take(loan.start, loan.end, count=-1)
        clash = self._spare.first_with_none(wanted.start, wanted.end)
        self._spare.take(loan.start, loan.end, count=1)
        return clash

    def move_end(self, key: int, end: datetime) -> None:
        """Record that the loan now keeps its copy until `end`."""
        loan = self._loans[key]
        self._loans[key] = replace(loan, end=end)
        if self._spare is not None:
            self._spare.take(loan.start, loan.end, count=-1)
            self._spare.take(loan.start, end, count=1)

    def _plan_around(self, key: int, wanted: StockClaim) -> AvailabilityPlan:
        """Return a plan of the other loans, and of only the bookings that bear on this one."""
        nearby = self.bookings.overlapping(wanted.start, wanted.end)
        # Each of those needs one copy to its own end, so the bookings up to then matter too.
        until = max([wanted.end, *(booking.end for booking in nearby)])
        other_loans = [loan for loan in self._loans.values() if loan.copy != key]
        return self.bookings.with_uses(other_loans + self.bookings.overlapping(wanted.start, until))
