"""What the screens of titles, copies and patrons have in common."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Generic, TypeVar

from textual.app import ComposeResult
from textual.content import Content

from services import Actor, DeskError
from services.store.records import Id
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import Tab
from tui.station.commands import Command
from tui.station.session import UserSession
from tui.widgets.facts import Facts

# All that is known of one record, such as a `PatronFile`.
File = TypeVar("File")


class RecordScreen(ListScreen, Generic[File]):
    """A panel that describes one record, above tabs of lists that are about it."""

    DEFAULT_CSS = "RecordScreen > Facts { max-height: 45%; }"

    def __init__(self, session: UserSession, heading: str, read: Callable[[], File]) -> None:
        """`read` fetches the record, away from the event loop, whenever it may have changed."""
        super().__init__(session, heading)
        self._read_file = read
        self._facts = Facts()
        self._file: File | None = None

    def describe(self, file: File) -> tuple[str, Iterable[Content]]:
        """Return the panel's title, and the lines to show in it. Empty lines are left out."""
        raise NotImplementedError

    def body(self) -> ComposeResult:
        yield self._facts
        yield from super().body()

    @property
    def file(self) -> File:
        """The record as it was last read."""
        if self._file is None:
            raise DeskError("This record could not be read.")
        return self._file

    def fetch_summary(self) -> Callable[[], object]:
        return partial(self._show_file, self._read_file())

    def _show_file(self, file: File) -> None:
        self._file = file
        title, lines = self.describe(file)
        self._facts.show(title, lines)


def ask_to_delete(screen: ListScreen, name: str, job: Callable[[], Sequence[str] | None]) -> None:
    """Ask whether to delete the record with this name, and run `job` if so.

    The job may return sentences about what else it changed, which are shown afterwards.
    """

    def message(side_effects: Sequence[str] | None) -> str:
        return " ".join([f"Deleted {name}.", *(side_effects or ())])

    screen.ask(f"Delete {name}? It can be restored.", job, message)


def restore_command(screen: ListScreen, what: str, job: Callable[[], object]) -> Command:
    """Return the command that restores the deleted record on this screen, by running `job`."""
    return Command("restore", f"Restore this {what}", lambda _: screen.act(job, "Restored."))


def search_tabs(
    screen: ListScreen,
    kind: str,
    sources: tuple[str, str],
    changes: Sequence[Command],
    remove: Callable[[Actor, Id], Sequence[str]],
    restore: Callable[[Actor, Id], None],
) -> list[Tab]:
    """Return the two tabs of a search screen: the records in use, and those that were deleted.

    `kind` is "title" or "patron", and `sources` names the list for each tab. `changes` are more
    commands for the first tab. `remove` and `restore` are the services' calls for one record.
    """
    actor = screen.session.actor
    name_column = "title" if kind == "title" else "name"
    in_use_source, deleted_source = sources

    def delete_row(_argument: str) -> None:
        row = screen.row
        ask_to_delete(screen, row.values[name_column], partial(remove, actor, row.links[kind]))

    def restore_row(_argument: str) -> None:
        row = screen.row
        screen.act(partial(restore, actor, row.links[kind]), f"Restored {row.values[name_column]}.")

    delete_command = Command(
        "delete", f"Delete this {kind}", delete_row, key="ctrl+x", label="Delete"
    )
    restore_deleted = Command("restore", f"Restore this {kind}", restore_row, label="Bring it back")
    in_use = Tab(
        f"{kind.capitalize()}s",
        in_use_source,
        empty=f"No {kind}s yet. Ctrl+N adds one",
        commands=[*changes, delete_command],
        open=screen.open_row,
    )
    deleted = Tab(
        "Deleted",
        deleted_source,
        empty=f"No {kind} has been deleted",
        commands=[restore_deleted],
        open=screen.open_row,
    )
    return [in_use, deleted]
