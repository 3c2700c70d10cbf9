"""How each result reads: a tag, a code, and a line of text."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import astuple, dataclass, replace
from datetime import date

from services.basics import dates, money
from services.basics.errors import Refused, UnknownCode
from services.basics.text import counted, so_many
from services.catalogue.stocktake import Seen
from services.catalogue.title_availability import Answer
from services.circulation.bookings import Series
from services.circulation.cashing_up import Takings
from services.circulation.ledger import METHODS
from services.circulation.lending import Lost, Marked, Moved
from services.circulation.undo import Undone
from services.store.records import (
    Account,
    BookingRecord,
    ItemRecord,
    Lent,
    LoanRecord,
    PatronRecord,
    Renewed,
    ReservationRecord,
    Returned,
    Saved,
)

_MOST_LISTED = 20


# Compared by identity: two refusals can read alike and only one be next to override.
@dataclass(frozen=True, eq=False)
class Row:
    tag: str
    code: str
    text: str
    # Set at the right. A long `text` is cut short to make room for it; without one it wraps.
    note: str = ""
    more: tuple[str, ...] = ()
    # The clerk has to look up from the counter.
    bell: bool = False


def in_a_line(row: Row) -> str:
    """For where there is no log to show it in."""
    return ". ".join([f"{row.tag} {row.code} {row.text}  {row.note}".strip(), *row.more])


def stop(code: str, text: str) -> Row:
    return Row("STOP", code, text.removesuffix("."), bell=True)


def failure(error: Exception, code: str = "") -> Row:
    if isinstance(error, UnknownCode):
        return stop(error.code, error.reason)
    if isinstance(error, Refused) and error.refusals[0].name == "just-lent":
        return Row("AGAIN", error.barcode, str(error))
    return stop(error.barcode if isinstance(error, Refused) else code, str(error))


def opened(account: Account, today: date) -> Row:
    patron = account.patron
    ready = [
        f"To collect by {dates.show(each.pickup_by, today)}: {each.title} "
        f"({each.barcode}, on the hold shelf)"
        for each in account.reservations
        if each.pickup_by
    ]
    to_pull = [
        f"Set aside: {each.title} ({each.barcode}, not yet pulled)"
        for each in account.reservations
        if each.barcode and not each.on_shelf
    ]
    booked = [
        f"Booking {each.number}: {booked_for(each, today)}"
        + f". {each.short} short" * bool(each.short)
        for each in account.bookings[:3]
    ]
    is_today = any(each.start.date() <= today for each in account.bookings)
    more = (*booked, *ready, *to_pull, *([f"Note: {account.notes}"] if account.notes else []))
    standing = patron.standing if patron.blocked else "Expired" * account.expired
    return Row(
        "CARD", patron.code, patron.name, standing, more, bool(ready or standing or is_today)
    )


def lent(result: Lent, today: date) -> list[Row]:
    more = (
        *_handling(result.item, "Hand over"),
        *(
            f"Take {barcode} off the hold shelf and scan it on Returns"
            for barcode in result.released
        ),
        *result.warnings,
    )
    due = f"due {dates.show(result.loan.due, today)}" if result.loan else "to keep"
    what = so_many(result.count, result.item.title)
    filled = (f"For booking {result.booking}",) * bool(result.booking)
    row = Row("OUT", result.item.barcode, what, due, (*filled, *more), bool(more))
    return [_back(result.taken_back), row] if result.taken_back else [row]


def returned(result: Returned, today: date) -> list[Row]:
    item, hold = result.item, result.hold
    if result.outcome == "again":
        where = f". Hold shelf {_until(hold, today)}" if hold else ""
        return [Row("AGAIN", item.barcode, f"Already checked in a moment ago{where}")]
    holds = [held(item, hold, today)] if hold else []
    if result.outcome in ("returned", "found"):
        return [_back(result), *holds]
    if result.outcome == "shelved":
        return holds or [Row("NOTE", item.barcode, f"Off the hold shelf. Reshelve {item.title}")]
    status = {"circulating": "", "maintenance": " (in maintenance; /repaired puts it back)"}
    why = status.get(item.status, f" ({item.status})")
    return holds or [Row("NOTE", item.barcode, f"Not on loan: {item.title}{why}", bell=True)]


def held(item: ItemRecord, hold: ReservationRecord, today: date) -> Row:
    where = f"Hold shelf {_until(hold, today)}"
    if not hold.on_shelf:
        where = f"Set aside {_until(hold, today)}. Scan it on Returns"
    return Row("HOLD", item.barcode, where, more=(item.title,), bell=True)


def renewed(result: Renewed, today: date, *, whose: bool = False) -> Row:
    """`whose` names the patron, for when they are not the one who is open."""
    loan, due = result.loan, dates.show(result.loan.due, today)
    if result.refused:
        return stop(loan.barcode, f"Not renewed: {result.refused}. {loan.title} is due {due}")
    late = (f"It was late: fine {money.show(result.fine)}",) if result.fine else ()
    more = (*late, *result.warnings, *result.standing_changes)
    named = (f"For {result.patron.name}{_now(result.patron)}",) if whose else ()
    return Row("RENEW", loan.barcode, loan.title, f"due {due}", (*named, *more), bool(more))


def all_renewed(results: Iterable[Renewed], today: date, open_id: int | None = 0) -> list[Row]:
    """Things from one bin that fared alike share a row. Patrons but `open_id` are named."""
    shown = (renewed(each, today, whose=open_id not in (0, each.patron.id)) for each in results)
    alike = Counter(astuple(row) for row in shown)
    return [_times(Row(*values), count) for values, count in alike.items()]


def _times(row: Row, count: int) -> Row:
    return replace(row, text=so_many(count, row.text))


def moved(result: Moved, today: date) -> Row:
    days = (dates.show(each, today) for each in (result.day, result.to))
    return Row("MOVED", "", f"{counted(result.count, 'loan')}, from {' to '.join(days)}")


def reserved(result: ReservationRecord, code: str, today: date) -> Row:
    if result.barcode:
        state = (
            f"Copy {result.barcode} is set aside {_until(result, today)}. It is on the pull list"
        )
    else:
        state = f"{result.patron.name} is number {result.place} in the queue"
    return Row("QUEUE", code, result.title, "", (state, *result.warnings), bool(result.warnings))


def booked_for(each: BookingRecord, today: date) -> str:
    what = so_many(each.count - each.collected or each.count, each.title)
    copy = f" ({each.barcode})" * bool(each.barcode)
    return f"{what}{copy}, {dates.show_period(each.start, each.end, today)}"


def booking(tag: str, each: BookingRecord, today: date) -> Row:
    short = (f"It is {each.short} short",) * bool(each.short)
    return Row(tag, f"No. {each.number}", booked_for(each, today), "", short, bool(short))


def series(made: Series, today: date) -> Row:
    if not made.booked:
        return stop("", "None of those weeks is free any more")
    last = dates.show(made.booked[-1].start.date(), today)
    more = (f"And weekly to {last}: {len(made.booked)} in all",)
    return replace(booking("BOOK", made.booked[0], today), more=more)


def clashes(found: Series, today: date) -> list[Row]:
    return [stop(dates.show(at.date(), today), why) for at, why in found.clashes]


def recalled(loan: LoanRecord, today: date) -> Row:
    return Row("RECALL", loan.barcode, loan.title, f"due {dates.show(loan.due, today)}")


def lost(result: Lost) -> Row:
    if result.patron is None:
        state = "It was not on loan, so nobody is charged"
    elif result.charged and result.late:
        fined = f"{result.patron.name} is fined {money.show(result.charged)}"
        state = f"It has no replacement price. {result.late}: {fined}"
    elif result.charged:
        state = f"{result.patron.name} is charged {money.show(result.charged)}{_now(result.patron)}"
    else:
        state = f"It has no replacement price, so {result.patron.name} is not charged"
    changes = (*result.standing_changes, *result.queue_changes)
    return Row("LOST", result.item.barcode, result.item.title, "", (state, *changes), bool(changes))


def marked(result: Marked, how: str, today: date) -> list[Row]:
    words = {"damaged": "Marked damaged", "maintenance": "Sent for maintenance"}.get(
        how, "Repaired"
    )
    said, flags = f"{words}: {result.item.title}", result.warnings
    row = Row("MARK", result.item.barcode, said, "", flags, bool(flags))
    return [row, held(result.item, result.hold, today)] if result.hold else [row]


def kit(result: Marked, today: date) -> list[Row]:
    item, hold = result.item, result.hold
    state = f"lacks: {', '.join(item.missing)}" if item.missing else "is whole"
    row = Row(
        "MARK", item.barcode, f"{item.title} {state}", "", result.warnings, bool(result.warnings)
    )
    if hold and item.missing:
        return [replace(row, more=(f"It is still set aside for {hold.patron.name}",), bell=True)]
    return [row, held(item, hold, today)] if hold else [row]


def added(saved: Saved[ItemRecord], note: str = "") -> Row:
    item = saved.record
    return Row("ADD", item.barcode, item.title, note, saved.warnings, bool(saved.warnings))


def settled(tag: str, cents: int, account: Account, method: str = "") -> Row:
    patron, now = account.patron, money.show_balance(account.balance)
    said = " ".join(filter(None, (money.show(cents), method, "for", patron.name)))
    return Row(tag, patron.code, said, now, account.standing_changes)


def cashed_up(takings: Takings, today: date) -> Row:
    since = f"since {dates.show(takings.since, today)}" if takings.since else "so far"
    lines = [", ".join(f"{method} {money.show(getattr(takings, method))}" for method in METHODS)]
    if takings.undone:
        lines.append(f"Payments undone, not in the total: {money.show(takings.undone)}")
    if takings.undone_refunds:
        lines.append(f"Refunds undone, not in the total: {money.show(takings.undone_refunds)}")
    return Row("CASH", takings.who, f"Taken {since}", money.show(takings.total), tuple(lines))


def answered(answer: Answer, today: date) -> Row:
    state = f"{answer.free} of {answer.total} free"
    if not answer.free:
        state = "none" if answer.total else "no copies"
        state += " free" * bool(answer.total and not (answer.next_back or answer.overdue))
        if back := answer.next_back:
            state += f"; next back {dates.show(back, today).removeprefix('today ')}"
        state += f"; {answer.overdue} overdue" * bool(answer.overdue)
    return Row("FIND", answer.barcode, f"{answer.title}: {state}")


def seen(result: Seen) -> Row:
    item = result.item
    if result.findings:
        return Row("CHECK", item.barcode, item.title, more=result.findings, bell=True)
    if result.before:
        return Row("AGAIN", item.barcode, f"Already counted: {item.title}")
    return Row("SEEN", item.barcode, item.title)


def undone(result: Undone) -> list[Row]:
    """Return a row for each item of the undone action, or one row if it was about no item.

    None has a note at the right, so a narrow screen wraps the text and cuts nothing off.
    """
    heading = f"{result.action.capitalize()} undone"
    patron = result.patron
    for_patron = f" for {patron.name}" if patron else ""
    patron_code = patron.code if patron else ""
    postings = result.postings

    if postings and postings[0].name == result.action:
        text = f"{heading}: {postings[0].shown_amount}{for_patron}"
        undo_rows = [Row("UNDO", patron_code, text)]
        postings = postings[1:]
    elif len(set(result.items)) > _MOST_LISTED:
        undo_rows = [Row("UNDO", "", f"{heading}: {len(result.items)} loans{for_patron}")]
    elif result.items:
        undo_rows = [
            Row("UNDO", barcode, f"{heading}: {so_many(count, title)}{for_patron}")
            for (barcode, title), count in Counter(result.items).items()
        ]
    else:
        detail = f": {result.detail}" if result.detail else ""
        undo_rows = [Row("UNDO", patron_code, f"{heading}{detail}{for_patron}")]

    money_lines = [
        f"Also undone: {posting.name} of {posting.shown_amount} for {posting.patron_name}"
        for posting in postings
    ]
    more = (*money_lines, *result.standing_changes)
    undo_rows[-1] = replace(undo_rows[-1], more=more, bell=bool(result.standing_changes))
    return undo_rows


def _back(result: Returned) -> Row:
    item, patron = result.item, result.patron
    more = list(_handling(item, "Check"))
    if patron and result.late:
        fine = f": fine {money.show(result.fine)}" if result.fine else ""
        more.insert(0, f"{result.late}{fine}{_now(patron)}")
    if result.charged < 0:
        more.insert(0, f"Was lost: {money.show(-result.charged)} taken off the account")
    if result.fine_reversed:
        more.append(f"Fine of {money.show(result.fine_reversed)} reversed: it was already back")
    if result.credit:
        more.append(f"They are {money.show(result.credit)} in credit, which can be refunded")
    more += (*result.standing_changes, *result.warnings)
    if item.status != "circulating":
        more.append(f"Goes back to {item.status}")
    tag = "FOUND" if result.outcome == "found" else "IN"
    what, who = so_many(result.count, item.title), patron.name if patron else ""
    return Row(tag, item.barcode, what, who, (*more, *_still_has(result.account)), bool(more))


def _still_has(account: Account | None) -> tuple[str, ...]:
    titles = Counter(each.title for each in (account.loans if account else ()))
    named = [so_many(count, title) for title, count in titles.items()]
    rest = f", and {len(named) - 3} more" if named[3:] else ""
    return (f"Still has: {'; '.join(named[:3])}{rest}",) if named else ()


def _handling(item: ItemRecord, verb: str) -> tuple[str, ...]:
    there = [each for each in item.parts if each not in item.missing]
    parts: tuple[str, ...] = (f"{verb} the parts: {', '.join(there)}",) if there else ()
    parts += (f"It lacks: {', '.join(item.missing)}",) if item.missing else ()
    damage = f"Marked damaged: {item.notes}".removesuffix(": ")
    return (*parts, damage) if item.condition == "damaged" else parts


def _now(patron: PatronRecord) -> str:
    return f". {patron.standing}" if patron.blocked else ""


def _until(hold: ReservationRecord, today: date) -> str:
    until = f" until {dates.show(hold.pickup_by, today)}" if hold.pickup_by else ""
    return f"for {hold.patron.name}{until}"
