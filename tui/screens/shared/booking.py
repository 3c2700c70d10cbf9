"""Making, changing and cancelling bookings, from whichever list."""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import Any

from services import DeskError, Override
from services.basics import dates
from services.basics.text import counted
from services.circulation import stock
from services.circulation.bookings import Series, TitleId
from services.desk import rows
from services.store.records import BookingRecord, Id
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.dialogs.override import OverridableForm
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.form_screen import Values
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.picking import pick
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field

_MOST_LISTED = 6


def begin(
    screen: ListScreen, title_id: int, title: str, start: datetime | None, end: datetime | None
) -> None:
    """Staff are asked first who it is for."""
    session = screen.session

    def show(patron: Id, name: str) -> None:
        screen.app.push_screen(
            _form(screen, patron, TitleId(title_id), f"{title}, for {name}.", start, end)
        )

    if session.actor.patron_id:
        show(Id(session.actor.patron_id), session.actor.name)
    else:
        asked = (f"Book {title}: who for?", "patron-search", "Scan a card, or type a name")
        pick(screen, *asked, lambda row: show(row.links["patron"], row.values["name"]))


def changes(screen: ListScreen) -> list[Command]:
    session, bookings = screen.session, screen.session.site.bookings

    def number() -> int:
        if "booking" not in screen.row.links:
            raise DeskError("This row is a loan, and no booking.")
        return screen.row.links["booking"]

    def cancel(_: str) -> None:
        question = f"Cancel booking {number()}, of {screen.row.values['title']}?"
        screen.ask(question, partial(bookings.cancel, session.actor, number()), "Cancelled.")

    def edit(was: BookingRecord) -> None:
        fields = _fields(session, was.start, was.end, was.count)

        def save(values: Values, by: Override | None) -> BookingRecord:
            given = {each.name: values[each.name] for each in fields if each.is_changed}
            return bookings.change(session.actor, was.number, **given, override=by)

        intro = [f"{was.title}. A new start alone keeps its length."]
        heading = f"Booking {was.number}"
        screen.app.push_screen(
            OverridableForm(session, heading, fields, save, partial(_tell, screen), intro)
        )

    def change(_: str) -> None:
        session.jobs.work(partial(bookings.get, session.actor, number()), edit)

    return [
        Command("change", "Move or change this booking", change, "ctrl+e", "Change"),
        Command("cancel", "Cancel this booking", cancel, "ctrl+x", "Cancel"),
    ]


def _fields(
    session: UserSession, start: datetime | None, end: datetime | None, count: int
) -> list[Field]:
    def when(name: str, label: str, hint: str, initial: datetime | None) -> Field:
        def show(at: Any) -> str:
            return f"{at:%a %d %b %Y %H:%M}" if at else ""

        return Field(
            name, label, hint, initial, required=True, short=True, replaces=True, show=show
        )

    return [
        when("start", "From", "Such as thu 10:00, or tomorrow 2pm", start),
        when("end", "To", "Such as 12:00, +2h or fri 10:00", end),
        field.number("count", "How many", 1, stock.MOST_AT_ONCE, count),
    ]


def _form(
    screen: ListScreen,
    patron: Id,
    model: TitleId,
    intro: str,
    start: datetime | None,
    end: datetime | None,
) -> Form:
    session, bookings = screen.session, screen.session.site.bookings
    weekly: Callable[..., Series]

    def save(values: Values, by: Override | None) -> BookingRecord | Series:
        nonlocal weekly
        asked = (session.actor, patron, model, values["start"], values["end"])
        if not values["until"]:
            return bookings.book(*asked, count=values["count"] or 1, override=by)
        weekly = partial(bookings.book_weekly, *asked, values["until"], count=values["count"] or 1)
        return weekly()

    def said(series: Series) -> str:
        return rows.in_a_line(rows.series(series, session.today))

    def done(made: BookingRecord | Series) -> None:
        if isinstance(made, BookingRecord):
            _tell(screen, made)
        elif not made.clashes:
            screen.notify(said(made))
        else:
            clashes = [f"{dates.show(at, session.today)}: {why}" for at, why in made.clashes]
            question = (
                f"{counted(len(clashes), 'week')} cannot be booked. Book the other {made.free}?"
            )
            act = partial(screen.act, partial(weekly, skip_clashes=True), said)
            screen.app.push_screen(Question(question, act, clashes[:_MOST_LISTED]))

    until = field.day(
        "until", "Weekly until", session.today, session.policy.month_first, past=False
    )
    fields = [*_fields(session, start, end, 1), until]
    return OverridableForm(session, "New booking", fields, save, done, [intro], "Book")


def _tell(screen: ListScreen, made: BookingRecord) -> None:
    said = f"Booking {made.number}: {rows.booked_for(made, screen.session.today)}."
    screen.tell_saved(said, [f"It is {made.short} short."] * bool(made.short))
