"""The header, which names the screens, and the footer, which has this screen's keys."""

from collections.abc import Sequence
from typing import Any, ClassVar

from rich.text import Text
from textual import on
from textual.binding import Binding
from textual.events import Click
from textual.screen import Screen
from textual.widget import Widget
from textual.widgets import Footer

from tui.terminal.keys import label
from tui.widgets.themes import stylesheet

# In a terminal that is smaller than this, the header asks for more room.
_LEAST_WIDTH = 50
_LEAST_HEIGHT = 12
# Each screen has one space before its key, and one before its name.
_SPACES_PER_SCREEN = 2
# Spare room is shared out between the screens, up to this many more spaces after each.
_WIDEST_GAP = 2


class ScreenBar(Widget):
    """The header: each screen's key and name, with the present screen in brackets."""

    DEFAULT_CSS = stylesheet(__file__)
    COMPONENT_CLASSES: ClassVar[set[str]] = {"screen-bar--key", "screen-bar--present"}

    def __init__(self) -> None:
        super().__init__()
        self._screens: Sequence[tuple[str, str]] = ()
        self._present_key = ""

    def show(self, screens: Sequence[tuple[str, str]], present: str) -> None:
        """List these screens, each a key and a name. `present` is the key of the one in front."""
        # It is also called when only something else in the status has changed, such as a wand's
        # state, and drawing the same header again would be wasted work.
        if screens != self._screens or present != self._present_key:
            self._screens = screens
            self._present_key = present
            self.refresh()

    def render(self) -> Text:
        width, height = self.screen.size
        if width < _LEAST_WIDTH or height < _LEAST_HEIGHT:
            return Text("Needs more room: 80x24")
        needed = sum(len(key + name) + _SPACES_PER_SCREEN for key, name in self._screens)
        spare = width - 1 - needed
        has_room_for_names = spare >= 0
        spare_per_screen = max(spare, 0) // max(len(self._screens), 1)
        gap = " " * min(spare_per_screen, _WIDEST_GAP)
        key_style = self.get_component_rich_style("screen-bar--key")
        present_style = self.get_component_rich_style("screen-bar--present")

        bar = Text()
        space_before = " "
        for key, name in self._screens:
            if key == self._present_key:
                part = Text.assemble((f"[{label(key)} {name}]", present_style))
                # Where room is tight, the closing bracket stands in for the next space.
                space_before = " " if gap else ""
            else:
                shown_name = f" {name}" if has_room_for_names else ""
                part = Text.assemble(space_before, (label(key), key_style), shown_name)
                space_before = " "
            # This tells `_press_clicked_key` which key a click here stands for.
            part.apply_meta({"key": key})
            bar += part + gap
        return bar

    @on(Click)
    def _press_clicked_key(self, event: Click) -> None:
        key = event.style.meta.get("key")
        if key:
            self.app.simulate_key(key)


class KeyBar(Footer):
    """The footer, which lists the keys of the screen in front.

    Textual builds its own footer again at every change of focus. This one is built again only
    when the keys are different.
    """

    _shown_bindings: list[Binding] | None = None

    def __init__(self) -> None:
        super().__init__(compact=True, show_command_palette=False)

    def bindings_changed(self, screen: Screen[Any]) -> None:
        bindings = [active.binding for active in screen.active_bindings.values()]
        if bindings != self._shown_bindings and screen.is_current:
            self._shown_bindings = bindings
            # Each key in the footer watches `compact`, and Textual forgets a closed watcher only
            # when that changes. Without this, every key that was ever shown would stay in memory.
            self.mutate_reactive(Footer.compact)
            super().bindings_changed(screen)
