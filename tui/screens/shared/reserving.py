"""Placing, cancelling and reordering reservations, from whichever list they appear in."""

from collections.abc import Callable
from functools import partial

from services import DeskError, Override
from services.desk import rows
from services.store.records import Id, ReservationRecord
from tui.screens.shared.dialogs import override
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.picking import pick, pick_patron
from tui.screens.shared.tabs import ChosenRow
from tui.station.commands import Command
from tui.widgets import field

# This is only the form's limit. The service checks the place against the real queue.
_LAST_PLACE = 9999


def cancel_command(screen: ListScreen) -> Command:
    """Return the command that cancels the reservation in the chosen row."""
    session = screen.session

    def message(cancelled: ReservationRecord) -> str:
        if cancelled.on_shelf and session.is_staff:
            return f"Cancelled. Take {cancelled.barcode} off the hold shelf."
        return "Cancelled."

    def ask(_argument: str) -> None:
        row = screen.row
        # A patron's own list has no names, and a title's queue has no titles.
        what = " for ".join(row.values[key] for key in ("title", "name") if key in row.values)
        job = partial(session.site.reservations.cancel, session.actor, row.links["reservation"])
        screen.ask(f"Cancel the reservation: {what}?", job, message)

    return Command("cancel", "Cancel this reservation", ask, key="ctrl+x", label="Cancel")


def reorder_command(screen: ListScreen, key: str = "") -> Command:
    """Return the command that moves the chosen reservation to another place in its queue.

    It is shown in the footer only if it is given a key.
    """
    session = screen.session

    def open_form(_argument: str) -> None:
        row = screen.row
        if row.values["place"] is None:
            raise DeskError("A copy is already set aside for this reservation.")

        def save(values: FormValues) -> ReservationRecord:
            reservation_id = row.links["reservation"]
            # An empty field is sent as 0, which the service refuses with the places that there are.
            place = values["place"] or 0
            return session.site.reservations.move(session.actor, reservation_id, place)

        def tell(moved: ReservationRecord) -> None:
            screen.notify(f"{moved.patron.name} is now number {moved.place}.")

        place_field = field.number("place", "Place", 1, _LAST_PLACE, initial=row.values["place"])
        intro = [f"The place of {row.values['name']} in the queue."]
        screen.app.push_screen(
            Form(session, "Reorder", fields=[place_field], save=save, done=tell, intro=intro)
        )

    return Command(
        "reorder",
        "Move this in its queue",
        open_form,
        key=key,
        label="Reorder" if key else "",
        is_for_admins=True,
    )


def place_reservation(
    screen: ListScreen, patron: Id | None = None, title: int | None = None, item: Id | None = None
) -> None:
    """Reserve any copy of a title, or only one item, for a patron.

    Whichever of the patron and the title is not given is asked for, and then this is called again.
    A patron who has signed in always reserves for themselves.
    """
    session = screen.session
    reservations = session.site.reservations
    if patron is None and session.actor.patron_id:
        patron = Id(session.actor.patron_id)

    if patron is None:
        pick_patron(
            screen,
            "Reserve: who for?",
            lambda row: place_reservation(screen, row.links["patron"], title, item),
        )
    elif item:
        _reserve(screen, partial(reservations.place, session.actor, patron, item, this_copy=True))
    elif title:
        _reserve(screen, partial(reservations.place_title, session.actor, patron, title))
    else:
        _pick_what_to_reserve(screen, patron)


def _pick_what_to_reserve(screen: ListScreen, patron: Id) -> None:
    """Open the catalogue to choose from. A row links to an item only if its barcode was entered."""
    session = screen.session

    def reserve_any_copy(row: ChosenRow) -> None:
        item = row.links.get("item")
        if item:
            # Without `this_copy`, any copy of the item's title will do.
            _reserve(screen, partial(session.site.reservations.place, session.actor, patron, item))
        else:
            place_reservation(screen, patron, title=row.links["title"])

    def reserve_this_copy(_argument: str) -> None:
        item = picker.row.links.get("item")
        if item is None:
            raise DeskError("Type the copy's barcode first, without Enter.")
        picker.dismiss()
        place_reservation(screen, patron, item=item)

    picker = pick(
        screen,
        "Reserve: which title?",
        source="catalogue",
        prompt="Scan a copy, or search",
        then=reserve_any_copy,
    )
    picker.actions = [
        Command(
            "this-copy",
            "Reserve this copy only",
            reserve_this_copy,
            key="ctrl+k",
            label="This copy only",
        )
    ]


def _reserve(screen: ListScreen, place_it: Callable[..., ReservationRecord]) -> None:
    """Place a reservation, and offer an administrator's override if it is refused.

    `place_it` is the call to the service, with every argument filled in except `override`.
    """
    session = screen.session

    def attempt(given: Override | None = None) -> ReservationRecord:
        return place_it(override=given)

    def tell(reservation: ReservationRecord) -> None:
        # This borrows the words of the scan log's row. The first of its further lines says where
        # the reservation stands, and the rest are warnings.
        row = rows.reserved(reservation, code="", today=session.today)
        place_in_queue, *warnings = row.more
        screen.tell_saved(f"Reserved {reservation.title}. {place_in_queue}.", warnings)
        screen.catch_up()

    def offer_override(error: Exception) -> None:
        override.offer_override(screen, session, job=attempt, done=tell, error=error)

    session.jobs.run_while_input_waits(attempt, done=tell, failed=offer_override)
