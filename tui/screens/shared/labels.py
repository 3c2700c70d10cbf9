"""Making PDF sheets of barcode labels and patrons' cards, from the console.

A stock is a kind of label paper, such as A4 with 21 labels. A place is one label's position on the
sheet, so a sheet that is partly used can be started at a later place.
"""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from devices import label_sheets
from devices.label_sheets import STOCKS
from services import BadInput, Selection
from services.basics.states import ItemStatus
from services.basics.text import counted
from services.catalogue.labels import MOST_AT_ONCE, Label
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.slow_form import SlowForm, file_field
from tui.screens.shared.form_screen import FormValues
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field

_USUAL_RUN_OF_NUMBERS = 10
_MOST_LABELS_ON_A_SHEET = 30


class _WrittenSheet(NamedTuple):
    message: str
    warnings: list[str]


def title_labels_command(screen: CommandLineScreen, title_id: Callable[[], int]) -> Command:
    """Return the command that makes a label for each copy of a title, except deleted copies.

    `title_id` is called when the command runs, as it may depend on which row is chosen by then.
    """
    site = screen.session.site
    actor = screen.session.actor

    def open_form(_argument: str) -> None:
        copies = Selection("title-copies", subject=title_id())

        def make_labels(_values: FormValues) -> list[Label]:
            barcodes = []
            with site.reports.stream(actor, copies) as (column_keys, rows):
                for row in rows:
                    copy = dict(zip(column_keys, row, strict=True))
                    # The list that staff see includes deleted copies, which need no label.
                    is_deleted = copy["availability"] == ItemStatus.RETIRED
                    if not is_deleted:
                        barcodes.append(str(copy["barcode"]))
            # A bin has one label, but the list has a row for each thing that is on loan from it.
            return site.labels.of(actor, *dict.fromkeys(barcodes))

        _open_sheet_form(screen, "Labels", "One for each copy of this title.", make_labels)

    return Command("labels", "Print a label for each copy", open_form, key="ctrl+w", label="Labels")


def code_label_command(screen: CommandLineScreen, what: str, code: Callable[[], str]) -> Command:
    """Return the command that makes one "card" or one "label", for the code that `code` gives."""
    session = screen.session

    def open_form(_argument: str) -> None:
        chosen_code = code()
        _open_sheet_form(
            screen,
            heading=what.capitalize(),
            intro=f"For {chosen_code}.",
            make_labels=lambda _: session.site.labels.of(session.actor, chosen_code),
            is_cards=what == "card",
        )

    return Command(what, f"Print this {what}", open_form, key="ctrl+w", label=what.capitalize())


def new_numbers_command(screen: CommandLineScreen, kind: str) -> Command:
    """Return the command that issues and prints a run of new "item" or "patron" numbers."""
    session = screen.session

    def issue_numbers(values: FormValues) -> list[Label]:
        # An empty field is sent as 0, which the service refuses with the range that it allows.
        return session.site.labels.issue(session.actor, kind, values["count"] or 0)

    def open_form(_argument: str) -> None:
        count = field.number("count", "How many", 1, MOST_AT_ONCE, initial=_USUAL_RUN_OF_NUMBERS)
        _open_sheet_form(
            screen,
            heading="New numbers",
            intro="New numbers under the site's agency. None is ever issued twice.",
            make_labels=issue_numbers,
            first_fields=[count],
            is_cards=kind != "item",
        )

    name = "new-labels" if kind == "item" else "new-cards"
    return Command(name, f"Print a run of new {kind} numbers", open_form)


def open_command_sheet_form(screen: CommandLineScreen) -> None:
    """Open the form that makes the sheet of barcodes which stand for commands, such as Undo."""
    session = screen.session
    _open_sheet_form(
        screen,
        heading="Command sheet",
        intro="The command barcodes, on plain paper, to tape to the desk.",
        make_labels=lambda _: session.site.labels.commands(session.actor),
        is_command_sheet=True,
    )


def _open_sheet_form(
    screen: CommandLineScreen,
    heading: str,
    intro: str,
    make_labels: Callable[[FormValues], list[Label]],
    *,
    first_fields: Sequence[Field] = (),
    is_cards: bool = False,
    is_command_sheet: bool = False,
) -> None:
    """Ask which stock of label paper to lay the labels out for, and which file to write.

    `first_fields` go above those questions. `is_cards` suggests a stock of cards. A command sheet
    has a layout of its own, so it takes only the size of the page from the stock.
    """
    session = screen.session

    def write_sheet(values: FormValues) -> _WrittenSheet:
        path = session.path(values["file"])
        stock = STOCKS[values["stock"]]
        first_place = values.get("start") or 1
        # This is checked first, because new numbers are used up as soon as they are made.
        label_sheets.check_sheet(path, stock, first_place)
        labels = make_labels(values)
        if not labels:
            raise BadInput("There is nothing to make a label for.")
        if is_command_sheet:
            stock = label_sheets.command_sheet(stock)
        warnings = label_sheets.write_sheet(path, labels, stock, first_place)
        wrote = f"Wrote {counted(len(labels), 'label')} to {path.absolute()}."
        return _WrittenSheet(f"{wrote} Print it at actual size.", warnings)

    fields = [*first_fields, _stock_field(session, is_cards=is_cards)]
    if not is_command_sheet:
        fields.append(
            field.number("start", "Start at place", 1, _MOST_LABELS_ON_A_SHEET, initial=1)
        )
    fields.append(file_field(session, _unused_file_name(session), "The PDF to write."))
    form = SlowForm(
        session,
        heading,
        fields=fields,
        save=write_sheet,
        done=lambda written: screen.tell_saved(written.message, written.warnings),
        intro=[intro],
        verb="Make the PDF",
        if_left="The PDF has been written.",
    )
    screen.app.push_screen(form)


def _stock_field(session: UserSession, *, is_cards: bool) -> Field:
    return Field(
        "stock",
        "Stock",
        hint=". ".join(f"{name}: {stock.about}" for name, stock in STOCKS.items()),
        initial=label_sheets.usual_stock(session.policy.month_first, cards=is_cards),
        choices=list(STOCKS),
        short=True,
    )


def _unused_file_name(session: UserSession) -> str:
    """Suggest a name that no file has.

    An earlier sheet must not be replaced, as it may hold new numbers that cannot be issued again.
    """
    folder = session.confined or Path()
    name = "labels.pdf"
    number = 1
    while os.path.lexists(folder / name):
        number += 1
        name = f"labels-{number}.pdf"
    return name
