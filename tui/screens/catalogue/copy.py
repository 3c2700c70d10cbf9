"""One copy: who has it, its queue and its history."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

from textual.content import Content

from services.basics import dates
from services.catalogue import CopyFile
from services.circulation import stock
from services.desk import rows
from services.store.records import Id
from tui.screens.catalogue import forms
from tui.screens.shared import labels, records, reserving
from tui.screens.shared.messages import OpenRecord
from tui.screens.shared.records import RecordScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import labelled, plain_content


class CopyScreen(RecordScreen[CopyFile]):
    def __init__(self, session: UserSession, item_id: Id) -> None:
        catalogue, actor = session.site.catalogue, session.actor
        super().__init__(session, "Copy", partial(catalogue.copy, actor, item_id))
        tab = partial(Tab, open=lambda row: self.open_row(row, "patron"), verb="Patron")
        self.tabs = [
            tab("History", "item-history", "Nothing has happened to it yet", subject=item_id),
            tab("Queue", "title-queue", "Nobody is waiting"),
        ]
        self.actions = [
            Command("edit", "Edit this copy", self._edit, "ctrl+e", "Edit"),
            Command("relabel", "Replace its label", self._relabel, "ctrl+n", "New label"),
            Command("delete", "Delete this copy", self._delete, "ctrl+x", "Delete"),
            Command("reserve-copy", "Reserve this copy only", self._reserve, "ctrl+k", "Reserve"),
            labels.of_code(self, "label", lambda: self.file.item.barcode),
            Command("restock", "Add to this bin; -N writes off", self._restock, argument="N"),
            forms.more_like(self, lambda: self.file.item.barcode),
            Command("label-part", "Give one of its parts a label", self._label_part),
            Command("whole", "It has its parts again", self._make_whole, argument="[PART]"),
            Command("recall", "Shorten its loan, as somebody is waiting", self._recall),
            Command("title", "Open its title", self._open_title),
            records.restoring(self, "copy", partial(catalogue.restore_copy, actor, item_id)),
        ]

    def describe(self, file: CopyFile) -> tuple[str, Iterable[Content]]:
        self.tabs = [self.tabs[0], replace(self.tabs[1], subject=file.item.title_id)]
        copy = file.details
        return f"{copy.barcode}  {file.item.title}", [
            plain_content(self._whereabouts(file), "warn" if file.loan or file.hold else ""),
            labelled(
                ("Status", copy.status), ("Condition", copy.condition), ("Location", copy.location)
            ),
            labelled(("Serial", copy.serial), ("Parts", ", ".join(copy.parts))),
            plain_content(
                f"It lacks: {', '.join(file.item.missing)}" * bool(file.item.missing), "warn"
            ),
            labelled(("Notes", copy.notes)),
        ]

    def _whereabouts(self, file: CopyFile) -> str:
        show = partial(dates.show, today=self.session.today)
        if (count := file.item.count) is not None and file.item.status != "retired":
            given = "Given away" if file.item.consumable else f"Lent by count, {file.out} out"
            return f"{given}: {count - file.out} in the bin. /restock N adds some"
        if file.loan and file.holder:
            late = f", {file.loan.late}" if file.loan.late else ""
            return f"On loan to {file.holder.name}, due {show(file.loan.due)}{late}"
        if file.hold and file.hold.pickup_by:
            return f"Set aside for {file.hold.patron.name} until {show(file.hold.pickup_by)}"
        if file.hold:
            return f"Set aside for {file.hold.patron.name}, and on the pull list"
        return (
            "Deleted. /restore brings it back" if file.item.status == "retired" else "Not on loan"
        )

    def _edit(self, _: str) -> None:
        self.app.push_screen(forms.CopyForm(self, self.file))

    def _recall(self, _: str) -> None:
        job = partial(self.session.site.lending.recall, self.session.actor, self.file.item)
        self.act(job, lambda loan: rows.in_a_line(rows.recalled(loan, self.session.today)))

    def _label_part(self, _: str) -> None:
        forms.label_part(self, self.file.item)

    def _make_whole(self, part: str) -> None:
        session, parts = self.session, [part] if part else []
        job = partial(session.site.lending.make_whole, session.actor, self.file.item, *parts)
        self.act(job, lambda now: rows.in_a_line(rows.kit(now, session.today)[-1]))

    def _restock(self, typed: str) -> None:
        session, more = self.session, stock.typed_change(typed)
        job = partial(session.site.catalogue.restock, session.actor, self.file.item, more)
        self.act(job, lambda now: f"There are now {now.count} in all.")

    def _relabel(self, _: str) -> None:
        forms.relabel(self, self.file)

    def _reserve(self, _: str) -> None:
        reserving.place(self, item=self.file.item.id)

    def _open_title(self, _: str) -> None:
        self.send(OpenRecord("title", self.file.item.title_id))

    def _delete(self, _: str) -> None:
        session, item = self.session, self.file.item
        job = partial(session.site.catalogue.delete_copy, session.actor, item.id)
        records.delete(self, f"copy {item.barcode}", job)
