"""Acts as a SIP2 kiosk, to try a set-up without one. This is what `circdesk device --sip2` runs.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
"""

import socket
import ssl
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from itertools import cycle
from pathlib import Path
from uuid import uuid4

from devices import listener
from devices.simulator import fits_usage
from devices.sip2 import codec
from devices.sip2.codec import Sip2Message
from devices.sip2.protocol import (
    DATE_WIDTH,
    REPLY_WIDTHS,
    UNKNOWN_LANGUAGE,
    VERSION,
    HoldMode,
    RequestCode,
    Tag,
    TaggedField,
)
from services.basics.errors import BadInput

# These are the values of fixed fields, which have no tag and are known by their places.
# `_NOW` is replaced by the date as each request is sent.
_NOW = "{now}"
_NO_DATE = " " * DATE_WIDTH
_NOT_ENCRYPTED = "0"
_MACHINE_IS_WELL = "0"
_PRINTER_WIDTH = "080"
# There is a place for each of a patron's lists, and the "Y" asks for the third, their loans.
_SUMMARY_FOR_LOANS = "  Y       "
_MAY_RENEW = "Y"
_NO_THIRD_PARTY = "N"
_NOT_OFFLINE = "N"
_FEE_TYPE_UNKNOWN = "01"
_CASH = "00"
_NO_CURRENCY = "   "

_MOST_BYTES_IN_A_READ = 4096


@dataclass(frozen=True)
class _KioskAction:
    """The request that an action sends."""

    code: RequestCode
    fixed_fields: Sequence[str]
    # What is typed after the action's name. A word in brackets is optional.
    usage: str = ""


_ACTIONS = {
    "status": _KioskAction(RequestCode.STATUS, [_MACHINE_IS_WELL, _PRINTER_WIDTH, VERSION]),
    "patron": _KioskAction(
        RequestCode.PATRON_INFORMATION, [UNKNOWN_LANGUAGE, _NOW, _SUMMARY_FOR_LOANS], "CARD [PIN]"
    ),
    "item": _KioskAction(RequestCode.ITEM_INFORMATION, [_NOW], "ITEM"),
    "borrow": _KioskAction(
        RequestCode.CHECKOUT, [_MAY_RENEW, _NOT_OFFLINE, _NOW, _NO_DATE], "ITEM CARD [PIN]"
    ),
    "return": _KioskAction(RequestCode.CHECKIN, [_NOT_OFFLINE, _NOW, _NOW], "ITEM"),
    "renew": _KioskAction(
        RequestCode.RENEW, [_NO_THIRD_PARTY, _NOT_OFFLINE, _NOW, _NO_DATE], "ITEM CARD [PIN]"
    ),
    "hold": _KioskAction(RequestCode.HOLD, [HoldMode.ADD, _NOW], "ITEM CARD [PIN]"),
    "pay": _KioskAction(
        RequestCode.FEE_PAID, [_NOW, _FEE_TYPE_UNKNOWN, _CASH, _NO_CURRENCY], "AMOUNT CARD [PIN]"
    ),
}
USAGE = "; ".join(f"{name} {action.usage}".rstrip() for name, action in _ACTIONS.items())
# The field that carries each word of a usage.
_TAGS_OF_WORDS = {"CARD": Tag.CARD, "[PIN]": Tag.PIN, "ITEM": Tag.ITEM, "AMOUNT": Tag.AMOUNT}
_SECRET_TAGS = (Tag.LOGIN_PASSWORD, Tag.PIN)


@contextmanager
def connected(line: str, timeout: float, authority: Path | None) -> Iterator[socket.socket]:
    """Connect to socket://HOST:PORT or tls://HOST:PORT. Any failure of it becomes BadInput.

    `authority` is the certificate to trust for TLS. With None, the system's own are trusted.
    """
    scheme, _, host_and_port = line.rpartition("://")
    host, port = listener.parse_address(host_and_port)
    try:
        with socket.create_connection((host, port), timeout) as connection:
            if scheme != "tls":
                yield connection
                return
            context = ssl.create_default_context(cafile=authority)
            with context.wrap_socket(connection, server_hostname=host) as secure_connection:
                yield secure_connection
    except TimeoutError:
        raise BadInput(
            f"No reply from {line}. Is that the port of --sip2, and is it TLS?"
        ) from None
    except OSError as error:
        raise BadInput(f"{line}: {error.strerror or error}.") from None


class Kiosk:
    """Sends SIP2 requests on a connection, and shows what is sent and what comes back."""

    def __init__(
        self, connection: socket.socket, charset: str, show: Callable[[str], object]
    ) -> None:
        self._connection = connection
        self._charset = charset
        self._show = show
        self._sequence_numbers = cycle("0123456789")

    def sign_in(self, name: str, password: str) -> None:
        """Log in to a machine's account, or raise BadInput."""
        request = Sip2Message(
            RequestCode.LOGIN,
            # One is for the name, and one for the password.
            fixed=_NOT_ENCRYPTED + _NOT_ENCRYPTED,
            fields=[(Tag.LOGIN_NAME, name), (Tag.LOGIN_PASSWORD, password)],
        )
        is_accepted = self._ask(request).fixed == "1"
        if not is_accepted:
            raise BadInput(
                "The login was refused. Admin (F8), Lines, or the server's log says why."
            )

    def act(self, action_name: str, *arguments: str) -> bool:
        """Carry out one of the actions in `USAGE`.

        Return whether it was done, or for a question, whether the patron or the item is known.
        """
        action = _ACTIONS.get(action_name)
        if action is None or not fits_usage(action.usage, arguments):
            raise BadInput(f"The actions are: {USAGE}")
        reply = self._ask(_make_request(action, arguments))
        if action.code == RequestCode.PATRON_INFORMATION:
            return bool(reply.get(Tag.PATRON_NAME))
        if action.code == RequestCode.ITEM_INFORMATION:
            return bool(reply.get(Tag.TITLE))
        return reply.says_ok

    def _ask(self, request: Sip2Message) -> Sip2Message:
        """Send a request with a sequence number and a checksum, and return the reply."""
        request = replace(request, sequence=next(self._sequence_numbers), is_checked=True)
        self._connection.sendall(codec.encode(request, self._charset))
        self._show(f"> {_without_secrets(request)}")
        line = self._read_line()
        self._show(f"< {line.decode(self._charset, 'replace').rstrip()}")
        try:
            reply = codec.decode(line.strip(b"\r\n"), self._charset, REPLY_WIDTHS)
        except codec.Garbled:
            reply = None
        # The one reply with no fixed fields is the server's request for a resend.
        if reply is None or not reply.fixed:
            raise BadInput("That reply cannot be read.")
        return reply

    def _read_line(self) -> bytes:
        line = b""
        while not line.endswith(codec.END):
            data = self._connection.recv(_MOST_BYTES_IN_A_READ)
            if not data:
                raise BadInput("The server closed the connection. Its log says why.")
            line += data
        return line


def _make_request(action: _KioskAction, arguments: Sequence[str]) -> Sip2Message:
    """Return the request for an action, with each argument in the field that its usage names."""
    fields: list[TaggedField] = []
    if action.code != RequestCode.STATUS:
        fields.append((Tag.INSTITUTION, ""))
    # There is one argument fewer than there are words if the PIN was left out.
    for word, argument in zip(action.usage.split(), arguments, strict=False):
        fields.append((_TAGS_OF_WORDS[word], argument))
    if action.code == RequestCode.FEE_PAID:
        # The ID is new each time, because the server posts only one payment under each ID.
        fields.append((Tag.PAYMENT_ID, uuid4().hex))
    # The zone "Z" is UTC, which is right wherever the server is.
    now = f"{datetime.now(UTC):%Y%m%d   Z%H%M%S}"
    fixed = "".join(action.fixed_fields).format(now=now)
    return Sip2Message(action.code, fixed, fields)


def _without_secrets(request: Sip2Message) -> str:
    """Return a request as text to show, with stars for a password or PIN, and with no checksum."""
    fields = [(tag, "****" if tag in _SECRET_TAGS else text) for tag, text in request.fields]
    shown = replace(request, fields=fields, is_checked=False)
    return codec.encode(shown, "utf-8").decode().rstrip()
