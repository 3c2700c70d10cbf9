"""What a self-service device may ask. It goes through the desk's own rules, and never overrides."""

from dataclasses import dataclass
from datetime import date, datetime

from services.basics.access import DEVICES, Actor
from services.basics.errors import DeskError, Refusal, Refused, UnknownCode
from services.circulation import checks, copies
from services.circulation.device_replies import DeviceReplies, DeviceRequest, StoredReply
from services.circulation.lending import checkout, returns
from services.finding import lookup
from services.store.records import ItemRecord
from services.store.transaction import Service, Store, Transaction

TAKEN, RETURNED = "successfully taken", "successfully returned"
NO_LONGER_TRUE = "This item has been lent or returned since. Please start again"


@dataclass(frozen=True)
class ItemPreview:
    item: ItemRecord
    would_return: bool


@dataclass(frozen=True)
class StationOutcome:
    ok: bool
    text: str
    # When it was first given.
    at: datetime
    repeated: bool = False
    # For staff to see, where there is one.
    title: str = ""


@dataclass
class _Submit(DeviceRequest[StationOutcome]):
    """A request to lend an item, or to take it back if this patron has it."""

    key: str
    item: str
    card: str
    until: date | None
    retry_of: str | None = None

    def answer_repeat(
        self, transaction: Transaction, earlier: StoredReply | None
    ) -> StationOutcome | None:
        if earlier is None:
            return None
        if earlier.ok and self._is_with_the_patron(transaction) != (earlier.text == TAKEN):
            # Doing it afresh would reverse whatever has happened to the item since.
            return StationOutcome(False, NO_LONGER_TRUE, transaction.now)
        return StationOutcome(earlier.ok, earlier.text, earlier.at, repeated=True)

    def perform(self, transaction: Transaction) -> StationOutcome:
        try:
            outcome = _toggle(transaction, self.item, self.card, self.until)
        except DeskError as error:  # Every refusal comes before the first write.
            outcome = StationOutcome(False, reason(error), transaction.now)
        transaction.undo_as = None  # No clerk stands at a device to undo anything.
        return outcome

    def reply_to_store(self, answer: StationOutcome) -> StoredReply:
        return StoredReply(answer.ok, answer.text, answer.at)

    def _is_with_the_patron(self, transaction: Transaction) -> bool:
        loan = copies.load(transaction, self.item).loan
        owners = lookup.owners(transaction, self.card)
        return loan is not None and loan.patron_id == (owners.patron or owners.revoked)


class SelfService(Service):
    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._replies = DeviceReplies(store)

    def check_item(self, actor: Actor, code: str) -> ItemPreview:
        """Refuses only what nobody could borrow: who is asking is not known yet."""
        with self._store.read(actor, DEVICES) as transaction:
            copy = _single(transaction, code)
            if copy.loan is None and (refusal := checks.unlendable(copy)):
                raise Refused(copy.item.barcode, refusal)
            return ItemPreview(copy.record, copy.loan is not None)

    def check_patron(self, actor: Actor, code: str) -> str:
        """Their name. A blocked patron passes, since they can still return things."""
        with self._store.read(actor, DEVICES) as transaction:
            patron = lookup.patron(transaction, code)
            if not patron.active:
                raise Refused(patron.code, Refusal("inactive", "This card is no longer in use"))
            return patron.name

    def submit(
        self,
        actor: Actor,
        request: str,
        item: str,
        card: str,
        until: date | None,
        *,
        retry_of: str | None = None,
    ) -> StationOutcome:
        """Lend the item, or take it back from this patron. The same `request` is done only once."""
        return self._replies.answer_once(actor, _Submit(request, item, card, until, retry_of))


def reason(error: DeskError) -> str:
    """Without the code, which may be a card's."""
    return error.reason if isinstance(error, UnknownCode) else str(error)


def _single(transaction: Transaction, code: str) -> copies.Copy:
    """A station cannot say how many, or whether they are coming or going."""
    if (copy := copies.load(transaction, code)).is_counted:
        raise Refused(copy.item.barcode, Refusal("counted", "Ask for this at the desk"))
    return copy


def _toggle(transaction: Transaction, item: str, card: str, until: date | None) -> StationOutcome:
    copy, patron = _single(transaction, item), lookup.patron(transaction, card)
    if copy.loan and copy.loan.patron_id == patron.id:
        returns.take_back(transaction, copy, at_desk=False)
        return StationOutcome(True, RETURNED, transaction.now, title=copy.title.title)
    allowed = checkout.case_for(transaction, patron, copy).due
    is_sooner = (
        until and allowed and transaction.today < until < transaction.calendar.day_of(allowed.at)
    )
    checkout.lend(transaction, patron, copy, until if is_sooner else None)
    return StationOutcome(True, TAKEN, transaction.now, title=copy.title.title)
