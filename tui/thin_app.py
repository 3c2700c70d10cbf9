"""Textual's application, made fit for thin terminals and for text that people have typed."""

import os
import sys
from collections.abc import Sequence

from rich.console import Console
from textual.app import App
from textual.driver import Driver
from textual.filter import LineFilter

from tui.terminal import capabilities
from tui.terminal.driver import DeskDriver, require_input_hook
from tui.terminal.filters import AsciiFilter, ControlCharacterFilter, NoColourFilter
from tui.widgets.themes import SIXTEEN_COLOUR_THEME, THEME

_COLOURS_FOR_THEMES = 256


class ThinApp(App[None], inherit_bindings=False):
    """A Textual app that sends few bytes, and only those that this terminal can show.

    It knows nothing of lending. It has no animation, uses our own terminal driver, and strips
    control characters from everything that is drawn.
    """

    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    # Textual gives each screen these CSS classes, from so many columns or lines upward.
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (30, "-tall")]  # noqa: RUF012

    def __init__(self, *, plain: bool) -> None:
        """With `plain`, it uses no colour and only 7-bit characters."""
        require_input_hook()
        is_colourless = plain or bool(os.environ.get("NO_COLOR"))
        has_themes = (
            not is_colourless and capabilities.count_colours(os.environ) >= _COLOURS_FOR_THEMES
        )
        self._own_filters: list[LineFilter] = [ControlCharacterFilter()]
        if plain:
            self._own_filters.append(AsciiFilter())
        if is_colourless:
            self._own_filters.append(NoColourFilter())
        # With `ansi_color`, Textual leaves the colours to the terminal's own sixteen.
        super().__init__(ansi_color=None if has_themes else True)
        self.animation_level = "none"
        self.register_theme(THEME)
        self.register_theme(SIXTEEN_COLOUR_THEME)
        self.use_theme(None)
        # Textual's report of a crash shows variables, which may be passwords, so it is silenced.
        self.error_console = Console(quiet=True)
        # The error that ended the app, if one did.
        self.crash: BaseException | None = None

    def use_theme(self, name: str | None) -> None:
        """Switch to the theme with this name, or to our own if there is none of that name.

        A terminal that cannot show themes always gets the one with sixteen colours.
        """
        if self.ansi_color:
            self.theme = SIXTEEN_COLOUR_THEME.name
        elif name is not None and name in self.available_themes:
            self.theme = name
        else:
            self.theme = THEME.name

    def get_driver_class(self) -> type[Driver]:
        return DeskDriver

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._own_filters]

    def delay_update(self, delay: float = 0.05) -> None:
        """Do nothing. Textual pauses here against flicker, which would hold up a scan's row."""

    def bell(self) -> None:
        """Make no sound, but note the error if Textual is ringing because the app has crashed.

        Textual has no other public way to learn what the error was. Use `ring` to make a sound.
        """
        if self.return_code and self.crash is None:
            self.crash = sys.exception()

    def ring(self) -> None:
        """Ring the terminal's bell."""
        super().bell()
