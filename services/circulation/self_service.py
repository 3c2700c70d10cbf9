"""What a self-service station may ask. It goes through the desk's own rules, and never overrides.

A station has one request for both lending and returning. If the patron has the item, it is taken
back, and otherwise it is lent to them.
"""

from dataclasses import dataclass
from datetime import date, datetime

from models.people import Patron
from services.basics.access import DEVICES, Actor
from services.basics.errors import DeskError, Refusal, Refused, UnknownCode
from services.circulation import checks, copies
from services.circulation.device_replies import DeviceReplies, DeviceRequest, StoredReply
from services.circulation.lending import checkout, returns
from services.finding import lookup
from services.store.records import ItemRecord
from services.store.store import Service, Store
from services.store.transaction import Transaction

TAKEN = "successfully taken"
RETURNED = "successfully returned"
NO_LONGER_TRUE = "This item has been lent or returned since. Please start again"


@dataclass(frozen=True)
class ItemPreview:
    """What a station is told about an item before it asks for a card."""

    item: ItemRecord
    # It is on loan, so its borrower's card would return it.
    would_return: bool


@dataclass(frozen=True)
class StationOutcome:
    """The answer to a station's request to lend an item or take it back."""

    ok: bool
    text: str
    # When this answer was first given. A repeat keeps the time of the original.
    at: datetime
    # The request had been answered before, and nothing was done this time.
    repeated: bool = False
    # The item's title, for staff to see, if it was lent or taken back just now.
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
        was_lent = earlier.text == TAKEN
        is_no_longer_true = earlier.ok and self._is_with_the_patron(transaction) != was_lent
        if is_no_longer_true:
            # Doing it afresh would reverse whatever has happened to the item since.
            return StationOutcome(ok=False, text=NO_LONGER_TRUE, at=transaction.now)
        return StationOutcome(ok=earlier.ok, text=earlier.text, at=earlier.at, repeated=True)

    def perform(self, transaction: Transaction) -> StationOutcome:
        try:
            outcome = _lend_or_take_back(transaction, self.item, self.card, self.until)
        except DeskError as error:
            # The transaction goes on to commit, so that this reply is stored. That leaves nothing
            # half done, because every refusal comes before the first write.
            outcome = StationOutcome(ok=False, text=message_for_device(error), at=transaction.now)
        transaction.undo_as = None  # No clerk stands at a device to undo anything.
        return outcome

    def reply_to_store(self, answer: StationOutcome) -> StoredReply:
        return StoredReply(answer.ok, answer.text, answer.at)

    def _is_with_the_patron(self, transaction: Transaction) -> bool:
        loan = copies.load(transaction, self.item).loan
        owners = lookup.owners(transaction, self.card)
        # The card may have been revoked since the request was first answered.
        patron_id = owners.patron or owners.revoked
        return loan is not None and loan.patron_id == patron_id


class SelfService(Service):
    """The calls that a self-service station makes."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._replies = DeviceReplies(store)

    def check_item(self, actor: Actor, code: str) -> ItemPreview:
        """Say what an item is, and whether it is on loan.

        It refuses only what nobody could borrow, as who is asking is not known yet.
        """
        with self._store.read(actor, DEVICES) as transaction:
            copy = _load_single_copy(transaction, code)
            if copy.loan is not None:
                return ItemPreview(copy.record, would_return=True)
            refusal = checks.why_not_lendable(copy)
            if refusal:
                raise Refused(copy.item.barcode, refusal)
            return ItemPreview(copy.record, would_return=False)

    def check_patron(self, actor: Actor, code: str) -> str:
        """Return the card holder's name. A blocked patron passes, as they can return things."""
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
        """Lend the item, or take it back if the card's patron has it.

        `request` is text that identifies the request, which is done only once however often it is
        sent. `retry_of` is the text of an earlier request, if this is a repeat of it with another
        header. `until` is the due date that the patron asks for, which can only shorten the loan.
        """
        submission = _Submit(key=request, item=item, card=card, until=until, retry_of=retry_of)
        return self._replies.answer_once(actor, submission)


def message_for_device(error: DeskError) -> str:
    """Return an error's message for a device to show.

    A code that is not on record is left out of it, because it may be the number of somebody's card.
    """
    return error.reason if isinstance(error, UnknownCode) else str(error)


def _load_single_copy(transaction: Transaction, code: str) -> copies.Copy:
    """Load a copy, but refuse a bin, which is many like things that share one label.

    A station's request cannot say how many of them are meant, or whether they are being returned.
    """
    copy = copies.load(transaction, code)
    if copy.is_counted:
        raise Refused(copy.item.barcode, Refusal("counted", "Ask for this at the desk"))
    return copy


def _lend_or_take_back(
    transaction: Transaction, item: str, card: str, until: date | None
) -> StationOutcome:
    copy = _load_single_copy(transaction, item)
    patron = lookup.patron(transaction, card)
    if copy.loan and copy.loan.patron_id == patron.id:
        returns.take_back(transaction, copy, at_desk=False)
        reply = RETURNED
    else:
        chosen = _acceptable_due_date(transaction, patron, copy, until)
        checkout.lend(transaction, patron, copy, chosen=chosen)
        reply = TAKEN
    return StationOutcome(ok=True, text=reply, at=transaction.now, title=copy.title.title)


def _acceptable_due_date(
    transaction: Transaction, patron: Patron, copy: copies.Copy, until: date | None
) -> date | None:
    """Return the day that the patron asked for, if it is after today and shortens the loan.

    Otherwise return None, so that the loan rule's own date is used.
    """
    usual_due = checkout.case_for(transaction, patron, copy).due
    if until is None or usual_due is None:
        return None
    if transaction.today < until < transaction.calendar.day_of(usual_due.at):
        return until
    return None
