"""The Data tab of Admin: a list of tasks that import, export, back up and print.

"Star" is a format of several text files in one folder, with `*` between the fields.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from services.basics.text import counted
from services.reports.saving import SaveProgress
from services.transfer.kinds import TransferKind
from tui.screens.admin.importing import ImportForm
from tui.screens.shared import labels
from tui.screens.shared.dialogs.slow_form import SavingForm, SlowForm, file_field
from tui.screens.shared.form_screen import FormValues
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory

_IMPORTS = {
    TransferKind.ITEMS: "From CSV, TSV, xlsx, xls or ods",
    TransferKind.PATRONS: "From CSV, TSV, xlsx, xls or ods",
    TransferKind.LOANS: "Who has what, and until when",
    TransferKind.MARC: "MARC 21, binary or XML",
    TransferKind.STAR: "A folder of star-separated files",
}
_EXPORTS = {
    TransferKind.ITEMS: "To .csv, .tsv or .xlsx",
    TransferKind.PATRONS: "To .csv, .tsv or .xlsx",
    TransferKind.LOANS: "To .csv, .tsv or .xlsx",
    TransferKind.STAR: "To a folder of star-separated files",
}


class _DataTask(NamedTuple):
    about: str
    start: Callable[[], object]


class _FinishedExport(NamedTuple):
    message: str
    # What could not be put in the file.
    warnings: list[str]


def tab(screen: ListScreen) -> Tab:
    """Return the Data tab, on which Enter starts the chosen task."""
    session = screen.session
    tasks = _tasks_by_name(screen)

    def rows() -> list[tuple[str, str]]:
        # No service is asked for these rows, so nothing else would check who is looking.
        session.site.require_admin(session.actor)
        return [(name, task.about) for name, task in tasks.items()]

    def start(row: ChosenRow) -> None:
        tasks[row.values["task"]].start()

    # The numbers are the columns' widths, and 0 takes whatever room is left.
    source = in_memory({"task": 16, "about": 0}, rows)
    return Tab(label="Data", source=source, open=start, verb="Start")


def _tasks_by_name(screen: ListScreen) -> dict[str, _DataTask]:
    tasks = {}
    for kind, about in _IMPORTS.items():
        tasks[f"import {kind}"] = _DataTask(about, partial(_import, screen, kind))
    for kind, about in _EXPORTS.items():
        tasks[f"export {kind}"] = _DataTask(about, partial(_export, screen, kind))
    # A command is run with the text that was typed after its name, and here there is none.
    print_labels = partial(labels.new_numbers_command(screen, "item").run, "")
    print_cards = partial(labels.new_numbers_command(screen, "patron").run, "")
    print_commands = partial(labels.open_command_sheet_form, screen)
    tasks["backup"] = _DataTask("A verified copy of the whole site", partial(_back_up, screen))
    tasks["new labels"] = _DataTask("A run of new item numbers", print_labels)
    tasks["new cards"] = _DataTask("A run of new patron numbers", print_cards)
    tasks["command sheet"] = _DataTask("Barcodes to tape to the desk", print_commands)
    return tasks


def _import(screen: ListScreen, kind: TransferKind) -> None:
    screen.app.push_screen(ImportForm(screen.session, kind))


def _export(screen: ListScreen, kind: TransferKind) -> None:
    """Ask where to export to, and afterwards list anything that had to be left out."""
    session = screen.session

    def save(values: FormValues, watch: SaveProgress) -> _FinishedExport:
        path = session.path(values["file"])
        row_count, warnings = session.site.transfer.export(
            session.actor,
            kind.value,
            path,
            # Each file in a folder must also be one that this console is allowed to reach.
            reach=lambda wanted: session.path(str(wanted)),
            watch=watch,
        )
        return _FinishedExport(f"Wrote {counted(row_count, 'row')} to {path.absolute()}", warnings)

    def report(export: _FinishedExport) -> None:
        if export.warnings:
            rows = [(warning,) for warning in export.warnings]
            left_out = Tab(label="", source=in_memory({"warning": 0}, lambda: rows))
            screen.app.push_screen(
                ListScreen(session, heading="Not in the export", tabs=[left_out])
            )
        screen.notify(export.message)

    name = f"{kind}-{session.today}"
    if kind is TransferKind.STAR:
        destination = file_field(session, name, label="Folder")
    else:
        destination = file_field(session, f"{name}.xlsx")
    form = SavingForm(
        session,
        heading=f"Export {kind}",
        fields=[destination],
        save=save,
        done=report,
        if_left="The export has been written.",
    )
    screen.app.push_screen(form)


def _back_up(screen: ListScreen) -> None:
    session = screen.session

    def save(values: FormValues) -> str:
        path = session.path(values["file"])
        session.site.backups.save(session.actor, path)
        return f"Backed up to {path.absolute()}, and verified."

    form = SlowForm(
        session,
        heading="Back up",
        fields=[file_field(session, f"backup-{session.today}.db")],
        save=save,
        done=screen.notify,
        if_left="The backup has been written.",
    )
    screen.app.push_screen(form)
