"""One copy, with everything that decides what may happen to it."""

from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import and_, exists
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, ON_SHELF, QUEUED
from models.history import JournalEntry
from models.people import Patron
from services.basics.errors import BadInput, Refusal, Refused
from services.circulation import availability_queries, queues
from services.finding import lookup
from services.store.records import Id, ItemRecord, item_record
from services.store.transaction import Transaction

_IS_WANTED = exists().where(col(Reservation.title_id) == Title.id, QUEUED)
_WAS_SHELVED = exists().where(col(Reservation.held_item_id) == Item.id, ON_SHELF)
# Its borrower comes too, as a return is about to ask for them.
_COPIES = lookup.ItemQuery(
    select(Item, Title, Loan, _IS_WANTED | _WAS_SHELVED)
    .add_columns(availability_queries.IS_BOOKED, Patron)
    .join(Title, col(Title.id) == Item.title_id)
    .outerjoin(Loan, and_(col(Loan.item_id) == Item.id, IS_OPEN))
    .outerjoin(Patron, col(Patron.id) == Loan.patron_id)
)


@dataclass(frozen=True)
class Copy:
    item: Item
    title: Title
    # For a bin, None until `one` has picked a loan from `loans`, where the soonest due is first.
    loan: Loan | None
    # The title's queue, in order.
    queue: list[Reservation]
    # It has a queue, or stands on the hold shelf. Most have neither, which saves two queries.
    is_spoken_for: bool
    loans: list[Loan]
    # Its title has bookings to come. Most have none, and then nothing more is asked.
    is_booked: bool

    @property
    def is_counted(self) -> bool:
        return self.item.count is not None

    @property
    def in_bin(self) -> int:
        return (self.item.count or 0) - len(self.loans)

    def with_loan(self, loan: Loan) -> "Copy":
        return replace(self, loan=loan)

    @property
    def record(self) -> ItemRecord:
        return item_record(self.item, self.title)

    @property
    def hold(self) -> Reservation | None:
        ready = (each for each in self.queue if each.state == "ready")
        return next((each for each in ready if each.held_item_id == self.item.id), None)

    @property
    def first_waiting(self) -> Reservation | None:
        """The first with no copy yet whom this one would serve."""
        waiting = (each for each in self.queue if each.state == "waiting")
        return next((each for each in waiting if each.item_id in (None, self.item.id)), None)


def load(transaction: Transaction, ref: lookup.ItemRef) -> Copy:
    found = _COPIES.rows(transaction, ref, now=transaction.now)
    if not found:
        raise BadInput("That item is no longer on record.")
    item, title, loan, is_spoken_for, is_booked, _ = found[0]
    loans = sorted((row[2] for row in found if row[2]), key=lambda each: (each.due_at, each.id))
    if item.count is not None:  # Nobody queues for a bin.
        return Copy(item, title, None, [], False, loans, is_booked)
    queue = queues.queue(transaction, title.id) if is_spoken_for else []
    return Copy(item, title, loan, queue, is_spoken_for, loans, is_booked)


def held_by(transaction: Transaction, copy: Copy, whose: lookup.PatronRef | None) -> list[Copy]:
    """The copy itself or, for a bin, once for each thing that its patron has from it.

    A list on a screen may be stale, and the copy with somebody else by now.
    """
    barcode, name = copy.item.barcode, copy.title.title
    if whose is None and copy.is_counted and transaction.actor.patron_id is not None:
        whose = Id(transaction.actor.patron_id)
    if whose is None:
        if (holders := len({each.patron_id for each in copy.loans})) > 1:
            raise Refused(barcode, Refusal("whose", f"{holders} patrons have {name}. Say whose"))
        return [copy.with_loan(each) for each in copy.loans] or [copy]
    patron = lookup.patron(transaction, whose)
    if theirs := [copy.with_loan(each) for each in copy.loans if each.patron_id == patron.id]:
        return theirs
    raise Refused(barcode, Refusal("not-theirs", f"{patron.name} does not have {name}"))


def has_title_on_loan(transaction: Transaction, patron_id: int, title: Title) -> bool:
    theirs = select(Loan.id).join(Item, col(Item.id) == Loan.item_id)
    theirs = theirs.where(Loan.patron_id == patron_id, IS_OPEN, Item.title_id == title.id)
    return transaction.session.exec(theirs).first() is not None


def end_loan(
    transaction: Transaction, loan: Loan, outcome: str, at: datetime | None = None
) -> None:
    """Never before it began, though the clock may have been set back since."""
    at = max(at or transaction.now, loan.lent_at)
    transaction.change(loan, ended_at=at, ended_by=transaction.actor.login, outcome=outcome)


def status_if_found(transaction: Transaction, item: Item) -> str:
    """A reference copy does not come to circulate by being lost."""
    query = select(JournalEntry.detail).where(
        JournalEntry.item_id == item.id, JournalEntry.action == "lost"
    )
    was = transaction.session.exec(query.order_by(col(JournalEntry.id).desc()).limit(1)).first()
    return "reference" if was == "reference" else "circulating"
