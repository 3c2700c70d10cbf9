"""Turns SIP2 messages into bytes and back. It knows no site, and keeps no state.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
A message is one line: a code, fixed fields that are known by their places, tagged fields that each
end in a bar, and a "trailer", which may hold a sequence number after AY and a checksum after AZ.
`devices.sip2.protocol` has an example.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from devices.sip2.protocol import CODE_WIDTH, REQUEST_WIDTHS, RequestCode, TaggedField
from devices.sip2.zones import zone_named
from services.basics.text import printable

END = b"\r"
# Some machines send these before or after a message.
PADDING = b" \0"

_TAG_WIDTH = 2
_MOST_BYTES_IN_A_FIELD = 255
_CHECKSUM_WIDTH = 4

# Such as AY1AZFCA0. Either half may be missing, or both, so this matches any line.
_TRAILER = re.compile(
    rb"""
    (?: AY (?P<sequence>[0-9]) )?
    (?: AZ (?P<checksum>[0-9A-Fa-f]{4}) )?
    \Z
    """,
    re.VERBOSE,
)
_LONGEST_TRAILER = len("AY1AZFCA0")
# Such as |AZFC or AY1AZFCX0.
_DAMAGED_CHECKSUM = re.compile(
    rb"""
    (?: \| | AY[0-9] )      # After the last field, or after the sequence number,
    AZ [^|]* \Z             # there is the tag of a checksum, with anything at all behind it.
    """,
    re.VERBOSE,
)
_ENDS_LIKE_CHECKSUM = re.compile(rb"AZ.{4}\Z", re.DOTALL)

# Such as "20270201   Z100000".
_DATE = re.compile(
    r"""
    (?P<day> (?:19|20|21) [0-9]{6} )
    (?P<zone> .{4} )
    (?P<time> [0-9]{6} )
    """,
    re.VERBOSE,
)
# Unicode's own tables give no unaccented form for these characters, so we supply one.
_PLAIN_FORMS = str.maketrans("‘’“”–—ŁłĐđ", "''\"\"--LlDd")


class Garbled(ValueError):
    """Raised for a message that was damaged on its way, and has to be sent again."""


@dataclass(frozen=True)
class Sip2Message:
    """One request or reply."""

    code: str
    # All the fixed fields, as one piece of text.
    fixed: str = ""
    fields: Sequence[TaggedField] = ()
    # The sequence number, which is one digit, or empty if there is none.
    sequence: str = ""
    # Whether the message has a checksum.
    is_checked: bool = False

    def has(self, tag: str) -> bool:
        """Return whether there is a field with this tag, even an empty one."""
        return any(field_tag == tag for field_tag, _ in self.fields)

    def get(self, tag: str) -> str:
        """Return the text of the first field with this tag, or "" if there is none."""
        for field_tag, text in self.fields:
            if field_tag == tag:
                return text
        return ""

    @property
    def says_ok(self) -> bool:
        """Whether the request was done, for a reply that begins by saying so."""
        return self.fixed[0] in ("1", "Y")


class _CheckedLine(NamedTuple):
    """A line whose trailer has been checked and taken off."""

    body: bytes
    sequence: str
    is_checked: bool


def code_of(line: bytes) -> str:
    """Return the message code that a line begins with. It may be one that is not known."""
    return line[:CODE_WIDTH].decode("latin-1")


def without_padding(line: bytes) -> bytes:
    """Return a request without the spaces and NULs around it.

    Fixed fields can end in blanks, such as an empty date, and those are kept.
    """
    line = line.lstrip(PADDING)
    end_of_fixed_fields = CODE_WIDTH + REQUEST_WIDTHS.get(code_of(line), 0)
    end_of_text = len(line.rstrip(PADDING))
    return line[: max(end_of_fixed_fields, end_of_text)]


def ends_like_checksum(line: bytes) -> bool:
    """Return whether a line seems to have a checksum, even if the line is garbled."""
    return bool(_ENDS_LIKE_CHECKSUM.search(line))


def decode(
    line: bytes, charset: str, widths: Mapping[str, int] = REQUEST_WIDTHS
) -> Sip2Message | None:
    """Return the message in a line, which is given without its CR, or raise Garbled.

    `widths` gives the width of the fixed fields for each code that is expected. For any other
    code, return None.
    """
    code = code_of(line)
    if code not in widths:
        return None
    fixed_width = widths[code]
    body, sequence, is_checked = _check_trailer(line, charset, CODE_WIDTH + fixed_width)

    after_code = body[CODE_WIDTH:]
    if code == RequestCode.RENEW_ALL and after_code[:_TAG_WIDTH].isalpha():
        # Some machines leave the date out, and go straight to a tag.
        fixed_width = 0
    fixed = after_code[:fixed_width]
    # A bar ends a tagged field, so one here means that some of the fixed fields are missing.
    if len(fixed) < fixed_width or b"|" in fixed:
        raise Garbled("too short")

    parts = after_code[fixed_width:].decode(charset, "replace").split("|")
    fields = [(part[:_TAG_WIDTH], part[_TAG_WIDTH:]) for part in parts if len(part) >= _TAG_WIDTH]
    return Sip2Message(
        code=code,
        fixed=fixed.decode("latin-1"),
        fields=tuple(fields),
        sequence=sequence,
        is_checked=is_checked,
    )


def _check_trailer(line: bytes, charset: str, end_of_fixed_fields: int) -> _CheckedLine:
    """Take the sequence number and the checksum off a line. Raise Garbled if the sum is wrong."""
    trailer = _TRAILER.search(line, max(len(line) - _LONGEST_TRAILER, CODE_WIDTH))
    # Both halves of the pattern are optional, so it matches even a line that has no trailer.
    assert trailer, "It matches nothing at all, too"
    body = line[: trailer.start()]
    sequence = (trailer["sequence"] or b"").decode()

    if checksum := trailer["checksum"]:
        if checksum.upper() not in _acceptable_checksums(line[:-_CHECKSUM_WIDTH], charset):
            raise Garbled("wrong checksum")
        return _CheckedLine(body, sequence, is_checked=True)
    if _DAMAGED_CHECKSUM.search(line):
        raise Garbled("wrong checksum")

    # A last field that has no closing bar may only happen to end like a sequence number, as the
    # barcode in ABPLAY1 does.
    is_inside_a_field = len(body) > end_of_fixed_fields and not body.endswith(b"|")
    if is_inside_a_field:
        return _CheckedLine(line, sequence="", is_checked=False)
    return _CheckedLine(body, sequence, is_checked=False)


def _checksum(total: int) -> bytes:
    """Return the four hex digits that bring this sum to zero in sixteen bits."""
    return b"%04X" % (-total & 0xFFFF)


def _acceptable_checksums(data: bytes, charset: str) -> set[bytes]:
    """Return the checksum of the bytes, and those of machines that add up characters instead."""
    checksums = {_checksum(sum(data))}
    if not data.isascii():
        for encoding in (charset, "utf-8"):
            text = data.decode(encoding, "replace")
            checksums.add(_checksum(sum(ord(char) for char in text)))
    return checksums


def encode(message: Sip2Message, charset: str) -> bytes:
    """Return a message as it is sent, with its trailer and its CR."""
    data = (message.code + message.fixed).encode("ascii", "replace")
    data += b"".join(
        tag.encode() + _encode_field(text, charset) + b"|" for tag, text in message.fields
    )
    if message.sequence:
        data += b"AY" + message.sequence.encode()
    if message.is_checked:
        # The sum includes the checksum's own tag.
        data += b"AZ"
        data += _checksum(sum(data))
    return data + END


def _encode_field(text: str, charset: str) -> bytes:
    """Return a field's text, cut to fit, with nothing in it that could end the field or line."""
    if not text.isascii():
        text = "".join(_sendable(char, charset) for char in unicodedata.normalize("NFC", text))
    data = printable(text).replace("|", "&#124;").encode(charset, "replace")
    if len(data) <= _MOST_BYTES_IN_A_FIELD:
        return data
    # Decoding drops a character that the cut falls inside.
    return data[:_MOST_BYTES_IN_A_FIELD].decode(charset, "ignore").encode(charset)


def _sendable(char: str, charset: str) -> str:
    """Return the character if the character set has it, and otherwise its unaccented form."""
    with suppress(UnicodeError):
        char.encode(charset)
        return char
    letters_and_accents = unicodedata.normalize("NFKD", char.translate(_PLAIN_FORMS))
    return "".join(part for part in letters_and_accents if not unicodedata.combining(part))


def format_date(moment: datetime) -> str:
    """Return a moment as a SIP2 date in local time. Give it in the site's zone."""
    # %Y does not pad a year before 1000 on every system.
    return f"{moment.year:04d}{moment:%m%d    %H%M%S}"


def parse_date(text: str) -> datetime | None:
    """Return the moment in a SIP2 date, or None if it is blank or impossible.

    A date in local time gives a moment with no zone.
    """
    match = _DATE.fullmatch(text)
    if match is None:
        return None
    try:
        moment = datetime.fromisoformat(f"{match['day']}T{match['time']}")
    except ValueError:
        return None
    return moment.replace(tzinfo=zone_named(match["zone"]))
