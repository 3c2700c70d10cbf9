"""Checkout and Returns, which send each line to `services.desk` and show what it answers.

That package is called the desk here. The open patron is the one to whom items are being lent.
A row is one entry of the log of results.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar, NamedTuple

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container

from services import DeskError
from services.basics import dates
from services.basics.text import counted
from services.desk import Mode, Reply, Turn, View
from services.desk.commands import COMMANDS
from tui.screens.patrons import forms
from tui.screens.shared.command_line_screen import FIRST_HINTS, CommandLineScreen
from tui.screens.shared.dialogs.override import OverrideForm
from tui.screens.shared.messages import OpenRecord
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.terminal.input_queue import Input, Typed
from tui.terminal.keys import ENDS_A_SCAN, ENTER
from tui.terminal.swipes import Scan
from tui.widgets.entry import ScanLine
from tui.widgets.facts import plain_content
from tui.widgets.patron_panel import PatronPanel
from tui.widgets.scan_log import ScanLog
from tui.widgets.themes import stylesheet
from tui.widgets.tones import Tone


class _Backdrop(Container):
    """The container behind the panel and the log."""

    # Textual draws it again behind each row, and is quicker if it knows that nothing is there.
    BLANK = True


class _Prompt(NamedTuple):
    """The title of the scan line."""

    text: str
    tone: Tone = Tone.PLAIN


class DeskScreen(CommandLineScreen):
    """The patron's panel, the log of results, and the scan line.

    Checkout and Returns differ only in how they look. What a scan means is decided by the desk,
    because which of the two is in front can lag behind a burst of scans.
    """

    BLANK = True
    DEFAULT_CSS = stylesheet(__file__)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up", "step(-1)", priority=True),
        Binding("down", "step(1)", priority=True),
        Binding("pageup", "turn(-1)", priority=True),
        Binding("pagedown", "turn(1)", priority=True),
        Binding("escape", "empty", priority=True),
    ]

    def __init__(self, session: UserSession) -> None:
        assert session.desk_queue
        self.desk_queue = session.desk_queue
        self._scan_line = ScanLine()
        super().__init__(session, self._scan_line)
        self._patron_panel = PatronPanel(self.desk_queue)
        self._scan_log = ScanLog(self.desk_queue)
        self._prompt_shown = _Prompt("")

    def body(self) -> ComposeResult:
        with _Backdrop():
            yield self._patron_panel
            yield self._scan_log

    @property
    def commands(self) -> Sequence[Command]:
        def send_to_desk(name: str) -> Callable[[str], None]:
            return partial(self.desk_queue.command, name)

        return (
            Command(
                "next",
                "Close this patron, and print their receipt",
                send_to_desk("next"),
                key="ctrl+n",
            ),
            Command("account", "The open patron's whole account", self._open_account, key="ctrl+a"),
            Command(
                "override",
                "Allow what was just refused",
                self._override,
                key="ctrl+o",
                argument="[REASON]",
            ),
            Command("yes", "Do what the last row offers", self._accept_offer, key="ctrl+y"),
            Command(
                "reserve",
                "Queue the open patron for a title",
                send_to_desk("reserve"),
                key="ctrl+k",
                argument="[ITEM]",
                takes=COMMANDS["reserve"].takes,
            ),
            Command("card", "Take a code with two meanings as the card", send_to_desk("card")),
        )

    def redraw(self) -> None:
        """Show the desk as it was at its last reply."""
        self._patron_panel.redraw()
        self._scan_log.redraw()
        backlog = self.desk_queue.backlog
        if backlog:
            queued = f"{counted(backlog, 'scan')} queued, none lost"
            prompt = _Prompt(f"Waiting for an import, or another desk. {queued}", tone=Tone.WARN)
        else:
            prompt = _Prompt(_what_to_do_next(self.desk_queue.view))
        # Setting the title draws the line again, even if the title is the same.
        if prompt != self._prompt_shown:
            self._prompt_shown = prompt
            self.entry.border_title = plain_content(prompt.text, prompt.tone)

    def catch_up(self) -> None:
        self.tick()

    def tick(self) -> None:
        super().tick()
        # While the scan line is empty, it shows what a self-service station last did.
        self.entry.placeholder = self.session.wands.last_activity
        self.redraw()
        if not self.session.jobs.changes.pending:
            self.desk_queue.tick()

    @property
    def is_scan_line(self) -> bool:
        """Whether the line goes straight to the desk, as it does unless it holds a command."""
        return not self.is_typing_a_command

    def checkpoint(self) -> Callable[[], object]:
        contents = self.entry.contents

        def restore() -> None:
            # Half-typed text follows the desk from Returns to Checkout, so it may have moved.
            front = self.app.screen
            entry = front.entry if isinstance(front, DeskScreen) else self.entry
            entry.restore(contents)

        return restore

    def takes_at_once(self, given: Input) -> bool:
        """Deal with text, or the key that ends a scan, and return False for any other input.

        The router offers each input here first, and sends it through Textual's slower messages
        only if this returns False. The scan line keeps new text out of sight for a moment, so a
        wand's whole code is typed, taken and queued without the line ever being drawn.
        """
        if isinstance(given, Typed):
            self._scan_line.type_text(given.text)
            return True
        if given in ENDS_A_SCAN and self.is_scan_line and self._scan_line.text.strip():
            # It came as keys and not down a serial line, so it may also be a typed name.
            self.desk_queue.scan(self._scan_line.take().strip(), by_keyboard=True)
            return True
        # Another key, such as Backspace, may edit the line. So show the text that is out of sight.
        self._scan_line.echo()
        return False

    def take_scan(self, scan: Scan) -> None:
        if self.is_scan_line:
            self.desk_queue.scan(scan.text, by_keyboard=scan.by_keyboard)
        else:
            super().take_scan(scan)

    def action_end(self, key: str) -> None:
        """Act on Enter, or another key that ends a scan, when the line is a command or is empty."""
        if self.entry.text.strip():
            if not self.take_menu_choice():
                self.run_typed(self.take_command())
        elif key in ENTER:
            # If the desk is showing patrons to choose from, this takes the highlighted one.
            self.desk_queue.command("choose")
        elif key == "ctrl+c":
            # Some wands end a scan with this, so it can never be allowed to quit.
            self.notify("To quit, press F10 or type /quit.", severity="warning")

    def action_step(self, by: int) -> None:
        """Move up or down in the menu of commands, or else among the patrons to choose from."""
        if not self.move_in_menu(by):
            self.desk_queue.command("down" if by > 0 else "up")

    def action_turn(self, pages: int) -> None:
        """Scroll the log by so many pages, with one line kept in view from the last."""
        lines_in_a_page = max(self._scan_log.size.height - 1, 1)
        self._scan_log.scroll_lines(pages * lines_in_a_page)

    def action_empty(self) -> None:
        """Act on Esc, which discards whatever is on the scan line."""
        self.entry.take()

    def run_typed(self, typed: str) -> None:
        """Run a typed command. Here a mistake in it becomes a row, like any other refusal."""
        try:
            super().run_typed(typed)
        except DeskError as error:
            self.desk_queue.refuse(error)

    def _override(self, reason: str) -> None:
        """Override the last refusal, or ask for an administrator if the clerk may not."""

        def ask_for_admin(reply: Reply) -> None:
            if not reply.needs_admin:
                return
            form = OverrideForm(
                self.session,
                refusal=reply.needs_admin,
                reason=reason,
                allow=self.desk_queue.override_as,
                done=self.desk_queue.show,
            )
            self.app.push_screen(form)

        self.desk_queue.override(reason, then=ask_for_admin)

    def _accept_offer(self, _argument: str) -> None:
        """Act on Ctrl+Y, which accepts whatever the last row offers.

        After an unknown card, the offer is to register its owner, which needs a form. The desk
        carries out every other offer itself.
        """

        def accept(reply: Reply) -> None:
            if reply.view.stranger:
                forms.register(self, reply.view.stranger)
            else:
                self.desk_queue.command("yes")

        self.desk_queue.look(then=accept)

    def _open_account(self, _argument: str) -> None:
        def open_record(reply: Reply) -> None:
            patron = reply.view.visit.patron
            if patron is None:
                raise DeskError("Nobody is open. Scan a patron's card first.")
            self.send(OpenRecord("patron", patron.id))

        self.desk_queue.look(then=open_record)


class CheckoutScreen(DeskScreen):
    """F2, for lending."""

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        own = [("ctrl+n", "Next patron"), ("ctrl+z", "Undo"), ("ctrl+a", "Account")]
        return [*FIRST_HINTS, *own, ("ctrl+l", "Lock"), ("f10", "Quit")]


class ReturnsScreen(DeskScreen):
    """F3, for taking back. It has its own colour and border, so that it is never taken for F2."""

    DEFAULT_CSS = """
    ReturnsScreen {
        ScreenBar > .screen-bar--present { color: $text-accent; }
        PatronPanel {
            background: $accent;
            color: $background;
            border: double $background;
            border-title-color: $background;
        }
        PatronPanel > .tone--good, PatronPanel > .tone--warn, PatronPanel > .tone--bad,
        PatronPanel > .tone--alert, PatronPanel > .tone--chosen { color: $background; }
        PatronPanel:ansi {
            background: transparent;
            border: double $accent;
            border-title-color: $accent;
            border-title-style: bold reverse;
        }
        & > Entry, & > Entry:focus { border: double $accent; border-title-color: $text-accent; }
    }
    """

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        own = [("ctrl+z", "Undo"), ("/pay", "Payment"), ("/drop", "Book drop")]
        return [*FIRST_HINTS, *own, ("ctrl+l", "Lock"), ("f10", "Quit")]


def _what_to_do_next(view: View) -> str:
    """Return the title of the scan line, which says what the desk is waiting for."""
    visit = view.visit
    if visit.turn is Turn.CHOOSING_BORROWER:
        return "Up, Down and Enter to choose"
    if visit.turn is Turn.CHOOSING_RETURNER:
        return "Up, Down and Enter to choose, or scan their card"
    if view.new_copies and view.new_copies.awaiting_serial:
        return f"Add: scan the serial number of {view.new_copies.awaiting_serial}"
    if view.mode is Mode.ADDING_COPIES:
        return "Add: scan a new label"
    if visit.number_prompt:
        return visit.number_prompt.prompt
    due = f" to be due {dates.show(visit.next_due, view.today)}" if visit.next_due else ""
    if view.mode is Mode.RENEWING:
        return f"Renew: scan an item{due}"
    if view.mode is Mode.RETURNS:
        return "Return: scan an item to take it back"
    if view.mode is Mode.STOCKTAKE:
        return "Stocktake: scan each item on the shelf"
    if view.account:
        return f"Lend: scan the item{due}" if due else "Lend: scan an item, or the next card"
    return f"Type /renew ITEM{due}" if due else "Scan a card, or type a name or title"
