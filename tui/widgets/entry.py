"""Somewhere to type."""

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

# Longer than the gap between a wand's keys, and too short to notice.
_ECHO_SECONDS = 0.03
# Typing stops here, so that a stray paste cannot make the screen slow. Text of this length may
# have lost its end, and so is never used.
_FULL_LENGTH = 2 * MAX_LENGTH


def require_whole(text: str) -> None:
    """Refuse the text of an entry that was so long that its end may have been cut off."""
    if len(text) >= _FULL_LENGTH:
        raise BadInput(f"That is too long. Nothing can be longer than {MAX_LENGTH} characters.")


class Contents(NamedTuple):
    """The text of an entry, and the part of it that is selected or where its cursor is."""

    text: str
    selection: Selection


class Entry(Input, inherit_bindings=False):
    """An input that never blinks, and leaves the Ctrl keys their one meaning."""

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
        """Selected text is replaced by the next character typed."""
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
        text = self.text
        self.put("")
        return text

    def type_text(self, text: str) -> None:
        room = _FULL_LENGTH - len(self.value) + len(self.selected_text)
        self.replace(text[: max(room, 0)], *self.selection)

    def action_empty(self) -> None:
        self.put("")


class ScanLine(Entry):
    """What a wand types is taken before it is ever shown, so a scan costs no drawing here."""

    _unseen = ""
    _echo: asyncio.TimerHandle | None = None

    @property
    def text(self) -> str:
        start, end = sorted(self.selection)
        return self.value[:start] + self._unseen + self.value[end if self._unseen else start :]

    @property
    def contents(self) -> Contents:
        if not self._unseen:
            return super().contents
        return Contents(self.text, Selection.cursor(min(self.selection) + len(self._unseen)))

    def put(self, text: str, *, selected: bool = False) -> None:
        self._unseen = ""
        if text or self.value:
            super().put(text, selected=selected)

    def type_text(self, text: str) -> None:
        self._unseen = (self._unseen + text)[:_FULL_LENGTH]
        if self._echo:
            self._echo.cancel()
        self._echo = asyncio.get_running_loop().call_later(_ECHO_SECONDS, self.echo)

    def echo(self) -> None:
        if unseen := self._unseen:
            self._unseen = ""
            super().type_text(unseen)
