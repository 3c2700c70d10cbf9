"""One title: its details, its copies and its queue."""

from collections.abc import Iterable
from functools import partial

from textual.content import Content

from services.basics import money
from services.catalogue import TitleFile
from tui.screens.catalogue import forms
from tui.screens.shared import booking, labels, records, reserving
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import ChosenRow, Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import labelled, plain_content


class TitleScreen(RecordScreen[TitleFile]):
    def __init__(self, session: UserSession, title_id: int) -> None:
        catalogue, actor = session.site.catalogue, session.actor
        super().__init__(session, "Title", partial(catalogue.title, actor, title_id))
        reserve = Command("reserve", "Reserve this title", self._reserve, "ctrl+k", "Reserve")
        if not session.is_staff:
            self.tabs = [Tab("Copies", "title-copies", "No copies", subject=title_id)]
            self.actions = [reserve]
            return
        copies = [
            Command("add-copy", "Add a copy", self._add_copy, "ctrl+n", "New copy"),
            forms.more_like(self, lambda: self.row.values["barcode"]),
            Command("delete-copy", "Delete this copy", self._delete_copy, "ctrl+x", "Delete"),
        ]
        queue = [reserving.cancel(self), reserving.reorder(self)]
        tab = partial(Tab, subject=title_id)
        self.tabs = [
            tab("Copies", "title-copies", "No copies. Ctrl+N adds one", copies, self.open_row),
            tab("Queue", "title-queue", "Nobody is waiting", queue, self._open_patron),
        ]
        self.actions = [
            Command("edit", "Edit this title", self._edit, "ctrl+e", "Edit"),
            reserve,
            Command("book", "Book it for a time ahead", self._book),
            labels.of_title(self, lambda: title_id),
            Command("delete", "Delete this title", self._delete),
            records.restoring(self, "title", partial(catalogue.restore_title, actor, title_id)),
        ]

    def describe(self, file: TitleFile) -> tuple[str, Iterable[Content]]:
        title = file.details
        price = "" if title.price is None else money.show(title.price)
        return title.title, [
            plain_content(title.title if len(title.title) > self.size.width - 8 else "", "bold"),
            plain_content("" if file.active else "Deleted. /restore brings it back", "warn"),
            labelled(("By", "; ".join(title.authors))),
            labelled(("Publisher", title.publisher), ("Year", title.year), ("ISBN", title.isbn)),
            labelled(("Kind", title.kind), ("Discipline", title.discipline), ("Price", price)),
            labelled(("Link", title.link)),
            labelled(("Notes", title.notes)),
        ]

    def _open_patron(self, row: ChosenRow) -> None:
        self.open_row(row, "patron")

    def _reserve(self, _: str) -> None:
        reserving.place(self, title=self.file.id)

    def _book(self, _: str) -> None:
        booking.begin(self, self.file.id, self.file.details.title, None, None)

    def _edit(self, _: str) -> None:
        forms.edit_title(self, self.file.id)

    def _delete(self, _: str) -> None:
        job = partial(self.session.site.catalogue.delete_title, self.session.actor, self.file.id)
        records.delete(self, self.file.details.title, job)

    def _add_copy(self, _: str) -> None:
        location = self.row.values["location"] if self.table.line else ""
        forms.add_copy(self, self.file.id, self.file.details.title, location)

    def _delete_copy(self, _: str) -> None:
        session, row = self.session, self.row
        job = partial(session.site.catalogue.delete_copy, session.actor, row.links["item"])
        records.delete(self, f"copy {row.values['barcode']}", job)
