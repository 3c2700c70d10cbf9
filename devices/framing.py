"""The data bits, parity and stop bits of a serial line, such as 8N1 or 7E1.

This has nothing to do with the frames of a self-service station, which are in `devices.frames`.
"""

import re
from dataclasses import dataclass
from enum import StrEnum

from services.basics.errors import BadInput

_LOW_SEVEN_BITS = 0x7F
_TOP_BIT = 0x80
# This replaces a byte with wrong parity. It is never valid UTF-8, so the scan or frame that holds
# it is refused whole.
_DAMAGED = 0xFF

# Such as 8N1 or 7-E-1.
_FRAMING_NAME = re.compile(r"(?P<bits>[78]) -? (?P<parity>[NEOMS]) -? (?P<stops>[12])", re.VERBOSE)
# Printable ASCII, and the controls that a wand (a barcode scanner) puts around it.
_WAND_TEXT = re.compile(r"[ -~\x02-\x04\t\r\n]+")
_FEWEST_BYTES_TO_GUESS_FROM = 4


class Parity(StrEnum):
    """What the extra bit after each character is. The letters are also those of pyserial."""

    NONE = "N"
    # It makes the number of ones even, or odd.
    EVEN = "E"
    ODD = "O"
    # It is always 1, or always 0.
    MARK = "M"
    SPACE = "S"


@dataclass(frozen=True)
class Framing:
    """How each character is sent on a serial line."""

    bits: int = 8
    parity: Parity = Parity.NONE
    stops: int = 1

    @classmethod
    def named(cls, typed: str) -> "Framing":
        """Return the framing with a name such as "7E1", or raise BadInput."""
        match = _FRAMING_NAME.fullmatch(typed.strip().upper())
        if match is None:
            raise BadInput(f"'{typed}' is not a framing. Try 8N1, 7E1 or 7O1.", "framing")
        return cls(int(match["bits"]), Parity(match["parity"]), int(match["stops"]))

    def __str__(self) -> str:
        return f"{self.bits}{self.parity}{self.stops}"

    @property
    def has_parity_in_byte(self) -> bool:
        """Whether it is seven bits with parity, which look on the wire like eight with none."""
        return self.bits == 7 and self.parity != Parity.NONE

    @property
    def for_port(self) -> "Framing":
        """The framing to set the port to.

        Seven bits with parity are read as eight. We then check the parity ourselves, so that it is
        checked on a socket too.
        """
        return Framing(stops=self.stops) if self.has_parity_in_byte else self

    def with_parity(self, byte: int) -> int:
        """Return the low seven bits of a byte, with the right parity bit on top."""
        data_bits = byte & _LOW_SEVEN_BITS
        has_odd_ones = data_bits.bit_count() % 2 == 1
        if self.parity == Parity.EVEN:
            sets_top_bit = has_odd_ones
        elif self.parity == Parity.ODD:
            sets_top_bit = not has_odd_ones
        else:
            sets_top_bit = self.parity == Parity.MARK
        if sets_top_bit:
            return data_bits | _TOP_BIT
        return data_bits

    def encode(self, data: bytes) -> bytes:
        """Return the bytes as they are written to a port that is set to `for_port`."""
        if not self.has_parity_in_byte:
            return data
        return bytes(self.with_parity(byte) for byte in data)


EIGHT_BITS = Framing()


class ParityFilter:
    """Checks and removes the parity of the bytes on one connection, and adds it to replies."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        # A terminal server that is itself set to seven bits passes no parity on. So parity is
        # checked, and sent, only once a byte has come with its top bit set.
        self._has_seen_parity = False

    def received(self, data: bytes) -> bytes:
        """Return the bytes without their parity. One with wrong parity is made unreadable."""
        if not self._framing.has_parity_in_byte:
            return _without_top_bits(data) if self._has_stop_bits_on_top(data) else data
        if not data.isascii():
            self._has_seen_parity = True
        if not self._has_seen_parity:
            return data
        return bytes(self._checked(byte) for byte in data)

    def to_send(self, data: bytes) -> bytes:
        """Return the bytes with parity, if the far end has been seen to use it."""
        return self._framing.encode(data) if self._has_seen_parity else data

    def _checked(self, byte: int) -> int:
        if byte != self._framing.with_parity(byte):
            return _DAMAGED
        return byte & _LOW_SEVEN_BITS

    def _has_stop_bits_on_top(self, data: bytes) -> bool:
        """Return whether these are seven-bit characters that were read as eight bits.

        A port that cannot be set to seven bits reads the stop bit, which is always 1, as an eighth.
        """
        return self._framing.bits == 7 and all(byte & _TOP_BIT for byte in data)


def guess_framing(data: bytes) -> Framing | None:
    """Return the seven-bit framing, if any, under which unreadable bytes are a line of text."""
    if len(data) < _FEWEST_BYTES_TO_GUESS_FROM or data.isascii():
        return None
    if not _WAND_TEXT.fullmatch(_without_top_bits(data).decode()):
        return None
    for parity in (Parity.EVEN, Parity.ODD, Parity.MARK):
        framing = Framing(bits=7, parity=parity)
        if framing.encode(data) == data:
            return framing
    return None


def _without_top_bits(data: bytes) -> bytes:
    return bytes(byte & _LOW_SEVEN_BITS for byte in data)
