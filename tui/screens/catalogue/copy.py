"""The screen of one copy.

The copy may be a kit, which has parts, or a bin, which is one barcode for many like things that
are lent by count. A hold is a reservation for which this copy has been set aside. The pull list
is the copies that staff have yet to fetch from the shelves for holds.
"""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from functools import partial

from textual.content import Content

from services.basics import dates
from services.basics.states import ItemStatus
from services.catalogue import CopyFile
from services.circulation import stock
from services.desk import rows
from services.fields.copy import COPY_FIELDS
from services.store.records import Id
from tui.screens.catalogue import forms
from tui.screens.shared import labels, records, reserving
from tui.screens.shared.messages import OpenRecord
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import ChosenRow, Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import plain_content
from tui.widgets.record_facts import RecordFacts
from tui.widgets.tones import Tone


class CopyScreen(RecordScreen[CopyFile]):
    """A copy's details and who has it, above its history and its title's queue."""

    def __init__(self, session: UserSession, item_id: Id) -> None:
        catalogue = session.site.catalogue
        super().__init__(session, "Copy", partial(catalogue.copy, session.actor, item_id))
        history = Tab(
            label="History",
            source="item-history",
            empty="Nothing has happened to it yet",
            open=self._open_patron,
            verb="Patron",
            subject=item_id,
        )
        # Its subject is the copy's title, which `describe` fills in once the copy has been read.
        queue = Tab(
            label="Queue",
            source="title-queue",
            empty="Nobody is waiting",
            open=self._open_patron,
            verb="Patron",
        )
        self.tabs = [history, queue]
        restore = partial(catalogue.restore_copy, session.actor, item_id)
        self.actions = [
            Command("edit", "Edit this copy", self._edit, key="ctrl+e", label="Edit"),
            Command("relabel", "Replace its label", self._relabel, key="ctrl+n", label="New label"),
            Command("delete", "Delete this copy", self._delete, key="ctrl+x", label="Delete"),
            Command(
                "reserve-copy",
                "Reserve this copy only",
                self._reserve,
                key="ctrl+k",
                label="Reserve",
            ),
            labels.code_label_command(self, "label", lambda: self.file.item.barcode),
            Command("restock", "Add to this bin; -N writes off", self._restock, argument="N"),
            forms.more_copies_command(self, lambda: self.file.item.barcode),
            Command("label-part", "Give one of its parts a label", self._label_part),
            Command("whole", "It has its parts again", self._make_whole, argument="[PART]"),
            Command("recall", "Shorten its loan, as somebody is waiting", self._recall),
            Command("title", "Open its title", self._open_title),
            records.restore_command(self, "copy", restore),
        ]

    def describe(self, file: CopyFile) -> tuple[str, Iterable[Content]]:
        """Return the heading and lines of the panel, and tell the Queue tab the copy's title."""
        history, queue = self.tabs
        self.tabs = [history, replace(queue, subject=file.item.title_id)]

        facts = RecordFacts(COPY_FIELDS, file.details)
        facts.leave_out("barcode")
        whereabouts_tone = Tone.WARN if file.loan or file.hold else Tone.PLAIN
        lines = [
            plain_content(_describe_whereabouts(file, self.session.today), whereabouts_tone),
            facts.line("status", "condition", "location"),
            facts.line("serial", "parts"),
        ]
        if file.item.missing:
            lines.append(plain_content(f"It lacks: {', '.join(file.item.missing)}", Tone.WARN))
        lines += [facts.line("notes"), *facts.remaining_lines()]
        return f"{file.details.barcode}  {file.item.title}", lines

    def _open_patron(self, row: ChosenRow) -> None:
        self.open_row(row, "patron")

    def _edit(self, _: str) -> None:
        self.app.push_screen(forms.CopyForm(self, self.file))

    def _recall(self, _: str) -> None:
        session = self.session
        recall = partial(session.site.lending.recall, session.actor, self.file.item)
        self.act(recall, lambda loan: rows.in_a_line(rows.recalled(loan, session.today)))

    def _label_part(self, _: str) -> None:
        forms.label_part(self, self.file.item)

    def _make_whole(self, part: str) -> None:
        """Record that the kit has this missing part again or, if none is named, all of them."""
        session = self.session
        parts = [part] if part else []
        make_whole = partial(session.site.lending.make_whole, session.actor, self.file.item, *parts)
        # Of the desk's rows for this, the last is shown. It names the hold if the kit now has one.
        self.act(make_whole, lambda kit: rows.in_a_line(rows.kit(kit, session.today)[-1]))

    def _restock(self, typed: str) -> None:
        session = self.session
        change = stock.parse_count_change(typed)
        restock = partial(session.site.catalogue.restock, session.actor, self.file.item, change)
        self.act(restock, lambda restocked: f"There are now {restocked.count} in all.")

    def _relabel(self, _: str) -> None:
        forms.relabel(self, self.file)

    def _reserve(self, _: str) -> None:
        reserving.place_reservation(self, item=self.file.item.id)

    def _open_title(self, _: str) -> None:
        self.send(OpenRecord("title", self.file.item.title_id))

    def _delete(self, _: str) -> None:
        session = self.session
        item = self.file.item
        delete = partial(session.site.catalogue.delete_copy, session.actor, item.id)
        records.ask_to_delete(self, f"copy {item.barcode}", delete)


def _describe_whereabouts(file: CopyFile, today: date) -> str:
    """Return who has the copy or is about to or, for a bin, how many are left in it."""
    item = file.item
    is_deleted = item.status == ItemStatus.RETIRED
    if item.count is not None and not is_deleted:
        use = "Given away" if item.consumable else f"Lent by count, {file.out} out"
        return f"{use}: {item.count - file.out} in the bin. /restock N adds some"
    if file.loan and file.holder:
        lateness = f", {file.loan.late}" if file.loan.late else ""
        return f"On loan to {file.holder.name}, due {dates.show(file.loan.due, today)}{lateness}"
    if file.hold and file.hold.pickup_by:
        last_day = dates.show(file.hold.pickup_by, today)
        return f"Set aside for {file.hold.patron.name} until {last_day}"
    if file.hold:
        return f"Set aside for {file.hold.patron.name}, and on the pull list"
    if is_deleted:
        return "Deleted. /restore brings it back"
    return "Not on loan"
