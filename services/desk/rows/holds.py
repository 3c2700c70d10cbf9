"""The rows about reservations, and about holds, which are the copies set aside for them."""

from datetime import date

from services.basics import dates
from services.desk.rows.row import Row, RowTag
from services.store.records import ItemRecord, ReservationRecord


def reserved(result: ReservationRecord, code: str, today: date) -> Row:
    """Return the row for a new reservation: the copy set aside, or its place in the queue.

    `code` is the barcode by which the title was asked for, and is empty if there was none.
    """
    if result.barcode:
        held_for = for_whom_and_until(result, today)
        progress = f"Copy {result.barcode} is set aside {held_for}. It is on the pull list"
    else:
        progress = f"{result.patron.name} is number {result.place} in the queue"
    more = (progress, *result.warnings)
    return Row(RowTag.QUEUE, code, result.title, more=more, bell=bool(result.warnings))


def held(item: ItemRecord, hold: ReservationRecord, today: date) -> Row:
    """Return the row that rings to tell the clerk that a copy is wanted for the hold shelf."""
    if hold.on_shelf:
        text = f"Hold shelf {for_whom_and_until(hold, today)}"
    else:
        text = f"Set aside {for_whom_and_until(hold, today)}. Scan it on Returns"
    return Row(RowTag.HOLD, item.barcode, text, more=(item.title,), bell=True)


def for_whom_and_until(hold: ReservationRecord, today: date) -> str:
    """Return "for" and the patron's name, with the day to collect it by if that has been set."""
    if hold.pickup_by:
        return f"for {hold.patron.name} until {dates.show(hold.pickup_by, today)}"
    return f"for {hold.patron.name}"
