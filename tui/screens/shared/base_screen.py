"""What every screen has: its commands, its footer, and its answers about input."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar

from textual.app import App
from textual.await_remove import AwaitRemove
from textual.binding import ActiveBinding, Binding, BindingType
from textual.message import Message
from textual.screen import Screen
from textual.widget import Widget

from services.barcodes.takes import ScanRefusal, Takes
from tui.station import error_log
from tui.station.commands import Command
from tui.terminal import keys
from tui.terminal.input_queue import Input
from tui.terminal.swipes import Scan
from tui.widgets.entry import Entry

# Whatever a wand ends a scan with does what Enter does.
ENDINGS = [Binding(key, f"end({key!r})", priority=True) for key in keys.ENDS_A_SCAN]


class BaseScreen(Screen[None], inherit_bindings=False):
    BINDINGS: ClassVar[list[BindingType]] = []
    ALLOW_SELECT = False
    # Nobody is signed in, so no command but its own is taken.
    is_entrance = False
    is_form = False
    # A command that only the very next key can run.
    offer: Command | None = None

    @property
    def commands(self) -> Sequence[Command]:
        return ()

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        """For the footer, most wanted first: a key or a typed command, and its label."""
        return [(each.key, each.label) for each in self.commands if each.label]

    @property
    def active_bindings(self) -> dict[str, ActiveBinding]:
        """Labelled for this screen, and no more than fit."""
        room, shown = self.app.size.width, {}
        for key, label in self.hints:
            display = keys.short_label(key)
            if key not in shown and (cost := len(display + label) + 3) <= room:
                binding = Binding(key, f"app.simulate_key({key!r})", label, key_display=display)
                room, shown[key] = room - cost, ActiveBinding(self, binding, True)
        return shown

    @property
    def has_unsaved(self) -> bool:
        return False

    @property
    def takes(self) -> Takes:
        """What may be scanned here just now. Unless a screen says otherwise, that is nothing."""
        return Takes.NOTHING

    @property
    def scan_refusal(self) -> ScanRefusal:
        """What to tell the clerk about a scan that is not taken here."""
        return ScanRefusal("That scan is of no use on this screen", "Press F2, and scan it again")

    @property
    def is_scan_line(self) -> bool:
        """Whether all that is entered here just now goes straight to the desk."""
        return False

    def ready_for(self, given: Input) -> bool:
        """False holds this, and all behind it, until the screen has caught up."""
        return True

    def gives_way_to(self, given: Input) -> bool:
        """Whether it closes, so that this goes to the screen beneath."""
        return False

    def takes_at_once(self, given: Input) -> bool:
        """True if it has dealt with this, and set nothing off among the widgets."""
        return False

    def type_text(self, text: str) -> None:
        if isinstance(self.focused, Entry):
            self.focused.type_text(text)

    def checkpoint(self) -> Callable[[], object]:
        """Return a function that undoes whatever text does to this screen from now on."""
        if isinstance(self.focused, Entry):
            return self.focused.checkpoint()
        return lambda: None

    def take_scan(self, scan: Scan) -> None:
        """Use a scan. This is called only for one that `takes` or `is_scan_line` allows."""
        raise NotImplementedError

    def scan_was_refused(self) -> None:
        """Tidy up after a scan that was not taken. The desk has rung, and written its row."""

    def catch_up(self) -> None:
        """It has come to the front, or what it shows may have changed."""

    def tick(self) -> None:
        """A few seconds have passed with it in front, or a serial line has changed."""

    def on_screen_resume(self) -> None:
        self.catch_up()

    def remove(self) -> AwaitRemove:
        # A cache in Textual would keep the last lines drawn by a thousand closed widgets.
        for each in self.walk_children(Widget, with_self=True):
            each.refresh()
        return super().remove()

    def send(self, message: Message) -> None:
        """Not by bubbling, as this screen may be closing."""
        self.app.post_message(message)

    def fail(self, error: Exception) -> None:
        self.notify(error_log.message(error), severity="error")

    def tell_saved(self, message: str, warnings: Iterable[str] = ()) -> None:
        warned = " ".join(warnings)
        self.notify(f"{message} {warned}".strip(), severity="warning" if warned else "information")


def has_unsaved(app: App[Any]) -> bool:
    """Of the screen in front, or any that it covers."""
    return any(isinstance(each, BaseScreen) and each.has_unsaved for each in app.screen_stack)
