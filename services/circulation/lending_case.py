"""The facts of one checkout or renewal, gathered before anything is checked or written."""

from dataclasses import dataclass

from models.bookings import Booking
from models.people import Patron
from models.states import Role
from services.basics.errors import Refusal
from services.circulation.copies import Copy
from services.rules.due import Due
from services.rules.loan_rule import Rule
from services.store.transaction import Transaction


@dataclass(frozen=True)
class LendingCase:
    """One patron's request to borrow or renew one copy. Each check in `checks` is given this."""

    transaction: Transaction
    patron: Patron
    copy: Copy
    # The site's loan rule for this category of patron and this kind of item.
    rule: Rule
    # When it would be due. None if the rule lends until the end of term, and no term is running.
    due: Due | None
    # Whether somebody chose the due date, in place of the rule's own.
    is_due_chosen: bool = False
    # How many are wanted. It is more than one only for a bin of things that are lent by count.
    count: int = 1

    # `booking_conflicts` fills in the rest, if the title has bookings.
    # The patron's own booking, which this checkout collects.
    booking: Booking | None = None
    # The refusal to give, if somebody else's booking is in the way.
    clash: Refusal | None = None
    # What to tell the clerk, if the loan has been shortened to end before a booking.
    remarks: tuple[str, ...] = ()

    def name_to_show(self, patron_id: int | None) -> str:
        """Return a patron's name, or "another patron" if the actor is not staff."""
        if self.transaction.role in (Role.PATRON, Role.DEVICE):
            return "another patron"
        return self.transaction.get(Patron, patron_id).name

    def expiry_warnings(self) -> tuple[str, ...]:
        """Return a warning if the patron will expire before the loan is due. It stops nothing."""
        transaction = self.transaction
        last_day = self.patron.expires_on
        if last_day is None or self.due is None:
            return ()
        if transaction.today <= last_day < transaction.calendar.day_of(self.due.at):
            shown_day = transaction.show(last_day)
            return (f"{self.patron.name} expires on {shown_day}, before this is due",)
        return ()
