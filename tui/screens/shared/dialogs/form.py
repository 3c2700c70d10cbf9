"""The one form dialog, and its variety for editing a record."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from services.store.concurrent_edits import Details, Stale
from tui.screens.shared.dialogs.dialog import Dialog
from tui.screens.shared.dialogs.question import LeavingQuestion
from tui.screens.shared.form_screen import FormScreen, Values
from tui.station.session import UserSession
from tui.widgets.field import Field

T = TypeVar("T")


class Form(Dialog, FormScreen):
    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[Values], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        verb: str = "Save",
    ) -> None:
        """`save` runs off the event loop."""
        super().__init__(heading, fields, intro, verb)
        self.session = session
        self._job: Callable[[Values], Any] = save
        self._done: Callable[[Any], object] = done
        self.panel.border_subtitle = (
            f"{'Enter' if self.asks_for_login else 'Ctrl+S'} {verb}   Esc Cancel"
        )

    def save(self, values: Values) -> None:
        self.session.jobs.work(partial(self._job, values), self.saved, self.failed)

    def saved(self, result: object) -> None:
        self.dismiss()
        self._done(result)

    def action_cancel(self) -> None:
        if self.has_unsaved:
            self.app.push_screen(LeavingQuestion(self.dismiss))
        else:
            self.dismiss()


class DetailsForm(Form):
    """It tells of anyone else's edit before overwriting it."""

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        was: Details,
        save: Callable[[Details, Details, Values], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
    ) -> None:
        self._was: Any = was
        self._own = [each for each in fields if hasattr(was, each.name)]
        for each in self._own:
            each.set(getattr(was, each.name))

        def save_details(values: Values) -> T:
            now = replace(self._was, **{each.name: values[each.name] for each in self._own})
            return save(self._was, now, values)

        super().__init__(session, heading, fields, save_details, done, intro)
        # Past a code that is there already, which a stray scan would replace.
        self.field = fields[int(fields[0].name in ("code", "barcode") and bool(fields[0].initial))]

    def failed(self, error: Exception) -> None:
        if not isinstance(error, Stale):
            super().failed(error)
            return
        self._was, theirs = error.current, []
        for each in self._own:
            typed = each.text if each.is_changed else None
            each.set(getattr(error.current, each.name))
            made = each.text or "(empty)"
            if typed is not None:
                each.widget.put(typed)
            if each.name in error.changed:
                each.mark(f"Changed to {made}")
                theirs.append(f"{each.label}: {made}")
        said = f"Not saved. Someone else has just made this: {'; '.join(theirs)}."
        self.notify(f"{said} Look it over, then save again.", severity="error")
