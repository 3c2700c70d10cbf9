"""A screen to work at: the header, something to read, a line to type in, and the footer."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import BindingType
from textual.widgets import OptionList

from services.barcodes.cleaning import masked
from services.barcodes.takes import ScanRefusal, Takes
from services.basics.text import counted
from tui.screens.shared.base_screen import ENDINGS, BaseScreen
from tui.screens.shared.messages import Run
from tui.station import commands
from tui.station.commands import SCREEN_KEYS, Command
from tui.station.session import UserSession
from tui.terminal.swipes import Scan
from tui.widgets.bars import KeyBar, ScreenBar
from tui.widgets.command_menu import CommandMenu
from tui.widgets.entry import Entry, require_whole
from tui.widgets.facts import plain_content
from tui.widgets.text_width import clip
from tui.widgets.themes import stylesheet


class CommandLineScreen(BaseScreen):
    DEFAULT_CSS = stylesheet(__file__)
    BINDINGS: ClassVar[list[BindingType]] = [*ENDINGS]
    AUTO_FOCUS = "Entry"

    def __init__(self, session: UserSession, entry: Entry) -> None:
        super().__init__()
        self.session, self.entry = session, entry
        self.menu, self._bar = CommandMenu(), ScreenBar()
        self._status: object = None

    def body(self) -> ComposeResult:
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        yield self._bar
        yield from self.body()
        yield self.entry
        yield self.menu
        yield KeyBar()

    @property
    def all_commands(self) -> list[Command]:
        return commands.merged((*self.commands, *self.session.everywhere))

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        mine = [each for each in self.commands if each.label and self.session.may_see(each)]
        own = [(each.key or f"/{each.name}", each.label) for each in mine]
        back = [("escape", "Back")] * (self not in self.app.screen_stack[:1])
        leave = ("ctrl+l", "Lock" if self.session.is_staff else "Sign out")
        return [("f1", "Help"), ("/", "Commands"), *back, *own, leave]

    @property
    def is_typing_a_command(self) -> bool:
        return self.entry.text.lstrip().startswith("/")

    @property
    def takes(self) -> Takes:
        """What the command that is being typed takes. A scan has to be all of its argument."""
        name, space, argument = self.entry.text.lstrip().removeprefix("/").partition(" ")
        command = commands.named(name, self.all_commands)
        if command is None or not space:
            return Takes.NOTHING
        if argument.strip():
            return command.takes & Takes.LONG_NUMBER
        return command.takes

    @property
    def scan_refusal(self) -> ScanRefusal:
        if not self.is_typing_a_command:
            return super().scan_refusal
        name = masked(self.entry.text.split()[0])
        return ScanRefusal(
            f"{name} was not done, because this scan landed in it",
            "The scan was ignored too, so scan it again",
        )

    def take_scan(self, scan: Scan) -> None:
        """Run the command that is being typed, with the scan as its argument."""
        self.run_typed(self.take_command() + scan.text)

    def scan_was_refused(self) -> None:
        # If the command stayed, it could be finished after another patron had been opened.
        if self.is_typing_a_command:
            self.take_command()

    def take_command(self) -> str:
        """Return the command that has been typed, and clear it from the line."""
        return self.entry.take()

    def catch_up(self) -> None:
        self._show_status()

    def tick(self) -> None:
        self._show_status()

    def on_input_changed(self) -> None:
        self._narrow()

    def on_option_list_option_selected(self, message: OptionList.OptionSelected) -> None:
        self.begin(self.menu.listed[message.option_index])

    def move_in_menu(self, by: int) -> bool:
        """False if it is not open."""
        self._narrow()
        if self.menu.listed:
            self.menu.action_cursor_down() if by > 0 else self.menu.action_cursor_up()
        return bool(self.menu.listed)

    def completes(self) -> bool:
        """Takes the menu's choice for a name that is only begun."""
        self._narrow()
        name = self.entry.text[1:].partition(" ")[0].lower()
        is_whole = (
            any(each.name == name for each in self.all_commands) and not self.menu.highlighted
        )
        if self.menu.chosen and not is_whole:
            self.begin(self.menu.chosen)
        return (self.menu.chosen is not None and not is_whole) or self.entry.text == "/"

    def begin(self, command: Command) -> None:
        self.entry.put(f"/{command.name} " if command.argument else "")
        if not command.argument:
            self.send(Run(command))

    def run_typed(self, typed: str) -> None:
        require_whole(typed)
        self.send(Run(*commands.parsed(typed, self.all_commands)))

    def _narrow(self) -> None:
        if (typed := self.entry.text).startswith("/") or self.menu.listed:
            self.menu.narrow(typed, list(filter(self.session.may_see, self.all_commands)))

    def _show_status(self) -> None:
        session = self.session
        status = (session.role, session.wands.status, self.app.current_mode, session.short_bookings)
        if status == self._status:
            return
        self._status, (wands, is_well) = status, session.wands.status
        screens = [c for c in session.everywhere if c.key in SCREEN_KEYS and session.may_see(c)]
        present = next((each.key for each in screens if each.name == self.app.current_mode), "")
        self._bar.show([(each.key, each.label) for each in screens], present)
        who = plain_content(f"{clip(session.actor.name, 28)} ({session.role})")
        lines = plain_content("   " * bool(wands)) + plain_content(
            wands, "" if is_well else "alert"
        )
        short = f"F4: {counted(session.short_bookings, 'booking')} short"
        flag = (
            plain_content(short, "alert") + "   " if session.short_bookings else plain_content("")
        )
        self.entry.border_subtitle = flag + who + lines
        self.refresh_bindings()
