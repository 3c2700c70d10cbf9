"""Bytes off a line, into scans and frames. Where the reads were cut makes no difference."""

import re
from dataclasses import dataclass

from devices.frames import MAX_BYTES, UNCHECKED, Checksum, Frame
from services.barcodes import identify
from services.basics.text import printable

# CR, LF, Tab, ETX and EOT.
_TERMINATORS = b"\r\n\t\x03\x04"
_FRAME_START = re.compile(rb"\*[A-Za-z]&")
_FRAME_PREFIX = re.compile(rb"\*[A-Za-z]?")
# A scan may open with SOH or STX and hold the GS1 separators. Any other control is damage.
_SOUND_SCAN = re.compile(r"[\x01\x02]?[^\x00-\x1b\x1f\x7f-\x9f\ufffd]*")
# Fewer bytes than this before a frame are a line waking up, and could be nobody's card.
_SHORTEST = 4
_STAR, _AMPERSAND, _FIVE = b"*&5"

# Seconds of silence that end what is pending. A wand that has sent a terminator before will
# send one again, so its line may stall for longer without a scan being split.
_PAUSE, _PAUSE_IF_TERMINATED, _PAUSE_IN_FRAME = 0.15, 0.5, 2.0


@dataclass(frozen=True)
class SerialScan:
    text: str


@dataclass(frozen=True)
class Framed:
    frame: Frame
    is_sound: bool
    # The option that would have made it sound, for whoever is installing the device.
    advice: str = ""


@dataclass(frozen=True)
class Noise:
    size: int
    # It ended as a scan does, so someone may be waiting for an answer to it.
    ended_like_scan: bool = False


Event = SerialScan | Framed | Noise


class Decoder:
    def __init__(self, checksum: Checksum) -> None:
        self._checksum = checksum
        self._buffer = bytearray()
        # In a frame, the ampersands seen so far. Otherwise 0.
        self._fields = 0
        # Bytes already thrown away of something too long.
        self._dropped = 0
        self._terminates = False
        self._five_may_follow = False
        self._just_ended = False

    @property
    def patience(self) -> float | None:
        """How long a silence ends what is pending. None when nothing is."""
        if self._fields or _FRAME_PREFIX.fullmatch(self._buffer):
            return _PAUSE_IN_FRAME
        if self._buffer:
            return _PAUSE_IF_TERMINATED if self._terminates else _PAUSE
        return None

    def feed(self, data: bytes) -> list[Event]:
        events: list[Event] = []
        for byte in data:
            self._take(byte, events)
        return events

    def pause(self) -> list[Event]:
        """The line has been silent for `patience`."""
        events = self._end()
        if any(isinstance(event, SerialScan) for event in events):
            self._terminates = False
        return events

    def cut(self) -> str:
        """The line is gone. Returns the part of a scan that had come, which must not be used."""
        was_scan = not self._fields and not self._dropped
        pending = self._clear()
        return printable(pending.decode(errors="ignore")).strip() if was_scan else ""

    def _take(self, byte: int, events: list[Event]) -> None:
        swallow, self._five_may_follow = self._five_may_follow, False
        is_padding, self._just_ended = self._just_ended and not byte, byte in _TERMINATORS
        if (swallow and byte == _FIVE) or is_padding:  # Telnet sends NUL after CR.
            return
        if self._fields == 4 and self._take_checksum(byte, events):
            return
        if byte in _TERMINATORS:
            ended = self._end()
            self._terminates |= any(isinstance(event, SerialScan) for event in ended)
            events += ended
            return
        self._buffer.append(byte)
        if byte == _AMPERSAND and _FRAME_START.fullmatch(self._buffer[-3:]):
            start = self._buffer[-3:]
            del self._buffer[-3:]
            events += self._before_frame()
            self._buffer, self._fields = start, 1
        elif byte == _AMPERSAND and self._fields:
            self._fields += 1
        if len(self._buffer) > MAX_BYTES:
            # The last two bytes may be the start of the next frame.
            self._dropped += len(self._buffer) - 2
            del self._buffer[:-2]
            self._fields = 0

    def _take_checksum(self, byte: int, events: list[Event]) -> bool:
        """Returns whether the byte was part of it."""
        given = self._buffer.rpartition(b"&")[2].decode()
        if given == UNCHECKED[:4] and byte != _FIVE:
            events += self._end()
            return False
        if byte == _STAR or len(self._buffer) >= MAX_BYTES:
            # Cut short. An error reply would be taken for the answer to the frame that follows.
            self._dropped, self._fields = self._dropped + len(self._buffer), 0
            self._buffer.clear()
            return False
        if not chr(byte).isalnum() or byte > 127:
            events += self._end()
            return False
        self._buffer.append(byte)
        given += chr(byte)
        if given == UNCHECKED[:4]:
            if not self._framed().is_sound:
                return True  # It may yet be 12345.
            self._five_may_follow = self._checksum.accept_unchecked
        if len(given) >= 4:
            events += self._end()
        return True

    def _framed(self) -> Framed:
        *fields, given = self._buffer[1:].decode(errors="replace").split("&")
        frame = Frame(*fields)
        if self._checksum.accepts(frame, given):
            return Framed(frame, True)
        return Framed(frame, False, self._checksum.advice(frame, given))

    def _end(self) -> list[Event]:
        if self._fields == 4:
            framed = self._framed()
            self._clear()
            return [framed]
        size, is_whole = len(self._buffer) + self._dropped, not self._fields and not self._dropped
        pending = self._clear()
        text = pending.decode(errors="replace")
        if is_whole and pending.isascii() and not printable(text).strip():
            return []
        # Nothing is trimmed: what is left of a damaged code can be another item's.
        if is_whole and _SOUND_SCAN.fullmatch(text):
            return [SerialScan(text)]
        return [Noise(size, ended_like_scan=True)]

    def _before_frame(self) -> list[Event]:
        """What a frame interrupts is noise, unless it is a whole code that had no terminator."""
        size = len(self._buffer) + self._dropped
        is_whole = not self._fields and not self._dropped
        text = self._clear().decode(errors="replace")
        if is_whole and _SOUND_SCAN.fullmatch(text) and identify(text).readings:
            return [SerialScan(text)]
        return [Noise(size, is_whole and size >= _SHORTEST)] if size else []

    def _clear(self) -> bytes:
        pending = bytes(self._buffer)
        self._buffer.clear()
        self._fields = self._dropped = 0
        return pending
