"""Textual's application, made fit for thin terminals and for people's text."""

import os
import sys
from collections.abc import Sequence

from rich.console import Console
from textual.app import App
from textual.driver import Driver
from textual.filter import LineFilter

from tui.terminal import capabilities
from tui.terminal.driver import DeskDriver, require_input_hook
from tui.terminal.filters import Colourless, Harmless, SevenBit
from tui.widgets.themes import TERMINALS_OWN, THEME


class ThinApp(App[None], inherit_bindings=False):
    ENABLE_COMMAND_PALETTE = False
    ALLOW_SELECT = False
    HORIZONTAL_BREAKPOINTS = [(0, "-narrow"), (120, "-wide")]  # noqa: RUF012
    VERTICAL_BREAKPOINTS = [(0, "-short"), (30, "-tall")]  # noqa: RUF012

    def __init__(self, *, plain: bool) -> None:
        require_input_hook()
        is_colourless = plain or bool(os.environ.get("NO_COLOR"))
        has_themes = not is_colourless and capabilities.colours(os.environ) >= 256
        self._own_filters: list[LineFilter] = [Harmless()]
        self._own_filters += [SevenBit()] * plain + [Colourless()] * is_colourless
        super().__init__(ansi_color=None if has_themes else True)
        self.animation_level = "none"
        self.register_theme(THEME)
        self.register_theme(TERMINALS_OWN)
        self.use_theme(None)
        # Textual's report of a crash shows variables, which may be passwords.
        self.error_console = Console(quiet=True)
        self.crash: BaseException | None = None

    def use_theme(self, name: str | None) -> None:
        chosen = name if name in self.available_themes else THEME.name
        self.theme = TERMINALS_OWN.name if self.ansi_color else str(chosen)

    def get_driver_class(self) -> type[Driver]:
        return DeskDriver

    def get_line_filters(self) -> Sequence[LineFilter]:
        return [*super().get_line_filters(), *self._own_filters]

    def delay_update(self, delay: float = 0.05) -> None:
        """Textual's pause against flicker would hold up the next scan's row."""

    def bell(self) -> None:
        # Textual rings as it crashes, which is the only public word of why.
        if self.return_code and self.crash is None:
            self.crash = sys.exception()

    def ring(self) -> None:
        super().bell()
