"""Asking before something is done. Yes is a key that no barcode wand can type."""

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
from tui.widgets.tones import Tone


class Question(Dialog):
    """A yes-or-no question. Ctrl+Y is yes, and Esc is no.

    Any other key is also a no, and then goes on to do what it always does. So a clerk who has not
    noticed the question can carry on scanning.
    """

    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "escape", priority=True)]
    _how_to_answer = "Ctrl+Y for yes, any other key for no"

    def __init__(self, question: str, act: Callable[[], object], first: Sequence[str] = ()) -> None:
        """`act` is called on a yes. `first` is lines to show above the question."""
        super().__init__()
        self._question = question
        self._act = act
        self._lines_above = first

    def compose(self) -> ComposeResult:
        lines = [plain_content(line) for line in self._lines_above]
        lines.append(plain_content(self._question, Tone.BOLD))
        box = Static(Content("\n").join(lines), classes="box -question")
        box.border_subtitle = self._how_to_answer
        yield box
        yield KeyBar()

    @property
    def commands(self) -> Sequence[Command]:
        yes = Command(
            "yes", "Yes", lambda _: self._answer_yes(), key="ctrl+y", label="Yes", keeps_forms=True
        )
        return [yes]

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [*super().hints, ("escape", "No")]

    def gives_way_to(self, given: Input) -> bool:
        return given not in ("ctrl+y", "escape") and not is_mouse(given)

    def action_escape(self) -> None:
        self.dismiss()

    def _answer_yes(self) -> None:
        self.dismiss()
        self._act()


class LeavingQuestion(Question):
    """Asks before a form is left with its typing unsaved. The same key again means yes.

    It rings, because a clerk who believes that they are back at the desk is about to scan.
    """

    _how_to_answer = "Press the key again, or Ctrl+S to save"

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
        """Stay for a key that leaves, which answers yes, and for a scan.

        A scan now was meant for the desk, so it must stay out of the form beneath.
        """
        if isinstance(given, Scan) or given in (*SCREEN_KEYS, "f10"):
            return False
        return super().gives_way_to(given)

    def checkpoint(self) -> Callable[[], object]:
        """Return a function that asks the question again.

        Typing closes the question. The function is called if that typing proves to be a scan.
        """
        app = self.app
        return lambda: app.push_screen(LeavingQuestion(self._act))

    def action_escape(self) -> None:
        """Take Esc for a yes, because it is one of the keys that leave a form."""
        self._answer_yes()
