"""Finding titles."""

from functools import partial

from services.store.records import Id
from tui.screens.catalogue import forms
from tui.screens.shared import labels, records, reserving
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession


class CatalogueScreen(ListScreen):
    finds = "item"

    def __init__(self, session: UserSession) -> None:
        super().__init__(
            session, "Catalogue", prompt="Title, author, ISBN, barcode or serial number"
        )
        reserve = Command("reserve", "Reserve this title", self._reserve, "ctrl+k", "Reserve")
        if not session.is_staff:
            self.tabs = [
                Tab(
                    "", "catalogue", "No titles yet", [reserve], lambda r: self.open_row(r, "title")
                )
            ]
            return
        changes = [
            Command("new", "Add a title", lambda _: forms.add_title(self), "ctrl+n", "New"),
            Command("edit", "Edit this title", self._edit, "ctrl+e", "Edit"),
            Command("new-book", "Add a book", lambda _: forms.add_title(self, "book")),
            Command("new-stock", "Add things lent by count", lambda _: forms.add_stock(self)),
            reserve,
            Command("add-copy", "Add a copy of this title", self._add_copy),
        ]
        catalogue = session.site.catalogue
        tabs = partial(records.search_tabs, self, "title", ("catalogue", "deleted-titles"))
        self.tabs = tabs(changes, catalogue.delete_title, catalogue.restore_title)
        self.actions = [labels.of_title(self, self._chosen), labels.blank(self, "item")]

    def _chosen(self) -> Id:
        return self.row.links["title"]

    def _reserve(self, _: str) -> None:
        reserving.place(self, title=self._chosen())

    def _edit(self, _: str) -> None:
        forms.edit_title(self, self._chosen())

    def _add_copy(self, _: str) -> None:
        forms.add_copy(self, self._chosen(), self.row.values["title"])
