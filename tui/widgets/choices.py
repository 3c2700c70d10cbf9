"""Fields that offer their values. Enter, Up and Down are the form's, so a wand opens nothing."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual.binding import Binding, BindingType
from textual.widgets import Checkbox, Select


class Choice(Select[str], inherit_bindings=False):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)"),
        Binding("right", "step(1)"),
    ]

    def __init__(self, choices: Sequence[str]) -> None:
        options = [(Text(each), each) for each in choices]
        super().__init__(options, allow_blank=False, compact=True, type_to_search=False)
        self._choices, self.text, self._letters = choices, choices[0], ""

    def put(self, text: str, *, selected: bool = False) -> None:
        self.text, self._letters = text if text in self._choices else self._choices[0], ""
        if self.is_mounted:
            self.value = self.text

    def checkpoint(self) -> Callable[[], object]:
        """Return a function that puts the choice back as it is now, open or closed."""
        text = self.text
        was_expanded = self.expanded

        def restore() -> None:
            self.put(text)
            self.expanded = was_expanded

        return restore

    def on_mount(self) -> None:
        # Select moves to its first option as it mounts, so ours is set straight after that.
        self.call_next(setattr, self, "value", self.text)

    def on_select_changed(self) -> None:
        self.text = self.selection or self.text

    def type_text(self, text: str) -> None:
        for char in text.lower():
            starts = (self._letters + char, char)
            found = next(
                ((c, s) for s in starts for c in self._choices if c.lower().startswith(s)), None
            )
            if found:
                self.put(found[0])
                self._letters = found[1]
            self.expanded = char == " " and not self.expanded

    def action_step(self, by: int) -> None:
        self.put(self._choices[(self._choices.index(self.text) + by) % len(self._choices)])


class Tick(Checkbox, inherit_bindings=False):
    def __init__(self) -> None:
        super().__init__("no")

    @property
    def text(self) -> str:
        return "yes" if self.value else "no"

    def put(self, text: str, *, selected: bool = False) -> None:
        self.value = text == "yes"

    def checkpoint(self) -> Callable[[], object]:
        """Return a function that puts the tick back as it is now."""
        return partial(self.put, self.text)

    def on_checkbox_changed(self) -> None:
        self.label = self.text

    def type_text(self, text: str) -> None:
        for char in text.lower():
            self.value = {"y": True, "n": False, " ": not self.value}.get(char, self.value)
