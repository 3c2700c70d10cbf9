"""What every screen of the console has in common."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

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

# A barcode wand can end a scan with Enter, Tab or a few other keys. Each of them calls the screen's
# `action_end`, so they all do what Enter does.
ENDINGS = [Binding(key, f"end({key!r})", priority=True) for key in keys.ENDS_A_SCAN]
# The cells that the footer puts around each key and its label.
_HINT_PADDING = 3


class Hint(NamedTuple):
    """One entry of the footer."""

    # A key such as "ctrl+n", or a typed command such as "/pay".
    key: str
    label: str


class BaseScreen(Screen[None], inherit_bindings=False):
    """The base of every screen and dialog.

    The router and the app ask each screen the questions below, about its commands and about what
    it does with input. The answers here are the safe ones: no commands, and no scans.
    """

    BINDINGS: ClassVar[list[BindingType]] = []
    ALLOW_SELECT = False
    # An entrance is shown while nobody is signed in, so only its own commands and Quit work.
    is_entrance = False
    is_form = False
    # A command that only the very next key can run, such as Ctrl+O straight after a refusal.
    offer: Command | None = None

    @property
    def commands(self) -> Sequence[Command]:
        """The commands that work on this screen only."""
        return ()

    @property
    def hints(self) -> Sequence[tuple[str, str]]:
        """The keys and labels for the footer, with the most wanted first."""
        return [Hint(command.key, command.label) for command in self.commands if command.label]

    @property
    def active_bindings(self) -> dict[str, ActiveBinding]:
        """What Textual's footer shows. In place of the real bindings, it is the hints that fit."""
        cells_left = self.app.size.width
        shown: dict[str, ActiveBinding] = {}
        for key, label in self.hints:
            key_display = keys.short_label(key)
            width = len(key_display) + len(label) + _HINT_PADDING
            if key in shown or width > cells_left:
                continue
            binding = Binding(key, f"app.simulate_key({key!r})", label, key_display=key_display)
            shown[key] = ActiveBinding(self, binding, enabled=True)
            cells_left -= width
        return shown

    @property
    def has_unsaved(self) -> bool:
        """Whether leaving this screen would lose something that has been typed."""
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
        """Whether it can take this input yet. If not, that waits, and so does all behind it."""
        return True

    def gives_way_to(self, given: Input) -> bool:
        """Whether this input closes the screen, and goes on to the one beneath."""
        return False

    def takes_at_once(self, given: Input) -> bool:
        """Deal with this input directly if it can, and return whether it did.

        This is a short cut past Textual's messages, for the keys of a scan. It must set nothing
        off among the widgets, because nothing will be waited for.
        """
        return False

    def type_text(self, text: str) -> None:
        """Put typed characters wherever typing goes on this screen."""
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
        """Bring the screen up to date, as it has come to the front or its records have changed."""

    def tick(self) -> None:
        """Update what changes with time. It is called every few seconds while this is in front."""

    def on_screen_resume(self) -> None:
        self.catch_up()

    def remove(self) -> AwaitRemove:
        """Remove the screen, and let go of what Textual remembers of drawing it."""
        # Textual caches the last lines drawn by up to a thousand widgets, even closed ones.
        # Refreshing a widget drops its lines from that cache.
        for widget in self.walk_children(Widget, with_self=True):
            widget.refresh()
        return super().remove()

    def send(self, message: Message) -> None:
        """Post a message straight to the app.

        A message that was posted to this screen would be lost if the screen closed first.
        """
        self.app.post_message(message)

    def fail(self, error: Exception) -> None:
        """Show an error, with a bell."""
        self.notify(error_log.error_message(error), severity="error")

    def tell_saved(self, message: str, warnings: Iterable[str] = ()) -> None:
        """Say that something has been saved, followed by any warnings about it."""
        warning_text = " ".join(warnings)
        if warning_text:
            self.notify(f"{message} {warning_text}".strip(), severity="warning")
        else:
            self.notify(message)


def has_unsaved(app: App[Any]) -> bool:
    """Whether the screen in front, or any that it covers, has typing that has not been saved."""
    return any(isinstance(screen, BaseScreen) and screen.has_unsaved for screen in app.screen_stack)
