"""The console's serial lines, each of which can have a wand, a self-service station, or both.

Each line is read on a thread of its own, which posts what arrives to the app as a message. A
wand is a barcode scanner, and sends scans. A station sends requests, which are called frames, and
waits for replies.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from textual.message import Message

from devices import decoder, line
from devices.decoder import Noise, ReceivedFrame
from devices.line import CutOff, LineSettings, SerialLine, StateChanged
from devices.monitor import LineState, TrafficCount
from tui.station import error_log
from tui.terminal.swipes import Scan

if TYPE_CHECKING:
    from devices.responder import FrameAnswer, Responder
    from services import Site

# A line with this many frames unanswered is not read until there are fewer.
_MAX_UNANSWERED_FRAMES = 16
# On a station's line, a run of unreadable bytes that is longer than this was nobody's card.
_LONGEST_CODE = 64
_POLL_SECONDS = 0.05


@dataclass
class Scanned(Message):
    """A serial wand has sent a scan, or something that may have been one."""

    scan: Scan


@dataclass
class FrameArrived(Message):
    """A self-service station has sent a request."""

    source: SerialLine
    frame: ReceivedFrame


@dataclass
class LineChanged(Message):
    """There is something new to show about a line, such as that it has connected."""

    # It had been connected, and was lost. A scan may have been lost with it.
    was_cut: bool = False


class LinesStatus(NamedTuple):
    """How the serial lines stand, for the corner of the screen."""

    # Such as "wand connected". It is empty if there are no lines.
    words: str
    is_well: bool


class Wands:
    """All of this console's serial lines."""

    def __init__(self, lines: LineSettings, post: Callable[[Message], object]) -> None:
        self._post = post
        self.baud = lines.baud
        self.lines = lines.create_lines(self._report)
        # What a station last did, which is shown in the empty scan line.
        self.last_activity = ""
        self._room_for_frames = {
            serial_line.name: threading.Semaphore(_MAX_UNANSWERED_FRAMES)
            for serial_line in self.lines
        }
        self._responder: Responder | None = None

    @property
    def status(self) -> LinesStatus:
        """Describe the lines by the state of whichever is worst off."""
        states = [serial_line.monitor.state for serial_line in self.lines]
        if not states:
            return LinesStatus("", is_well=True)
        worst_first = (LineState.LOST, LineState.CONNECTING, LineState.CONNECTED)
        worst = next(state for state in worst_first if state in states)
        if len(states) == 1:
            words = f"wand {worst}"
        elif worst == LineState.CONNECTED:
            words = f"{len(states)} wands connected"
        else:
            words = f"{states.count(worst)} of {len(states)} wands {worst}"
        return LinesStatus(words, is_well=worst != LineState.LOST)

    def stop(self) -> None:
        for serial_line in self.lines:
            serial_line.stop()

    def answer(
        self, site: "Site | None", source: SerialLine, frame: ReceivedFrame
    ) -> "FrameAnswer | None":
        """Serve a station's request, and send it the reply. Call this away from the event loop."""
        # This loads the database layer, which the sign-in screen must not wait for.
        from devices.responder import Responder

        try:
            if site is None:
                return None
            if self._responder is None:
                self._responder = Responder(site, error_log.record)
            answer = self._responder.answer(source.name, frame)
            if answer:
                source.send(answer.reply)
                parts = ("Self-service:", answer.barcode, answer.summary)
                self.last_activity = " ".join(part for part in parts if part)
            return answer
        finally:
            # Give back the room that `_wait_for_room` took for this frame.
            self._room_for_frames[source.name].release()

    def _report(self, source: SerialLine, event: line.Event) -> None:
        """Pass on what has happened on a line. This is called on that line's own thread."""
        if isinstance(event, ReceivedFrame):
            if self._wait_for_room(source):
                self._post(FrameArrived(source, event))
        elif isinstance(event, decoder.SerialScan):
            self._post(Scanned(Scan(event.text)))
        elif isinstance(event, CutOff):
            fault = "The wand was lost in mid-scan. Scan it again"
            self._post(Scanned(Scan(event.text, fault=fault)))
        elif isinstance(event, StateChanged):
            self._post(LineChanged(was_cut=event.was_cut))
        elif isinstance(event, Noise) and event.ended_like_scan:
            self._report_noise(source, event)

    def _wait_for_room(self, source: SerialLine) -> bool:
        """Wait until the line may have another frame unanswered. Return False if it is stopping."""
        while not self._room_for_frames[source.name].acquire(timeout=_POLL_SECONDS):
            if source.stopping:
                return False
        return True

    def _report_noise(self, source: SerialLine, noise: Noise) -> None:
        """Report unreadable bytes as a failed scan, unless they were plainly a station's."""
        has_station = source.monitor.counts[TrafficCount.GOOD_FRAMES] > 0
        if has_station and noise.size > _LONGEST_CODE:
            self.last_activity = f"{source.name}: unreadable bytes were dropped"
            self._post(LineChanged())
            return
        fault = source.monitor.hint or "The wand sent something unreadable. Scan it again"
        # A fault has no full stop of its own, because a message that shows it may add one.
        self._post(Scanned(Scan(text="", fault=fault.removesuffix("."))))
