"""Making, changing and cancelling bookings, from whichever list they appear in.

A booking promises a patron some copies of a title for a stated time. It is short if there will not
be enough copies by then. A week of a weekly booking clashes if it cannot be booked.
"""

from collections.abc import Callable
from datetime import datetime
from functools import partial
from typing import NamedTuple

from services import DeskError, Override
from services.basics import dates
from services.basics.text import counted
from services.circulation import stock
from services.circulation.bookings import Series, TitleId
from services.desk import rows
from services.store.records import BookingRecord, Id
from tui.screens.shared.dialogs.override import OverridableForm
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.picking import pick_patron
from tui.station.commands import Command
from tui.widgets import field
from tui.widgets.field import Field

_MAX_CLASHES_LISTED = 6


class _WeeklyAttempt(NamedTuple):
    """What came of asking for a weekly booking. If any week clashed, none was booked."""

    series: Series
    book_free_weeks: Callable[[], Series]


def start_booking(
    screen: ListScreen, title_id: int, title: str, start: datetime | None, end: datetime | None
) -> None:
    """Open the form that books this title, filled in with any times given.

    Staff are first asked who it is for. A patron who has signed in books for themselves.
    """
    session = screen.session

    def open_form(patron: Id, name: str) -> None:
        until = field.day(
            "until", "Weekly until", session.today, session.policy.month_first, past=False
        )
        form = OverridableForm(
            session,
            "New booking",
            fields=[*_booking_fields(start, end, count=1), until],
            save=partial(_book, screen, patron, TitleId(title_id)),
            done=partial(_tell_outcome, screen),
            intro=[f"{title}, for {name}."],
            verb="Book",
        )
        screen.app.push_screen(form)

    if session.actor.patron_id:
        open_form(Id(session.actor.patron_id), session.actor.name)
    else:
        pick_patron(
            screen,
            f"Book {title}: who for?",
            lambda row: open_form(row.links["patron"], row.values["name"]),
        )


def booking_commands(screen: ListScreen) -> list[Command]:
    """Return the commands that change and cancel the booking in the chosen row."""
    session = screen.session
    bookings = session.site.bookings

    def chosen_number() -> int:
        if "booking" not in screen.row.links:
            raise DeskError("This row is a loan, and no booking.")
        return screen.row.links["booking"]

    def change(_argument: str) -> None:
        read_booking = partial(bookings.get, session.actor, chosen_number())
        session.jobs.run_while_input_waits(read_booking, done=partial(_open_change_form, screen))

    def cancel(_argument: str) -> None:
        number = chosen_number()
        question = f"Cancel booking {number}, of {screen.row.values['title']}?"
        screen.ask(question, partial(bookings.cancel, session.actor, number), "Cancelled.")

    return [
        Command("change", "Move or change this booking", change, key="ctrl+e", label="Change"),
        Command("cancel", "Cancel this booking", cancel, key="ctrl+x", label="Cancel"),
    ]


def _open_change_form(screen: ListScreen, booking: BookingRecord) -> None:
    session = screen.session
    fields = _booking_fields(booking.start, booking.end, booking.count)

    def save(values: FormValues, override: Override | None) -> BookingRecord:
        # Only what was edited is sent, so that a new start by itself moves the end too.
        edits = {edited.name: values[edited.name] for edited in fields if edited.is_changed}
        return session.site.bookings.change(
            session.actor, booking.number, **edits, override=override
        )

    form = OverridableForm(
        session,
        f"Booking {booking.number}",
        fields=fields,
        save=save,
        done=partial(_tell_booked, screen),
        intro=[f"{booking.title}. A new start alone keeps its length."],
    )
    screen.app.push_screen(form)


def _booking_fields(start: datetime | None, end: datetime | None, count: int) -> list[Field]:
    return [
        _time_field("start", "From", hint="Such as thu 10:00, or tomorrow 2pm", initial=start),
        _time_field("end", "To", hint="Such as 12:00, +2h or fri 10:00", initial=end),
        field.number("count", "How many", low=1, high=stock.MOST_AT_ONCE, initial=count),
    ]


def _time_field(name: str, label: str, *, hint: str, initial: datetime | None) -> Field:
    """Return a field for a moment. What is typed in it is left for the services to read."""

    def show(moment: datetime | None) -> str:
        return f"{moment:%a %d %b %Y %H:%M}" if moment else ""

    return Field(
        name, label, hint=hint, initial=initial, required=True, short=True, replaces=True, show=show
    )


def _book(
    screen: ListScreen, patron: Id, title: TitleId, values: FormValues, override: Override | None
) -> BookingRecord | _WeeklyAttempt:
    """Book what the form asks for. This runs away from the event loop."""
    actor = screen.session.actor
    bookings = screen.session.site.bookings
    wanted = {"start": values["start"], "end": values["end"], "count": values["count"] or 1}
    if not values["until"]:
        return bookings.book(actor, patron, title, **wanted, override=override)
    book_weekly = partial(
        bookings.book_weekly, actor, patron, title, **wanted, until=values["until"]
    )
    return _WeeklyAttempt(book_weekly(), book_free_weeks=partial(book_weekly, skip_clashes=True))


def _tell_outcome(screen: ListScreen, outcome: BookingRecord | _WeeklyAttempt) -> None:
    """Say what was booked or, if some weeks clash, list them and offer to book the others."""
    if isinstance(outcome, BookingRecord):
        _tell_booked(screen, outcome)
        return
    today = screen.session.today

    def describe(series: Series) -> str:
        return rows.in_a_line(rows.series(series, today))

    series = outcome.series
    if not series.clashes:
        screen.notify(describe(series))
        return
    clashes = [f"{dates.show(start, today)}: {why}" for start, why in series.clashes]
    question = f"{counted(len(clashes), 'week')} cannot be booked. Book the other {series.free}?"
    book_the_others = partial(screen.act, outcome.book_free_weeks, describe)
    screen.app.push_screen(Question(question, book_the_others, clashes[:_MAX_CLASHES_LISTED]))


def _tell_booked(screen: ListScreen, booking: BookingRecord) -> None:
    message = f"Booking {booking.number}: {rows.booked_for(booking, screen.session.today)}."
    warnings = [f"It is {booking.short} short."] if booking.short else []
    screen.tell_saved(message, warnings)
