"""The console: its wiring, who is signed in, and starting and ending."""

import asyncio
import gc
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

from textual.binding import Binding, BindingType
from textual.message import Message
from textual.notifications import SeverityLevel

from services.basics.text import printable
from tui.routing.router import Router
from tui.screens.entrance.no_database import NoDatabaseScreen
from tui.screens.entrance.sign_in import SignInScreen
from tui.screens.shared.base_screen import BaseScreen
from tui.screens.shared.messages import Go, Later, OpenRecord, Retype, Run, SignedIn, SiteMade
from tui.station import error_log
from tui.station.commands import KEYS, Command
from tui.station.jobs import Jobs
from tui.station.launch_options import LaunchOptions
from tui.station.printing import SlipPrinter
from tui.station.wands import FrameArrived, LineChanged, Scanned, Wands
from tui.terminal.driver import KeysArrived
from tui.terminal.keyboard_reader import Read
from tui.thin_app import ThinApp

if TYPE_CHECKING:
    from devices.responder import FrameAnswer
    from services import Site
    from services.policy import Policy
    from tui.navigation import Navigator

_TICK_SECONDS = 2.0
# After a signal, how long work may stand still before the process goes without it.
_STALL_SECONDS = 1.5
_READY = "The site is ready. Add titles with F5 and patrons with F6, or import with F8."


@dataclass
class Call(Message):
    """A job's result, or anything else for the event loop to do."""

    call: Callable[[], object]


class Console(ThinApp):
    TITLE = "circdesk"
    CSS_PATH = "app.tcss"
    # A message stays until the next key, as the clerk may be looking at the patron.
    NOTIFICATION_TIMEOUT = 24 * 3600
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding(key, f"command({key!r})", meaning, priority=True) for key, meaning in KEYS.items()
    ]

    def __init__(self, start: LaunchOptions) -> None:
        super().__init__(plain=start.plain)
        self.start = start
        self.jobs = Jobs(self.call_soon, self.fail)
        self.wands = Wands(start.lines, self.post_message)
        self.slip_printer = SlipPrinter(
            start.printer, start.lines.baud, partial(self.notify, severity="warning")
        )
        self.router = Router(self, self.jobs)
        self.navigator: Navigator | None = None
        self.site: Site | None = None
        self.failure: Exception | None = None
        self._opened, self._has_said_waiting = threading.Event(), False
        self._quit = Command("quit", "Quit", lambda _: self.on_leave(), "f10")

    def get_default_screen(self) -> BaseScreen:
        return BaseScreen()

    def on_mount(self) -> None:
        loop, start = asyncio.get_running_loop(), self.start
        self._entrance = SignInScreen(self.jobs, self.wands, start.station)
        self.add_mode("sign-in", lambda: self._entrance)
        self.switch_mode("sign-in")
        # Thread workers share this pool, and each line keeps one for good.
        loop.set_default_executor(ThreadPoolExecutor(len(self.wands.lines) + 2))
        for each in self.wands.lines:
            self.run_worker(each.run, name=each.name, thread=True)
        self.run_worker(self.router.input_queue.run(), name="gate")
        self.set_interval(_TICK_SECONDS, partial(self._safely, self.tick))
        if not self.is_headless:
            for number in (signal.SIGHUP, signal.SIGTERM, signal.SIGINT):
                loop.add_signal_handler(number, self.on_hung_up)
        if start.opens_later:
            self.call_after_refresh(
                self.jobs.changes.submit, self._open, self._use, self._not_opened
            )
        else:
            self._use(start.site)
        if start.actor:
            self.post_message(SignedIn(start.actor))

    def on_unmount(self) -> None:
        self.wands.stop()
        self.jobs.stop()
        self.slip_printer.close()

    # Input, and work that has ended.

    def on_keys_arrived(self, message: KeysArrived) -> None:
        self.router.feed(message.read)

    def on_scanned(self, message: Scanned) -> None:
        self.router.feed(Read([message.scan]))

    def simulate_key(self, key: str) -> None:
        """A click in the header or the footer, which may be on a typed command."""
        self.router.retype(*(["ctrl+u", *key] if key.startswith("/") else [key]))

    def on_frame_arrived(self, message: FrameArrived) -> None:
        def answer() -> "FrameAnswer | None":
            self._opened.wait()
            return self.wands.answer(self.site, message.source, message.frame)

        def show(answer: "FrameAnswer | None") -> None:
            if answer and answer.acted and self.navigator:
                self.navigator.note_self_service(answer.barcode, answer.summary)

        self.jobs.frames.submit(answer, show, self.fail)

    def on_line_changed(self, message: LineChanged) -> None:
        if message.was_cut and (desk_queue := self.navigator and self.navigator.session.desk_queue):
            self.router.input_queue.feed(
                [desk_queue.lose_line]
            )  # Behind the scans that came before.
        self.router.page.tick()

    def call_soon(self, call: Callable[[], object]) -> None:
        self.post_message(Call(call))

    def on_call(self, message: Call) -> None:
        self._safely(message.call)
        self.router.input_queue.wake()

    # What screens ask for.

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return action != "command" or self._command_on(str(parameters[0])) is not None

    def action_command(self, key: str) -> None:
        if command := self._command_on(key):
            self.on_run(Run(command))

    def on_run(self, message: Run) -> None:
        if self.navigator and not self.router.page.is_entrance:
            self._safely(partial(self.navigator.run, message.command, message.argument))
        else:
            self._safely(partial(message.command.run, message.argument))

    def on_go(self, message: Go) -> None:
        if self.navigator:
            self.navigator.go(message.mode)

    def on_open_record(self, message: OpenRecord) -> None:
        if self.navigator:
            self.navigator.open_record(message.kind, message.record)

    def on_retype(self, message: Retype) -> None:
        self.router.retype(*message.inputs)

    def on_later(self, message: Later) -> None:
        self.router.input_queue.feed_next(message.call)

    def notify(
        self,
        message: str,
        *,
        title: str = "",
        severity: SeverityLevel = "information",
        timeout: float | None = None,
        markup: bool = False,
    ) -> None:
        """One at a time, never as markup, and an error with a bell. Safe from any thread."""

        def show() -> None:
            self.clear_notifications()
            self.router.notifications.note_shown()
            ThinApp.notify(self, printable(message)[:400], severity=severity, markup=False)
            if severity == "error":
                self.bell()

        self.call_soon(show)

    def fail(self, error: Exception) -> None:
        self.notify(error_log.message(error), severity="error")

    def bell(self) -> None:
        super().bell()
        if self.router.bell.may_ring():
            self.ring()

    def _command_on(self, key: str) -> Command | None:
        page, navigator = self.router.page, self.navigator
        others = (
            navigator.session.everywhere if navigator and not page.is_entrance else [self._quit]
        )
        return next((each for each in (*page.commands, *others) if each.key == key), None)

    def _safely(self, call: Callable[[], object]) -> None:
        try:
            call()
        except Exception as error:
            self.fail(error)

    # Opening the site, signing in and locking.

    def _open(self) -> "Site | None":
        site = self.start.open()
        import_module("tui.navigation")  # Every screen, so that none is waited for later.
        gc.freeze()  # As at the start, for what has been loaded since.
        return site

    def _use(self, site: "Site | None", *, is_new: bool = False) -> None:
        self.site = self._entrance.site = site
        self._opened.set()
        if (
            self._has_said_waiting or is_new
        ):  # Any other message, as of a scan that was refused, stays.
            self.clear_notifications()
        if site is None:
            from tui.screens.entrance.set_up import SetUpScreen

            self.router.input_queue.waiting.clear()  # It was typed at the sign-in screen.
            self.push_screen(SetUpScreen(self.jobs, self.start.database, self.start.station))

    def _not_opened(self, error: Exception) -> None:
        self.failure = error
        self._opened.set()
        self.clear_notifications()
        self.push_screen(NoDatabaseScreen(error_log.message(error)))
        self.bell() if self.router.has_had_input else self.on_leave()

    def on_site_made(self, message: SiteMade) -> None:
        self.pop_screen()
        self._use(message.site, is_new=True)

    def on_signed_in(self, message: SignedIn) -> None:
        """Whoever locked the desk gets their screens back. Anyone else starts afresh."""
        from tui.navigation import Navigator
        from tui.screens.admin import term
        from tui.station.session import UserSession

        site, actor, last = self.site, message.actor, self.navigator
        assert site

        def begin(found: "tuple[Policy, str | None]") -> None:
            if last:
                last.end()
            given = (self.jobs, self.wands, self.slip_printer, self.start.confined)
            session = self.router.session = UserSession(site, actor, found[0], actor.role, *given)
            lock = Command(
                "lock", "Lock the desk, or sign out", self._lock, "ctrl+l", keeps_forms=True
            )
            self.use_theme(found[1])
            self.navigator = Navigator(self, session, [lock, self._quit])
            self.navigator.enter(self.start.tips)
            if message.is_first and found[0].needs_term:
                self.router.input_queue.feed_next(partial(term.ask, self, session))
            elif message.is_first:
                self.notify(_READY)

        self.router.mark_active()
        if last and last.session.actor == actor and last.session.is_staff:
            self.switch_mode(last.mode)
        else:
            self.jobs.work(lambda: (site.policy(), site.staff.theme(actor)), begin)

    def _lock(self, _: str = "") -> None:
        assert self.navigator
        session = self.navigator.session
        self.navigator.before_lock()
        self.clear_notifications()
        self._entrance.start_over(session.actor if session.is_staff else None)
        self.switch_mode("sign-in")

    def tick(self) -> None:
        if not self._opened.is_set():
            self._has_said_waiting = True
            self.notify("Waiting for the database…", severity="warning")
        if self.navigator and not self.router.page.is_entrance:
            if not self.router.is_busy and self.navigator.session.is_left_alone:
                self._lock()
                return
            self.navigator.tick()
        self.router.page.tick()

    # Ending.

    async def action_quit(self) -> None:
        self.on_leave()

    def on_hung_up(self) -> None:
        def go_if_stalled() -> None:
            """Nobody is left to wait for a locked database, and no row has said it was done."""
            self.jobs.changes.wait_until_still(_STALL_SECONDS)
            os._exit(1 if self.jobs.changes.pending else 0)

        threading.Thread(target=go_if_stalled, daemon=True).start()
        self.on_leave()

    def on_leave(self) -> None:
        self.wands.stop()
        self.run_worker(self._leave())

    async def _leave(self) -> None:
        await asyncio.sleep(0.12)  # For the readers to hand over what they have received.
        if desk_queue := self.navigator and self.navigator.session.desk_queue:
            self.router.input_queue.feed(
                [partial(desk_queue.command, "close")]
            )  # For the last receipt.
        while self.router.is_busy or self.jobs.frames.pending:
            await asyncio.sleep(0.02)
        self.exit()
