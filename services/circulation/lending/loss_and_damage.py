"""Copies that are lost, damaged or mended."""

from dataclasses import dataclass

from models.people import Patron
from services.basics import text
from services.basics.errors import Refusal, Refused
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

_MARKS = ("damaged", "maintenance", "repaired")


@dataclass(frozen=True)
class Lost:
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
    item: ItemRecord
    hold: ReservationRecord | None
    # The bookings that are short without it.
    warnings: tuple[str, ...] = ()


def lose(transaction: Transaction, copy: Copy) -> Lost:
    item, loan = copy.item, copy.loan
    if item.status in ("lost", "retired"):
        raise Refused(item.barcode, Refusal(item.status, f"Already recorded as {item.status}"))
    transaction.undo_as = "lost"
    was = "reference" if item.status == "reference" else ""
    transaction.journal("lost", was, item=item, patron_id=loan.patron_id if loan else None)
    if loan is None:
        return Lost(copy.record, queue_changes=_write_off(transaction, copy))
    patron, price = transaction.get(Patron, loan.patron_id), copy.title.price or 0
    before = patron_record(patron)
    end_loan(transaction, loan, "lost")
    queue_changes = _write_off(transaction, copy)
    ledger.post(transaction, patron, "lost", price, loan=loan)
    # The price stands in for the fine, unless the copy turns up.
    late, charged = (
        ("", price) if price else late_fines.charge_until_lost(transaction, loan, patron)
    )
    return Lost(
        copy.record,
        patron_record(patron),
        charged,
        late,
        standing_changes(before, patron),
        queue_changes,
    )


def _write_off(transaction: Transaction, copy: Copy) -> tuple[str, ...]:
    if copy.item.count is None:
        return set_status(transaction, copy, "lost")
    if not (copy.loan or copy.in_bin):
        why = "None is in the bin. If a patron has lost one, open them first"
        raise Refused(copy.item.barcode, Refusal("too-few", why))
    transaction.change(copy.item, count=copy.item.count - 1)
    return (
        f"One is taken off the count, which is now {copy.item.count}",
        *availability_queries.flags(transaction, copy.title.id),
    )


def mark(transaction: Transaction, copy: Copy, typed: str, note: str) -> Marked:
    item, how, note = copy.item, text.chosen(typed, "mark", _MARKS), text.checked(note, "note")
    if item.status in ("lost", "retired"):
        raise Refused(item.barcode, Refusal(item.status, f"Recorded as {item.status}"))
    if copy.is_counted:
        why = "That would mark the whole bin. /restock -1 writes one off"
        raise Refused(item.barcode, Refusal("counted", why))
    if how == "maintenance" and item.status == "reference":
        message = "A reference copy would circulate once repaired. Mark it damaged instead"
        raise Refused(item.barcode, Refusal("reference", message))
    transaction.undo_as = how
    transaction.journal(how, note, item=item)
    if note:
        line = f"{transaction.today} {how}: {note}"
        transaction.change(item, notes=f"{item.notes}; {line}" if item.notes else line)
    if how == "maintenance":
        set_status(transaction, copy, "maintenance")
    else:
        transaction.change(item, condition="damaged" if how == "damaged" else "good")
    if how == "repaired" and item.status == "maintenance":
        set_status(transaction, copy, "circulating")
        queues.update_hold_shelf(transaction, item, hold=copy.hold)
    return result_of_marking(transaction, copy)


def result_of_marking(transaction: Transaction, copy: Copy) -> Marked:
    hold = queues.record(transaction, copy.hold) if copy.hold else None
    return Marked(copy.record, hold, availability_queries.flags(transaction, copy.title.id))


def edit_status(transaction: Transaction, copy: Copy, status: str) -> tuple[str, ...]:
    """By a form or a file. The journal says so as a mark would, for the repairs report."""
    if "maintenance" in (copy.item.status, status):
        transaction.journal(
            "maintenance" if status == "maintenance" else "repaired", item=copy.item
        )
    return set_status(transaction, copy, status)


def set_status(transaction: Transaction, copy: Copy, status: str) -> tuple[str, ...]:
    """Whoever loses or gains a copy by it is seen to. Returns what to tell the clerk."""
    transaction.change(copy.item, status=status)
    if status == "circulating":
        queues.settle(transaction, copy.title.id, in_hand=copy.item)
        return ()
    if hold := copy.hold:
        queues.release_hold(transaction, hold)
    queues.update_hold_shelf(transaction, copy.item, hold=None)
    if status == "maintenance":
        queues.settle(transaction, copy.title.id)
        return availability_queries.flags(transaction, copy.title.id)
    said = stranded_reservations.rescue(transaction, copy.title, hold if status == "lost" else None)
    return said + availability_queries.flags(transaction, copy.title.id)
