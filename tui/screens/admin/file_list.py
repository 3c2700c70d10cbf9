"""Choosing a file on the server from a list."""

from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from services import BadInput
from services.reports import Value
from tui.screens.shared.list_screen import ListScreen
from tui.screens.shared.tabs import ChosenRow, Tab, in_memory
from tui.station.session import UserSession

_UP, _THIS = "../", "./"
_MOST = 2000


class FileList(ListScreen):
    def __init__(
        self,
        session: UserSession,
        folder: Path,
        chosen: Callable[[str], object],
        *,
        of_folders: bool,
    ) -> None:
        self._folder, self._chosen, self._of_folders = folder.resolve(), chosen, of_folders
        source = in_memory({"name": 0, "size": 9, "changed": 12}, self._rows, session.today)
        tab = Tab("", source, "This folder is empty", open=self._open_row, verb="Choose")
        super().__init__(session, "Choose a folder" if of_folders else "Choose a file", [tab])

    def note(self, page: object) -> str:
        return f"In {self._folder}" + f". {_THIS} chooses it" * self._of_folders

    def _rows(self) -> list[tuple[Value, ...]]:
        """Files first, the newest at the top, as one has usually just been put here."""
        found = []
        try:
            entries = [each for each in self._folder.iterdir() if not each.name.startswith(".")]
        except OSError as error:
            raise BadInput(
                f"Cannot list {self._folder}: {error.strerror}. Esc goes back."
            ) from None
        for entry in entries:
            with suppress(BadInput, OSError):  # A link that leads out, or to nothing.
                facts, is_folder = self.session.path(str(entry)).stat(), entry.is_dir()
                if is_folder or not self._of_folders:
                    found.append((is_folder, -facts.st_mtime, entry.name, facts.st_size))
        zone, top = self.session.policy.calendar.zone, self.session.confined or Path("/")
        rows: list[tuple[Value, ...]] = [
            (name + "/", "", None)
            if is_folder
            else (name, f"{-(-size // 1000):,} kB", datetime.fromtimestamp(-age, zone))
            for is_folder, age, name, size in sorted(found)[:_MOST]
        ]
        is_top = self._folder == top.resolve()
        return [(_THIS, "", None)] * self._of_folders + rows + [(_UP, "", None)] * (not is_top)

    def _open_row(self, row: ChosenRow) -> None:
        name = row.values["name"]
        path = self.session.path(str(self._folder / name)).resolve()
        if name.endswith("/") and name != _THIS:
            self._folder = path
            self.show_tab(0)
            return
        start = (self.session.confined or Path.cwd()).resolve()
        self.dismiss()
        self._chosen(str(path.relative_to(start) if path.is_relative_to(start) else path))
