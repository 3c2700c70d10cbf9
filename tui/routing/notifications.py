"""When a message at the corner of the screen goes away."""

from typing import Any

from textual.app import App

from tui.terminal import mouse
from tui.terminal.input_queue import Input
from tui.terminal.keys import ENDS_A_SCAN


class NotificationKeeper:
    """Keeps a notification up until the next key, as the clerk may be looking at the patron."""

    def __init__(self, app: App[Any]) -> None:
        self._app = app
        self._is_showing = False

    def note_shown(self) -> None:
        self._is_showing = True

    def clear_for(self, given: Input) -> None:
        """Clear the notification, unless this input is a click or may be the end of a scan."""
        if self._is_showing and given not in ENDS_A_SCAN and not mouse.is_mouse(given):
            self._is_showing = False
            self._app.clear_notifications()
