"""Turns the bytes from a line into scans, frames and noise.

A wand (a barcode scanner) and a self-service station can share one line. A wand's scan ends with a
terminator, such as CR, or with a silence. A station's message is a frame (see `devices.frames`),
which begins with a star, a letter and an ampersand, and ends with its checksum:

    *b&i&01/02/2027 14:05:01&100443&069D

The result is the same however the bytes were divided between reads.
"""

import re
from dataclasses import dataclass

from devices.frames import MAX_BYTES, UNCHECKED, Checksum, Frame
from services.barcodes import identify
from services.basics.text import printable

# CR, LF, Tab, ETX and EOT.
_TERMINATORS = b"\r\n\t\x03\x04"
_NUL = 0
_STAR = ord("*")
_AMPERSAND = ord("&")

# Such as *b&
_FRAME_START = re.compile(rb"\*[A-Za-z]&")
_FRAME_START_LENGTH = 3
# Such as * or *b
_PART_OF_FRAME_START = re.compile(rb"\*[A-Za-z]?")
_AMPERSANDS_BEFORE_CHECKSUM = 4
_CHECKSUM_LENGTH = 4
# Some stations always send 12345 in place of a checksum, which is one digit longer than a real one.
# So after 1234, the frame may or may not be complete.
_UNCHECKED_START = UNCHECKED[:_CHECKSUM_LENGTH]
_UNCHECKED_LAST_BYTE = ord(UNCHECKED[-1])

_UNDAMAGED_SCAN = re.compile(
    r"""
    [\x01\x02]?                         # A wand may begin with SOH or STX.
    [^\x00-\x1b\x1f\x7f-\x9f\ufffd]*    # No unreadable byte, and no control but GS1's separators.
    """,
    re.VERBOSE,
)
# Fewer bytes than this before a frame are a line waking up, and could be nobody's card.
_SHORTEST_CARD = 4

# The seconds of silence that end a scan or a frame. A wand that has sent a terminator before will
# send one again, so its line may stall for longer without a scan being split.
_PAUSE_AFTER_SCAN = 0.15
_PAUSE_IF_WAND_TERMINATES = 0.5
_PAUSE_IN_FRAME = 2.0


@dataclass(frozen=True)
class SerialScan:
    """A whole code from a wand."""

    text: str


@dataclass(frozen=True)
class ReceivedFrame:
    """A frame that has been received, and whether its checksum was right."""

    frame: Frame
    has_right_checksum: bool
    # For a wrong checksum, this tells an installer which command-line option would accept it.
    advice: str = ""


@dataclass(frozen=True)
class Noise:
    """Bytes that were neither a scan nor a frame, and have been dropped."""

    size: int
    # It ended as a scan does, so someone may be waiting for an answer to it.
    ended_like_scan: bool = False


Event = SerialScan | ReceivedFrame | Noise


class Decoder:
    """Decodes the bytes of one connection. Call `feed` as they come, and `pause` on a silence."""

    def __init__(self, checksum: Checksum) -> None:
        self._checksum = checksum
        # The scan or frame so far.
        self._pending = bytearray()
        # How many ampersands the pending frame has had. It is 0 if what is pending is no frame.
        self._ampersand_count = 0
        # How many bytes of what is pending have been thrown away, as too long or cut short.
        self._dropped_count = 0
        # The last scan ended with a terminator, and not with a silence.
        self._wand_terminates = False
        # The last frame ended in 1234, which was its true checksum, but may be the start of 12345.
        self._five_may_follow = False
        self._follows_terminator = False

    @property
    def patience(self) -> float | None:
        """The seconds of silence after which to call `pause`, or None if nothing is pending."""
        if self._ampersand_count or _PART_OF_FRAME_START.fullmatch(self._pending):
            return _PAUSE_IN_FRAME
        if not self._pending:
            return None
        return _PAUSE_IF_WAND_TERMINATES if self._wand_terminates else _PAUSE_AFTER_SCAN

    def has_waited_enough(self, silent_seconds: float) -> bool:
        """Return whether a silence of this length ends something that is pending."""
        patience = self.patience
        return patience is not None and silent_seconds >= patience

    def feed(self, data: bytes) -> list[Event]:
        """Return the scans, frames and noise that these bytes complete."""
        events: list[Event] = []
        for byte in data:
            self._take_byte(byte, events)
        return events

    def pause(self) -> list[Event]:
        """End what is pending and return it, now that the line has been silent for `patience`."""
        events = self._end_pending()
        if _has_scan(events):
            self._wand_terminates = False
        return events

    def abandon(self) -> str:
        """Drop what is pending, because the line has gone.

        Return the part of a scan that had come, if any. It can be shown, but must not be used.
        """
        was_scan = self._may_be_scan()
        pending = self._take_pending()
        if not was_scan:
            return ""
        return printable(pending.decode(errors="ignore")).strip()

    def _take_byte(self, byte: int, events: list[Event]) -> None:
        """Take one byte, and add to `events` whatever it completes."""
        is_leftover_five = self._five_may_follow and byte == _UNCHECKED_LAST_BYTE
        # Telnet sends NUL after CR.
        is_padding = self._follows_terminator and byte == _NUL
        is_terminator = byte in _TERMINATORS
        self._five_may_follow = False
        self._follows_terminator = is_terminator
        if is_leftover_five or is_padding:
            return

        if self._ampersand_count == _AMPERSANDS_BEFORE_CHECKSUM:
            was_in_checksum = self._take_checksum_byte(byte, events)
            if was_in_checksum:
                return

        if is_terminator:
            ended = self._end_pending()
            if _has_scan(ended):
                self._wand_terminates = True
            events += ended
            return

        self._pending.append(byte)
        if byte == _AMPERSAND:
            self._count_ampersand(events)
        if len(self._pending) > MAX_BYTES:
            # The last two bytes are kept, as they may be the start of the next frame.
            self._drop_pending(keep=_FRAME_START_LENGTH - 1)

    def _count_ampersand(self, events: list[Event]) -> None:
        """Begin a frame if the ampersand just added completes its start, or else count a field."""
        last_bytes = self._pending[-_FRAME_START_LENGTH:]
        if _FRAME_START.fullmatch(last_bytes):
            del self._pending[-_FRAME_START_LENGTH:]
            events += self._end_interrupted()
            self._pending = last_bytes
            self._ampersand_count = 1
        elif self._ampersand_count:
            self._ampersand_count += 1

    def _take_checksum_byte(self, byte: int, events: list[Event]) -> bool:
        """Take a byte that comes where a checksum belongs, and return whether it was part of it.

        If it was not, the frame has been ended, and the byte belongs to whatever comes next.
        """
        checksum = self._pending.rpartition(b"&")[2].decode()
        if checksum == _UNCHECKED_START and byte != _UNCHECKED_LAST_BYTE:
            events += self._end_pending()
            return False
        if byte == _STAR or len(self._pending) >= MAX_BYTES:
            # The frame was cut short. It is dropped as noise, since an error reply would be taken
            # for the answer to the frame that follows.
            self._drop_pending(keep=0)
            return False
        char = chr(byte)
        if not (char.isascii() and char.isalnum()):
            events += self._end_pending()
            return False

        self._pending.append(byte)
        checksum += char
        if checksum == _UNCHECKED_START:
            if not self._pending_frame().has_right_checksum:
                # It may yet be 12345.
                return True
            self._five_may_follow = self._checksum.accept_unchecked
        if len(checksum) >= _CHECKSUM_LENGTH:
            events += self._end_pending()
        return True

    def _pending_frame(self) -> ReceivedFrame:
        """Read what is pending as a frame that has all its fields, and check its checksum."""
        text = self._pending.removeprefix(b"*").decode(errors="replace")
        frame_type, status, stamp, data, checksum = text.split("&")
        frame = Frame(frame_type, status, stamp, data)
        if self._checksum.accepts(frame, checksum):
            return ReceivedFrame(frame, has_right_checksum=True)
        return ReceivedFrame(
            frame, has_right_checksum=False, advice=self._checksum.advice(frame, checksum)
        )

    def _end_pending(self) -> list[Event]:
        """End what is pending, and return it as a frame, a scan or noise. A blank is nothing."""
        if self._ampersand_count == _AMPERSANDS_BEFORE_CHECKSUM:
            framed = self._pending_frame()
            self._take_pending()
            return [framed]
        size = len(self._pending) + self._dropped_count
        may_be_scan = self._may_be_scan()
        pending = self._take_pending()
        text = pending.decode(errors="replace")
        # A terminator with nothing visible before it, such as the LF of a CRLF, reports nothing.
        if may_be_scan and pending.isascii() and not printable(text).strip():
            return []
        # Damage is never trimmed off, as what is left of a code can be another item's.
        if may_be_scan and _UNDAMAGED_SCAN.fullmatch(text):
            return [SerialScan(text)]
        return [Noise(size, ended_like_scan=True)]

    def _end_interrupted(self) -> list[Event]:
        """End what was pending when a frame began.

        It may be a scan from a wand that sends no terminator, or only part of one. So it is taken
        as a scan only if it is valid in a known barcode scheme, and is otherwise noise.
        """
        size = len(self._pending) + self._dropped_count
        may_be_scan = self._may_be_scan()
        text = self._take_pending().decode(errors="replace")
        if may_be_scan and _UNDAMAGED_SCAN.fullmatch(text) and identify(text).readings:
            return [SerialScan(text)]
        if size == 0:
            return []
        return [Noise(size, ended_like_scan=may_be_scan and size >= _SHORTEST_CARD)]

    def _may_be_scan(self) -> bool:
        """Return whether what is pending is no part of a frame, and has lost none of its bytes."""
        return not self._ampersand_count and not self._dropped_count

    def _drop_pending(self, keep: int) -> None:
        """Throw away all but the last `keep` bytes. They are counted, to be reported as noise."""
        drop_count = len(self._pending) - keep
        del self._pending[:drop_count]
        self._dropped_count += drop_count
        self._ampersand_count = 0

    def _take_pending(self) -> bytes:
        """Return what is pending, and start again with nothing."""
        pending = bytes(self._pending)
        self._pending.clear()
        self._ampersand_count = 0
        self._dropped_count = 0
        return pending


def _has_scan(events: list[Event]) -> bool:
    return any(isinstance(event, SerialScan) for event in events)
