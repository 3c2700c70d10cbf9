"""The dialog that every form is shown in, and its variety for editing a record."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from services.store.concurrent_edits import Details, StaleEdit
from tui.screens.shared.dialogs.dialog import Dialog
from tui.screens.shared.dialogs.question import LeavingQuestion
from tui.screens.shared.form_screen import FormScreen, FormValues
from tui.station.session import UserSession
from tui.widgets.field import Field

T = TypeVar("T")


class Form(Dialog, FormScreen):
    """A form in a dialog. It closes when it has been saved, and stays open if that fails."""

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        save: Callable[[FormValues], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
        verb: str = "Save",
    ) -> None:
        """The argument `save` does the form's work, and `done` is then given its result.

        That work is done on another thread, as it calls the database.
        """
        super().__init__(heading, fields, intro, verb)
        self.session = session
        self._job: Callable[[FormValues], Any] = save
        self.use_result: Callable[[Any], object] = done
        saving_key = "Enter" if self.asks_for_login else "Ctrl+S"
        self.panel.border_subtitle = f"{saving_key} {verb}   Esc Cancel"

    def save(self, values: FormValues) -> None:
        """Start the form's work. `FormScreen` calls this on Ctrl+S, once every field is right.

        Input waits meanwhile, so keys that were typed ahead go to the form if saving fails, and
        to the next screen if it succeeds.
        """
        self.session.jobs.run_while_input_waits(
            partial(self._job, values), done=self.saved, failed=self.failed
        )

    def saved(self, result: object) -> None:
        """Close the form, and hand the result of its work to whoever opened it."""
        self.dismiss()
        self.use_result(result)

    def action_cancel(self) -> None:
        """Close the form on Esc, after asking if that would lose what has been typed."""
        if self.has_unsaved:
            self.app.push_screen(LeavingQuestion(self.dismiss))
        else:
            self.dismiss()


class DetailsForm(Form):
    """A form that edits a record's details, such as a `PatronDetails`.

    Each field that has the name of one of the details starts with its value. If somebody else
    edits the record meanwhile, saving is refused once, and the form shows what they changed.
    """

    def __init__(
        self,
        session: UserSession,
        heading: str,
        fields: Sequence[Field],
        was: Details,
        save: Callable[[Details, Details, FormValues], T],
        done: Callable[[T], object],
        intro: Sequence[str] = (),
    ) -> None:
        """`was` is the record's details before this edit.

        `save` is given three things: `was`, a copy of it with the edits made, and the values of
        all the fields, including any that are not details.
        """
        # If somebody else edits the record meanwhile, this becomes the details as they left them.
        self._was: Any = was
        self._detail_fields = [field for field in fields if hasattr(was, field.name)]
        for field in self._detail_fields:
            field.set(getattr(was, field.name))

        def save_details(values: FormValues) -> T:
            edits = {field.name: values[field.name] for field in self._detail_fields}
            return save(self._was, replace(self._was, **edits), values)

        super().__init__(session, heading, fields, save=save_details, done=done, intro=intro)
        # A scan replaces all that is in the field for a patron's ID or a copy's barcode. So if the
        # record has its code already, the focus starts on the second field. Otherwise a stray
        # scan would give the record a different code.
        first_field = fields[0]
        starts_with_code = first_field.name in ("code", "barcode")
        if starts_with_code and first_field.initial:
            self.field = fields[1]

    def failed(self, error: Exception) -> None:
        if isinstance(error, StaleEdit):
            self._show_other_edit(error)
        else:
            super().failed(error)

    def _show_other_edit(self, conflict: StaleEdit) -> None:
        """Bring in somebody else's edit and mark what it changed, but keep what was typed."""
        self._was = conflict.current
        their_changes = []
        for field in self._detail_fields:
            typed = field.text if field.is_changed else None
            field.set(getattr(conflict.current, field.name))
            their_value = field.text or "(empty)"
            if typed is not None:
                field.widget.put(typed)
            if field.name in conflict.changed:
                field.mark(f"Changed to {their_value}")
                their_changes.append(f"{field.label}: {their_value}")
        self.notify(
            f"Not saved. Someone else has just made this: {'; '.join(their_changes)}. "
            "Look it over, then save again.",
            severity="error",
        )
