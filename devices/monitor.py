"""What has passed on one line, for an installer to look at."""

import re
import threading
from collections import Counter, deque
from dataclasses import dataclass
from datetime import UTC, datetime

from devices import framing
from devices.decoder import Event, Framed, Noise, SerialScan
from devices.frames import REQUEST, Frame
from services.barcodes import cleaning
from services.basics.text import counted, printable

_KEPT = 50
_SAMPLE = 64


@dataclass(frozen=True)
class Traffic:
    at: datetime
    direction: str
    text: str


class Monitor:
    """Written by a line's threads, and read by any."""

    def __init__(self, set_to: framing.Framing = framing.EIGHT_BITS) -> None:
        self._framing = set_to
        # "connecting", "connected" or "lost".
        self.state = "connecting"
        self.problem = ""
        self.counts: Counter[str] = Counter()
        self._traffic: deque[Traffic] = deque(maxlen=_KEPT)
        self._sample = b""
        self._lock = threading.Lock()

    @property
    def traffic(self) -> list[Traffic]:
        with self._lock:
            return list(self._traffic)

    @property
    def hint(self) -> str:
        """At the wrong speed, text arrives as bytes with the top bit set, or as zeros."""
        # The last scan alone, in case the line woke with a stray byte.
        last = re.split(rb"[\r\n\x8d\x8a]+(?=[^\r\n\x8d\x8a])", self._sample)[-1]
        if likely := framing.guess(last):
            is_set = likely.parity == self._framing.parity and self._framing.bits == 7
            return "" if is_set else f"The device seems to send parity. Try --framing {likely}."
        text = self._sample.decode(errors="replace")
        odd = sum(
            char == "\ufffd" or (char < " " and char not in "\r\n\t\x02\x03\x04") for char in text
        )
        if odd >= 4 and odd * 3 >= len(text):
            return "The bytes look like a wrong baud rate. Check the device's speed and --baud."
        return ""

    def read(self, data: bytes) -> None:
        self._sample = (self._sample + data)[-_SAMPLE:]

    def received(self, event: Event) -> None:
        if isinstance(event, Noise):
            self._note("noise", "in", f"{counted(event.size, 'byte')} of noise", event.size)
        elif isinstance(event, SerialScan):
            # Any scan may be a card.
            self._note("scans", "in", f"scan {mask(event.text)}")
        elif event.frame.status != REQUEST:
            self._note("echoes", "in", "a reply frame, ignored")
        elif event.is_sound:
            self._note("good", "in", shown(event))
        else:
            self._note("bad", "in", f"{shown(event)} (wrong checksum) {event.advice}".rstrip())

    def sent(self, reply: Frame) -> None:
        name_hidden = reply.type == "c" and reply.status == "o"
        self._note(
            "replies",
            "out",
            f"{reply.type} {reply.status} {'(name)' if name_hidden else reply.data}",
        )

    def unsent(self) -> None:
        self._note("unsent", "out", "a reply was dropped: the device is not reading")

    def _note(self, count: str, direction: str, text: str, amount: int = 1) -> None:
        with self._lock:
            self.counts[count] += amount
            self._traffic.append(Traffic(datetime.now(UTC), direction, printable(text)))


def mask(code: str) -> str:
    """Enough to tell two cards apart, and too little to copy one."""
    if cleaning.is_stripe(code):
        return cleaning.STRIPE
    code = printable(code).strip()
    kept = len(code) // 4 if len(code) < 16 else 4
    return "#" * min(len(code) - kept, 12) + code[len(code) - kept :]


def shown(event: Framed) -> str:
    """A request, with its card masked. A damaged one may have its card in any field."""
    frame = event.frame
    item, *rest = frame.data.split("@")
    if not event.is_sound or frame.type not in ("b", "s") or (frame.type == "s" and not rest):
        return f"{frame.type} {re.sub(r'[^@]+', lambda part: mask(part[0]), frame.data)}"
    return f"{frame.type} {'@'.join([cleaning.masked(item), *map(mask, rest[:1]), *rest[1:]])}"
