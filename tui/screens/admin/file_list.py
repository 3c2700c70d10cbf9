"""The screen on which a file or a folder on the server is chosen from a list.

`session.confined`, if it is set, is the folder outside which the user may not reach any file.
"""

from collections.abc import Callable
from datetime import datetime
from math import ceil
from pathlib import Path
from typing import NamedTuple

from services import BadInput
from services.reports import Value
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.session import UserSession

_PARENT_FOLDER = "../"
_THIS_FOLDER = "./"
_MOST_LISTED = 2000
_BYTES_PER_KILOBYTE = 1000


class _FolderEntry(NamedTuple):
    name: str
    is_folder: bool
    size_in_bytes: int
    # When it was last changed, as a Unix time.
    changed_at: float


class FileList(ListScreen):
    """What is in one folder. Enter goes into a folder, or chooses a file."""

    def __init__(
        self,
        session: UserSession,
        folder: Path,
        use_path: Callable[[str], object],
        *,
        of_folders: bool,
    ) -> None:
        """`use_path` is given what is chosen. With `of_folders`, that is a folder."""
        self._folder = folder.resolve()
        self._use_path = use_path
        self._of_folders = of_folders
        tab = Tab(
            label="",
            source=in_memory({"name": 0, "size": 9, "changed": 12}, self._list_rows, session.today),
            empty="This folder is empty",
            open=self._enter_or_choose,
            verb="Choose",
        )
        heading = "Choose a folder" if of_folders else "Choose a file"
        super().__init__(session, heading=heading, tabs=[tab])

    def note(self, page: object) -> str:
        """Return the line above the rows, which names the folder."""
        if self._of_folders:
            return f"In {self._folder}. {_THIS_FOLDER} chooses it"
        return f"In {self._folder}"

    def _list_rows(self) -> list[tuple[Value, ...]]:
        """Return files before folders, and the newest first, as one has usually just been added."""
        entries = self._read_folder()
        entries.sort(key=lambda entry: (entry.is_folder, -entry.changed_at, entry.name))
        rows = [self._row_for(entry) for entry in entries[:_MOST_LISTED]]
        if self._of_folders:
            rows.insert(0, _folder_row(_THIS_FOLDER))
        highest_folder = self.session.confined or Path("/")
        if self._folder != highest_folder.resolve():
            rows.append(_folder_row(_PARENT_FOLDER))
        return rows

    def _read_folder(self) -> list[_FolderEntry]:
        """Return what can be chosen or entered in the folder, leaving out what is hidden."""
        try:
            paths = [path for path in self._folder.iterdir() if not path.name.startswith(".")]
        except OSError as error:
            message = f"Cannot list {self._folder}: {error.strerror}. Esc goes back."
            raise BadInput(message) from None
        entries = []
        for path in paths:
            try:
                status = self.session.path(str(path)).stat()
                is_folder = path.is_dir()
            except (BadInput, OSError):
                # It is a link that leads to nothing, or out of the folder that may be reached.
                continue
            if is_folder or not self._of_folders:
                entries.append(_FolderEntry(path.name, is_folder, status.st_size, status.st_mtime))
        return entries

    def _row_for(self, entry: _FolderEntry) -> tuple[Value, ...]:
        if entry.is_folder:
            return _folder_row(f"{entry.name}/")
        kilobytes = ceil(entry.size_in_bytes / _BYTES_PER_KILOBYTE)
        changed = datetime.fromtimestamp(entry.changed_at, self.session.policy.calendar.zone)
        return (entry.name, f"{kilobytes:,} kB", changed)

    def _enter_or_choose(self, row: ChosenRow) -> None:
        name = row.values["name"]
        path = self.session.path(str(self._folder / name)).resolve()
        if name.endswith("/") and name != _THIS_FOLDER:
            self._folder = path
            # Showing the only tab again lists the new folder from its top, with no filter.
            self.show_tab(0)
            return
        # Where it can be, the path is given as it would be typed: from the starting folder.
        starting_folder = (self.session.confined or Path.cwd()).resolve()
        if path.is_relative_to(starting_folder):
            path = path.relative_to(starting_folder)
        self.dismiss()
        self._use_path(str(path))


def _folder_row(name: str) -> tuple[Value, ...]:
    """Return the row for a folder, which shows no size and no date."""
    return (name, "", None)
