"""What every modal screen is."""

from textual.screen import ModalScreen

from tui.screens.shared.base_screen import BaseScreen
from tui.widgets.themes import stylesheet


class Dialog(BaseScreen, ModalScreen[None]):
    DEFAULT_CSS = stylesheet(__file__)
