"""The rows about loans: lending, returning, renewing, recalling and moving due dates."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import astuple, replace
from datetime import date

from services.basics import dates, money
from services.basics.states import ItemCondition, ItemStatus, ReturnOutcome
from services.basics.text import counted, with_quantity
from services.circulation.lending import Moved
from services.desk.rows.accounts import with_standing
from services.desk.rows.holds import for_whom_and_until, held
from services.desk.rows.row import NO_CODE, Row, RowTag, stop
from services.store.records import Account, ItemRecord, Lent, LoanRecord, Renewed, Returned

_MOST_TITLES_LISTED = 3
# In place of the open patron's ID, this says that no row is to name its patron.
_NAME_NOBODY = 0


def lent(result: Lent, today: date) -> list[Row]:
    """Return the row for a checkout. It rings if the clerk has something to do or to know.

    If the copy was still on loan to somebody else, the row for taking it back comes first.
    """
    item = result.item
    to_attend_to = _handling_notes(item, verb="Hand over")
    for barcode in result.released:
        to_attend_to.append(f"Take {barcode} off the hold shelf and scan it on Returns")
    to_attend_to += result.warnings
    more = tuple(to_attend_to)
    if result.booking:
        more = (f"For booking {result.booking}", *more)

    # A consumable is given away, so it has no loan.
    note = f"due {dates.show(result.loan.due, today)}" if result.loan else "to keep"
    text = with_quantity(result.count, item.title)
    row = Row(RowTag.OUT, item.barcode, text, note=note, more=more, bell=bool(to_attend_to))
    if result.taken_back:
        return [_checked_in(result.taken_back), row]
    return [row]


def returned(result: Returned, today: date) -> list[Row]:
    """Return the rows for a copy that was scanned on Returns, whether or not it was on loan."""
    item = result.item
    hold = result.hold
    if result.outcome == ReturnOutcome.AGAIN:
        text = "Already checked in a moment ago"
        if hold:
            text += f". Hold shelf {for_whom_and_until(hold, today)}"
        return [Row(RowTag.AGAIN, item.barcode, text)]

    if result.outcome in (ReturnOutcome.RETURNED, ReturnOutcome.FOUND):
        if hold:
            return [_checked_in(result), held(item, hold, today)]
        return [_checked_in(result)]

    if hold:
        return [held(item, hold, today)]
    if result.outcome == ReturnOutcome.SHELVED:
        return [Row(RowTag.NOTE, item.barcode, f"Off the hold shelf. Reshelve {item.title}")]
    return [_not_on_loan(item)]


def renewed(result: Renewed, today: date, *, whose: bool = False) -> Row:
    """Return the row for a renewal, or for its refusal.

    With `whose` it names the patron, for when they are not the one who is open at the counter.
    """
    loan = result.loan
    due = dates.show(loan.due, today)
    if result.refused:
        return stop(loan.barcode, f"Not renewed: {result.refused}. {loan.title} is due {due}")

    to_attend_to = []
    if result.fine:
        to_attend_to.append(f"It was late: fine {money.show(result.fine)}")
    to_attend_to += result.warnings
    to_attend_to += result.standing_changes
    more = tuple(to_attend_to)
    if whose:
        more = (with_standing(f"For {result.patron.name}", result.patron), *more)
    return Row(
        RowTag.RENEW,
        loan.barcode,
        loan.title,
        note=f"due {due}",
        more=more,
        bell=bool(to_attend_to),
    )


def all_renewed(
    results: Iterable[Renewed], today: date, open_id: int | None = _NAME_NOBODY
) -> list[Row]:
    """Return the rows for several renewals. Those that would read alike share a row.

    That happens with things that are lent by count under one barcode, such as cables.

    `open_id` is the patron who is open at the counter, or None if nobody is. If it is given, each
    row for any other patron names them.
    """
    # Rows are compared by identity, so those that read alike are counted by their fields.
    counts: Counter[tuple[object, ...]] = Counter()
    rows_by_fields = {}
    for result in results:
        names_patron = open_id != _NAME_NOBODY and open_id != result.patron.id
        row = renewed(result, today, whose=names_patron)
        row_fields = astuple(row)
        rows_by_fields[row_fields] = row
        counts[row_fields] += 1
    return [
        replace(row, text=with_quantity(counts[row_fields], row.text))
        for row_fields, row in rows_by_fields.items()
    ]


def recalled(loan: LoanRecord, today: date) -> Row:
    """Return the row for a loan that was recalled, with its new due date."""
    return Row(RowTag.RECALL, loan.barcode, loan.title, note=f"due {dates.show(loan.due, today)}")


def moved(result: Moved, today: date) -> Row:
    """Return the row for moving the loans that were due on one day to another."""
    old_day = dates.show(result.day, today)
    new_day = dates.show(result.to, today)
    return Row(
        RowTag.MOVED, NO_CODE, f"{counted(result.count, 'loan')}, from {old_day} to {new_day}"
    )


def _checked_in(result: Returned) -> Row:
    """Return the row for a loan that has come back, or a lost copy that has turned up."""
    item = result.item
    patron = result.patron
    to_attend_to = []
    # A negative charge gives back what was charged when the copy was recorded as lost.
    if result.charged < 0:
        to_attend_to.append(f"Was lost: {money.show(-result.charged)} taken off the account")
    if patron and result.late:
        lateness = result.late
        if result.fine:
            lateness += f": fine {money.show(result.fine)}"
        to_attend_to.append(with_standing(lateness, patron))
    to_attend_to += _handling_notes(item, verb="Check")
    if result.fine_reversed:
        fine = money.show(result.fine_reversed)
        to_attend_to.append(f"Fine of {fine} reversed: it was already back")
    if result.credit:
        credit = money.show(result.credit)
        to_attend_to.append(f"They are {credit} in credit, which can be refunded")
    to_attend_to += result.standing_changes
    to_attend_to += result.warnings
    if item.status != ItemStatus.CIRCULATING:
        to_attend_to.append(f"Goes back to {item.status}")

    # What they still have is shown, but is no reason to ring.
    more = tuple(to_attend_to)
    if result.account and result.account.loans:
        more = (*more, _still_has(result.account))
    return Row(
        RowTag.FOUND if result.outcome == ReturnOutcome.FOUND else RowTag.IN,
        item.barcode,
        with_quantity(result.count, item.title),
        note=patron.name if patron else "",
        more=more,
        bell=bool(to_attend_to),
    )


def _not_on_loan(item: ItemRecord) -> Row:
    text = f"Not on loan: {item.title}"
    if item.status == ItemStatus.MAINTENANCE:
        text += " (in maintenance; /repaired puts it back)"
    elif item.status != ItemStatus.CIRCULATING:
        text += f" ({item.status})"
    return Row(RowTag.NOTE, item.barcode, text, bell=True)


def _still_has(account: Account) -> str:
    """Return a line that lists the first few titles that a patron still has on loan."""
    loans_by_title = Counter(loan.title for loan in account.loans)
    titles = [with_quantity(count, title) for title, count in loans_by_title.items()]
    line = f"Still has: {'; '.join(titles[:_MOST_TITLES_LISTED])}"
    unlisted = len(titles) - _MOST_TITLES_LISTED
    if unlisted > 0:
        line += f", and {unlisted} more"
    return line


def _handling_notes(item: ItemRecord, *, verb: str) -> list[str]:
    """Return what to look out for as a copy crosses the counter: its parts, and any damage.

    `verb` says what to do with the parts, such as "Check".
    """
    notes = []
    parts_present = [part for part in item.parts if part not in item.missing]
    if parts_present:
        notes.append(f"{verb} the parts: {', '.join(parts_present)}")
    if item.missing:
        notes.append(f"It lacks: {', '.join(item.missing)}")
    if item.condition == ItemCondition.DAMAGED:
        notes.append(f"Marked damaged: {item.notes}" if item.notes else "Marked damaged")
    return notes
