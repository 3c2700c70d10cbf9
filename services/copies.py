"""One copy, with everything that decides what may happen to it."""

from dataclasses import dataclass

from sqlalchemy import and_, bindparam
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from services import lookup, queues
from services.errors import BadInput
from services.records import ItemRecord, item_record
from services.work import Work

_COPY = (
    select(Item, Title, Loan)
    .join(Title, col(Title.id) == Item.title_id)
    .outerjoin(Loan, and_(col(Loan.item_id) == Item.id, col(Loan.ended_at).is_(None)))
    .where(Item.id == bindparam("item"))
)


@dataclass(frozen=True)
class Copy:
    item: Item
    title: Title
    loan: Loan | None
    # The title's queue, in order.
    queue: list[Reservation]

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


def load(work: Work, ref: lookup.ItemRef) -> Copy:
    found = work.session.exec(_COPY, params={"item": lookup.item_id(work, ref)}).first()
    if found is None:
        raise BadInput("That item is no longer on record.")
    item, title, loan = found
    return Copy(item, title, loan, queues.queue(work, title.id))
