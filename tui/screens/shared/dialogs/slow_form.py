"""Forms whose work takes a while, such as an export, and can be left running."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

from services import BadInput
from services.barcodes.takes import Takes
from services.reports.saving import SaveProgress
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.dialogs.question import Question
from tui.screens.shared.form_screen import FormValues
from tui.station.commands import SCREEN_KEYS
from tui.station.session import UserSession
from tui.terminal.input_queue import Input
from tui.widgets.field import Field
from tui.widgets.progress import Progress

T = TypeVar("T")
# Keys that are typed ahead wait this long for the work to end.
_QUICK_SECONDS = 3.0


def file_field(session: UserSession, initial: str, hint: str = "", label: str = "File") -> Field:
    """Return the field for the name of a file. Its hint says which folder a name starts from."""
    where = f"On this server, from {session.confined or Path.cwd()}"
    return Field(
        "file",
        label,
        hint=f"{hint} {where}".strip(),
        initial=initial,
        required=True,
        replaces=True,
        # A long number in a file's name must not be mistaken for a scan.
        takes=Takes.LONG_NUMBER,
    )


class SlowForm(Form):
    """A form that does its work on a thread of its own, so that the clerk can go back to the desk.

    If it has a `file_field`, it asks before replacing a file that exists.
    """

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[FormValues], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        verb: str = "Save",
        *,
        if_left: str,
    ) -> None:
        """If the form has been left when its work ends, `if_left` is shown in place of `done`."""
        super().__init__(session, heading, fields, save=save, done=done, intro=intro, verb=verb)
        self._message_if_left = if_left
        self._is_working = False
        self._began_at = 0.0
        self.progress = Progress(session.jobs.post)

    def on_mount(self) -> None:
        self.panel.mount(self.progress)

    @property
    def has_unsaved(self) -> bool:
        return not self._is_working and super().has_unsaved

    def ready_for(self, given: Input) -> bool:
        """Make input wait during the first few seconds of the work.

        If the work is quick, keys that were typed ahead then reach the screen that follows it.
        A key that leaves the form never waits.
        """
        has_just_begun = time.monotonic() - self._began_at < _QUICK_SECONDS
        is_way_out = given in (*SCREEN_KEYS, "escape")
        return is_way_out or not (self._is_working and has_just_begun)

    def save(self, values: FormValues) -> None:
        file_to_replace = self._existing_file(values)
        if file_to_replace:
            question = Question(f"Replace {file_to_replace.name}?", partial(self.begin, values))
            self.app.push_screen(question)
        else:
            self.begin(values)

    def _existing_file(self, values: FormValues) -> Path | None:
        if "file" not in values:
            return None
        try:
            path = self.session.path(values["file"])
            return path if path.is_file() else None
        except (BadInput, OSError):
            return None  # Trying to write to it will say what is wrong with the name.

    def begin(self, values: FormValues) -> None:
        """Start the work, unless it is under way already."""
        if self._is_working:
            return
        self._is_working = True
        self._began_at = time.monotonic()
        self.progress.show("Working…")
        job = partial(self._job, values)
        self.session.jobs.files.submit(job, done=self.saved, failed=self.failed)

    def saved(self, result: object) -> None:
        self._stop_working()
        if self.is_active:
            self.finished(result)
        else:
            # Opening a screen now would take the next scan away from whoever is at the desk.
            self.notify(self._message_if_left, severity="warning")

    def finished(self, result: object) -> None:
        """Close the form and pass the result on, as the work has ended with the form in front."""
        super().saved(result)

    def failed(self, error: Exception) -> None:
        self._stop_working()
        super().failed(error)

    def _stop_working(self) -> None:
        self._is_working = False
        self.progress.display = False


class SavingForm(SlowForm):
    """A form that writes rows to a file, and counts them. Esc stops it, and keeps the old file."""

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[FormValues, SaveProgress], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        *,
        if_left: str,
    ) -> None:
        def show_count(row_count: int) -> None:
            message = f"{row_count:,} rows written. Esc cancels"
            session.jobs.post(partial(self.progress.show, message))

        self._save_progress = SaveProgress(show_count)
        super().__init__(
            session,
            heading,
            fields,
            save=lambda values: save(values, self._save_progress),
            done=done,
            intro=intro,
            if_left=if_left,
        )

    def action_cancel(self) -> None:
        if self._is_working:
            self._save_progress.stop.cancel()
        super().action_cancel()
