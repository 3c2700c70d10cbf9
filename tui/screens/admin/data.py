"""The Data tab: its list of tasks, exporting and backing up."""

from collections.abc import Callable
from functools import partial

from services.basics.text import counted
from services.reports.saving import SaveProgress
from tui.screens.admin.importing import ImportForm
from tui.screens.shared import labels
from tui.screens.shared.dialogs.slow_form import SavingForm, SlowForm, file_field
from tui.screens.shared.form_screen import Values
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab, in_memory


def tab(screen: ListScreen) -> Tab:
    session = screen.session

    def importing(kind: str) -> Callable[[], object]:
        return lambda: screen.app.push_screen(ImportForm(session, kind))

    def numbers(kind: str) -> Callable[[], object]:
        return partial(labels.blank(screen, kind).run, "")

    tasks: dict[str, tuple[str, Callable[[], object]]] = {
        "import items": ("From CSV, TSV, xlsx, xls or ods", importing("items")),
        "import patrons": ("From CSV, TSV, xlsx, xls or ods", importing("patrons")),
        "import loans": ("Who has what, and until when", importing("loans")),
        "import marc": ("MARC 21, binary or XML", importing("marc")),
        "import star": ("A folder of star-separated files", importing("star")),
        "export items": ("To .csv, .tsv or .xlsx", partial(_export, screen, "items")),
        "export patrons": ("To .csv, .tsv or .xlsx", partial(_export, screen, "patrons")),
        "export loans": ("To .csv, .tsv or .xlsx", partial(_export, screen, "loans")),
        "export star": ("To a folder of star-separated files", partial(_export, screen, "star")),
        "backup": ("A verified copy of the whole site", partial(_back_up, screen)),
        "new labels": ("A run of new item numbers", numbers("item")),
        "new cards": ("A run of new patron numbers", numbers("patron")),
        "command sheet": ("Barcodes to tape to the desk", partial(labels.commands, screen)),
    }

    def rows() -> list[tuple[str, str]]:
        session.site.require_admin(session.actor)
        return [(name, about) for name, (about, _) in tasks.items()]

    source = in_memory({"task": 16, "about": 0}, rows)
    return Tab("Data", source, open=lambda row: tasks[row.values["task"]][1](), verb="Start")


def _export(screen: ListScreen, kind: str) -> None:
    session = screen.session

    def save(values: Values, watch: SaveProgress) -> tuple[str, list[str]]:
        path = session.path(values["file"])
        count, warnings = session.site.transfer.export(
            session.actor, kind, path, reach=lambda each: session.path(str(each)), watch=watch
        )
        return f"Wrote {counted(count, 'row')} to {path.absolute()}", warnings

    def done(outcome: tuple[str, list[str]]) -> None:
        if warnings := outcome[1]:
            left_out = Tab("", in_memory({"warning": 0}, lambda: [(each,) for each in warnings]))
            screen.app.push_screen(ListScreen(session, "Not in the export", [left_out]))
        screen.notify(outcome[0])

    name = f"{kind}-{session.today}" + ".xlsx" * (kind != "star")
    fields = [file_field(session, name, label="Folder" if kind == "star" else "File")]
    if_left = "The export has been written."
    screen.app.push_screen(
        SavingForm(session, f"Export {kind}", fields, save, done, if_left=if_left)
    )


def _back_up(screen: ListScreen) -> None:
    session = screen.session

    def save(values: Values) -> str:
        session.site.backups.save(session.actor, path := session.path(values["file"]))
        return f"Backed up to {path.absolute()}, and verified."

    fields = [file_field(session, f"backup-{session.today}.db")]
    if_left = "The backup has been written."
    screen.app.push_screen(
        SlowForm(session, "Back up", fields, save, screen.notify, if_left=if_left)
    )
