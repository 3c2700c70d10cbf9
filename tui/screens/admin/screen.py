"""The Admin screen. Each of its tabs is made by a module of its own."""

from functools import partial

from tui.screens.admin import data, lines, notices, policy, staff
from tui.screens.shared.list_screen import ListScreen
from tui.station.commands import Command
from tui.station.session import UserSession


class AdminScreen(ListScreen):
    """Where an administrator manages staff, policy, notices, files and devices."""

    def __init__(self, session: UserSession) -> None:
        super().__init__(session, heading="Admin")
        self.tabs = [
            staff.tab(self),
            *policy.tabs(self),
            notices.tab(self),
            data.tab(self),
            lines.tab(self),
        ]
        self.actions = [
            Command("new-stocktake", "Forget the last stocktake's scans", self._forget_stocktake)
        ]

    def _forget_stocktake(self, _: str) -> None:
        forget = partial(self.session.site.stocktake.start_again, self.session.actor)
        question = "Forget every scan of the last stocktake?"
        self.ask(question, forget, "Ready. Type /stocktake to begin.")
