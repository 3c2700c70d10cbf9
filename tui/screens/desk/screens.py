"""The desk gathers keys into scans, and shows what `services.desk` makes of them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Container

from services import DeskError
from services.basics import dates
from services.basics.text import counted
from services.desk import Mode, Reply, Turn, View
from services.desk.commands import COMMANDS
from tui.screens.patrons import forms
from tui.screens.shared.command_line_screen import CommandLineScreen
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


class _Backdrop(Container):
    # Textual draws it again behind each row, and is quicker if it knows that nothing is there.
    BLANK = True


class DeskScreen(CommandLineScreen):
    """Both take the same input, since which is in front may lag behind a burst of scans."""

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
        self._line, self.desk_queue = ScanLine(), session.desk_queue
        super().__init__(session, self._line)
        self._panel, self._rows = PatronPanel(self.desk_queue), ScanLog(self.desk_queue)
        self._prompt = ("", "")

    def body(self) -> ComposeResult:
        with _Backdrop():
            yield self._panel
            yield self._rows

    @property
    def commands(self) -> Sequence[Command]:
        def ask(name: str, about: str, key: str) -> Command:
            return Command(name, about, lambda _: self.desk_queue.command(name), key)

        allow = "Allow what was just refused"
        return (
            ask("next", "Close this patron, and print their receipt", "ctrl+n"),
            Command("account", "The open patron's whole account", self._account, "ctrl+a"),
            Command("override", allow, self._override, "ctrl+o", argument="[REASON]"),
            Command("yes", "Do what the last row offers", self._yes, "ctrl+y"),
            Command(
                "reserve",
                "Queue the open patron for a title",
                partial(self.desk_queue.command, "reserve"),
                "ctrl+k",
                argument="[ITEM]",
                takes=COMMANDS["reserve"].takes,
            ),
            ask("card", "Take a code with two meanings as the card", ""),
        )

    def redraw(self) -> None:
        self._panel.redraw()
        self._rows.redraw()
        backlog = self.desk_queue.backlog
        waiting = f"Waiting for an import, or another desk. {counted(backlog, 'scan')} queued"
        prompt = (
            (f"{waiting}, none lost", "warn") if backlog else (_prompt(self.desk_queue.view), "")
        )
        if prompt != self._prompt:
            self._prompt, self.entry.border_title = prompt, plain_content(*prompt)

    def catch_up(self) -> None:
        self.tick()

    def tick(self) -> None:
        super().tick()
        self.entry.placeholder = self.session.wands.last_activity
        self.redraw()
        if not self.session.jobs.changes.pending:
            self.desk_queue.tick()

    @property
    def is_scan_line(self) -> bool:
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
        if isinstance(given, Typed):
            self.entry.type_text(given.text)
        elif given in ENDS_A_SCAN and self.entry.text.strip()[:1] not in ("", "/"):
            self.desk_queue.scan(self.entry.take().strip(), by_keyboard=True)
        else:
            self._line.echo()
            return False
        return True

    def take_scan(self, scan: Scan) -> None:
        if self.is_scan_line:
            self.desk_queue.scan(scan.text, by_keyboard=scan.by_keyboard)
        else:
            super().take_scan(scan)

    def action_end(self, key: str) -> None:
        if self.entry.text.strip():
            if not self.completes():
                self.run_typed(self.take_command())
        elif key in ENTER:
            self.desk_queue.command("choose")
        elif key == "ctrl+c":
            self.notify("To quit, press F10 or type /quit.", severity="warning")

    def action_step(self, by: int) -> None:
        if not self.move_in_menu(by):
            self.desk_queue.command("down" if by > 0 else "up")

    def action_turn(self, pages: int) -> None:
        self._rows.turn(pages * max(self._rows.size.height - 1, 1))

    def action_empty(self) -> None:
        self.entry.take()

    def run_typed(self, typed: str) -> None:
        try:
            super().run_typed(typed)
        except DeskError as error:
            self.desk_queue.refuse(error)

    def _override(self, reason: str) -> None:
        desk_queue = self.desk_queue

        def answered(reply: Reply) -> None:
            if reply.needs_admin:
                ask = partial(OverrideForm, self.session, reply.needs_admin, reason)
                self.app.push_screen(ask(desk_queue.authorised, desk_queue.show))

        desk_queue.override(reason, answered)

    def _yes(self, _: str) -> None:
        def act(reply: Reply) -> None:
            if reply.view.stranger:
                forms.register(self, reply.view.stranger)
            else:
                self.desk_queue.command("yes")

        self.desk_queue.look(act)

    def _account(self, _: str) -> None:
        def open_it(reply: Reply) -> None:
            if (account := reply.view.account or reply.view.returner) is None:
                raise DeskError("Nobody is open. Scan a patron's card first.")
            self.send(OpenRecord("patron", account.patron.id))

        self.desk_queue.look(open_it)


class CheckoutScreen(DeskScreen):
    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        own = [("ctrl+n", "Next patron"), ("ctrl+z", "Undo"), ("ctrl+a", "Account")]
        return [*super().hints[:2], *own, ("ctrl+l", "Lock"), ("f10", "Quit")]


class ReturnsScreen(DeskScreen):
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
        return [*super().hints[:2], *own, ("ctrl+l", "Lock"), ("f10", "Quit")]


def _prompt(view: View) -> str:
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
