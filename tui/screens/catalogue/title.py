"""The screen of one title."""

from collections.abc import Iterable
from functools import partial

from textual.content import Content

from services.catalogue import TitleFile
from services.fields.title import TITLE_FIELDS
from tui.screens.catalogue import forms
from tui.screens.shared import booking, labels, records, reserving
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import labelled, plain_content
from tui.widgets.record_facts import RecordFacts
from tui.widgets.tones import Tone

# The cells of the panel's top border that its heading cannot use.
_HEADING_MARGINS = 8


class TitleScreen(RecordScreen[TitleFile]):
    """A title's details and its copies. Staff also see its queue, and can change all three."""

    def __init__(self, session: UserSession, title_id: int) -> None:
        catalogue = session.site.catalogue
        super().__init__(session, "Title", partial(catalogue.title, session.actor, title_id))
        reserve = Command(
            "reserve", "Reserve this title", self._reserve, key="ctrl+k", label="Reserve"
        )
        if not session.is_staff:
            copies = Tab(label="Copies", source="title-copies", empty="No copies", subject=title_id)
            self.tabs = [copies]
            self.actions = [reserve]
            return
        self.tabs = [self._copies_tab(title_id), self._queue_tab(title_id)]
        restore = partial(catalogue.restore_title, session.actor, title_id)
        self.actions = [
            Command("edit", "Edit this title", self._edit, key="ctrl+e", label="Edit"),
            reserve,
            Command("book", "Book it for a time ahead", self._book),
            labels.title_labels_command(self, lambda: title_id),
            Command("delete", "Delete this title", self._delete),
            records.restore_command(self, "title", restore),
        ]

    def _copies_tab(self, title_id: int) -> Tab:
        commands = [
            Command("add-copy", "Add a copy", self._add_copy, key="ctrl+n", label="New copy"),
            forms.more_copies_command(self, lambda: self.row.values["barcode"]),
            Command(
                "delete-copy", "Delete this copy", self._delete_copy, key="ctrl+x", label="Delete"
            ),
        ]
        return Tab(
            label="Copies",
            source="title-copies",
            empty="No copies. Ctrl+N adds one",
            commands=commands,
            open=self.open_row,
            subject=title_id,
        )

    def _queue_tab(self, title_id: int) -> Tab:
        return Tab(
            label="Queue",
            source="title-queue",
            empty="Nobody is waiting",
            commands=[reserving.cancel_command(self), reserving.reorder_command(self)],
            open=lambda row: self.open_row(row, "patron"),
            subject=title_id,
        )

    def describe(self, file: TitleFile) -> tuple[str, Iterable[Content]]:
        """Return the heading and the lines of the panel above the tabs."""
        details = file.details
        lines = []
        is_heading_cut_short = len(details.title) > self.size.width - _HEADING_MARGINS
        if is_heading_cut_short:
            lines.append(plain_content(details.title, Tone.BOLD))
        if not file.active:
            lines.append(plain_content("Deleted. /restore brings it back", Tone.WARN))
        facts = RecordFacts(TITLE_FIELDS, details)
        facts.leave_out("title")
        lines += [
            labelled(("By", facts.take("authors").text)),
            facts.line("publisher", "year", "isbn"),
            facts.line("kind", "discipline", "price"),
            facts.line("link"),
            facts.line("notes"),
            *facts.remaining_lines(),
        ]
        return details.title, lines

    def _reserve(self, _: str) -> None:
        reserving.place_reservation(self, title=self.file.id)

    def _book(self, _: str) -> None:
        title = self.file.details.title
        booking.start_booking(self, title_id=self.file.id, title=title, start=None, end=None)

    def _edit(self, _: str) -> None:
        forms.edit_title(self, self.file.id)

    def _delete(self, _: str) -> None:
        session = self.session
        delete = partial(session.site.catalogue.delete_title, session.actor, self.file.id)
        records.ask_to_delete(self, self.file.details.title, delete)

    def _add_copy(self, _: str) -> None:
        # A new copy is most likely to be kept with the one under the cursor.
        location = self.row.values["location"] if self.table.line else ""
        forms.add_copy(self, self.file.id, title=self.file.details.title, location=location)

    def _delete_copy(self, _: str) -> None:
        session = self.session
        row = self.row
        delete = partial(session.site.catalogue.delete_copy, session.actor, row.links["item"])
        records.ask_to_delete(self, f"copy {row.values['barcode']}", delete)
