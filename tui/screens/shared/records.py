"""What the screens of titles, copies and patrons share."""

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

File = TypeVar("File")


class RecordScreen(ListScreen, Generic[File]):
    """One record, above lists that are about it."""

    DEFAULT_CSS = "RecordScreen > Facts { max-height: 45%; }"

    def __init__(self, session: UserSession, heading: str, read: Callable[[], File]) -> None:
        """`read` runs off the event loop."""
        super().__init__(session, heading)
        self._read, self._facts = read, Facts()
        self._file: File | None = None

    def describe(self, file: File) -> tuple[str, Iterable[Content]]:
        """Its name, and the lines under it."""
        raise NotImplementedError

    def body(self) -> ComposeResult:
        yield self._facts
        yield from super().body()

    @property
    def file(self) -> File:
        if self._file is None:
            raise DeskError("This record could not be read.")
        return self._file

    def fetch_summary(self) -> Callable[[], object]:
        return partial(self._show_file, self._read())

    def _show_file(self, file: File) -> None:
        self._file = file
        self._facts.show(*self.describe(file))


def delete(screen: ListScreen, name: str, job: Callable[[], Sequence[str] | None]) -> None:
    screen.ask(
        f"Delete {name}? It can be restored.",
        job,
        lambda also: " ".join((f"Deleted {name}.", *(also or ()))),
    )


def restoring(screen: ListScreen, what: str, job: Callable[[], object]) -> Command:
    return Command("restore", f"Restore this {what}", lambda _: screen.act(job, "Restored."))


def search_tabs(
    screen: ListScreen,
    kind: str,
    sources: tuple[str, str],
    changes: Sequence[Command],
    remove: Callable[[Actor, Id], Sequence[str]],
    restore: Callable[[Actor, Id], None],
) -> list[Tab]:
    """A tab of the titles or patrons in use, and one of those that can be restored."""
    actor, column = screen.session.actor, "title" if kind == "title" else "name"

    def delete_row(_: str) -> None:
        row = screen.row
        delete(screen, row.values[column], partial(remove, actor, row.links[kind]))

    def restore_row(_: str) -> None:
        row = screen.row
        screen.act(partial(restore, actor, row.links[kind]), f"Restored {row.values[column]}.")

    in_use = [*changes, Command("delete", f"Delete this {kind}", delete_row, "ctrl+x", "Delete")]
    deleted = [Command("restore", f"Restore this {kind}", restore_row, label="Bring it back")]
    empty = f"No {kind}s yet. Ctrl+N adds one"
    return [
        Tab(f"{kind.capitalize()}s", sources[0], empty, in_use, screen.open_row),
        Tab("Deleted", sources[1], f"No {kind} has been deleted", deleted, screen.open_row),
    ]
