"""Finding patrons."""

from tui.screens.patrons import forms
from tui.screens.shared import labels, records
from tui.screens.shared.list_screen import ListScreen
from tui.station.commands import Command
from tui.station.session import UserSession


class PatronsScreen(ListScreen):
    finds = "patron"

    def __init__(self, session: UserSession) -> None:
        super().__init__(session, "Patrons", prompt="Name, ID, card or e-mail")
        changes = [
            Command("new", "Add a patron", lambda _: forms.add(self), "ctrl+n", "New"),
            Command("edit", "Edit this patron", self._edit, "ctrl+e", "Edit"),
            labels.of_code(self, "card", lambda: self.row.values["patron"]),
        ]
        patrons, sources = session.site.patrons, ("patron-search", "deleted-patrons")
        self.tabs = records.search_tabs(
            self, "patron", sources, changes, patrons.delete, patrons.restore
        )
        self.actions = [labels.blank(self, "patron")]

    def _edit(self, _: str) -> None:
        forms.edit(self, self.row.links["patron"])
