"""SIP2 messages to bytes and back. It knows no site, and keeps no state."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from devices.sip2.zones import zone_named
from services.basics.text import printable

END = b"\r"
# Some machines send these before or after a message.
PADDING = b" \0"
DATE = 18
_FIELD = 255
_TRAILER = re.compile(rb"(?:AY([0-9]))?(?:AZ([0-9A-Fa-f]{4}))?\Z")
# How wide each message's fixed fields are, all together.
REQUESTS = {
    **{"93": 2, "99": 8, "97": 0, "23": 21, "63": 31, "17": 18, "19": 18, "11": 38, "09": 37},
    **{"29": 38, "65": 18, "15": 19, "37": 25, "35": 18, "01": 19, "25": 18},
}
REPLIES = {
    **{"94": 1, "98": 34, "96": 0, "24": 35, "64": 59, "18": 24, "20": 19, "12": 22, "10": 22},
    **{"30": 22, "66": 27, "16": 20, "38": 19, "36": 19, "26": 35},
}
_PLAIN = str.maketrans("‘’“”–—ŁłĐđ", "''\"\"--LlDd")


class Garbled(ValueError):
    """It has to be sent again."""


@dataclass(frozen=True)
class Sip2Message:
    code: str
    fixed: str = ""
    fields: Sequence[tuple[str, str]] = ()
    # The digit after AY, if there is one, and whether there is a checksum.
    sequence: str = ""
    is_checked: bool = False

    def has(self, tag: str) -> bool:
        return any(name == tag for name, _ in self.fields)

    def get(self, tag: str) -> str:
        return next((text for name, text in self.fields if name == tag), "")


def checksum(total: int) -> bytes:
    return b"%04X" % (-total & 0xFFFF)


def without_padding(line: bytes) -> bytes:
    """Return a request without the spaces and NULs around it.

    Fixed fields can end in blanks, such as an empty date, and those are kept.
    """
    line = line.lstrip(PADDING)
    end_of_fixed_fields = 2 + REQUESTS.get(line[:2].decode("latin-1"), 0)
    end_of_text = len(line.rstrip(PADDING))
    return line[: max(end_of_fixed_fields, end_of_text)]


def is_checked(line: bytes) -> bool:
    return bool(re.search(rb"AZ.{4}\Z", line, re.S))


def decode(line: bytes, charset: str, widths: dict[str, int] = REQUESTS) -> Sip2Message | None:
    """None for a code that is not known. `line` is without its end."""
    if (code := line[:2].decode("latin-1")) not in widths:
        return None
    trailer = _TRAILER.search(line, max(len(line) - 9, 2))
    assert trailer, "It matches nothing at all, too"
    # A field that is not closed may only happen to end like a sequence number.
    is_bare = not trailer[2] and trailer.start() > 2 + widths[code] and line[-4:-3] != b"|"
    body = line if is_bare else line[: trailer.start()]
    if trailer[2] and trailer[2].upper() not in _sums(line[:-4], charset):
        raise Garbled("wrong checksum")
    if not trailer[2] and re.search(rb"(\||AY[0-9])AZ[^|]*\Z", line):
        raise Garbled("wrong checksum")
    # Some clients leave the date out of a renew-all.
    width = 0 if code == "65" and body[2:4].isalpha() else widths[code]
    if len(body) < 2 + width or b"|" in body[2 : 2 + width]:
        raise Garbled("too short")
    parts = body[2 + width :].decode(charset, "replace").split("|")
    fields = tuple((part[:2], part[2:]) for part in parts if len(part) >= 2)
    sequence = "" if is_bare else (trailer[1] or b"").decode()
    return Sip2Message(
        code, body[2 : 2 + width].decode("latin-1"), fields, sequence, bool(trailer[2])
    )


def _sums(data: bytes, charset: str) -> set[bytes]:
    """Some machines add up characters, and not bytes."""
    texts = () if data.isascii() else (data.decode(each, "replace") for each in (charset, "utf-8"))
    return {checksum(sum(data)), *(checksum(sum(map(ord, text))) for text in texts)}


def encode(message: Sip2Message, charset: str) -> bytes:
    data = (message.code + message.fixed).encode("ascii", "replace")
    data += b"".join(tag.encode() + _field(text, charset) + b"|" for tag, text in message.fields)
    if message.sequence:
        data += b"AY" + message.sequence.encode()
    if message.is_checked:
        data += b"AZ"
        data += checksum(sum(data))
    return data + END


def _field(text: str, charset: str) -> bytes:
    """Nothing in it can end the field or the message."""
    if not text.isascii():
        text = "".join(_sendable(char, charset) for char in unicodedata.normalize("NFC", text))
    data = printable(text).replace("|", "&#124;").encode(charset, "replace")
    # Cut between two characters.
    return data if len(data) <= _FIELD else data[:_FIELD].decode(charset, "ignore").encode(charset)


def _sendable(char: str, charset: str) -> str:
    with suppress(UnicodeError):
        char.encode(charset)
        return char
    plain = unicodedata.normalize("NFKD", char.translate(_PLAIN))
    return "".join(each for each in plain if not unicodedata.combining(each))


def stamp(moment: datetime) -> str:
    """In its own zone, which is the site's."""
    return f"{moment.year:04d}{moment:%m%d    %H%M%S}"


def moment(text: str) -> datetime | None:
    """None for a blank or impossible date. One in local time has no zone."""
    if not (parts := re.fullmatch(r"((?:19|2[01])[0-9]{6})(.{4})([0-9]{6})", text)):
        return None
    try:
        found = datetime.fromisoformat(f"{parts[1]}T{parts[3]}")
    except ValueError:
        return None
    return found.replace(tzinfo=zone_named(parts[2]))
