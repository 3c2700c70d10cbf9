"""The steps that each input goes through, between the input queue and the screen in front.

A wand is a barcode scanner, and most wands type a code just as a keyboard would. The desk is the
part of the services that decides what each scan means. A named key is one that is not a character.
"""

from collections.abc import Coroutine
from functools import partial
from typing import TYPE_CHECKING, Any

from textual import events
from textual.app import App

from tui.routing.bell import BellLimiter
from tui.routing.endings import DoubleEndings
from tui.routing.floods import drop_flood
from tui.routing.notifications import NotificationKeeper
from tui.routing.scans import deliver_scan
from tui.routing.typing_record import TypingRecord
from tui.screens.shared.base_screen import BaseScreen
from tui.screens.shared.messages import RunCommand
from tui.station.jobs import Jobs
from tui.terminal import mouse
from tui.terminal.input_queue import Input, InputQueue, Pause, Typed
from tui.terminal.keyboard_reader import InputBatch
from tui.terminal.keys import EDITING_KEYS, ENDS_A_SCAN
from tui.terminal.swipes import Scan

if TYPE_CHECKING:
    from services.desk import Reply
    from tui.station.desk_queue import DeskQueue
    from tui.station.session import UserSession


class Router:
    """Takes each input from the input queue, in order, and gives it to the screen in front.

    Text is shown as it comes. When a named key such as Enter ends it, the desk is asked whether
    a wand typed it. If so, the text is taken back, and goes on as a `Scan`, just as if it had
    come from a serial wand. So no screen ever has to tell a scan from typing by itself.

    The methods that deliver an input return whether they may have set anything off among the
    widgets, which the input queue then waits for.
    """

    def __init__(self, app: App[Any], jobs: Jobs) -> None:
        self._app = app
        self._jobs = jobs
        self.input_queue = InputQueue(app, self._release, self._is_held)
        self.bell = BellLimiter()
        self.notifications = NotificationKeeper(app)
        self.session: UserSession | None = None
        self.has_had_input = False
        self._typing = TypingRecord()
        self._endings = DoubleEndings()

    @property
    def screen(self) -> BaseScreen:
        """The screen in front."""
        screen = self._app.screen
        assert isinstance(screen, BaseScreen)
        return screen

    @property
    def is_busy(self) -> bool:
        return self.input_queue.is_busy or bool(self._jobs.changes.pending)

    @property
    def _desk_queue(self) -> "DeskQueue | None":
        return self.session.desk_queue if self.session else None

    def feed(self, read: InputBatch) -> None:
        """Queue all that one read from the terminal, or from a wand, has brought.

        An Esc that stops a flood of waiting lines has done its work, and is not queued.
        """
        if (
            read.is_lone_escape
            and self._desk_queue
            and drop_flood(self.input_queue, self._desk_queue)
        ):
            return
        self.bell.note_input(
            is_work_in_hand=bool(self.input_queue.waiting or self._jobs.changes.pending),
            is_mid_line=bool(self._typing.text),
        )
        self.has_had_input = True
        self.mark_active()
        if read.follows_pause:
            self.input_queue.feed([Pause()])
        self.input_queue.feed(read.inputs)

    def mark_active(self) -> None:
        """Put off the idle lock."""
        if self.session:
            self.session.active_at = self.session.site.steady()

    def retype(self, *inputs: Input) -> None:
        """Queue input that the console has made itself, ahead of all that is waiting."""
        self._typing = TypingRecord()
        self._endings.reset()
        self.input_queue.feed_next(*inputs)

    def _is_held(self, given: Input) -> bool:
        """Whether this input must wait, for a job such as saving a form or for the screen."""
        if self._jobs.holds:
            return True
        return not isinstance(given, Pause) and not self.screen.ready_for(given)

    async def _release(self, given: Input) -> bool:
        """Route one input. Whatever goes wrong is one message, and the desk carries on."""
        screen = self.screen
        try:
            if isinstance(given, Pause):
                self._typing.note_pause()
                return False
            if callable(given):
                result = given()
                return await result if isinstance(result, Coroutine) else True
            if isinstance(given, Typed):
                return self._route_text(given)
            if isinstance(given, Scan):
                return self._route_scan(given)
            return await self._route_key(given)
        except Exception as error:
            screen.fail(error)
            return True

    def _route_text(self, typed: Typed) -> bool:
        screen = self.screen
        self._endings.reset()
        self._typing.note_checkpoint(screen.checkpoint())
        if self._gives_way(screen, typed):
            return True
        self._typing.note_text(typed.text)
        self._before_delivery(screen, typed)
        if screen.takes_at_once(typed):
            return self._has_stirred(screen)
        screen.type_text(typed.text)
        return True

    def _route_scan(self, scan: Scan) -> bool:
        screen = self.screen
        if self._gives_way(screen, scan):
            return True
        self._before_delivery(screen, scan)
        # A scan that is straight behind this one starts as clearly as it would after a pause.
        self._typing = TypingRecord()
        self._typing.note_pause()
        deliver_scan(self._app, screen, self.session, scan)
        return self._has_stirred(screen)

    async def _route_key(self, key: str) -> bool:
        screen = self.screen
        typing = self._typing
        if self._endings.is_second_ending(
            key, follows_text=bool(typing.text), is_in_form=screen.is_form
        ):
            return False
        if self._gives_way(screen, key):
            self._endings.reset()
            return True
        self._typing = TypingRecord(after_key=key)
        desk_queue = self._desk_queue
        if desk_queue and self._needs_examining(typing, key):
            examined = partial(self._after_examining, desk_queue, typing, key)
            desk_queue.examine(typing.keystrokes(key), screen.takes, examined)
            return True
        return await self._deliver_key(key)

    def _needs_examining(self, typing: TypingRecord, key: str) -> bool:
        """Whether the text that this key ends could be a scan that has gone astray."""
        screen = self.screen
        if not typing.text.strip() or screen.is_entrance or key in EDITING_KEYS:
            return False
        # Whatever is entered at the scan line goes to the desk, whoever typed it.
        return not (screen.is_scan_line and key in ENDS_A_SCAN)

    def _after_examining(
        self, desk_queue: "DeskQueue", typing: TypingRecord, key: str, reply: "Reply"
    ) -> None:
        """Carry on with the text and the key that ended it, now that the desk has examined them."""
        detection = reply.detection
        # Text that may have been the next patron's card makes the desk close the present patron,
        # so that nothing more is lent to the wrong person.
        close_patron = [desk_queue.doubt_typing] if detection.may_be_a_card else []
        if detection.scan:
            self.input_queue.feed_next(
                *close_patron, partial(self._turn_into_scan, typing, detection.scan)
            )
        else:
            # The key goes first, so that a note which ends in a card's number is still saved.
            self.input_queue.feed_next(partial(self._deliver_key, key), *close_patron)

    def _turn_into_scan(self, typing: TypingRecord, scanned: str) -> None:
        """Take the scanned text off the screen, and queue it again as one whole `Scan`."""
        typed_with_it = typing.take_back(scanned)
        self.input_queue.feed_next(*typed_with_it, Scan(scanned.strip(), by_keyboard=True))

    async def _deliver_key(self, key: str) -> bool:
        screen = self.screen
        # The offer is a command that only this key can run. `_before_delivery` withdraws it.
        offer = screen.offer
        self._before_delivery(screen, key)
        if screen.takes_at_once(key):
            return self._has_stirred(screen)
        if offer and key == offer.key:
            self._app.post_message(RunCommand(offer))
            return True
        event = mouse.event(key) if mouse.is_mouse(key) else events.Key(key, None)
        if event:
            await self._app.on_event(event)
        return True

    def _gives_way(self, screen: BaseScreen, given: Input) -> bool:
        """Close a screen such as help, which lets this input through to the one beneath."""
        if not screen.gives_way_to(given):
            return False
        screen.dismiss()
        self.input_queue.feed_next(given)
        return True

    def _before_delivery(self, screen: BaseScreen, given: Input) -> None:
        """End what lasts only until the next input."""
        screen.offer = None
        self.notifications.clear_for(given)

    def _has_stirred(self, screen: BaseScreen) -> bool:
        """Whether delivering an input has changed the screen in front, or posted any message."""
        return self._app.screen is not screen or bool(self._app.message_queue_size)
