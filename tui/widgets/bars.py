"""The header, which names the screens, and the footer, which has this screen's keys."""

from collections.abc import Sequence
from typing import Any, ClassVar

from rich.text import Text
from textual.events import Click
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Footer

from tui.terminal.keys import label
from tui.widgets.themes import stylesheet

_LEAST_WIDTH, _LEAST_HEIGHT = 50, 12
_STYLED = ("key", "present")


class ScreenBar(Widget):
    DEFAULT_CSS = stylesheet(__file__)
    COMPONENT_CLASSES: ClassVar[set[str]] = {f"screen-bar--{each}" for each in _STYLED}

    def __init__(self) -> None:
        super().__init__()
        self._screens: Sequence[tuple[str, str]] = ()
        self._present = ""

    def show(self, screens: Sequence[tuple[str, str]], present: str) -> None:
        """Each screen's key and name, and the key of this one."""
        if (screens, present) != (self._screens, self._present):
            self._screens, self._present = screens, present
            self.refresh()

    def render(self) -> Text:
        width, height = self.screen.size
        if width < _LEAST_WIDTH or height < _LEAST_HEIGHT:
            return Text("Needs more room: 80x24")
        spare = width - 1 - sum(len(key + name) + 2 for key, name in self._screens)
        gap = " " * min(max(spare // max(len(self._screens), 1), 0), 2)
        keys, present = (self.get_component_rich_style(f"screen-bar--{s}") for s in _STYLED)
        bar, edge = Text(), " "
        for key, name in self._screens:
            if key == self._present:
                part = Text.assemble((f"[{label(key)} {name}]", present))
            else:
                part = Text.assemble(edge, (label(key), keys), f" {name}" * (spare >= 0))
            edge = "" if key == self._present and not gap else " "
            part.apply_meta({"key": key})
            bar += part + gap
        return bar

    def on_click(self, event: Click) -> None:
        if key := event.style.meta.get("key"):
            self.app.simulate_key(key)


class KeyBar(Footer):
    """Textual's footer is built again at every change of focus, and this only for other keys."""

    _keys: object = None

    def __init__(self) -> None:
        super().__init__(compact=True, show_command_palette=False)

    def bindings_changed(self, screen: Screen[Any]) -> None:
        keys = [each.binding for each in screen.active_bindings.values()]
        if keys != self._keys and screen.is_current:
            self._keys = keys
            self.mutate_reactive(Footer.compact)  # Or it keeps every key that it ever showed.
            super().bindings_changed(screen)
