"""The top of the desk: the open patron, or what to do next."""

from collections.abc import Iterator, Sequence
from datetime import date

from textual.content import Content

from services.basics import dates, money
from services.basics.text import counted, printable, so_many
from services.desk import Mode, View
from services.store.records import (
    Account,
    BookingRecord,
    LoanRecord,
    PatronRecord,
    ReservationRecord,
    alike,
)
from tui.station.desk_queue import DeskQueue
from tui.widgets.line_view import Line, LineView, Span, spread
from tui.widgets.text_width import fit, wrap


class PatronPanel(LineView):
    def __init__(self, desk_queue: DeskQueue) -> None:
        super().__init__()
        self._desk_queue = desk_queue
        self._heading = ""

    def draw(self, width: int, height: int) -> Sequence[Line]:
        view = self._desk_queue.view
        if view.visit.choices:
            heading, lines = (
                f"Whose {view.visit.bin_barcode}?" if view.visit.bin_barcode else "Which patron?",
                _choices(view, width, height),
            )
        elif view.account:
            heading, lines = (
                naming(view.account.patron),
                _account(view.account, view.today, width, height),
            )
        elif view.returner and not view.drop_date:
            heading = f"RETURNS  from {view.returner.patron.name}"
            lines = _account(view.returner, view.today, width, height)
        else:
            heading, said = _advice(view)
            lines = [((part, tone),) for text, tone in said for part in wrap(text, width, 4)]
        if heading != self._heading:
            self._heading, self.border_title = heading, Content(printable(heading))
        return lines


def naming(patron: PatronRecord) -> str:
    return f"{patron.name}  {patron.code}  {patron.category}"


def figures(account: Account) -> list[Span]:
    """Good standing is said only when there is nothing else to say of it."""
    patron, late = account.patron, sum(bool(loan.late) for loan in account.loans)
    ready = sum(each.pickup_by is not None for each in account.reservations)
    waiting = len(account.reservations) - ready
    facts: list[tuple[object, Span]] = [
        (patron.blocked, (patron.standing, "alert")),
        (account.expired, (f"Expired {patron.expires_on}", "alert")),
        (True, (f"{len(account.loans)} on loan", "")),
        (late, (f"{late} overdue", "bad")),
        (account.balance, (money.show_balance(account.balance), "warn")),
        (account.accruing, (f"{money.show(account.accruing)} accruing", "")),
        (ready, (f"{counted(ready, 'reservation')} ready to collect", "warn")),
        (waiting and not ready, (f"waiting for {counted(waiting, 'title')}", "")),
        (
            not (patron.blocked or account.expired or late or account.balance > 0),
            (patron.standing, "good"),
        ),
    ]
    return [span for applies, span in facts if applies]


def _account(account: Account, today: date, width: int, height: int) -> list[Line]:
    notes = wrap(f"! {account.notes}", width, max(height // 4, 1)) if account.notes else []
    lines: list[Line] = [*(((part, "warn"),) for part in notes), *_packed(figures(account), width)]
    codes = max((len(each.barcode) for each in account.loans), default=0)
    rest = [_loan(each, today, codes, width) for each in alike(account.loans)]
    booked = [_booking(each, today, width) for each in account.bookings]
    # One that is about to be collected must not be lost below a long list of loans.
    rest = [*booked[:1], *rest, *booked[1:]]
    rest += [_reservation(each, today, width) for each in account.reservations]
    room = height - len(lines)
    if len(rest) < room // 2:
        return [*lines, (), *rest] if height > 10 else lines + rest
    if len(rest) > room:
        kept = rest[: max(room - 1, 0)]
        rest = [*kept, ((f"and {len(rest) - len(kept)} more. Ctrl+A shows them all", "dim"),)]
    return lines + rest


def _packed(spans: Sequence[Span], width: int) -> Iterator[Line]:
    line: Line = ()
    for span in spans:
        if line and sum(len(text) for text, _ in (*line, span)) > width:
            yield line
            line = ()
        line += (span, ("   ", ""))
    yield line


def _loan(loan: LoanRecord, today: date, codes: int, width: int) -> Line:
    when = (loan.late, "bad") if loan.late else (f"due {dates.show(loan.due, today)}", "")
    return spread([(f"{loan.barcode:{codes}}  {loan.title}", "")], [when], width)


def _booking(each: BookingRecord, today: date, width: int) -> Line:
    when = dates.show_period(each.start, each.end, today)
    tone = "bad" if each.short else "warn" * (each.start.date() <= today)
    what = so_many(each.count - each.collected, each.title)
    return spread([(f"Booked: {what}", "")], [("SHORT  " * bool(each.short) + when, tone)], width)


def _reservation(each: ReservationRecord, today: date, width: int) -> Line:
    if each.pickup_by:
        state = (f"collect by {dates.show(each.pickup_by, today)}", "warn")
    else:
        state = ("to be pulled" if each.barcode else f"number {each.place} in the queue", "dim")
    return spread([(f"Reserved: {each.title}", "")], [state], width)


def _choices(view: View, width: int, height: int) -> list[Line]:
    def line(patron: PatronRecord, is_chosen: bool) -> Line:
        marks = f"  {patron.standing}" * patron.blocked
        text = f"{fit(patron.name, width // 3)}  {fit(patron.code, 14)}  {patron.category}{marks}"
        return ((fit(f"{'›' if is_chosen else ' '} {text}", width), "chosen" * is_chosen),)

    lines = [line(each, at == view.visit.chosen) for at, each in enumerate(view.visit.choices)]
    return lines[max(view.visit.chosen - height + 1, 0) :]


def _advice(view: View) -> tuple[str, list[Span]]:
    if adding := view.new_copies:
        how = "label, then its serial number" if adding.takes_serials else "label"
        serials = "leaves out the" if adding.takes_serials else "takes each one's"
        return "Adding copies", [
            (f"Each new label becomes another {adding.model.title}", "warn"),
            (f"Scan each {how}.", ""),
            ("Ctrl+Z takes the last back, and F2 ends this.", ""),
            (f"/serials {serials} serial numbers.", "dim"),
        ]
    if view.mode is Mode.RENEWING:
        return "Renewals", [("Renewing each item scanned", "warn"), ("F2 or F3 ends this.", "")]
    if view.mode is Mode.STOCKTAKE:
        return "Stocktake", [
            (f"Stocktake of {view.shelf or 'any location'}", "warn"),
            ("Nothing is lent or returned. You can stop, and carry on another day.", ""),
            ("/stocktake LOCATION names the next shelf. F2 or F3 ends the sitting.", "dim"),
            ("An administrator sees what is missing or misplaced under F7, stocktake.", "dim"),
        ]
    if view.mode is Mode.RETURNS:
        day = view.drop_date
        dated = f"BOOK DROP: returns are dated {day:%A %d %B}. /drop off ends this." if day else ""
        return "RETURNS", [
            (dated, "banner") if dated else ("Taking items back", "bold"),
            ("Scan each item. A patron's card opens their checkout.", ""),
            ("", ""),
            ("After a scan: /damaged NOTE, /missing PART, /charge or /pay.", ""),
        ]
    return "Nobody is open", [
        ("Scan the patron's card, or type part of their name and press Enter.", "bold"),
        ("Then scan each item. There is nothing to finish.", ""),
        ("Type a title or a model to see how many are free.", ""),
        (
            f"F9 brings back {view.last_borrower.name}." if view.last_borrower else "",
            "warn" * view.was_closed_in_doubt,
        ),
    ]
