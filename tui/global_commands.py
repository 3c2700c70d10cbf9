"""The commands that work on every screen, such as the F-keys and undo."""

from functools import partial
from typing import Any

from textual.app import App

from services import Selection
from services.circulation.undo import UndoPreview
from tui.navigation import DESK_MODES, Navigator
from tui.screens import help_and_palette
from tui.screens.desk import commands as desk_commands
from tui.screens.desk.screens import DeskScreen
from tui.screens.reports.report import ReportScreen
from tui.screens.shared.dialogs import passwords
from tui.screens.shared.dialogs.question import Question
from tui.station.commands import Command


class GlobalCommands:
    """Makes those commands for whoever is signed in, and carries them out."""

    def __init__(self, app: App[Any], navigator: Navigator) -> None:
        self._app = app
        self._navigator = navigator
        self._session = navigator.session

    def all(self) -> list[Command]:
        """Return the commands, in the order in which help lists them."""
        return [
            *(self._for_staff() if self._session.is_staff else self._for_patrons()),
            *help_and_palette.commands(self._app, self._session),
            Command(
                "password", "Change your own password", self._change_password, keeps_forms=True
            ),
        ]

    def _for_patrons(self) -> list[Command]:
        return [
            self._screen_command("book", "Book equipment for a time ahead", key="f4"),
            self._screen_command("catalogue", "Find titles", key="f5"),
            self._screen_command("account", "Your account", key="f6", label="My account"),
        ]

    def _for_staff(self) -> list[Command]:
        def at_desk(name: str, about: str, *, key: str, label: str = "") -> Command:
            return Command(name, about, partial(self._send_to_desk, name), key=key, label=label)

        return [
            at_desk("checkout", "Lend: scan a card, then the items", key="f2", label="Checkout"),
            at_desk("returns", "Take items back", key="f3", label="Returns"),
            self._screen_command("reserves", "Queues, the pull list and the hold shelf", key="f4"),
            self._screen_command("catalogue", "Find titles and copies", key="f5"),
            self._screen_command("patrons", "Find, add and change patrons", key="f6"),
            self._admin_screen_command("reports", "The overview and reports", key="f7"),
            self._admin_screen_command("admin", "Staff, rules and settings", key="f8"),
            at_desk("back", "Bring back the patron who was open last", key="f9"),
            Command(
                "undo",
                "Take back the last thing done at this desk",
                self._undo,
                key="ctrl+z",
                keeps_forms=True,
            ),
            *desk_commands.typed_commands(self._send_to_desk),
            Command(
                "conflicts", "What kiosks did offline that needs looking at", self._show_conflicts
            ),
            Command("reprint", "Print the last receipt again", self._reprint, keeps_forms=True),
        ]

    def _screen_command(self, mode: str, about: str, *, key: str, label: str = "") -> Command:
        """Return the command that goes to the screen of this mode."""

        def go(_argument: str) -> None:
            self._navigator.go(mode)

        return Command(mode, about, go, key=key, label=label or mode.capitalize())

    def _admin_screen_command(self, mode: str, about: str, *, key: str) -> Command:
        """Return the command that goes to a screen for administrators.

        The role is checked first, so that a clerk's slip leaves them and their patron as they were.
        """
        session = self._session

        def go_if_admin(_argument: str) -> None:
            check_role = partial(session.site.require_admin, session.actor)
            session.jobs.run_while_input_waits(check_role, done=lambda _: self._navigator.go(mode))

        return Command(
            mode, about, go_if_admin, key=key, label=mode.capitalize(), is_for_admins=True
        )

    def _send_to_desk(self, name: str, argument: str) -> None:
        """Queue one of the desk's commands, and go to the desk if another screen is in front."""
        assert self._session.desk_queue
        if not isinstance(self._app.screen, DeskScreen):
            self._navigator.go(self._desk_mode_for(name))
        self._session.desk_queue.command(name, argument)

    def _desk_mode_for(self, command_name: str) -> str:
        """Return which of Checkout and Returns to show while a desk command is served."""
        if command_name in DESK_MODES:
            return command_name
        # A patron's account can be open over Returns, and then the clerk goes back to that.
        if self._navigator.mode in DESK_MODES:
            return self._navigator.mode
        return "checkout"

    def _undo(self, _argument: str) -> None:
        """Undo the last thing that was done at this desk.

        On Checkout and Returns this happens at once. On any other screen the clerk is asked first,
        because they may have pressed Ctrl+Z to take back an edit.
        """
        session = self._session
        desk_queue = session.desk_queue
        assert desk_queue
        if isinstance(self._app.screen, DeskScreen):
            desk_queue.command("undo")
            return

        def ask(preview: UndoPreview) -> None:
            undo = partial(desk_queue.undo_step, preview.step)
            self._app.push_screen(Question(f"Undo {preview.description}?", undo))

        session.jobs.run_while_input_waits(
            partial(session.site.undo.preview, session.actor), done=ask
        )

    def _show_conflicts(self, _argument: str) -> None:
        self._app.push_screen(ReportScreen(self._session, Selection("conflicts")))

    def _change_password(self, _argument: str) -> None:
        self._app.push_screen(passwords.own_password_form(self._session))

    def _reprint(self, _argument: str) -> None:
        self._session.slip_printer.reprint()
        self._app.notify("The last receipt has gone to the printer again.")
