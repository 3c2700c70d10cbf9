"""The Reserves screen, as staff see it.

A reservation waits in its title's queue until a copy is set aside for it. That copy is on the
pull list until somebody fetches it, and then on the hold shelf until the patron collects it.
A booking is different: it promises copies for a stated time.
"""

from services.barcodes import cleaning
from services.desk import rows, slips
from services.store.records import Returned
from tui.screens.reserves.timeline import TimelineScreen
from tui.screens.shared import booking, reserving
from tui.screens.shared.tabs import ChosenRow, Tab
from tui.station.commands import Command
from tui.station.session import UserSession


class ReservesScreen(TimelineScreen):
    """The tabs of reservations and of bookings, followed by the timeline."""

    def __init__(self, session: UserSession) -> None:
        super().__init__(session, heading="Reserves", prompt="Scan a copy, or type to filter")
        # The timeline comes last, because on it Left and Right move through time.
        self.tabs = [*self._reservation_tabs(), *self._booking_tabs(), self.timeline]
        self.actions = [
            Command("new", "Place a reservation", self._reserve, key="ctrl+n", label="New")
        ]

    def _reservation_tabs(self) -> list[Tab]:
        cancel = reserving.cancel_command(self)
        return [
            Tab(
                label="Queues",
                source="queues",
                empty="Nobody is waiting. Ctrl+N reserves a title",
                commands=[cancel, reserving.reorder_command(self, key="ctrl+e")],
                open=self.open_row,
            ),
            Tab(
                label="Pull list",
                source="pull-list",
                empty="Nothing to fetch",
                commands=[cancel],
                open=self._take_back_or_open,
                note="Fetch each copy and scan it here.",
            ),
            Tab(
                label="Hold shelf",
                source="hold-shelf",
                empty="The hold shelf is empty",
                commands=[cancel],
                open=self.open_row,
            ),
            Tab(
                label="Expired",
                source="expired",
                empty="No pick-up has lapsed lately",
                open=self._take_back_or_open,
                # The list shows "clear" beside each copy that is still on the hold shelf.
                note="Take each 'clear' off the hold shelf and scan it here.",
            ),
        ]

    def _booking_tabs(self) -> list[Tab]:
        book = Command("new", "Book something", self._show_timeline, key="ctrl+n", label="New")
        commands = [*booking.booking_commands(self), book]
        return [
            Tab(
                label="Today",
                source="today",
                empty="Nothing is booked, or due back",
                commands=commands,
                open=self._open_patron,
                verb="Patron",
            ),
            Tab(
                label="Bookings",
                source="coming-bookings",
                empty="None. Book on the Timeline",
                commands=commands,
                open=self._open_patron,
                verb="Patron",
            ),
        ]

    def _reserve(self, _: str) -> None:
        reserving.place_reservation(self)

    def _show_timeline(self, _: str) -> None:
        self.show_tab(len(self.tabs) - 1)

    def _open_patron(self, row: ChosenRow) -> None:
        self.open_row(row, "patron")

    def _take_back_or_open(self, row: ChosenRow) -> None:
        """Treat a scan of a listed copy as Returns would. Enter alone opens the row's record."""
        if not self._is_copy_in_hand(row):
            self.open_row(row)
            return
        session = self.session
        barcode = row.values["barcode"]

        def print_slip_and_describe(returned: Returned) -> str:
            session.print([slips.hold(returned.hold)] if returned.hold else [])
            last_row = rows.returned(returned, session.today)[-1]
            return rows.in_a_line(last_row)

        self.entry.take()  # Clear the barcode, so that it no longer filters the list.
        self.act(
            lambda: session.site.lending.take_back(session.actor, barcode), print_slip_and_describe
        )

    def _is_copy_in_hand(self, row: ChosenRow) -> bool:
        """Return whether the row's copy has just been scanned, or its barcode typed in full."""
        barcode = row.values["barcode"]
        if not barcode:
            return False
        # `entered_code` is the record that the text on the line was recognised as, if any.
        if self.entered_code and self.entered_code.item == row.links.get("item"):
            return True
        return cleaning.key(barcode) == cleaning.key(self.entry.text)
