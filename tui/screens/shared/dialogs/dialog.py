"""What every modal screen is."""

from textual.screen import ModalScreen

from tui.screens.shared.base_screen import Page
from tui.widgets.themes import stylesheet


class Dialog(Page, ModalScreen[None]):
    DEFAULT_CSS = stylesheet(__file__)
