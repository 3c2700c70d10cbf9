"""The base of every screen that is a form.

A form speaks to the user in two places. The hint is the line at the foot of the form, about the
field that has the focus. A remark is a few words on one field's own border. To mark a field is to
set its remark: to an error or, if there is none, to how its text has been understood.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual import on
from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.events import DescendantFocus
from textual.widgets import Input

from services import BadInput, DeskError
from services.barcodes.takes import ScanRefusal, Takes
from tui.screens.shared.base_screen import ENDINGS, BaseScreen, Hint
from tui.station.commands import Command
from tui.terminal.swipes import Scan
from tui.widgets.bars import KeyBar
from tui.widgets.field import Field
from tui.widgets.form_panel import FormPanel

# The value of each field of a form, by the field's name.
FormValues = dict[str, Any]


class FormScreen(BaseScreen):
    """A column of fields. Enter, Tab and Down go to the next, and only Ctrl+S saves.

    No barcode wand can type Ctrl+S, so a stray scan never saves a form. A subclass says what
    saving does.
    """

    BINDINGS: ClassVar[list[BindingType]] = [
        *ENDINGS,
        Binding("down", "move(1)", priority=True),
        Binding("up,shift+tab", "move(-1)", priority=True),
        Binding("escape", "cancel", priority=True),
    ]
    AUTO_FOCUS = ""
    is_form = True
    # In a form that asks for a login, Enter in the password field also saves. That is safe, as no
    # wand knows a password. Such a form can be left without the question about unsaved typing.
    asks_for_login = False

    def __init__(
        self, heading: str, fields: Sequence[Field], intro: Sequence[str], verb: str
    ) -> None:
        """`intro` is lines to show above the fields, and `verb` is the footer's word for saving."""
        super().__init__()
        self.fields = fields
        self.panel = FormPanel(heading, fields, intro)
        self._verb = verb
        # The field that has the focus.
        self.field = fields[0]

    def compose(self) -> ComposeResult:
        yield self.panel
        yield KeyBar()

    def on_mount(self) -> None:
        self.turn_to(self.field)

    def save(self, values: FormValues) -> None:
        """Do what the form is for. This is called only once every field has passed its check."""
        raise NotImplementedError

    @property
    def commands(self) -> Sequence[Command]:
        save = Command(
            "save",
            about=self._verb,
            run=lambda _: self.submit(),
            key="ctrl+s",
            label=self._verb,
            keeps_forms=True,
        )
        return [save]

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [
            Hint("enter" if self.asks_for_login else "ctrl+s", self._verb),
            Hint("f10", "Quit") if self.is_entrance else Hint("escape", "Cancel"),
            Hint("down", "Next"),
            Hint("up", "Back"),
            Hint("ctrl+u", "Clear"),
        ]

    @property
    def has_unsaved(self) -> bool:
        return not self.asks_for_login and any(field.is_changed for field in self.fields)

    @property
    def takes(self) -> Takes:
        return Takes.PASSWORD if self.field.secret else self.field.takes

    @property
    def scan_refusal(self) -> ScanRefusal:
        return ScanRefusal(
            f"That scan was ignored, because it does not belong in {self.field.label}",
            "To use it at the desk, leave the form and scan it again",
        )

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Switch the form's own keys off while a drop-down list is open, as they are the list's."""
        is_list_open = getattr(self.field.widget, "expanded", False)
        return not is_list_open

    def turn_to(self, field: Field) -> None:
        """Give a field the focus, and show its hint."""
        self.field = field
        field.widget.put(field.text, selected=field.replaces)
        self.set_focus(field.widget)
        self.panel.show_hint(field)

    @on(DescendantFocus)
    def _turn_to_clicked_field(self) -> None:
        for field in self.fields:
            if field.widget is self.focused and field is not self.field:
                self.field.check()
                self.turn_to(field)

    @on(Input.Changed)
    def _clear_old_mistakes(self) -> None:
        for field in self.fields:
            field.refresh_remark()
        self.panel.show_hint(self.field)

    def on_select_changed(self) -> None:
        # This is not under @on, because importing Select would slow down the sign-in screen.
        self._clear_old_mistakes()

    def type_text(self, text: str) -> None:
        self.field.widget.type_text(text)

    def checkpoint(self) -> Callable[[], object]:
        return self.field.widget.checkpoint()

    def take_scan(self, scan: Scan) -> None:
        """Put a scan in the field that has the focus, and go on to the next field."""
        if scan.by_keyboard:
            # On a slow line, the start of the same code may be in the field already, so the scan
            # is added to what is there.
            self.field.widget.type_text(scan.text)
        else:
            self.field.widget.put(scan.text)
        self.action_move(1)

    def action_end(self, key: str) -> None:
        """Act on Enter, or on whichever other key a wand ends a scan with."""
        has_typed_password = self.field.secret and self.field.is_changed
        if self.asks_for_login and has_typed_password:
            self.submit()
        else:
            self.action_move(1)

    def action_move(self, by: int) -> None:
        """Check the field that is being left, and go to the next or the previous one."""
        self.field.check()
        position = self.fields.index(self.field) + by
        last_position = len(self.fields) - 1
        self.turn_to(self.fields[min(max(position, 0), last_position)])

    def action_cancel(self) -> None:
        """Act on Esc. A form that is not a dialog has nothing to go back to."""

    def submit(self) -> None:
        """Check every field, and then either save or go to the first mistake."""
        for field in self.fields:
            field.mark()  # Clear any error from the last attempt.
        wrong_fields = [field for field in self.fields if not field.check(is_saving=True)]
        if wrong_fields:
            self._point_to_mistake(wrong_fields[0])
        else:
            self.save({field.name: field.value for field in self.fields})

    def failed(self, error: Exception) -> None:
        """Show why saving failed: beside a field if the error names one, or else as a message."""
        field = self._field_at_fault(error)
        if field:
            field.mark(str(error))
            self._point_to_mistake(field)
            return
        if self.asks_for_login and isinstance(error, DeskError):
            # The password is emptied, ready for another try.
            for field in self.fields:
                field.widget.put("" if field.secret else field.text)
        self.fail(error)

    def _field_at_fault(self, error: Exception) -> Field | None:
        # If the form has been left meanwhile, nobody would see a mark beside its field.
        if not isinstance(error, BadInput) or not self.is_active:
            return None
        return next((field for field in self.fields if field.name == error.field), None)

    def _point_to_mistake(self, field: Field) -> None:
        """Give the focus to a field that has been marked with an error, and ring.

        The foot of the form shows "Not saved." and the whole error in place of the field's hint,
        because the field's own border may be too short for it.
        """
        self.turn_to(field)
        self.panel.show_hint(field, lead="Not saved. ")
        self.app.bell()
