"""Admin, and its tabs."""

from functools import partial

from tui.screens.admin import data, lines, notices, policy, staff
from tui.screens.shared.list_screen import ListScreen
from tui.station.commands import Command
from tui.station.session import UserSession


class AdminScreen(ListScreen):
    def __init__(self, session: UserSession) -> None:
        super().__init__(session, "Admin")
        self.tabs = [
            staff.tab(self),
            *policy.tabs(self),
            notices.tab(self),
            data.tab(self),
            lines.tab(self),
        ]
        self.actions = [Command("new-stocktake", "Forget the last stocktake's scans", self._forget)]

    def _forget(self, _: str) -> None:
        forget = partial(self.session.site.stocktake.start_again, self.session.actor)
        self.ask(
            "Forget every scan of the last stocktake?", forget, "Ready. Type /stocktake to begin."
        )
