"""One-line text inputs: the ordinary one, and the scan line at the desk."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar, NamedTuple

from textual.binding import Binding, BindingType
from textual.widgets import Input
from textual.widgets.input import Selection

from services import BadInput
from services.basics.text import MAX_LENGTH
from tui.widgets.themes import stylesheet

# The scan line shows what is typed after a pause of this length. It is longer than the gap between
# a barcode scanner's keys, and too short for a person to notice.
_ECHO_SECONDS = 0.03
# Typing stops here, so that a stray paste cannot make the screen slow. Text of this length may
# have lost its end, and so is never used.
_FULL_LENGTH = 2 * MAX_LENGTH


def refuse_if_cut_off(text: str) -> None:
    """Refuse the text of an entry that was so long that its end may have been cut off."""
    if len(text) >= _FULL_LENGTH:
        raise BadInput(f"That is too long. Nothing can be longer than {MAX_LENGTH} characters.")


class Contents(NamedTuple):
    """The text of an entry, and the part of it that is selected or where its cursor is."""

    text: str
    selection: Selection


class Entry(Input, inherit_bindings=False):
    """A one-line text input.

    Unlike Textual's, it never blinks, and it leaves the Ctrl keys to the console's commands.
    """

    DEFAULT_CSS = stylesheet(__file__)
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "cursor_left"),
        Binding("right", "cursor_right"),
        Binding("home", "home"),
        Binding("end", "end"),
        Binding("backspace", "delete_left"),
        Binding("delete", "delete_right"),
        Binding("ctrl+u", "empty"),
    ]

    def __init__(self, **options: Any) -> None:
        super().__init__(select_on_focus=False, **options)
        self.cursor_blink = False

    @property
    def text(self) -> str:
        return self.value

    @property
    def is_selected(self) -> bool:
        return not self.selection.is_empty

    def put(self, text: str, *, selected: bool = False) -> None:
        """Replace the text. If it is left `selected`, the next character typed replaces it."""
        self.value = text
        self.cursor_position = len(text)
        if selected:
            self.select_all()

    @property
    def contents(self) -> Contents:
        return Contents(self.value, self.selection)

    def restore(self, contents: Contents) -> None:
        self.put(contents.text)
        self.selection = contents.selection

    def checkpoint(self) -> Callable[[], object]:
        """Return a function that puts the entry back as it is now."""
        return partial(self.restore, self.contents)

    def take(self) -> str:
        """Return the text, and leave the entry empty."""
        text = self.text
        self.put("")
        return text

    def type_text(self, text: str) -> None:
        """Insert text at the cursor, or over the selection, as far as there is room for it."""
        kept_length = len(self.value) - len(self.selected_text)
        room = max(_FULL_LENGTH - kept_length, 0)
        self.replace(text[:room], *self.selection)

    def action_empty(self) -> None:
        self.put("")


class ScanLine(Entry):
    """The entry at the desk, which shows what is typed only once the typing pauses.

    A wand (a barcode scanner) types a whole code and Enter with no pause. Its code is therefore
    taken before it is ever shown, and a scan costs no drawing here.
    """

    # What has been typed, but is not on the screen yet.
    _unshown = ""
    _echo_timer: asyncio.TimerHandle | None = None

    @property
    def text(self) -> str:
        """All of the text, including what has not been shown yet."""
        if not self._unshown:
            return self.value
        start, end = sorted(self.selection)
        return self.value[:start] + self._unshown + self.value[end:]

    @property
    def contents(self) -> Contents:
        if not self._unshown:
            return super().contents
        cursor = min(self.selection) + len(self._unshown)
        return Contents(self.text, Selection.cursor(cursor))

    def put(self, text: str, *, selected: bool = False) -> None:
        self._unshown = ""
        # Every scan empties a line that already looks empty, and that must not redraw it.
        if text or self.value:
            super().put(text, selected=selected)

    def type_text(self, text: str) -> None:
        """Hold the text back, and start waiting afresh for a pause."""
        self._unshown = (self._unshown + text)[:_FULL_LENGTH]
        if self._echo_timer:
            self._echo_timer.cancel()
        self._echo_timer = asyncio.get_running_loop().call_later(_ECHO_SECONDS, self.echo)

    def echo(self) -> None:
        """Show the text that has been held back."""
        unshown = self._unshown
        if unshown:
            self._unshown = ""
            super().type_text(unshown)
