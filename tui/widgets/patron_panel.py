"""The panel at the top of the desk: the open patron's account, or else what to do next.

The open patron is the one whose card was scanned, and to whom the next items will be lent.
"""

from collections.abc import Iterator, Sequence
from datetime import date

from textual.content import Content

from services.basics import dates, money
from services.basics.text import counted, printable, with_quantity
from services.desk import View
from services.store.records import (
    Account,
    BookingRecord,
    LoanRecord,
    PatronRecord,
    ReservationRecord,
    group_alike_loans,
)
from tui.station.desk_queue import DeskQueue
from tui.widgets.desk_advice import advice_for
from tui.widgets.line_view import BLANK_LINE, Line, LineView, Span, spread
from tui.widgets.text_width import fit, wrap
from tui.widgets.tones import Tone

_MOST_LINES_OF_PARAGRAPH = 4
# A panel that is no taller than this has no blank line to spare.
_SHORT_PANEL_HEIGHT = 10
_PATRON_CODE_WIDTH = 14
_BETWEEN_FIGURES: Span = ("   ", Tone.PLAIN)


class PatronPanel(LineView):
    """The widget that shows who is at the counter. It is redrawn after every scan."""

    def __init__(self, desk_queue: DeskQueue) -> None:
        super().__init__()
        self._desk_queue = desk_queue
        self._heading = ""

    def draw(self, width: int, height: int) -> Sequence[Line]:
        view = self._desk_queue.view
        if view.visit.choices:
            # A bin holds like things, such as cables, that share one barcode. Several patrons may
            # have one out, so the clerk is asked whose has come back.
            bin_barcode = view.visit.bin_barcode
            self._set_heading(f"Whose {bin_barcode}?" if bin_barcode else "Which patron?")
            return _choice_lines(view, width, height)
        if view.account:
            self._set_heading(patron_heading(view.account.patron))
            return _account_lines(view.account, view.today, width, height)
        # The returner is whoever has just returned something. While returns are being backdated
        # to a `drop_date`, the panel instead keeps the banner that warns of it.
        if view.returner and not view.drop_date:
            self._set_heading(f"RETURNS  from {view.returner.patron.name}")
            return _account_lines(view.returner, view.today, width, height)

        advice = advice_for(view)
        self._set_heading(advice.heading)
        lines = []
        for text, tone in advice.paragraphs:
            lines += _wrapped_lines(text, tone, width, most=_MOST_LINES_OF_PARAGRAPH)
        return lines

    def _set_heading(self, heading: str) -> None:
        # Setting the title repaints the whole panel, even if it is the same as before.
        if heading != self._heading:
            self._heading = heading
            self.border_title = Content(printable(heading))


def patron_heading(patron: PatronRecord) -> str:
    """Return a patron's name, ID and category, for the top of their account."""
    return f"{patron.name}  {patron.code}  {patron.category}"


def account_figures(account: Account) -> list[Span]:
    """Return the short phrases that sum up an account, such as "3 on loan" and "1 overdue".

    A patron's standing is whether they may borrow. It comes first if they are blocked. Good
    standing comes last, and is mentioned only if nothing is expired, overdue or owed.
    """
    patron = account.patron
    overdue_count = sum(1 for loan in account.loans if loan.late)
    # A reservation gets its `pickup_by` date when its copy reaches the hold shelf.
    ready_count = sum(1 for reservation in account.reservations if reservation.pickup_by)
    waiting_count = len(account.reservations) - ready_count

    figures: list[Span] = []
    if patron.blocked:
        figures.append((patron.standing, Tone.ALERT))
    if account.expired:
        figures.append((f"Expired {patron.expires_on}", Tone.ALERT))
    figures.append((f"{len(account.loans)} on loan", Tone.PLAIN))
    if overdue_count:
        figures.append((f"{overdue_count} overdue", Tone.BAD))
    if account.balance:
        figures.append((money.show_balance(account.balance), Tone.WARN))
    if account.accruing:
        figures.append((f"{money.show(account.accruing)} accruing", Tone.PLAIN))
    if ready_count:
        figures.append((f"{counted(ready_count, 'reservation')} ready to collect", Tone.WARN))
    elif waiting_count:
        figures.append((f"waiting for {counted(waiting_count, 'title')}", Tone.PLAIN))
    has_problem = patron.blocked or account.expired or overdue_count or account.balance > 0
    if not has_problem:
        figures.append((patron.standing, Tone.GOOD))
    return figures


def _account_lines(account: Account, today: date, width: int, height: int) -> list[Line]:
    """Return the patron's notes and figures, and under them as many of their items as fit."""
    summary: list[Line] = []
    if account.notes:
        quarter_of_panel = max(height // 4, 1)
        summary += _wrapped_lines(f"! {account.notes}", Tone.WARN, width, most=quarter_of_panel)
    summary += _pack_into_lines(account_figures(account), width)

    items = _item_lines(account, today, width)
    room = height - len(summary)
    if len(items) > room:
        # The last line is kept for saying how many more there are.
        shown = items[: max(room - 1, 0)]
        how_to_see_more = f"and {len(items) - len(shown)} more. Ctrl+A shows them all"
        return [*summary, *shown, ((how_to_see_more, Tone.DIM),)]
    has_room_to_spare = len(items) < room // 2 and height > _SHORT_PANEL_HEIGHT
    if has_room_to_spare:
        return [*summary, BLANK_LINE, *items]
    return summary + items


def _item_lines(account: Account, today: date, width: int) -> list[Line]:
    """Return a line for each of the patron's loans, bookings and reservations."""
    barcode_width = max((len(loan.barcode) for loan in account.loans), default=0)
    loans = [
        _loan_line(loan, today, barcode_width, width) for loan in group_alike_loans(account.loans)
    ]
    bookings = [_booking_line(booking, today, width) for booking in account.bookings]
    reservations = [
        _reservation_line(reservation, today, width) for reservation in account.reservations
    ]
    # The first booking may be about to be collected, and must not be lost below many loans.
    return [*bookings[:1], *loans, *bookings[1:], *reservations]


def _wrapped_lines(text: str, tone: Tone, width: int, *, most: int) -> list[Line]:
    return [((part, tone),) for part in wrap(text, width, most)]


def _pack_into_lines(figures: Sequence[Span], width: int) -> Iterator[Line]:
    """Set the figures side by side, and start a new line for one that would not fit."""
    line = BLANK_LINE
    for figure in figures:
        width_with_figure = sum(len(text) for text, _ in (*line, figure))
        if line and width_with_figure > width:
            yield line
            line = BLANK_LINE
        line += (figure, _BETWEEN_FIGURES)
    yield line


def _loan_line(loan: LoanRecord, today: date, barcode_width: int, width: int) -> Line:
    item = (f"{loan.barcode:{barcode_width}}  {loan.title}", Tone.PLAIN)
    if loan.late:
        return spread([item], [(loan.late, Tone.BAD)], width)
    return spread([item], [(f"due {dates.show(loan.due, today)}", Tone.PLAIN)], width)


def _booking_line(booking: BookingRecord, today: date, width: int) -> Line:
    period = dates.show_period(booking.start, booking.end, today)
    if booking.short:
        # As things stand, some of the booked copies will not be there.
        when = (f"SHORT  {period}", Tone.BAD)
    elif booking.start.date() <= today:
        when = (period, Tone.WARN)
    else:
        when = (period, Tone.PLAIN)
    uncollected = with_quantity(booking.count - booking.collected, booking.title)
    return spread([(f"Booked: {uncollected}", Tone.PLAIN)], [when], width)


def _reservation_line(reservation: ReservationRecord, today: date, width: int) -> Line:
    if reservation.pickup_by:
        state = (f"collect by {dates.show(reservation.pickup_by, today)}", Tone.WARN)
    elif reservation.barcode:
        # A copy has been set aside, but has yet to be fetched from its shelf.
        state = ("to be pulled", Tone.DIM)
    else:
        state = (f"number {reservation.place} in the queue", Tone.DIM)
    return spread([(f"Reserved: {reservation.title}", Tone.PLAIN)], [state], width)


def _choice_lines(view: View, width: int, height: int) -> list[Line]:
    """Return the patrons to choose between, scrolled so that the chosen one is in view."""
    chosen = view.visit.chosen
    lines = [
        _choice_line(patron, width, is_chosen=index == chosen)
        for index, patron in enumerate(view.visit.choices)
    ]
    first_in_view = max(chosen - height + 1, 0)
    return lines[first_in_view:]


def _choice_line(patron: PatronRecord, width: int, *, is_chosen: bool) -> Line:
    name = fit(patron.name, width // 3)
    text = f"{name}  {fit(patron.code, _PATRON_CODE_WIDTH)}  {patron.category}"
    if patron.blocked:
        text += f"  {patron.standing}"
    if is_chosen:
        return ((fit(f"› {text}", width), Tone.CHOSEN),)
    return ((fit(f"  {text}", width), Tone.PLAIN),)
