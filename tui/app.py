"""The console: the Textual app that wires its parts together, and starts and ends them.

A site is one library's database, with the services that work on it. The desk is the part of those
services that decides what each scan means. A wand is a barcode scanner.
"""

import asyncio
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from textual import on, work
from textual.binding import Binding, BindingType
from textual.message import Message
from textual.notifications import SeverityLevel

from services import Actor
from services.basics.text import printable
from tui.routing.router import Router
from tui.screens.entrance.no_database import NoDatabaseScreen
from tui.screens.entrance.sign_in import SignInScreen
from tui.screens.shared.base_screen import BaseScreen
from tui.screens.shared.messages import (
    CallBeforeNextInput,
    GoToMode,
    Leave,
    OpenRecord,
    Retype,
    RunCommand,
    SignedIn,
    SiteMade,
)
from tui.site_loader import SiteLoader
from tui.station import error_log
from tui.station.commands import KEYS, Command
from tui.station.jobs import Jobs
from tui.station.launch_options import LaunchOptions
from tui.station.printing import SlipPrinter
from tui.station.wands import FrameArrived, LineChanged, Scanned, Wands
from tui.terminal.driver import HungUp, KeysArrived
from tui.terminal.keyboard_reader import InputBatch
from tui.thin_app import ThinApp

if TYPE_CHECKING:
    from devices.line import SerialLine
    from devices.responder import FrameAnswer
    from services import Site
    from services.policy import Policy
    from tui.navigation import Navigator
    from tui.station.desk_queue import DeskQueue

_TICK_SECONDS = 2.0
# After a hang-up or a signal, how long work may stand still before the process ends without it.
_STALL_SECONDS = 1.5
# On quitting, how long the keyboard's and the wands' threads get to hand over what they have read.
_HAND_OVER_SECONDS = 0.12
_POLL_SECONDS = 0.02
_LONGEST_NOTIFICATION = 400
_SITE_IS_READY = "The site is ready. Add titles with F5 and patrons with F6, or import with F8."


@dataclass
class CallOnEventLoop(Message):
    """A function that another thread wants called, such as the one that shows a job's result."""

    call: Callable[[], object]


class _Preferences(NamedTuple):
    """What is read from the database when somebody signs in."""

    policy: "Policy"
    theme: str | None


class Console(ThinApp):
    """The full-screen console.

    It does little itself. Input goes to the `Router`, slow work to `Jobs`, and changes of screen
    to the `Navigator`, of which there is one for each person who signs in. Screens never call the
    app directly: they post the messages of `screens/shared/messages.py`, which are handled here.
    """

    TITLE = "circdesk"
    CSS_PATH = "app.tcss"
    # In effect a notification never times out. The next key clears it.
    NOTIFICATION_TIMEOUT = 24 * 3600
    # Every key is bound here, and runs whichever command has that key on the screen in front.
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key, f"command({key!r})", meaning, priority=True) for key, meaning in KEYS.items()
    ]

    def __init__(self, options: LaunchOptions) -> None:
        super().__init__(plain=options.plain)
        self.options = options
        self.jobs = Jobs(post=self.call_soon, fail=self.fail)
        self.wands = Wands(options.lines, post=self.post_message)
        self.slip_printer = SlipPrinter(
            options.printer, options.lines.baud, warn=partial(self.notify, severity="warning")
        )
        self.router = Router(self, self.jobs)
        # This is None until somebody has signed in.
        self.navigator: Navigator | None = None
        # Why the site could not be opened, if it could not.
        self.failure: Exception | None = None
        self._loader = SiteLoader(options)
        self._is_showing_progress = False
        self._quit_command = Command("quit", "Quit", lambda _: self.leave(), key="f10")

    @property
    def site(self) -> "Site | None":
        return self._loader.site

    @property
    def _desk_queue(self) -> "DeskQueue | None":
        return self.navigator.session.desk_queue if self.navigator else None

    @property
    def _navigator_if_unlocked(self) -> "Navigator | None":
        return None if self.router.screen.is_entrance else self.navigator

    # Starting.

    def get_default_screen(self) -> BaseScreen:
        return BaseScreen()

    def on_mount(self) -> None:
        options = self.options
        self._sign_in_screen = SignInScreen(self.jobs, self.wands, options.station)
        self.add_mode("sign-in", lambda: self._sign_in_screen)
        self.switch_mode("sign-in")

        loop = asyncio.get_running_loop()
        # Thread workers share this pool, and each serial line keeps one of its threads for good.
        loop.set_default_executor(ThreadPoolExecutor(len(self.wands.lines) + 2))
        for serial_line in self.wands.lines:
            self._read_serial_line(serial_line)
        self._release_input()
        self.set_interval(_TICK_SECONDS, partial(self._call_safely, self.tick))
        if not self.is_headless:
            for signal_number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
                loop.add_signal_handler(signal_number, self._leave_unattended)

        if options.opens_later:
            self.call_after_refresh(self._load_site)
        else:
            self._use_site(options.site)
        if options.actor:
            self.post_message(SignedIn(options.actor))

    @work(thread=True)
    def _read_serial_line(self, serial_line: "SerialLine") -> None:
        serial_line.run()

    @work
    async def _release_input(self) -> None:
        await self.router.input_queue.run()

    def _load_site(self) -> None:
        self.jobs.changes.submit(self._loader.load, done=self._use_site, failed=self._show_no_site)

    def _use_site(self, site: "Site | None") -> None:
        """Let people sign in to the site or, if there is none yet, offer to set one up."""
        self._loader.finish(site)
        self._sign_in_screen.site = site
        # Any other notification, such as of a scan that was refused, has yet to be read.
        if self._is_showing_progress:
            self.clear_notifications()
        if site is None:
            from tui.screens.entrance.set_up import SetUpScreen  # It loads the database layer.

            # What is waiting was typed for the sign-in screen, and may be a password.
            self.router.input_queue.waiting.clear()
            self.push_screen(SetUpScreen(self.jobs, self.options.database, self.options.station))

    def _show_no_site(self, error: Exception) -> None:
        self.failure = error
        self._loader.finish(None)
        self.clear_notifications()
        self.push_screen(NoDatabaseScreen(error_log.error_message(error)))
        # If somebody is typing, quitting would hand the rest of their password to the shell.
        if self.router.has_had_input:
            self.bell()
        else:
            self.leave()

    @on(SiteMade)
    def _use_new_site(self, message: SiteMade) -> None:
        self.pop_screen()
        self.clear_notifications()
        self._use_site(message.site)

    # Signing in and locking.

    @on(SignedIn)
    def _sign_in(self, message: SignedIn) -> None:
        """Give whoever locked the desk their screens back. Anyone else starts afresh."""
        site = self.site
        assert site
        actor = message.actor
        self.router.mark_active()
        previous = self.navigator
        if previous and previous.session.actor == actor and previous.session.is_staff:
            self.switch_mode(previous.mode)
            return

        def read_preferences() -> _Preferences:
            return _Preferences(site.policy(), site.staff.theme(actor))

        begin = partial(self._begin_session, site, actor, has_made_site=message.is_first)
        self.jobs.run_while_input_waits(read_preferences, done=begin)

    def _begin_session(
        self, site: "Site", actor: Actor, preferences: _Preferences, *, has_made_site: bool
    ) -> None:
        # These load the database layer, which the sign-in screen must not wait for.
        from tui.global_commands import GlobalCommands
        from tui.navigation import Navigator
        from tui.screens.admin import term
        from tui.station.session import UserSession

        if self.navigator:
            self.navigator.end()
        session = UserSession(
            site=site,
            actor=actor,
            policy=preferences.policy,
            role=actor.role,
            jobs=self.jobs,
            wands=self.wands,
            slip_printer=self.slip_printer,
            confined=self.options.confined,
        )
        self.router.session = session
        self.use_theme(preferences.theme)
        self.navigator = Navigator(self, session)
        lock = Command(
            "lock", "Lock the desk, or sign out", self._lock, key="ctrl+l", keeps_forms=True
        )
        session.global_commands = [
            *GlobalCommands(self, self.navigator).all(),
            lock,
            self._quit_command,
        ]
        self.navigator.enter(self.options.tips)
        if has_made_site and preferences.policy.needs_term:
            self.router.input_queue.feed_next(partial(term.ask_for_end_of_term, self, session))
        elif has_made_site:
            self.notify(_SITE_IS_READY)

    def _lock(self, _argument: str = "") -> None:
        """Go to the sign-in screen. A member of staff can carry on afterwards, but not a patron."""
        assert self.navigator
        session = self.navigator.session
        self.navigator.before_lock()
        self.clear_notifications()
        self._sign_in_screen.start_over(locked_by=session.actor if session.is_staff else None)
        self.switch_mode("sign-in")

    def tick(self) -> None:
        """Do what the passing of time calls for. This runs every few seconds."""
        if self._loader.is_loading:
            self._is_showing_progress = True
            self.notify("Waiting for the database…", severity="warning")
        navigator = self._navigator_if_unlocked
        if navigator:
            if navigator.session.is_left_alone and not self.router.is_busy:
                self._lock()
                return
            navigator.session.refresh()
        self.router.screen.tick()

    # Input.

    @on(KeysArrived)
    def _queue_keys(self, message: KeysArrived) -> None:
        self.router.feed(message.read)

    @on(Scanned)
    def _queue_scan(self, message: Scanned) -> None:
        self.router.feed(InputBatch([message.scan]))

    def simulate_key(self, key: str) -> None:
        """Act on a click in the header or the footer, which shows keys and typed commands."""
        if key.startswith("/"):
            # Clear the line, and then type the command one character at a time.
            self.router.retype("ctrl+u", *key)
        else:
            self.router.retype(key)

    @on(FrameArrived)
    def _answer_station(self, message: FrameArrived) -> None:
        """Answer a self-service station's request, and add a row for any loan or return."""

        def answer() -> "FrameAnswer | None":
            return self.wands.answer(self._loader.wait(), message.source, message.frame)

        def show(answer: "FrameAnswer | None") -> None:
            if answer and answer.acted and self.navigator:
                self.navigator.note_self_service(answer.barcode, answer.summary)

        self.jobs.frames.submit(answer, done=show, failed=self.fail)

    @on(LineChanged)
    def _show_line_state(self, message: LineChanged) -> None:
        if message.was_cut and self._desk_queue:
            # The desk hears of it only after the scans that came before the line was lost.
            self.router.input_queue.feed([self._desk_queue.lose_line])
        self.router.screen.tick()

    # Commands, and what screens ask for.

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Tell Textual that a key is bound only while some command has it."""
        if action != "command":
            return True
        return self._command_with_key(str(parameters[0])) is not None

    def action_command(self, key: str) -> None:
        command = self._command_with_key(key)
        if command:
            self._run_command(RunCommand(command))

    def _command_with_key(self, key: str) -> Command | None:
        navigator = self._navigator_if_unlocked
        global_commands = navigator.session.global_commands if navigator else [self._quit_command]
        for command in (*self.router.screen.commands, *global_commands):
            if command.key == key:
                return command
        return None

    @on(RunCommand)
    def _run_command(self, message: RunCommand) -> None:
        navigator = self._navigator_if_unlocked
        if navigator:
            self._call_safely(partial(navigator.run, message.command, message.argument))
        else:
            self._call_safely(partial(message.command.run, message.argument))

    @on(GoToMode)
    def _go(self, message: GoToMode) -> None:
        if self.navigator:
            self.navigator.go(message.mode)

    @on(OpenRecord)
    def _open_record(self, message: OpenRecord) -> None:
        if self.navigator:
            self.navigator.open_record(message.kind, message.record)

    @on(Retype)
    def _retype(self, message: Retype) -> None:
        self.router.retype(*message.inputs)

    @on(CallBeforeNextInput)
    def _call_before_next_input(self, message: CallBeforeNextInput) -> None:
        self.router.input_queue.feed_next(message.call)

    # Results, messages and errors.

    def call_soon(self, call: Callable[[], object]) -> None:
        """Have a function called on the event loop. This is safe from any thread."""
        self.post_message(CallOnEventLoop(call))

    @on(CallOnEventLoop)
    def _make_call(self, message: CallOnEventLoop) -> None:
        self._call_safely(message.call)
        self.router.input_queue.wake()  # It may have ended a job that input was waiting for.

    def _call_safely(self, call: Callable[[], object]) -> None:
        """Make a call, and show any error, which would otherwise end the whole console."""
        try:
            call()
        except Exception as error:
            self.fail(error)

    def notify(
        self,
        message: str,
        *,
        title: str = "",
        severity: SeverityLevel = "information",
        timeout: float | None = None,
        markup: bool = False,
    ) -> None:
        """Show a message in place of the last one, and ring if it is an error.

        It is never read as markup, as it can hold people's text. This is safe from any thread.
        """

        def show() -> None:
            self.clear_notifications()
            self.router.notifications.note_shown()
            text = printable(message)[:_LONGEST_NOTIFICATION]
            ThinApp.notify(self, text, severity=severity, markup=False)
            if severity == "error":
                self.bell()

        self.call_soon(show)

    def fail(self, error: Exception) -> None:
        """Show an error, with a bell."""
        self.notify(error_log.error_message(error), severity="error")

    def bell(self) -> None:
        """Ring, unless the input that is being served has rung already."""
        super().bell()  # This makes no sound. It only notes the error if the app has crashed.
        if self.router.bell.may_ring():
            self.ring()

    # Ending.

    async def action_quit(self) -> None:
        self.leave()

    @on(Leave)
    def leave(self) -> None:
        """Quit, once every scan that has been received has been served."""
        self.wands.stop()
        self._exit_when_idle()

    @on(HungUp)
    def _leave_unattended(self) -> None:
        """Quit after a hang-up or a signal, and do not wait long for a database that is locked.

        Nobody is at the terminal to wait for it. It is safe to give up on the scans that are still
        queued, because the clerk was never shown a row that said they were done.
        """

        def exit_if_stalled() -> None:
            self.jobs.changes.wait_until_still(_STALL_SECONDS)
            os._exit(1 if self.jobs.changes.pending else 0)

        threading.Thread(target=exit_if_stalled, daemon=True).start()
        self.leave()

    @work
    async def _exit_when_idle(self) -> None:
        await asyncio.sleep(_HAND_OVER_SECONDS)
        if self._desk_queue:
            # Closing the last patron prints their receipt.
            self.router.input_queue.feed([partial(self._desk_queue.command, "close")])
        while self.router.is_busy or self.jobs.frames.pending:
            await asyncio.sleep(_POLL_SECONDS)
        self.exit()

    def on_unmount(self) -> None:
        self.wands.stop()
        self.jobs.stop()
        self.slip_printer.close()
