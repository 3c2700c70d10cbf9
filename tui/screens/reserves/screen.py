"""Reserves, as staff see it."""

from services.barcodes import cleaning
from services.desk import rows, slips
from services.store.records import Returned
from tui.screens.reserves.timeline import TimelineScreen
from tui.screens.shared import booking, reserving
from tui.screens.shared.tabs import ChosenRow, Tab
from tui.station.commands import Command
from tui.station.session import UserSession


class ReservesScreen(TimelineScreen):
    def __init__(self, session: UserSession) -> None:
        super().__init__(session, "Reserves", prompt="Scan a copy, or type to filter")
        cancel, reorder = reserving.cancel(self), reserving.reorder(self, "ctrl+e")
        pull = "Fetch each copy and scan it here."
        clear = "Take each 'clear' off the hold shelf and scan it here."
        nobody = "Nobody is waiting. Ctrl+N reserves a title"
        book = Command(
            "new", "Book something", lambda _: self.show_tab(len(self.tabs) - 1), "ctrl+n", "New"
        )
        changes = [*booking.changes(self), book]
        self.tabs = [
            Tab("Queues", "queues", nobody, [cancel, reorder], self.open_row),
            Tab("Pull list", "pull-list", "Nothing to fetch", [cancel], self._in_hand, note=pull),
            Tab("Hold shelf", "hold-shelf", "The hold shelf is empty", [cancel], self.open_row),
            Tab(
                "Expired", "expired", "No pick-up has lapsed lately", [], self._in_hand, note=clear
            ),
            Tab(
                "Today",
                "today",
                "Nothing is booked, or due back",
                changes,
                self._patron,
                verb="Patron",
            ),
            Tab(
                "Bookings",
                "coming-bookings",
                "None. Book on the Timeline",
                changes,
                self._patron,
                verb="Patron",
            ),
            self.timeline,
        ]
        self.actions = [
            Command("new", "Place a reservation", lambda _: reserving.place(self), "ctrl+n", "New")
        ]

    def _patron(self, row: ChosenRow) -> None:
        self.open_row(row, "patron")

    def _in_hand(self, row: ChosenRow) -> None:
        """A scan of a listed copy does what it would on Returns. Enter alone opens the record."""
        session, barcode = self.session, row.values["barcode"] or ""
        is_scanned = self.found and self.found.item == row.links.get("item")
        if not barcode or not (
            is_scanned or cleaning.key(barcode) == cleaning.key(self.entry.text)
        ):
            self.open_row(row)
            return
        self.entry.take()

        def said(returned: Returned) -> str:
            session.print([slips.hold(returned.hold)] if returned.hold else [])
            return rows.in_a_line(rows.returned(returned, session.today)[-1])

        self.act(lambda: session.site.lending.take_back(session.actor, barcode), said)
