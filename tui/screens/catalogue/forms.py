"""The forms that add and edit titles and copies.

A kit is a copy with parts, such as a camera with its charger. A bin is one barcode for many like
things, such as cables, which are lent by count. A reference copy is one that is not lent, and an
override is permission to go ahead despite a refusal.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from services import BadInput, CopyDetails, DeskError, Override, Refused, TitleDetails
from services.basics.states import ItemStatus
from services.catalogue import CopyFile, TitleFile
from services.circulation import stock
from services.fields.copy import ANY_LABEL, COPY_FIELDS
from services.store.records import ItemRecord, Saved
from tui.screens.catalogue.fields import copy_fields, form_field, label_field, title_fields
from tui.screens.catalogue.isbn_form import IsbnForm
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs import override
from tui.screens.shared.dialogs.form import DetailsForm, Form
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.messages import GoToMode, OpenRecord
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import NO_YES, Field

_SCAN_THEN_SAVE = "Scan it, then press Ctrl+S"


class _AddedTitle(NamedTuple):
    title_id: int
    warnings: tuple[str, ...]


def add_title(screen: CommandLineScreen, kind: str = "") -> None:
    """Open the form for a new title and its first copy, of this kind or the site's usual one."""
    session = screen.session
    catalogue = session.site.catalogue
    blank = TitleDetails(title="", kind=kind or session.policy.texts["usual-kind"])

    def save(_blank: TitleDetails, details: TitleDetails, values: FormValues) -> _AddedTitle:
        if not values["barcode"].strip():
            saved_title = catalogue.add_title(session.actor, details)
            return _AddedTitle(saved_title.record.id, saved_title.warnings)
        if details.kind.strip().lower() == "online":
            raise BadInput("An online title has no copies. Leave this empty.", "barcode")
        first_copy = CopyDetails(
            barcode=values["barcode"],
            location=values["location"],
            parts=values.get("parts", ()),
            serial=values.get("serial", ""),
        )
        saved_copy = catalogue.add_item(session.actor, first_copy, details)
        return _AddedTitle(saved_copy.record.title_id, saved_copy.warnings)

    def open_title(added: _AddedTitle) -> None:
        screen.send(OpenRecord("title", added.title_id))
        screen.tell_saved("Added. /copies adds more like it, a scan each.", added.warnings)

    fields = _new_title_fields(session, blank)
    form = IsbnForm(
        session, heading="New title", fields=fields, was=blank, save=save, done=open_title
    )
    screen.app.push_screen(form)


def _new_title_fields(session: UserSession, blank: TitleDetails) -> list[Field]:
    """Return a title's fields, with those for its first copy around them."""
    barcode = Field(
        "barcode",
        "Barcode",
        hint="Scan the first copy, or leave empty",
        replaces=True,
        # At some sites a barcode's first digits stand for a subject, which is shown under it.
        echo=lambda typed: session.policy.discipline(typed.strip()),
        takes=ANY_LABEL,
    )
    title, *details = title_fields(session, blank)
    location = Field("location", "Location", hint="Where the copy is kept", short=True)
    # `title_fields` leaves the authors out for equipment, which gets a serial number and parts.
    is_publication = any(detail.name == "authors" for detail in details)
    if is_publication:
        return [barcode, title, *details, location]
    serial = form_field(session, COPY_FIELDS["serial"])
    parts = form_field(session, COPY_FIELDS["parts"])
    return [barcode, title, serial, parts, *details, location]


def edit_title(screen: CommandLineScreen, title_id: int) -> None:
    """Read a title as it is now, and open the form that edits it."""
    session = screen.session
    catalogue = session.site.catalogue

    def open_form(file: TitleFile) -> None:
        form = DetailsForm(
            session,
            heading="Edit title",
            fields=title_fields(session, file.details),
            was=file.details,
            save=lambda was, now, _: catalogue.update_title(session.actor, title_id, was, now),
            done=lambda saved: screen.tell_saved("Saved.", saved.warnings),
        )
        screen.app.push_screen(form)

    session.jobs.run_while_input_waits(lambda: catalogue.title(session.actor, title_id), open_form)


def add_copy(screen: CommandLineScreen, title_id: int, title: str, location: str = "") -> None:
    """Open the form for another copy of a title, with `location` filled in."""
    session = screen.session

    def save(_blank: CopyDetails, details: CopyDetails, _values: FormValues) -> Saved[ItemRecord]:
        return session.site.catalogue.add_copy(session.actor, title_id, details)

    form = DetailsForm(
        session,
        heading="Add a copy",
        fields=copy_fields(session, ItemStatus.CIRCULATING),
        was=CopyDetails(barcode="", location=location),
        save=save,
        done=lambda saved: screen.tell_saved(f"Added {saved.record.barcode}.", saved.warnings),
        intro=[f"Another copy of {title}. Scan its label, then press Ctrl+S."],
    )
    screen.app.push_screen(form)


class CopyForm(DetailsForm):
    """The form that edits a copy. Taking a copy out of reference may need an override."""

    def __init__(self, screen: CommandLineScreen, copy: CopyFile) -> None:
        session = screen.session
        update = partial(session.site.catalogue.update_copy, session.actor, copy.item.id)

        def save(was: CopyDetails, now: CopyDetails, _values: FormValues) -> Saved[ItemRecord]:
            def save_anyway(allowed: Override) -> Saved[ItemRecord]:
                return update(was, now, override=allowed)

            # It is kept so that `failed` can offer to make this very change with an override.
            self._save_anyway: Callable[[Override], Saved[ItemRecord]] = save_anyway
            return update(was, now)

        super().__init__(
            session,
            heading="Edit copy",
            fields=copy_fields(session, copy.details.status),
            was=copy.details,
            save=save,
            done=lambda saved: screen.tell_saved("Saved.", saved.warnings),
            intro=[copy.item.title],
        )

    def failed(self, error: Exception) -> None:
        if isinstance(error, Refused):
            override.offer_override(
                self, self.session, job=self._save_anyway, done=self.saved, error=error
            )
        else:
            super().failed(error)


def relabel(screen: CommandLineScreen, copy: CopyFile) -> None:
    """Open the form that gives a copy a new barcode in place of its old one."""
    session = screen.session
    was = copy.details

    def save(values: FormValues) -> Saved[ItemRecord]:
        now = replace(was, barcode=values["barcode"])
        return session.site.catalogue.update_copy(session.actor, copy.item.id, was, now)

    form = Form(
        session,
        heading="Replace the label",
        fields=[label_field("barcode", "New barcode", hint=_SCAN_THEN_SAVE)],
        save=save,
        done=lambda saved: screen.tell_saved(f"It is now {saved.record.barcode}.", saved.warnings),
        intro=[f"{was.barcode} will stop working. The copy keeps its loan, holds and history."],
    )
    screen.app.push_screen(form)


def label_part(screen: CommandLineScreen, kit: ItemRecord) -> None:
    """Open the form that gives one part of a kit a barcode of its own."""
    session = screen.session
    if not kit.parts:
        raise DeskError("This copy has no parts. Ctrl+E lists them.")
    # A kit may have two of one part, which is listed once.
    part_names = list(dict.fromkeys(kit.parts))
    form = Form(
        session,
        heading="Label a part",
        fields=[
            Field("part", "Part", choices=part_names),
            label_field("label", "Label", hint=_SCAN_THEN_SAVE),
        ],
        save=lambda values: session.site.catalogue.label_part(
            session.actor, kit, part=values["part"], label=values["label"]
        ),
        done=lambda warnings: screen.tell_saved("Scanning it now names this kit.", warnings),
        intro=[kit.title],
    )
    screen.app.push_screen(form)


def more_copies_command(screen: CommandLineScreen, get_barcode: Callable[[], str]) -> Command:
    """Return the command that goes to the desk, where each label scanned becomes another copy.

    `get_barcode` is called when the command is run, and names the copy to take as the pattern.
    """

    def run(_: str) -> None:
        assert screen.session.desk_queue
        screen.session.desk_queue.command("copies", get_barcode())
        screen.send(GoToMode("checkout"))

    return Command("copies", "Add more like this copy, a scan each", run, label="Scan more")


def add_bin(screen: CommandLineScreen) -> None:
    """Open the form for a new bin of things that are lent, or given away, by count."""
    session = screen.session

    def save(values: FormValues) -> Saved[ItemRecord]:
        return session.site.catalogue.add_stock(
            session.actor,
            CopyDetails(barcode=values["barcode"], location=values["location"]),
            TitleDetails(title=values["title"], kind=values["kind"], price=values["price"]),
            values["count"],
            consumable=values["consumable"] == "yes",
            low_at=values["low_at"],
        )

    def confirm(saved: Saved[ItemRecord]) -> None:
        screen.tell_saved(f"Added {saved.record.count} of {saved.record.title}.", saved.warnings)

    heading = "New things to lend by count"
    form = Form(session, heading=heading, fields=_bin_fields(), save=save, done=confirm)
    screen.app.push_screen(form)


def _bin_fields() -> list[Field]:
    count = field.number("count", "How many", low=0, high=stock.MOST_IN_A_BIN)
    low_at = field.number("low_at", "Low at", low=0, high=stock.MOST_IN_A_BIN)
    kind_hint = "It decides the loan rule"
    return [
        label_field("barcode", "Barcode", hint="Scan the label on the bin"),
        Field("title", "Title", required=True),
        replace(count, required=True),
        Field("consumable", "Given away", hint="It does not come back", choices=NO_YES, short=True),
        Field("kind", "Kind", hint=kind_hint, initial="equipment", short=True, replaces=True),
        field.amount("price", "Price", hint="What one costs to replace"),
        Field("location", "Location", short=True),
        replace(low_at, hint="With this many left, the desk says so. By default a fifth"),
    ]
