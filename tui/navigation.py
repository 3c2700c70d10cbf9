"""Moving between the screens of one person's session.

The desk is the part of the services that decides what each scan means. It keeps one patron open,
which means that the items scanned next are lent to them. Its replies become rows of the scan log.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from textual.app import App

from services.desk import Mode, Reply, Row, rows
from services.desk.rows import RowTag
from services.store.records import Id
from tui.screens.admin.screen import AdminScreen
from tui.screens.catalogue.copy import CopyScreen
from tui.screens.catalogue.search import CatalogueScreen
from tui.screens.catalogue.title import TitleScreen
from tui.screens.desk.screens import CheckoutScreen, DeskScreen, ReturnsScreen
from tui.screens.patrons.account import AccountScreen
from tui.screens.patrons.patron import PatronScreen
from tui.screens.patrons.search import PatronsScreen
from tui.screens.reports.overview import ReportsScreen
from tui.screens.reserves.screen import ReservesScreen
from tui.screens.reserves.timeline import TimelineScreen
from tui.screens.shared.base_screen import BaseScreen, has_unsaved
from tui.screens.shared.dialogs.question import LeavingQuestion, Question
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.messages import CallBeforeNextInput
from tui.station.commands import Command
from tui.station.desk_queue import DeskQueue
from tui.station.session import UserSession

_MakeScreen = Callable[[UserSession], BaseScreen]

# The two modes that have a scan line.
DESK_MODES = ("checkout", "returns")
_STAFF_SCREENS: dict[str, _MakeScreen] = {
    "checkout": CheckoutScreen,
    "returns": ReturnsScreen,
    "reserves": ReservesScreen,
    "catalogue": CatalogueScreen,
    "patrons": PatronsScreen,
    "reports": ReportsScreen,
    "admin": AdminScreen,
}
_RECORD_SCREENS: dict[str, Callable[[UserSession, Id], BaseScreen]] = {
    "item": CopyScreen,
    "title": TitleScreen,
    "patron": PatronScreen,
}


class Navigator:
    """Decides which screen is in front, for as long as one person is signed in.

    Each F-key's screen is one of Textual's modes. Records, forms and questions are pushed on top
    of it, and are all closed on going to another mode.
    """

    def __init__(self, app: App[Any], session: UserSession) -> None:
        self._app = app
        self.session = session
        patron_id = session.actor.patron_id
        if patron_id is None:
            session.desk_queue = DeskQueue(
                site=session.site,
                actor=session.actor,
                calendar=session.policy.calendar,
                jobs=session.jobs,
                on_reply=self._show_reply,
            )
            self._screens = _STAFF_SCREENS
            self.mode = "checkout"
        else:
            self._screens = {
                "book": TimelineScreen,
                "catalogue": CatalogueScreen,
                "account": partial(AccountScreen, patron_id=Id(patron_id)),
            }
            self.mode = "account"

    def enter(self, tips: Sequence[tuple[str, str]]) -> None:
        """Show the first screen. Each tip, a code and what it is, becomes a row of the scan log."""
        if self.session.desk_queue:
            for code, tip in tips:
                self.session.desk_queue.note(Row(RowTag.TRY, code, tip))
        for mode, make_screen in self._screens.items():
            self._app.add_mode(mode, partial(make_screen, self.session))
        self._app.switch_mode(self.mode)

    def end(self) -> None:
        """Discard this person's screens, because somebody else has signed in."""
        for mode in self._screens:
            self._app.remove_mode(mode)

    def before_lock(self) -> None:
        """Clear what must not be waiting when the desk is unlocked. A half-filled form stays."""
        bottom_screen = self._app.screen_stack[0]
        if isinstance(bottom_screen, DeskScreen):
            bottom_screen.entry.take()  # Discard anything that is half typed on the scan line.
        if isinstance(self._app.screen, Question):
            self._app.pop_screen()
        if self.session.desk_queue:
            self.session.desk_queue.command("lock")

    def note_self_service(self, barcode: str, summary: str) -> None:
        """Add a row to the scan log for something that a self-service station has done.

        A station can be attached to one of this console's serial lines. The row lets the clerk
        see what it lends and takes back.
        """
        if self.session.desk_queue is None:
            return
        self.session.desk_queue.note(Row(RowTag.SELF, barcode, summary, note="self-service"))
        if isinstance(self._app.screen, DeskScreen):
            # Show the station's activity now, without waiting for the next timed refresh.
            self._app.screen.tick()

    def go(self, mode: str) -> None:
        """Go to the screen of this mode, closing all that is open over the present one."""
        app = self._app
        while len(app.screen_stack) > 1:
            app.pop_screen()
        if isinstance(app.screen, DeskScreen):
            app.screen.entry.take()  # Discard anything that is half typed on the scan line.
        is_leaving_desk = self.mode in DESK_MODES and mode not in DESK_MODES
        if is_leaving_desk and self.session.desk_queue:
            # Whoever comes next must not get this patron's account.
            self.session.desk_queue.command("close")
        self.mode = mode
        app.switch_mode(mode)
        if isinstance(app.screen, ListScreen) and app.screen.is_mounted:
            app.screen.start_over()

    def open_record(self, kind: str, record_id: int) -> None:
        """Open the screen of one "item", "title" or "patron"."""
        self._app.push_screen(_RECORD_SCREENS[kind](self.session, Id(record_id)))

    def run(self, command: Command, argument: str) -> None:
        """Run a command, after asking if that would lose what has been typed in a form."""
        run_command = partial(command.run, argument)
        would_lose_typing = has_unsaved(self._app) and not command.keeps_forms
        # Pressing the same key again is one way to answer yes.
        has_been_asked = isinstance(self._app.screen, LeavingQuestion)
        if would_lose_typing and not has_been_asked:
            self._app.push_screen(LeavingQuestion(run_command))
        else:
            run_command()

    def _show_reply(self, reply: Reply) -> None:
        """Print, ring and draw whatever one of the desk's replies calls for."""
        screen = self._app.screen
        self.session.print(reply.slips)
        if any(row.bell for row in reply.rows):
            self._app.bell()
        if isinstance(screen, DeskScreen):
            screen.redraw()
            if self._mode_to_follow():
                # The row is drawn first, as it must not wait for a new screen.
                screen.call_after_refresh(
                    self._app.post_message, CallBeforeNextInput(self._follow_the_desk)
                )
        elif isinstance(screen, BaseScreen) and not screen.is_entrance:
            # The scan log is out of sight, so the last row that matters becomes a notification.
            rows_to_tell = [row for row in reply.rows if row.bell or row.tag == RowTag.UNDO]
            if rows_to_tell:
                screen.notify(rows.in_a_line(rows_to_tell[-1]), severity="warning")
                screen.catch_up()

    def _mode_to_follow(self) -> str | None:
        """Return the mode that the desk has changed to by itself, once it has nothing queued.

        A card that is scanned on Returns, for example, takes the desk to Checkout.
        """
        desk_queue = self.session.desk_queue
        if desk_queue is None or self.session.jobs.changes.pending:
            return None
        desk_mode = "returns" if desk_queue.view.mode is Mode.RETURNS else "checkout"
        return None if desk_mode == self.mode else desk_mode

    def _follow_the_desk(self) -> None:
        """Go to Checkout or Returns, whichever the desk is in. Half-typed text comes too."""
        mode = self._mode_to_follow()
        screen = self._app.screen
        if mode and isinstance(screen, DeskScreen):
            half_typed = screen.entry.text
            self.go(mode)
            self._app.post_message(CallBeforeNextInput(partial(self._type_at_desk, half_typed)))

    def _type_at_desk(self, text: str) -> None:
        if isinstance(self._app.screen, DeskScreen):
            self._app.screen.entry.type_text(text)
