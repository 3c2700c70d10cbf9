"""The base of every full screen that people work at."""

from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from textual import on
from textual.app import ComposeResult
from textual.binding import BindingType
from textual.content import Content
from textual.widgets import Input, OptionList

from services.barcodes.cleaning import masked
from services.barcodes.takes import ScanRefusal, Takes
from services.basics.text import counted
from tui.screens.shared.base_screen import ENDINGS, BaseScreen, Hint
from tui.screens.shared.messages import RunCommand
from tui.station import commands
from tui.station.commands import SCREEN_KEYS, Command
from tui.station.session import UserSession
from tui.station.wands import LinesStatus
from tui.terminal.swipes import Scan
from tui.widgets.bars import KeyBar, ScreenBar
from tui.widgets.command_menu import CommandMenu
from tui.widgets.entry import Entry, refuse_if_cut_off
from tui.widgets.facts import plain_content
from tui.widgets.text_width import clip
from tui.widgets.themes import stylesheet
from tui.widgets.tones import Tone

# Every such screen's footer starts with these.
FIRST_HINTS = (Hint("f1", "Help"), Hint("/", "Commands"))
_LONGEST_NAME_SHOWN = 28
_GAP = "   "


class _Status(NamedTuple):
    """All that the header and the corner of the typing line depend on."""

    role: str
    # Whether the serial lines, which barcode wands are plugged into, are connected.
    lines: LinesStatus
    mode: str
    # The number of bookings for which there will not be enough copies.
    short_bookings: int


class CommandLineScreen(BaseScreen):
    """A screen with a header, a body, one line to type in, and a footer.

    Whatever else that line is for, a slash at its start begins a command, and opens a menu of
    the commands that match what has been typed.
    """

    DEFAULT_CSS = stylesheet(__file__)
    BINDINGS: ClassVar[list[BindingType]] = [*ENDINGS]
    AUTO_FOCUS = "Entry"

    def __init__(self, session: UserSession, entry: Entry) -> None:
        super().__init__()
        self.session = session
        self.entry = entry
        self.menu = CommandMenu()
        self._header = ScreenBar()
        self._status_shown: _Status | None = None

    def body(self) -> ComposeResult:
        """Yield the widgets that go between the header and the typing line."""
        raise NotImplementedError

    def compose(self) -> ComposeResult:
        yield self._header
        yield from self.body()
        yield self.entry
        yield self.menu
        yield KeyBar()

    @property
    def all_commands(self) -> list[Command]:
        """This screen's commands, and then the global ones that they do not replace."""
        return commands.without_duplicates((*self.commands, *self.session.global_commands))

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        hints = list(FIRST_HINTS)
        if not self.is_bottom_screen:
            hints.append(Hint("escape", "Back"))
        for command in self.commands:
            if command.label and self.session.may_see(command):
                hints.append(Hint(command.key or f"/{command.name}", command.label))
        hints.append(Hint("ctrl+l", "Lock" if self.session.is_staff else "Sign out"))
        return hints

    @property
    def is_bottom_screen(self) -> bool:
        """Whether it is an F-key's own screen, with nothing beneath it to go back to."""
        return self in self.app.screen_stack[:1]

    @property
    def is_typing_a_command(self) -> bool:
        return self.entry.text.lstrip().startswith("/")

    @property
    def takes(self) -> Takes:
        """What may be scanned as the argument of the command that is being typed."""
        name, space, argument = self.entry.text.lstrip().removeprefix("/").partition(" ")
        command = commands.find_command(name, self.all_commands)
        if command is None or not space:
            return Takes.NOTHING
        if argument.strip():
            # A scan has to be the whole argument, so none is taken once that has been begun.
            # `LONG_NUMBER` is kept, as it takes no scan: it only lets such a number be typed.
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

    @on(Input.Changed)
    def _narrow_menu(self) -> None:
        """Make the menu list the commands that match the line, which closes it if none do."""
        typed = self.entry.text
        if typed.startswith("/") or self.menu.listed:
            visible = [command for command in self.all_commands if self.session.may_see(command)]
            self.menu.narrow(typed, visible)

    @on(OptionList.OptionSelected)
    def _begin_clicked_command(self, message: OptionList.OptionSelected) -> None:
        self.begin(self.menu.listed[message.option_index])

    def move_in_menu(self, by: int) -> bool:
        """Move one place in the menu, up if `by` is negative. Return False if it is closed."""
        self._narrow_menu()
        if not self.menu.listed:
            return False
        if by > 0:
            self.menu.action_cursor_down()
        else:
            self.menu.action_cursor_up()
        return True

    def take_menu_choice(self) -> bool:
        """On Enter, take the menu's choice for a name that is only begun, as in "/ren".

        Return False if there was nothing to choose, and the line should be run as it was typed.
        """
        self._narrow_menu()
        typed_name = self.entry.text.removeprefix("/").partition(" ")[0]
        is_whole_name = commands.find_command(typed_name, self.all_commands) is not None
        # The highlight starts on the menu's first entry, which is number 0.
        has_moved_down_menu = bool(self.menu.highlighted)
        if self.menu.chosen and (has_moved_down_menu or not is_whole_name):
            self.begin(self.menu.chosen)
            return True
        # A slash by itself runs nothing, and leaves the menu open.
        return self.entry.text == "/"

    def begin(self, command: Command) -> None:
        """Run a command or, if it can have an argument, put its name on the line to be finished."""
        if command.argument:
            self.entry.put(f"/{command.name} ")
        else:
            self.entry.put("")
            self.send(RunCommand(command))

    def run_typed(self, typed: str) -> None:
        """Run a line such as "/pay 2.50"."""
        refuse_if_cut_off(typed)
        command, argument = commands.parse_command(typed, self.all_commands)
        self.send(RunCommand(command, argument))

    def _show_status(self) -> None:
        """Redraw the header and the corner of the line, but only if they would be different."""
        session = self.session
        status = _Status(
            role=session.role,
            lines=session.wands.status,
            mode=self.app.current_mode,
            short_bookings=session.short_bookings,
        )
        if status == self._status_shown:
            return
        self._status_shown = status
        self._show_header(status.mode)
        self.entry.border_subtitle = self._corner_text(status)
        self.refresh_bindings()

    def _show_header(self, mode: str) -> None:
        screens = [
            command
            for command in self.session.global_commands
            if command.key in SCREEN_KEYS and self.session.may_see(command)
        ]
        present_key = next((command.key for command in screens if command.name == mode), "")
        self._header.show([(command.key, command.label) for command in screens], present_key)

    def _corner_text(self, status: _Status) -> Content:
        """Say who is signed in, with any warning about bookings or the wands beside it."""
        parts = []
        if status.short_bookings:
            warning = f"F4: {counted(status.short_bookings, 'booking')} short"
            parts.append(plain_content(warning, Tone.ALERT))
        name = clip(self.session.actor.name, _LONGEST_NAME_SHOWN)
        parts.append(plain_content(f"{name} ({status.role})"))
        if status.lines.words:
            tone = Tone.PLAIN if status.lines.is_well else Tone.ALERT
            parts.append(plain_content(status.lines.words, tone))
        return Content(_GAP).join(parts)
