"""The Patrons screen, where patrons are found."""

from tui.screens.patrons import forms
from tui.screens.shared import labels, records
from tui.screens.shared.list_screen import ListScreen
from tui.station.commands import Command
from tui.station.session import UserSession


class PatronsScreen(ListScreen):
    """A list of patrons to search, with a second tab for those who have been deleted."""

    finds = "patron"

    def __init__(self, session: UserSession) -> None:
        super().__init__(session, heading="Patrons", prompt="Name, ID, card or e-mail")
        commands = [
            Command("new", "Add a patron", lambda _: forms.add(self), key="ctrl+n", label="New"),
            Command("edit", "Edit this patron", self._edit, key="ctrl+e", label="Edit"),
            labels.code_label_command(self, "card", lambda: self.row.values["patron"]),
        ]
        self.tabs = records.search_tabs(
            self,
            kind="patron",
            sources=("patron-search", "deleted-patrons"),
            changes=commands,
            remove=session.site.patrons.delete,
            restore=session.site.patrons.restore,
        )
        self.actions = [labels.new_numbers_command(self, "patron")]

    def _edit(self, _: str) -> None:
        forms.edit(self, self.row.links["patron"])
