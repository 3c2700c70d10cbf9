"""A form whose work takes a while, and can be left running."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from services import BadInput
from services.barcodes.takes import Takes
from services.reports.saving import SaveProgress
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.form_screen import Values
from tui.station.commands import SCREEN_KEYS
from tui.station.session import UserSession
from tui.terminal.input_queue import Input
from tui.widgets.field import Field
from tui.widgets.progress import Progress

T = TypeVar("T")
_QUICK_SECONDS = 3.0


def file_field(session: UserSession, initial: str, hint: str = "", label: str = "File") -> Field:
    where = f"On this server, from {session.confined or Path.cwd()}"
    return Field(
        "file",
        label,
        hint=f"{hint} {where}".strip(),
        initial=initial,
        required=True,
        replaces=True,
        takes=Takes.LONG_NUMBER,
    )


class SlowForm(Form):
    """A file that its `file_field` names is replaced only after asking."""

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[Values], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        verb: str = "Save",
        *,
        if_left: str,
    ) -> None:
        """`if_left` is said in place of `done`, if the form has been left by then."""
        super().__init__(session, heading, fields, save, done, intro, verb)
        self._if_left, self._is_working, self._began = if_left, False, 0.0
        self.progress = Progress(session.jobs.post)

    def on_mount(self) -> None:
        self.panel.mount(self.progress)

    @property
    def has_unsaved(self) -> bool:
        return not self._is_working and super().has_unsaved

    def ready_for(self, given: Input) -> bool:
        """Typing ahead waits for a quick job, as slow typing would have. A way out never waits."""
        is_recent = time.monotonic() - self._began < _QUICK_SECONDS
        return not (self._is_working and is_recent) or given in (*SCREEN_KEYS, "escape")

    def save(self, values: Values) -> None:
        # A name that cannot be used is explained by trying to write to it.
        with suppress(BadInput, OSError):
            if "file" in values and (path := self.session.path(values["file"])).is_file():
                self.app.push_screen(Question(f"Replace {path.name}?", partial(self.begin, values)))
                return
        self.begin(values)

    def begin(self, values: Values) -> None:
        if not self._is_working:
            self._is_working, self._began = True, time.monotonic()
            self.progress.show("Working…")
            self.session.jobs.files.submit(partial(self._job, values), self.saved, self.failed)

    def saved(self, result: object) -> None:
        self._stop_working()
        if self.is_active:
            self.finished(result)
        else:
            # Opening a screen now would take the next scan away from whoever is at the desk.
            self.notify(self._if_left, severity="warning")

    def finished(self, result: object) -> None:
        super().saved(result)

    def failed(self, error: Exception) -> None:
        self._stop_working()
        super().failed(error)

    def _stop_working(self) -> None:
        self._is_working = False
        self.progress.display = False


class SavingForm(SlowForm):
    """It counts the rows as they are written, and Esc stops it with the old file as it was."""

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[Values, SaveProgress], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        *,
        if_left: str,
    ) -> None:
        def written(rows: int) -> None:
            session.jobs.post(partial(self.progress.show, f"{rows:,} rows written. Esc cancels"))

        self._watch = watch = SaveProgress(written)
        super().__init__(
            session, heading, fields, lambda v: save(v, watch), done, intro, if_left=if_left
        )

    def action_cancel(self) -> None:
        if self._is_working:
            self._watch.stop.cancel()
        super().action_cancel()
