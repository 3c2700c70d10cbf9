"""The screen that says why the database could not be opened."""

from collections.abc import Sequence
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from tui.screens.shared.base_screen import BaseScreen
from tui.widgets.bars import KeyBar
from tui.widgets.facts import Facts, plain_content
from tui.widgets.tones import Tone


class NoDatabaseScreen(BaseScreen):
    """Waits for a key before quitting.

    Somebody may be typing their password, and quitting at once would hand the rest to their shell.
    """

    DEFAULT_CSS = "NoDatabaseScreen { align: center middle; Facts { border: round $error; } }"
    BINDINGS: ClassVar[list[BindingType]] = [Binding("escape", "app.quit")]
    is_entrance = True

    def __init__(self, why: str) -> None:
        super().__init__()
        self._why = why

    def compose(self) -> ComposeResult:
        facts = Facts()
        yield facts
        advice = "Press F10 or Esc, and start circdesk again."
        facts.show("No database", [plain_content(self._why, Tone.BAD), plain_content(advice)])
        yield KeyBar()

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [("f10", "Quit")]
