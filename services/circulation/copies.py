"""Loading one copy, with everything that decides what may happen to it.

A copy is one labelled thing on a shelf. A bin is a copy that stands for many like things, such as
cables, which share its label and are lent by count. Each thing lent from a bin has its own loan.
An `Item` is a copy's row in the database, and a `Copy` is that row with what was loaded for it.
"""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import and_, exists
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, ON_SHELF, QUEUED
from models.history import JournalEntry
from models.people import Patron
from models.states import ItemStatus, LoanOutcome, ReservationState
from services.basics.errors import BadInput, Refusal, Refused
from services.circulation import availability_queries, queues
from services.finding import lookup
from services.store.records import Id, ItemRecord, item_record
from services.store.transaction import Transaction

_TITLE_HAS_QUEUE = exists().where(col(Reservation.title_id) == Title.id, QUEUED)
_IS_ON_HOLD_SHELF = exists().where(col(Reservation.held_item_id) == Item.id, ON_SHELF)
# A row for each open loan of the item, or one row with no loan. `load` does not use the borrower.
# They are read because the transaction keeps each row that it loads, which saves a return a query.
_COPY_WITH_LOANS = lookup.ItemQuery(
    select(Item, Title, Loan, _TITLE_HAS_QUEUE | _IS_ON_HOLD_SHELF)
    .add_columns(availability_queries.IS_BOOKED, Patron)
    .join(Title, col(Title.id) == Item.title_id)
    .outerjoin(Loan, and_(col(Loan.item_id) == Item.id, IS_OPEN))
    .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
)


@dataclass(frozen=True)
class Copy:
    """An item, with its title, its open loans and its title's queue of reservations."""

    item: Item
    title: Title
    # The open loan. For a bin it is None, until `with_loan` has picked one of `loans`.
    loan: Loan | None
    # The title's reservations, in order.
    queue: list[Reservation]
    # Whether its title has a queue, or it stands on the hold shelf to be collected. For most copies
    # neither is so, and then the queue and the hold shelf need not be read.
    is_spoken_for: bool
    # Every open loan, the soonest due first. Only a bin can have more than one.
    loans: list[Loan]
    # Its title has bookings to come. Most have none, and then bookings are not read at all.
    is_booked: bool

    @property
    def is_counted(self) -> bool:
        """Whether it is a bin."""
        return self.item.count is not None

    @property
    def in_bin(self) -> int:
        """How many of a bin's things are not on loan."""
        return (self.item.count or 0) - len(self.loans)

    def with_loan(self, loan: Loan) -> "Copy":
        """Return the copy with this as its `loan`, so that a bin can be treated as one copy."""
        return replace(self, loan=loan)

    @property
    def record(self) -> ItemRecord:
        return item_record(self.item, self.title)

    @property
    def hold(self) -> Reservation | None:
        """The reservation for which this copy is set aside, if there is one."""
        for reservation in self.queue:
            is_ready = reservation.state == ReservationState.READY
            if is_ready and reservation.held_item_id == self.item.id:
                return reservation
        return None

    @property
    def first_waiting(self) -> Reservation | None:
        """The first reservation that has no copy yet, and that this copy would serve."""
        for reservation in self.queue:
            is_waiting = reservation.state == ReservationState.WAITING
            if is_waiting and queues.would_accept(reservation, self.item):
                return reservation
        return None


def load(transaction: Transaction, ref: lookup.ItemRef) -> Copy:
    """Return the copy that a code, a record or an id names, or raise an error that says why not."""
    rows = _COPY_WITH_LOANS.rows(transaction, ref, now=transaction.now)
    if not rows:
        raise BadInput("That item is no longer on record.")
    item, title, first_loan, is_spoken_for, is_booked, _borrower = rows[0]
    loans = [loan for _item, _title, loan, *_rest in rows if loan]
    loans.sort(key=lambda loan: (loan.due_at, loan.id))

    is_bin = item.count is not None
    if is_bin:
        is_spoken_for = False  # Nobody queues for a bin.
    return Copy(
        item=item,
        title=title,
        loan=None if is_bin else first_loan,
        queue=queues.queue(transaction, title.id) if is_spoken_for else [],
        is_spoken_for=is_spoken_for,
        loans=loans,
        is_booked=is_booked,
    )


def held_by(transaction: Transaction, copy: Copy, whose: lookup.PatronRef | None) -> list[Copy]:
    """Return the copy once for each loan of it that one patron has, with `loan` set to that loan.

    `whose` is that patron. If they do not have the copy, this raises `Refused`, because the request
    may come from an out-of-date list on a screen, and somebody else may have the copy by now.

    Without `whose`, the patron is whoever has the copy, so this raises `Refused` if several patrons
    have things from one bin. A copy that is not on loan is returned once, with no `loan`.
    """
    if whose is None and copy.is_counted and transaction.actor.patron_id is not None:
        # A patron who has signed in can only mean their own.
        whose = Id(transaction.actor.patron_id)

    if whose is None:
        borrower_ids = {loan.patron_id for loan in copy.loans}
        if len(borrower_ids) > 1:
            message = f"{len(borrower_ids)} patrons have {copy.title.title}. Say whose"
            raise Refused(copy.item.barcode, Refusal("whose", message))
        if not copy.loans:
            return [copy]
        return [copy.with_loan(loan) for loan in copy.loans]

    patron = lookup.patron(transaction, whose)
    their_loans = [loan for loan in copy.loans if loan.patron_id == patron.id]
    if not their_loans:
        message = f"{patron.name} does not have {copy.title.title}"
        raise Refused(copy.item.barcode, Refusal("not-theirs", message))
    return [copy.with_loan(loan) for loan in their_loans]


def has_title_on_loan(transaction: Transaction, patron_id: int, title: Title) -> bool:
    """Whether the patron has any copy of the title on loan."""
    query = (
        select(Loan.id)
        .join(Item, col(Item.id) == Loan.item_id)
        .where(Loan.patron_id == patron_id, IS_OPEN, Item.title_id == title.id)
    )
    return transaction.session.exec(query).first() is not None


def end_loan(
    transaction: Transaction, loan: Loan, outcome: LoanOutcome, at: datetime | None = None
) -> None:
    """End an open loan, and record its outcome and who ended it.

    It ends now, unless `at` gives an earlier time, as it does for a return from the book drop.
    """
    # A loan must not end before it began, even if the clock has been set back since.
    ended_at = max(at or transaction.now, loan.lent_at)
    transaction.change(loan, ended_at=ended_at, ended_by=transaction.actor.login, outcome=outcome)


def status_if_found(transaction: Transaction, item: Item) -> ItemStatus:
    """Return the status that a lost item goes back to when it is found.

    A reference copy must still be for reference only once it is found. Losing it overwrote its
    status, so that is read from the entry for the loss in the journal, the record of every action.
    """
    latest_loss = (
        select(JournalEntry.detail)
        .where(JournalEntry.item_id == item.id, JournalEntry.action == "lost")
        .order_by(col(JournalEntry.id).desc())
        .limit(1)
    )
    if transaction.session.exec(latest_loss).first() == ItemStatus.REFERENCE:
        return ItemStatus.REFERENCE
    return ItemStatus.CIRCULATING
