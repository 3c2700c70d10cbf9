"""Placing, cancelling and reordering reservations, from whichever list."""

from collections.abc import Callable
from functools import partial

from services import DeskError, Override
from services.desk import rows
from services.store.records import Id, ReservationRecord
from tui.screens.shared.dialogs import override
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.picking import pick
from tui.screens.shared.tabs import ChosenRow
from tui.station.commands import Command
from tui.widgets import field


def cancel(screen: ListScreen) -> Command:
    session = screen.session

    def said(gone: ReservationRecord) -> str:
        to_clear = gone.on_shelf and session.is_staff
        return "Cancelled." + f" Take {gone.barcode} off the hold shelf." * to_clear

    def run(_: str) -> None:
        row = screen.row
        what = " for ".join(row.values[key] for key in ("title", "name") if key in row.values)
        job = partial(session.site.reservations.cancel, session.actor, row.links["reservation"])
        screen.ask(f"Cancel the reservation: {what}?", job, said)

    return Command("cancel", "Cancel this reservation", run, "ctrl+x", "Cancel")


def reorder(screen: ListScreen, key: str = "") -> Command:
    session = screen.session

    def run(_: str) -> None:
        row = screen.row
        if row.values["place"] is None:
            raise DeskError("A copy is already set aside for this reservation.")
        move = partial(session.site.reservations.move, session.actor, row.links["reservation"])
        screen.app.push_screen(
            Form(
                session,
                "Reorder",
                [field.number("place", "Place", 1, 9999, row.values["place"])],
                lambda new: move(new["place"] or 0),
                lambda moved: screen.notify(f"{moved.patron.name} is now number {moved.place}."),
                [f"The place of {row.values['name']} in the queue."],
            )
        )

    label = "Reorder" * bool(key)
    return Command("reorder", "Move this in its queue", run, key, label, is_for_admins=True)


def place(
    screen: ListScreen, patron: Id | None = None, title: int | None = None, item: Id | None = None
) -> None:
    """Ask for whichever of the patron and the title is not known yet, by scan or search."""
    session, reservations = screen.session, screen.session.site.reservations
    patron = patron or (Id(session.actor.patron_id) if session.actor.patron_id else None)

    def done(placed: ReservationRecord) -> None:
        where, *warnings = rows.reserved(placed, "", session.today).more
        screen.tell_saved(f"Reserved {placed.title}. {where}.", warnings)
        screen.catch_up()

    def reserve(call: Callable[..., ReservationRecord], what: int, **how: bool) -> None:
        def job(by: Override | None = None) -> ReservationRecord:
            return call(session.actor, patron, what, override=by, **how)

        session.jobs.work(job, done, partial(override.offer, screen, session, job, done))

    def chosen(row: ChosenRow) -> None:
        if scanned := row.links.get("item"):
            reserve(reservations.place, scanned)
        else:
            place(screen, patron, row.links["title"])

    def this_copy(_: str) -> None:
        if (scanned := picker.row.links.get("item")) is None:
            raise DeskError("Type the copy's barcode first, without Enter.")
        picker.dismiss()
        place(screen, patron, item=scanned)

    if patron is None:
        asked = ("Reserve: who for?", "patron-search", "Scan a card, or type a name")
        pick(screen, *asked, lambda row: place(screen, row.links["patron"], title, item))
    elif item:
        reserve(reservations.place, item, this_copy=True)
    elif title:
        reserve(reservations.place_title, title)
    else:
        picker = pick(
            screen, "Reserve: which title?", "catalogue", "Scan a copy, or search", chosen
        )
        picker.actions = [
            Command("this-copy", "Reserve this copy only", this_copy, "ctrl+k", "This copy only")
        ]
