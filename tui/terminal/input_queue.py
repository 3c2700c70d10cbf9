"""One queue for all input, so that a burst does just what slow typing would.

Focus, bindings and screens all change asynchronously in Textual. So each input is released only
when everything that the last one set off has happened.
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
    """Characters with no named key between them."""

    text: str = field(repr=False)


class Pause:
    """Marks where the keyboard fell silent for longer than a wand does between its keys."""


# A named key, text, a whole scan, a pause, or something to do at this place in the queue.
Input = str | Typed | Scan | Pause | Callable[[], object]


class InputQueue:
    def __init__(
        self,
        app: App[Any],
        release: Callable[[Input], Awaitable[bool]],
        is_held: Callable[[Input], bool],
        patience: float = 5.0,
    ) -> None:
        """`release` returns whether it may have set anything off among the widgets.

        A widget that has not answered in `patience` seconds is never waited for again.
        """
        self._app, self._release, self._is_held, self._patience = app, release, is_held, patience
        self.waiting: deque[Input] = deque()
        self._is_working = False
        self._woken = asyncio.Event()
        self._is_stirred = True
        self._settled_on: object = None
        self._stuck: WeakSet[MessagePump] = WeakSet()

    @property
    def is_busy(self) -> bool:
        return bool(self.waiting) or self._is_working

    def feed(self, inputs: Iterable[Input]) -> None:
        """A string of one character is text."""
        self.waiting.extend(inputs)
        self._woken.set()

    def feed_next(self, *inputs: Input) -> None:
        """Ahead of all that is waiting."""
        self.waiting.extendleft(reversed(inputs))
        self._woken.set()

    def wake(self) -> None:
        """What was holding input may have ended."""
        self._woken.set()

    async def run(self) -> None:
        while True:
            self._woken.clear()
            if self._is_stirred or (self.waiting and self._app.screen is not self._settled_on):
                self._is_stirred, self._is_working = False, True
                await self._settle()
            elif not self.waiting:
                self._is_working = False
                await self._woken.wait()
            elif self._is_held(self.waiting[0]):
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._woken.wait(), _POLL_SECONDS)
                self._is_stirred = True
            else:
                self._is_working = True
                self._is_stirred = await self._release(given := self._take())
                if not isinstance(given, Typed | Pause):
                    await asyncio.sleep(0)  # So that a flood is drawn, and can be stopped.

    def _take(self) -> Input:
        letters = []
        while self.waiting and isinstance(first := self.waiting[0], str) and len(first) == 1:
            letters.append(first)
            self.waiting.popleft()
        return Typed("".join(letters)) if letters else self.waiting.popleft()

    async def _settle(self) -> None:
        """A message bubbles from the focus to the app, and may move the focus: go round again."""
        app, give_up = self._app, time.monotonic() + self._patience
        before: object = None
        while time.monotonic() < give_up:
            screen, focused = app.screen, app.focused
            pumps: list[MessagePump] = [*screen.walk_children(), screen, app]
            busy = [each for each in pumps if each.message_queue_size and each not in self._stuck]
            if not busy and before == (screen, focused):
                break
            before = (screen, focused)
            for each in dict.fromkeys([*busy, *(focused or screen).ancestors_with_self]):
                await self._drained(each)
        self._settled_on = app.screen

    async def _drained(self, pump: MessagePump) -> None:
        """An empty queue proves nothing, as its last message may still be in hand."""
        reached = asyncio.get_running_loop().create_future()
        if pump in self._stuck or not pump.call_later(reached.set_result, None):
            return
        # Counted in waits, so that a process that was stopped for a while blames no widget.
        for _ in range(round(self._patience / _POLL_SECONDS)):
            await asyncio.wait([reached], timeout=_POLL_SECONDS)
            if reached.done() or not pump.is_attached:
                return
        self._stuck.add(pump)
