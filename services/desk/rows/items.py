"""The rows about copies: adding, finding, marking and losing them, and the stocktake."""

from dataclasses import replace
from datetime import date

from services.basics import dates, money
from services.basics.states import ItemMark
from services.catalogue.stocktake import StocktakeScan
from services.catalogue.title_availability import Answer
from services.circulation.lending import Lost, Marked
from services.desk.rows.accounts import with_standing
from services.desk.rows.holds import held
from services.desk.rows.row import Row, RowTag
from services.store.records import ItemRecord, Saved


def added(saved: Saved[ItemRecord], note: str = "") -> Row:
    """Return the row for a new copy. It rings if there are warnings."""
    item = saved.record
    warnings = saved.warnings
    return Row(RowTag.ADD, item.barcode, item.title, note=note, more=warnings, bell=bool(warnings))


def answered(answer: Answer, today: date) -> Row:
    """Return the row for a title that was searched for, saying how many copies are free."""
    return Row(RowTag.FIND, answer.barcode, f"{answer.title}: {_what_is_free(answer, today)}")


def lost(result: Lost) -> Row:
    """Return the row for a copy that was recorded as lost, saying who is charged for it."""
    item = result.item
    changes = (*result.standing_changes, *result.queue_changes)
    more = (_who_is_charged(result), *changes)
    return Row(RowTag.LOST, item.barcode, item.title, more=more, bell=bool(changes))


def marked(result: Marked, mark: str, today: date) -> list[Row]:
    """Return the row for a copy that was given an `ItemMark`, and another if it is set aside."""
    if mark == ItemMark.DAMAGED:
        action = "Marked damaged"
    elif mark == ItemMark.MAINTENANCE:
        action = "Sent for maintenance"
    else:
        action = "Repaired"
    row = _mark_row(result, f"{action}: {result.item.title}")
    if result.hold:
        return [row, held(result.item, result.hold, today)]
    return [row]


def kit(result: Marked, today: date) -> list[Row]:
    """Return the rows for a kit, a copy with parts, after a part went missing or came back."""
    item = result.item
    if item.missing:
        row = _mark_row(result, f"{item.title} lacks: {', '.join(item.missing)}")
    else:
        row = _mark_row(result, f"{item.title} is whole")

    hold = result.hold
    if not hold:
        return [row]
    if item.missing:
        return [replace(row, more=(f"It is still set aside for {hold.patron.name}",), bell=True)]
    return [row, held(item, hold, today)]


def seen(result: StocktakeScan) -> Row:
    """Return the row for a copy scanned in a stocktake. It rings if the records disagree."""
    item = result.item
    if result.findings:
        return Row(RowTag.CHECK, item.barcode, item.title, more=result.findings, bell=True)
    if result.before:
        return Row(RowTag.AGAIN, item.barcode, f"Already counted: {item.title}")
    return Row(RowTag.SEEN, item.barcode, item.title)


def _mark_row(result: Marked, text: str) -> Row:
    warnings = result.warnings
    return Row(RowTag.MARK, result.item.barcode, text, more=warnings, bell=bool(warnings))


def _what_is_free(answer: Answer, today: date) -> str:
    """Return words such as "2 of 5 free", or "none; next back 14:00; 1 overdue"."""
    if answer.free:
        return f"{answer.free} of {answer.total} free"
    details = []
    if answer.next_back:
        when = dates.show(answer.next_back, today).removeprefix("today ")
        details.append(f"next back {when}")
    if answer.overdue:
        details.append(f"{answer.overdue} overdue")

    if not answer.total:
        summary = "no copies"
    elif details:
        summary = "none"
    else:
        summary = "none free"
    return "; ".join([summary, *details])


def _who_is_charged(result: Lost) -> str:
    patron = result.patron
    if patron is None:
        return "It was not on loan, so nobody is charged"
    if not result.charged:
        return f"It has no replacement price, so {patron.name} is not charged"
    amount = money.show(result.charged)
    if result.late:
        return f"It has no replacement price. {result.late}: {patron.name} is fined {amount}"
    return with_standing(f"{patron.name} is charged {amount}", patron)
