"""The Catalogue screen, where titles are found."""

from services.store.records import Id
from tui.screens.catalogue import forms
from tui.screens.shared import labels, records, reserving
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession


class CatalogueScreen(ListScreen):
    """A list of titles to search. Patrons can reserve them, and staff can also change them."""

    finds = "item"

    def __init__(self, session: UserSession) -> None:
        prompt = "Title, author, ISBN, barcode or serial number"
        super().__init__(session, heading="Catalogue", prompt=prompt)
        reserve = Command(
            "reserve", "Reserve this title", self._reserve, key="ctrl+k", label="Reserve"
        )
        if session.is_staff:
            self.tabs = self._tabs_for_staff(reserve)
            self.actions = [
                labels.title_labels_command(self, self._chosen_title),
                labels.new_numbers_command(self, "item"),
            ]
        else:
            self.tabs = [self._tab_for_patrons(reserve)]

    def _tab_for_patrons(self, reserve: Command) -> Tab:
        return Tab(
            label="",
            source="catalogue",
            empty="No titles yet",
            commands=[reserve],
            open=lambda row: self.open_row(row, "title"),
        )

    def _tabs_for_staff(self, reserve: Command) -> list[Tab]:
        catalogue = self.session.site.catalogue
        commands = [
            Command("new", "Add a title", self._add_title, key="ctrl+n", label="New"),
            Command("edit", "Edit this title", self._edit, key="ctrl+e", label="Edit"),
            Command("new-book", "Add a book", lambda _: forms.add_title(self, kind="book")),
            Command("new-stock", "Add things lent by count", lambda _: forms.add_bin(self)),
            reserve,
            Command("add-copy", "Add a copy of this title", self._add_copy),
        ]
        return records.search_tabs(
            self,
            kind="title",
            sources=("catalogue", "deleted-titles"),
            changes=commands,
            remove=catalogue.delete_title,
            restore=catalogue.restore_title,
        )

    def _chosen_title(self) -> Id:
        return self.row.links["title"]

    def _reserve(self, _: str) -> None:
        reserving.place_reservation(self, title=self._chosen_title())

    def _add_title(self, _: str) -> None:
        forms.add_title(self)

    def _edit(self, _: str) -> None:
        forms.edit_title(self, self._chosen_title())

    def _add_copy(self, _: str) -> None:
        forms.add_copy(self, self._chosen_title(), title=self.row.values["title"])
