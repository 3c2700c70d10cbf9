"""The console's serial lines. Their workers post scans and frames as messages."""

import threading
from collections.abc import Callable
from typing import TYPE_CHECKING

from textual.message import Message

from devices import decoder, line
from devices.decoder import Framed, Noise
from devices.line import CutOff, Lines, SerialLine, StateChanged
from tui.station import error_log
from tui.terminal.swipes import Scan

if TYPE_CHECKING:
    from devices.responder import FrameAnswer, Responder
    from services import Site

# A line with this many frames unanswered is not read until there are fewer.
_IN_FLIGHT = 16
# On a station's line, more noise than this was nobody's card.
_LONGEST_CODE = 64


class Scanned(Message):
    def __init__(self, scan: Scan) -> None:
        super().__init__()
        self.scan = scan


class FrameArrived(Message):
    def __init__(self, source: SerialLine, frame: Framed) -> None:
        super().__init__()
        self.source = source
        self.frame = frame


class LineChanged(Message):
    def __init__(self, *, was_cut: bool = False) -> None:
        super().__init__()
        self.was_cut = was_cut


class Wands:
    def __init__(self, lines: Lines, post: Callable[[Message], object]) -> None:
        self._post, self.baud = post, lines.baud
        self.lines = lines.made(self._report)
        self.last_activity = ""
        self._room = {each.name: threading.Semaphore(_IN_FLIGHT) for each in self.lines}
        self._responder: Responder | None = None

    @property
    def status(self) -> tuple[str, bool]:
        """In words, and whether all is well."""
        states = [each.monitor.state for each in self.lines]
        worst = next((state for state in ("lost", "connecting") if state in states), "connected")
        if len(states) < 2:
            return (f"wand {worst}" if states else ""), worst != "lost"
        some = "" if worst == "connected" else f"{states.count(worst)} of "
        return f"{some}{len(states)} wands {worst}", worst != "lost"

    def stop(self) -> None:
        for each in self.lines:
            each.stop()

    def answer(
        self, site: "Site | None", source: SerialLine, frame: Framed
    ) -> "FrameAnswer | None":
        """Off the event loop."""
        from devices.responder import Responder  # Not before the sign-in screen.

        try:
            if site is None:
                return None
            self._responder = self._responder or Responder(site, error_log.record)
            if answer := self._responder.answer(source.name, frame):
                source.send(answer.reply)
                words = ("Self-service:", answer.barcode, answer.summary)
                self.last_activity = " ".join(filter(None, words))
            return answer
        finally:
            self._room[source.name].release()

    def _report(self, source: SerialLine, event: line.Event) -> None:
        """On the line's own thread."""
        if isinstance(event, Framed):
            while not self._room[source.name].acquire(timeout=0.05):
                if source.stopping:
                    return
            self._post(FrameArrived(source, event))
        elif isinstance(event, decoder.SerialScan):
            self._post(Scanned(Scan(event.text)))
        elif isinstance(event, CutOff):
            self._post(Scanned(Scan(event.text, "The wand was lost in mid-scan. Scan it again")))
        elif isinstance(event, StateChanged):
            self._post(LineChanged(was_cut=event.was_cut))
        elif isinstance(event, Noise) and event.ended_like_scan:
            self._post(self._noise(source, event))

    def _noise(self, source: SerialLine, noise: Noise) -> Message:
        if source.monitor.counts["good"] and noise.size > _LONGEST_CODE:
            self.last_activity = f"{source.name}: unreadable bytes were dropped"
            return LineChanged()
        why = source.monitor.hint or "The wand sent something unreadable. Scan it again"
        return Scanned(Scan("", why.removesuffix(".")))
