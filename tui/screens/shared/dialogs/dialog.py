"""The base of every screen that opens over another."""

from textual.screen import ModalScreen

from tui.screens.shared.base_screen import BaseScreen
from tui.widgets.themes import stylesheet


class Dialog(BaseScreen, ModalScreen[None]):
    """A box in the middle of the terminal, with the screen beneath it dimmed."""

    DEFAULT_CSS = stylesheet(__file__)
