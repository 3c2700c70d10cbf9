"""Keeps the state and recent traffic of one serial line, for an installer to look at.

A line carries scans from a wand (a barcode scanner), and frames, which are the requests of a
self-service station and our replies. No card number or patron's name is kept in what is shown.
"""

import re
import threading
from collections import Counter, deque
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import StrEnum

from devices.decoder import Event, Noise, ReceivedFrame, SerialScan
from devices.frames import Frame, FrameStatus, FrameType
from devices.framing import EIGHT_BITS, Framing, guess_framing
from services.barcodes import cleaning
from services.basics.text import counted, printable

_TRAFFIC_KEPT = 50
_SAMPLE_BYTES = 64

_BETWEEN_SCANS = re.compile(
    rb"""
    [\r\n\x8d\x8a]+         # CR and LF, with or without a parity bit,
    (?=[^\r\n\x8d\x8a])     # where something else follows them.
    """,
    re.VERBOSE,
)
# The controls that a wand puts around a code.
_USUAL_CONTROLS = "\r\n\t\x02\x03\x04"
_FEWEST_GARBLED_CHARACTERS = 4

_MOST_DIGITS_SHOWN = 4
_MOST_MASK_CHARACTERS = 12


class LineState(StrEnum):
    CONNECTING = "connecting"
    CONNECTED = "connected"
    # It could not be opened, or has been unplugged. It is tried again until it opens.
    LOST = "lost"


class TrafficCount(StrEnum):
    """The things that a monitor counts."""

    SCANS = "scans"
    GOOD_FRAMES = "good"
    # Their checksums were wrong.
    BAD_FRAMES = "bad"
    # Reply frames that came in, as they do on a line that echoes what we send.
    ECHOES = "echoes"
    NOISE_BYTES = "noise"
    REPLIES_SENT = "replies"
    REPLIES_DROPPED = "unsent"


@dataclass(frozen=True)
class Traffic:
    """One thing that passed on a line, in words."""

    at: datetime
    # "in" from the device, or "out" to it.
    direction: str
    text: str


class Monitor:
    """The state, counts and recent traffic of one line.

    The line's own threads write to it, and any thread may read it.
    """

    def __init__(self, framing: Framing = EIGHT_BITS) -> None:
        self._framing = framing
        self.state = LineState.CONNECTING
        # Why the line is lost, if it is.
        self.problem = ""
        # The keys are those of `TrafficCount`.
        self.counts: Counter[str] = Counter()
        self._traffic: deque[Traffic] = deque(maxlen=_TRAFFIC_KEPT)
        # The latest bytes, just as they came.
        self._sample = b""
        self._lock = threading.Lock()

    @property
    def traffic(self) -> list[Traffic]:
        """The recent traffic, oldest first."""
        with self._lock:
            return list(self._traffic)

    @property
    def hint(self) -> str:
        """Advice if the latest bytes look like a wrong framing or baud rate, and otherwise ""."""
        # The framing is judged by the last scan alone, in case the line woke with a stray byte.
        last_scan = _BETWEEN_SCANS.split(self._sample)[-1]
        likely_framing = guess_framing(last_scan)
        if likely_framing is not None:
            if self._framing.bits == 7 and self._framing.parity == likely_framing.parity:
                # The line is already set as the bytes suggest.
                return ""
            return f"The device seems to send parity. Try --framing {likely_framing}."
        if _looks_like_wrong_speed(self._sample):
            return "The bytes look like a wrong baud rate. Check the device's speed and --baud."
        return ""

    def note_bytes(self, data: bytes) -> None:
        """Keep the latest bytes, before their parity is taken off, for `hint` to judge."""
        self._sample = (self._sample + data)[-_SAMPLE_BYTES:]

    def note_received(self, event: Event) -> None:
        """Count and list a scan, a frame or noise."""
        if isinstance(event, Noise):
            text = f"{counted(event.size, 'byte')} of noise"
            self._note(TrafficCount.NOISE_BYTES, "in", text, amount=event.size)
        elif isinstance(event, SerialScan):
            # Any scan may be a card.
            self._note(TrafficCount.SCANS, "in", f"scan {mask(event.text)}")
        elif event.frame.status != FrameStatus.REQUEST:
            self._note(TrafficCount.ECHOES, "in", "a reply frame, ignored")
        elif event.has_right_checksum:
            self._note(TrafficCount.GOOD_FRAMES, "in", describe_request(event))
        else:
            text = f"{describe_request(event)} (wrong checksum) {event.advice}".rstrip()
            self._note(TrafficCount.BAD_FRAMES, "in", text)

    def note_reply_sent(self, reply: Frame) -> None:
        holds_name = reply.type == FrameType.CHECK_PATRON and reply.status == FrameStatus.OK
        data = "(name)" if holds_name else reply.data
        self._note(TrafficCount.REPLIES_SENT, "out", f"{reply.type} {reply.status} {data}")

    def note_reply_dropped(self) -> None:
        text = "a reply was dropped: the device is not reading"
        self._note(TrafficCount.REPLIES_DROPPED, "out", text)

    def _note(self, count: TrafficCount, direction: str, text: str, amount: int = 1) -> None:
        with self._lock:
            self.counts[count] += amount
            self._traffic.append(Traffic(datetime.now(UTC), direction, printable(text)))


def mask(code: str) -> str:
    """Return a code with all but its end hidden, such as "######21".

    At most a quarter is shown: enough to tell two cards apart, and too little to copy one.
    """
    if cleaning.is_stripe(code):
        # Nothing of a magnetic stripe is shown, as it may be a bank card's.
        return cleaning.STRIPE
    code = printable(code).strip()
    shown_count = min(len(code) // 4, _MOST_DIGITS_SHOWN)
    hidden_count = len(code) - shown_count
    return "#" * min(hidden_count, _MOST_MASK_CHARACTERS) + code[hidden_count:]


def describe_request(event: ReceivedFrame) -> str:
    """Return a request's type and data, with whatever may be a card masked."""
    frame = event.frame
    # A submit's data is ITEM@CARD@DATE. Any other request has just an item, or just a card.
    parts = frame.data.split("@")
    has_card = len(parts) > 1
    is_whole_submit = frame.type == FrameType.SUBMIT and has_card
    # A damaged frame may have its card in any part.
    begins_with_item = event.has_right_checksum and (
        frame.type == FrameType.CHECK_ITEM or is_whole_submit
    )
    if begins_with_item:
        # An item's barcode is shown in full, unless a card was swiped in its place.
        parts[0] = cleaning.masked(parts[0])
        if has_card:
            parts[1] = mask(parts[1])
    else:
        parts = [mask(part) for part in parts]
    return f"{frame.type} {'@'.join(parts)}"


def _looks_like_wrong_speed(sample: bytes) -> bool:
    """Return whether a third or more of the sample is garbled.

    At the wrong speed, text arrives as bytes with the top bit set, or as zeros.
    """
    text = sample.decode(errors="replace")
    garbled_count = len([char for char in text if _is_garbled(char)])
    return garbled_count >= _FEWEST_GARBLED_CHARACTERS and garbled_count * 3 >= len(text)


def _is_garbled(char: str) -> bool:
    is_unusual_control = char < " " and char not in _USUAL_CONTROLS
    return char == "\N{REPLACEMENT CHARACTER}" or is_unusual_control
