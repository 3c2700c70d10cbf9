"""Recording that a copy is lost, damaged or mended, and seeing to those whom that affects.

A bin is one item that stands for many like things, such as cables. A booking is short when there
will not be enough copies for it. A hold is a reservation for which a copy has been set aside.
"""

from dataclasses import dataclass

from models.people import Patron
from services.basics import text
from services.basics.errors import Refusal, Refused
from services.basics.states import ItemCondition, ItemMark, ItemStatus, LedgerKind, LoanOutcome
from services.circulation import availability_queries, ledger, queues, stranded_reservations
from services.circulation.copies import Copy, end_loan
from services.circulation.lending import late_fines
from services.store.records import (
    ItemRecord,
    PatronRecord,
    ReservationRecord,
    patron_record,
    standing_changes,
)
from services.store.transaction import Transaction

_GONE_STATUSES = (ItemStatus.LOST, ItemStatus.RETIRED)


@dataclass(frozen=True)
class Lost:
    """The result of recording an item as lost."""

    item: ItemRecord
    patron: PatronRecord | None = None
    # Its price or, if it has none, the fine so far.
    charged: int = 0
    # How late it was, when that is what was charged for.
    late: str = ""
    standing_changes: tuple[str, ...] = ()
    # What became of the reservations that it would have served.
    queue_changes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Marked:
    """The result of marking an item's condition, or the parts that it lacks."""

    item: ItemRecord
    # The reservation for which it is set aside, if there is one.
    hold: ReservationRecord | None
    # The bookings that are short without it.
    warnings: tuple[str, ...] = ()


def lose(transaction: Transaction, copy: Copy) -> Lost:
    """Record a copy as lost. If it was on loan, end the loan and charge the patron."""
    item = copy.item
    loan = copy.loan
    if item.status in _GONE_STATUSES:
        raise Refused(item.barcode, Refusal(item.status, f"Already recorded as {item.status}"))
    transaction.undo_as = "lost"
    # The journal notes that it was a reference copy, so that `copies.status_if_found` can make it
    # one again if it turns up.
    detail = item.status if item.status == ItemStatus.REFERENCE else ""
    transaction.journal("lost", detail, item=item, patron_id=loan.patron_id if loan else None)
    if loan is None:
        # The record is of the item as it was before the loss.
        return Lost(copy.record, queue_changes=_write_off(transaction, copy))

    patron = transaction.get(Patron, loan.patron_id)
    patron_before = patron_record(patron)
    end_loan(transaction, loan, LoanOutcome.LOST)
    queue_changes = _write_off(transaction, copy)
    if copy.title.price:
        # The price stands in for the fine, unless the copy turns up.
        charged = copy.title.price
        late = ""
        ledger.post(transaction, patron, LedgerKind.LOST, charged, loan=loan)
    else:
        late, charged = late_fines.charge_until_lost(transaction, loan, patron)
    return Lost(
        item=copy.record,
        patron=patron_record(patron),
        charged=charged,
        late=late,
        standing_changes=standing_changes(patron_before, patron),
        queue_changes=queue_changes,
    )


def _write_off(transaction: Transaction, copy: Copy) -> tuple[str, ...]:
    """Take a lost copy out of use, or one thing off a bin's count. Returns what to tell staff."""
    if copy.item.count is None:  # It is a single copy, and not a bin.
        return set_status(transaction, copy, ItemStatus.LOST)
    if copy.loan is None and copy.in_bin == 0:
        message = "None is in the bin. If a patron has lost one, open them first"
        raise Refused(copy.item.barcode, Refusal("too-few", message))
    transaction.change(copy.item, count=copy.item.count - 1)
    return (
        f"One is taken off the count, which is now {copy.item.count}",
        *availability_queries.shortage_warnings(transaction, copy.title.id),
    )


def mark(transaction: Transaction, copy: Copy, typed: str, note: str) -> Marked:
    """Give a copy the `ItemMark` that was typed, and add any note to the copy's own notes.

    A damaged copy can still be lent. One in maintenance cannot, until it is marked as repaired.
    """
    item = copy.item
    new_mark = text.chosen(typed, "mark", list(ItemMark))
    note = text.checked(note, "note")
    _refuse_if_unmarkable(copy, new_mark)

    transaction.undo_as = new_mark
    transaction.journal(new_mark, note, item=item)
    if note:
        dated_note = f"{transaction.today} {new_mark}: {note}"
        transaction.change(item, notes=f"{item.notes}; {dated_note}" if item.notes else dated_note)

    if new_mark == ItemMark.MAINTENANCE:
        set_status(transaction, copy, ItemStatus.MAINTENANCE)
    elif new_mark == ItemMark.DAMAGED:
        transaction.change(item, condition=ItemCondition.DAMAGED)
    else:
        transaction.change(item, condition=ItemCondition.GOOD)
        if item.status == ItemStatus.MAINTENANCE:
            set_status(transaction, copy, ItemStatus.CIRCULATING)
            # The clerk has it in hand, so if it is now set aside it goes on the hold shelf.
            queues.update_hold_shelf(transaction, item, hold=copy.hold)
    return result_of_marking(transaction, copy)


def _refuse_if_unmarkable(copy: Copy, new_mark: str) -> None:
    item = copy.item
    if item.status in _GONE_STATUSES:
        raise Refused(item.barcode, Refusal(item.status, f"Recorded as {item.status}"))
    if copy.is_counted:
        message = "That would mark the whole bin. /restock -1 writes one off"
        raise Refused(item.barcode, Refusal("counted", message))
    if new_mark == ItemMark.MAINTENANCE and item.status == ItemStatus.REFERENCE:
        message = "A reference copy would circulate once repaired. Mark it damaged instead"
        raise Refused(item.barcode, Refusal("reference", message))


def result_of_marking(transaction: Transaction, copy: Copy) -> Marked:
    """Return the copy as it now is, with its hold and any bookings that are short."""
    hold = queues.reservation_record(transaction, copy.hold) if copy.hold else None
    warnings = availability_queries.shortage_warnings(transaction, copy.title.id)
    return Marked(item=copy.record, hold=hold, warnings=warnings)


def edit_status(transaction: Transaction, copy: Copy, status: str) -> tuple[str, ...]:
    """Change a copy's status as `set_status` does, for an edit in a form or an import.

    Going into maintenance or out of it is journalled as a mark would be, for the repairs report.
    """
    if status == ItemStatus.MAINTENANCE:
        transaction.journal(ItemMark.MAINTENANCE, item=copy.item)
    elif copy.item.status == ItemStatus.MAINTENANCE:
        transaction.journal(ItemMark.REPAIRED, item=copy.item)
    return set_status(transaction, copy, status)


def set_status(transaction: Transaction, copy: Copy, status: str) -> tuple[str, ...]:
    """Change a copy's status, and see to the reservations that gain or lose a copy by it.

    Returns what to tell the clerk about those, and about bookings that are now short.
    """
    title = copy.title
    transaction.change(copy.item, status=status)
    if status == ItemStatus.CIRCULATING:
        queues.settle(transaction, title.id, in_hand=copy.item)
        return ()

    hold = copy.hold
    if hold:
        queues.release_hold(transaction, hold)
    queues.update_hold_shelf(transaction, copy.item, hold=None)
    if status == ItemStatus.MAINTENANCE:
        # It will be back, so those who are waiting for it can go on waiting.
        queues.settle(transaction, title.id)
        return availability_queries.shortage_warnings(transaction, title.id)
    displaced = hold if status == ItemStatus.LOST else None
    queue_changes = stranded_reservations.rescue(transaction, title, displaced)
    return queue_changes + availability_queries.shortage_warnings(transaction, title.id)
