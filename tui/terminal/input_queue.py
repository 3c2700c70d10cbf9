"""One queue for all input, so that a burst of keys does just what slow typing would.

Focus, bindings and screens all change asynchronously in Textual. Suppose that F5 opens a form, and
a wand (a barcode scanner) types a code straight after it. Handed over at once, the code would reach
the old screen. So the queue releases one input, waits until everything that it set off has
happened, and only then releases the next. That wait is called settling.
"""

import asyncio
import time
from collections import deque
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakSet

from textual.app import App
from textual.message_pump import MessagePump

from tui.terminal.swipes import Scan

_POLL_SECONDS = 0.02


@dataclass(frozen=True)
class Typed:
    """A run of typed characters, with no named key such as Enter between them."""

    # It is left out of the repr, as it may be a password or a card.
    text: str = field(repr=False)


class Pause:
    """Marks where the keyboard fell silent for longer than a wand does between its keys."""


# A named key such as "f2", some text, a whole scan, a pause, or a function to call when its place
# in the queue is reached.
Input = str | Typed | Scan | Pause | Callable[[], object]


class InputQueue:
    """Holds keys and scans in order, and releases each when the app has dealt with the last."""

    def __init__(
        self,
        app: App[Any],
        release: Callable[[Input], Awaitable[bool]],
        is_held: Callable[[Input], bool],
        patience: float = 5.0,
    ) -> None:
        """Make an empty queue, which releases nothing until `run` is started.

        `release` hands one input to the app. It returns whether that may have set anything off
        among the widgets, and so whether the queue must wait for them.

        `is_held` says whether the input at the front must wait, as it must while a form is saved.

        A widget that has not answered in `patience` seconds is never waited for again.
        """
        self._app = app
        self._release = release
        self._is_held = is_held
        self._patience = patience
        self.waiting: deque[Input] = deque()
        # An input has left `waiting`, but what it set off has not all happened.
        self._is_working = False
        self._woken = asyncio.Event()
        self._must_settle = True
        # The screen that was in front when the app last settled.
        self._settled_screen: object = None
        self._stuck_pumps: WeakSet[MessagePump] = WeakSet()

    @property
    def is_busy(self) -> bool:
        """Whether any input is waiting, or is still taking effect."""
        return bool(self.waiting) or self._is_working

    def feed(self, inputs: Iterable[Input]) -> None:
        """Add inputs to the back of the queue.

        A string of one character is text, and a longer one is the name of a key.
        """
        self.waiting.extend(inputs)
        self._woken.set()

    def feed_next(self, *inputs: Input) -> None:
        """Add inputs, in the order given, ahead of all that is waiting."""
        self.waiting.extendleft(reversed(inputs))
        self._woken.set()

    def wake(self) -> None:
        """Make the queue look again at an input that is held, as the reason may have passed."""
        self._woken.set()

    async def run(self) -> None:
        """Release the inputs one at a time, until this task is cancelled."""
        while True:
            self._woken.clear()
            if self._must_settle or self._is_input_waiting_for_a_new_screen():
                self._must_settle = False
                self._is_working = True
                await self._settle()
            elif not self.waiting:
                self._is_working = False
                await self._woken.wait()
            elif self._is_held(self.waiting[0]):
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._woken.wait(), _POLL_SECONDS)
                # Whatever held the input may have changed the screen as it ended.
                self._must_settle = True
            else:
                await self._release_next()

    def _is_input_waiting_for_a_new_screen(self) -> bool:
        """Return whether input is waiting, and the screen has changed since the app last settled.

        A screen can also be changed by something other than input, such as a finished job.
        """
        return bool(self.waiting) and self._app.screen is not self._settled_screen

    async def _release_next(self) -> None:
        self._is_working = True
        next_input = self._take_next()
        self._must_settle = await self._release(next_input)
        if not isinstance(next_input, Typed | Pause):
            # Let other tasks run, so that a flood of input is drawn and can be stopped.
            await asyncio.sleep(0)

    def _take_next(self) -> Input:
        """Remove and return the first input. A run of characters is taken as one `Typed`."""
        characters = []
        while self.waiting:
            first = self.waiting[0]
            if not isinstance(first, str) or len(first) != 1:
                break
            characters.append(first)
            self.waiting.popleft()
        if characters:
            return Typed("".join(characters))
        return self.waiting.popleft()

    async def _settle(self) -> None:
        """Wait until no widget has a message to handle, and the screen and focus stay as they are.

        A message bubbles from the focused widget up to the app, and on its way may move the focus
        or post other messages. So this goes round until a whole round has changed nothing.
        """
        app = self._app
        give_up_at = time.monotonic() + self._patience
        last_screen_and_focus: object = None
        while time.monotonic() < give_up_at:
            screen = app.screen
            focused = app.focused
            # "Message pump" is Textual's term for anything that has a queue of messages.
            pumps: list[MessagePump] = [*screen.walk_children(), screen, app]
            busy_pumps = [
                pump for pump in pumps if pump.message_queue_size and pump not in self._stuck_pumps
            ]
            if not busy_pumps and last_screen_and_focus == (screen, focused):
                break
            last_screen_and_focus = (screen, focused)
            bubbling_path = (focused or screen).ancestors_with_self
            for pump in dict.fromkeys([*busy_pumps, *bubbling_path]):
                await self._wait_until_drained(pump)
        self._settled_screen = app.screen

    async def _wait_until_drained(self, pump: MessagePump) -> None:
        """Wait until the pump has handled every message that it has now, or mark it as stuck.

        An empty queue proves nothing, as the last message may still be in hand. So this puts a
        marker at the back of the pump's queue, and waits for that to be reached.
        """
        if pump in self._stuck_pumps:
            return
        marker_reached = asyncio.get_running_loop().create_future()
        is_marker_queued = pump.call_later(marker_reached.set_result, None)
        if not is_marker_queued:
            # The pump is closing, so there is nothing to wait for.
            return
        # Patience is counted in waits and not by the clock, so that no widget is blamed when the
        # whole process was stopped for a while.
        for _ in range(round(self._patience / _POLL_SECONDS)):
            await asyncio.wait([marker_reached], timeout=_POLL_SECONDS)
            if marker_reached.done() or not pump.is_attached:
                return
        self._stuck_pumps.add(pump)
