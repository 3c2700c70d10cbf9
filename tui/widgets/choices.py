"""The widgets for fields whose answer is chosen and not typed: a list, and a tick box.

Each has the same `text`, `put`, `type_text` and `checkpoint` as an `Entry`, so a form treats all
three alike. Enter, Up and Down are left to the form, so that the Enter which a barcode scanner
sends after a code opens nothing.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import ClassVar

from rich.text import Text
from textual import on
from textual.binding import Binding, BindingType
from textual.widgets import Checkbox, Select


class Choice(Select[str], inherit_bindings=False):
    """A list of answers. Left and Right step through it, letters pick, and Space opens it."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left", "step(-1)"),
        Binding("right", "step(1)"),
    ]

    def __init__(self, choices: Sequence[str]) -> None:
        options = [(Text(choice), choice) for choice in choices]
        super().__init__(options, allow_blank=False, compact=True, type_to_search=False)
        self._choices = choices
        self.text = choices[0]
        # The letters by which the present choice was picked.
        self._typed_letters = ""

    def put(self, text: str, *, selected: bool = False) -> None:
        """Pick this choice, or the first if there is no such. `selected` has no meaning here."""
        self.text = text if text in self._choices else self._choices[0]
        self._typed_letters = ""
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

    @on(Select.Changed)
    def _adopt_selection(self) -> None:
        if self.selection:
            self.text = self.selection

    def type_text(self, text: str) -> None:
        """Pick the choice that begins with what is typed. Space opens or closes the list."""
        for character in text.lower():
            self._pick_by_letter(character)
            if character == " ":
                self.expanded = not self.expanded
            else:
                self.expanded = False

    def _pick_by_letter(self, letter: str) -> None:
        """Try the letter as the next of a word, and then as the first of a new one."""
        for prefix in (self._typed_letters + letter, letter):
            for choice in self._choices:
                if choice.lower().startswith(prefix):
                    self.put(choice)
                    self._typed_letters = prefix
                    return

    def action_step(self, by: int) -> None:
        """Pick the next or the previous choice, going round at the ends."""
        index = self._choices.index(self.text) + by
        self.put(self._choices[index % len(self._choices)])


class Tick(Checkbox, inherit_bindings=False):
    """A tick box whose text, and label, is "yes" or "no"."""

    def __init__(self) -> None:
        super().__init__("no")

    @property
    def text(self) -> str:
        return "yes" if self.value else "no"

    def put(self, text: str, *, selected: bool = False) -> None:
        """Tick the box for "yes", and otherwise clear it. `selected` has no meaning here."""
        self.value = text == "yes"

    def checkpoint(self) -> Callable[[], object]:
        """Return a function that puts the tick back as it is now."""
        return partial(self.put, self.text)

    @on(Checkbox.Changed)
    def _update_label(self) -> None:
        self.label = self.text

    def type_text(self, text: str) -> None:
        """Tick the box for Y, clear it for N, and switch it for Space."""
        for character in text.lower():
            if character == "y":
                self.value = True
            elif character == "n":
                self.value = False
            elif character == " ":
                self.value = not self.value
