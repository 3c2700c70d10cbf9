"""Asking before something is done. Yes is a key that no wand can type."""

from collections.abc import Callable, Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.content import Content
from textual.widgets import Static

from services.barcodes.takes import ScanRefusal
from tui.screens.shared.dialogs.dialog import Dialog
from tui.station.commands import SCREEN_KEYS, Command
from tui.terminal.input_queue import Input
from tui.terminal.mouse import is_mouse
from tui.terminal.swipes import Scan
from tui.widgets.bars import KeyBar
from tui.widgets.facts import plain_content


class Question(Dialog):
    """Any other key is a no, and then does what it always does."""

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "escape", priority=True)]
    _keys = "Ctrl+Y for yes, any other key for no"

    def __init__(self, question: str, act: Callable[[], object], first: Sequence[str] = ()) -> None:
        """`first` is what to read before answering."""
        super().__init__()
        self._question, self._act, self._first = question, act, first

    def compose(self) -> ComposeResult:
        box = Static(
            Content("\n").join(
                [*map(plain_content, self._first), plain_content(self._question, "bold")]
            ),
            classes="box -question",
        )
        box.border_subtitle = self._keys
        yield box
        yield KeyBar()

    @property
    def commands(self) -> Sequence[Command]:
        return [Command("yes", "Yes", lambda _: self._yes(), "ctrl+y", "Yes", keeps_forms=True)]

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [*super().hints, ("escape", "No")]

    def gives_way_to(self, given: Input) -> bool:
        return given not in ("ctrl+y", "escape") and not is_mouse(given)

    def action_escape(self) -> None:
        self.dismiss()

    def _yes(self) -> None:
        self.dismiss()
        self._act()


class LeavingQuestion(Question):
    """With a bell, as someone who believes they are back at the desk is about to scan."""

    _keys = "Press the key again, or Ctrl+S to save"

    def __init__(self, act: Callable[[], object]) -> None:
        super().__init__("Leave without saving?", act)

    def on_mount(self) -> None:
        self.app.bell()

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [("ctrl+y", "Leave"), ("ctrl+s", "Save")]

    @property
    def scan_refusal(self) -> ScanRefusal:
        return ScanRefusal("That scan was ignored", "Leave the form or save it, and scan again")

    def gives_way_to(self, given: Input) -> bool:
        """A scan now was meant for the desk, so it stays out of the form beneath."""
        if isinstance(given, Scan) or given in (*SCREEN_KEYS, "f10"):
            return False
        return super().gives_way_to(given)

    def checkpoint(self) -> Callable[[], object]:
        """Typing closes the question. If that typing was a scan, it is asked again."""
        app = self.app
        return lambda: app.push_screen(LeavingQuestion(self._act))

    def action_escape(self) -> None:
        self._yes()
