"""Any screen that is a form. A scan fills only a field that asks for one, and only Ctrl+S saves."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType

from services import BadInput, DeskError
from services.barcodes.takes import ScanRefusal, Takes
from tui.screens.shared.base_screen import ENDINGS, BaseScreen
from tui.station.commands import Command
from tui.terminal.swipes import Scan
from tui.widgets.bars import KeyBar
from tui.widgets.field import Field
from tui.widgets.form_panel import FormPanel

Values = dict[str, Any]


class FormScreen(BaseScreen):
    BINDINGS: ClassVar[list[BindingType]] = [
        *ENDINGS,
        Binding("down", "move(1)", priority=True),
        Binding("up,shift+tab", "move(-1)", priority=True),
        Binding("escape", "cancel", priority=True),
    ]
    AUTO_FOCUS = ""
    is_form = True
    # Enter in its password field sends it, which is safe as no wand knows a password.
    asks_for_login = False

    def __init__(
        self, heading: str, fields: Sequence[Field], intro: Sequence[str], verb: str
    ) -> None:
        super().__init__()
        self.fields, self.panel, self._verb = fields, FormPanel(heading, fields, intro), verb
        self.field = fields[0]

    def compose(self) -> ComposeResult:
        yield self.panel
        yield KeyBar()

    def on_mount(self) -> None:
        self.turn_to(self.field)

    def save(self, values: Values) -> None:
        raise NotImplementedError

    @property
    def commands(self) -> Sequence[Command]:
        submit, verb = lambda _: self.submit(), self._verb
        return [Command("save", verb, submit, "ctrl+s", verb, keeps_forms=True)]

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        return [
            ("enter" if self.asks_for_login else "ctrl+s", self._verb),
            ("f10", "Quit") if self.is_entrance else ("escape", "Cancel"),
            ("down", "Next"),
            ("up", "Back"),
            ("ctrl+u", "Clear"),
        ]

    @property
    def has_unsaved(self) -> bool:
        return not self.asks_for_login and any(each.is_changed for each in self.fields)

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
        """While a field's list is open, the keys are the list's."""
        return not getattr(self.field.widget, "expanded", False)

    def turn_to(self, field: Field) -> None:
        self.field = field
        field.widget.put(field.text, selected=field.replaces)
        self.set_focus(field.widget)
        self.panel.hint(field)

    def on_descendant_focus(self) -> None:
        """By the mouse."""
        clicked = next((each for each in self.fields if each.widget is self.focused), self.field)
        if clicked is not self.field:
            self.field.check()
            self.turn_to(clicked)

    def on_input_changed(self) -> None:
        for each in self.fields:
            each.edited()
        self.panel.hint(self.field)

    def on_select_changed(self) -> None:
        self.on_input_changed()

    def type_text(self, text: str) -> None:
        self.field.widget.type_text(text)

    def checkpoint(self) -> Callable[[], object]:
        return self.field.widget.checkpoint()

    def take_scan(self, scan: Scan) -> None:
        if scan.by_keyboard:
            # On a slow line, the start of the same code may be in the field already.
            self.field.widget.type_text(scan.text)
        else:
            self.field.widget.put(scan.text)
        self.action_move(1)

    def action_end(self, key: str) -> None:
        if self.asks_for_login and self.field.secret and self.field.is_changed:
            self.submit()
        else:
            self.action_move(1)

    def action_move(self, by: int) -> None:
        self.field.check()
        at = min(max(self.fields.index(self.field) + by, 0), len(self.fields) - 1)
        self.turn_to(self.fields[at])

    def action_cancel(self) -> None:
        """There is nothing to go back to, unless it is a dialog."""

    def submit(self) -> None:
        for each in self.fields:
            each.mark()
        if wrong := [each for each in self.fields if not each.check(is_saving=True)]:
            self.point_to(wrong[0])
        else:
            self.save({each.name: each.value for each in self.fields})

    def point_to(self, wrong: Field) -> None:
        self.turn_to(wrong)
        self.panel.hint(wrong, "Not saved. ")
        self.app.bell()

    def failed(self, error: Exception) -> None:
        named = error.field if isinstance(error, BadInput) and self.is_active else None
        if wrong := next((each for each in self.fields if each.name == named), None):
            wrong.mark(str(error))
            self.point_to(wrong)
            return
        if self.asks_for_login and isinstance(error, DeskError):
            for each in self.fields:
                each.widget.put("" if each.secret else each.text)
        self.fail(error)
