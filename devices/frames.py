"""The messages that self-service stations send, and the replies to them. Each is called a frame.

A frame is `*type&status&date&data&checksum`, with no terminator. This one asks about an item:

    *b&i&01/02/2027 14:05:01&100443&069D
"""

from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum

from services.basics.text import fold, printable

# The stations' protocol starts its sum from this number, unless --checksum-start gives another.
CHECKSUM_START = 99
# Some stations work out no checksum, and always send this in its place.
UNCHECKED = "12345"
# The longest frame that is accepted. Anything longer is dropped as noise.
MAX_BYTES = 1024
# The reply about an item ends with one of these, to say what a submit would do.
WOULD_LEND = "@b"
WOULD_RETURN = "@r"

# Frames have no escaping, so the characters that divide them are replaced in text.
_REPLACE_SEPARATORS = str.maketrans({"&": " and ", "@": " at ", "*": "+"})
_ELLIPSIS = "..."


class FrameType(StrEnum):
    """What a station asks for. The reply has the same type."""

    # The data is an item's barcode.
    CHECK_ITEM = "b"
    # The data is a card or a patron's ID.
    CHECK_PATRON = "c"
    # The data is ITEM@CARD@DATE. It lends the item, or returns it if the patron has it.
    SUBMIT = "s"


class FrameStatus(StrEnum):
    REQUEST = "i"
    OK = "o"
    # The data is the reason.
    ERROR = "e"


@dataclass(frozen=True)
class Frame:
    """One request or reply, without its checksum.

    The type and status are plain text, since a station can send values that we do not know.
    """

    type: str
    status: str
    # The date and time. It is kept as text and never relied on, as some send the month first.
    stamp: str
    data: str

    @property
    def body(self) -> str:
        """The text between the star and the checksum."""
        return f"{self.type}&{self.status}&{self.stamp}&{self.data}&"

    @property
    def in_seven_bits(self) -> "Frame":
        """This frame with its data in ASCII, for a line that carries only seven bits."""
        return replace(self, data="".join(_to_ascii(char) for char in self.data))


@dataclass(frozen=True)
class Checksum:
    """How this site's stations work out a frame's checksum."""

    # The number that the sum starts from.
    start: int = CHECKSUM_START
    # Whether to take a frame that has `UNCHECKED` in place of a checksum.
    accept_unchecked: bool = False

    def of(self, text: str) -> str:
        """Return the checksum of some text, as four hex digits.

        Stations call it CRC16, but it is a sum of UTF-16 code units.
        """
        encoded = text.encode("utf-16-be")
        # Each code unit is two bytes, and the first is worth 256 times the second.
        high_bytes = encoded[::2]
        low_bytes = encoded[1::2]
        total = self.start + 256 * sum(high_bytes) + sum(low_bytes)
        return f"{total % 0x10000:04X}"

    def accepts(self, frame: Frame, received_checksum: str) -> bool:
        """Return whether a frame came with the right checksum. Some stations count the star too."""
        if received_checksum == UNCHECKED:
            return self.accept_unchecked
        return received_checksum.upper() in (self.of(frame.body), self.of("*" + frame.body))

    def advice(self, frame: Frame, received_checksum: str) -> str:
        """Return which option would have made a refused checksum right, or "" if none would."""
        if received_checksum == UNCHECKED:
            return f"A station that always sends {UNCHECKED} needs --accept-unchecked"
        if Checksum(start=0).accepts(frame, received_checksum):
            return "It would be right with --checksum-start 0"
        return ""

    def encode(self, frame: Frame) -> bytes:
        """Return the whole frame as it is sent, with its star and its checksum."""
        return f"*{frame.body}{self.of(frame.body)}".encode()


def format_stamp(moment: datetime) -> str:
    """Return a date and time as it is written in a frame."""
    return f"{moment:%d/%m/%Y %H:%M:%S}"


def safe_text(text: str, max_bytes: int = 800) -> str:
    """Return text that can go in a frame's data: with no separator in it, and cut to fit.

    The default for `max_bytes` leaves room within `MAX_BYTES` for the frame's other fields.
    """
    words = printable(text).translate(_REPLACE_SEPARATORS).split()
    safe = " ".join(words)
    encoded = safe.encode()
    if len(encoded) <= max_bytes:
        return safe
    # A character that the cut falls inside is dropped.
    shortened = encoded[: max_bytes - len(_ELLIPSIS)].decode(errors="ignore")
    return shortened + _ELLIPSIS


def _to_ascii(char: str) -> str:
    """Return the character without its accent, or "?" if that is still not ASCII."""
    if char.isascii():
        return char
    bare = fold(char)
    if not bare.isascii():
        return "?"
    return bare.upper() if char.isupper() else bare
