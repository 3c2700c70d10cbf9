"""Acting as a SIP2 kiosk, to try a set-up without one."""

import socket
import ssl
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from itertools import cycle
from pathlib import Path
from uuid import uuid4

from devices import listener
from devices.sip2 import codec
from devices.sip2.codec import DATE, Sip2Message
from services.basics.errors import BadInput

_NOW, _NO_DATE = "{now}", " " * DATE
# Each action's code, its fixed fields, and what is typed after it.
ACTIONS = {
    "status": ("99", "00802.00", ""),
    "patron": ("63", f"000{_NOW}  Y       ", "CARD [PIN]"),
    "item": ("17", _NOW, "ITEM"),
    "borrow": ("11", f"YN{_NOW}{_NO_DATE}", "ITEM CARD [PIN]"),
    "return": ("09", f"N{_NOW}{_NOW}", "ITEM"),
    "renew": ("29", f"NN{_NOW}{_NO_DATE}", "ITEM CARD [PIN]"),
    "hold": ("15", f"+{_NOW}", "ITEM CARD [PIN]"),
    "pay": ("37", f"{_NOW}0100   ", "AMOUNT CARD [PIN]"),
}
USAGE = "; ".join(f"{name} {words}".rstrip() for name, (_, _, words) in ACTIONS.items())
_TAGS = {"CARD": "AA", "[PIN]": "AD", "ITEM": "AB", "AMOUNT": "BV"}


@contextmanager
def connected(line: str, timeout: float, authority: Path | None) -> Iterator[socket.socket]:
    """`line` is socket://HOST:PORT, or tls://HOST:PORT."""
    scheme, _, place = line.rpartition("://")
    host, port = listener.address(place)
    try:
        with socket.create_connection((host, port), timeout) as link:
            if scheme != "tls":
                yield link
                return
            context = ssl.create_default_context(cafile=authority)
            with context.wrap_socket(link, server_hostname=host) as secure:
                yield secure
    except TimeoutError:
        raise BadInput(
            f"No reply from {line}. Is that the port of --sip2, and is it TLS?"
        ) from None
    except OSError as error:
        raise BadInput(f"{line}: {error.strerror or error}.") from None


class Kiosk:
    def __init__(self, link: socket.socket, charset: str, show: Callable[[str], object]) -> None:
        self._link, self._charset, self._show = link, charset, show
        self._sequence = cycle("0123456789")

    def sign_in(self, name: str, password: str) -> None:
        if self._ask(Sip2Message("93", "00", [("CN", name), ("CO", password)])).fixed != "1":
            raise BadInput(
                "The login was refused. Admin (F8), Lines, or the server's log says why."
            )

    def act(self, action: str, *typed: str) -> bool:
        """Returns whether it was done, or what was asked about is known."""
        code, fixed, words = ACTIONS.get(action, ("", "", ""))
        needs = words.split()
        if not code or not len(needs) - ("[PIN]" in needs) <= len(typed) <= len(needs):
            raise BadInput(f"The actions are: {USAGE}")
        fields = [("AO", "")] * bool(needs) + [
            (_TAGS[w], t) for w, t in zip(needs, typed, strict=False)
        ]
        fields += [("BK", uuid4().hex)] * (action == "pay")
        now = codec.stamp(datetime.now(UTC)).replace("    ", "   Z")
        reply = self._ask(Sip2Message(code, fixed.format(now=now), fields))
        if action in ("patron", "item"):
            return bool(reply.get("AE" if action == "patron" else "AJ"))
        return reply.fixed[0] in "1Y"

    def _ask(self, request: Sip2Message) -> Sip2Message:
        request = replace(request, sequence=next(self._sequence), is_checked=True)
        self._link.sendall(codec.encode(request, self._charset))
        hidden = [(tag, "****" if tag in ("CO", "AD") else text) for tag, text in request.fields]
        shown = codec.encode(replace(request, fields=hidden, is_checked=False), "utf-8")
        self._show(f"> {shown.decode().rstrip()}")
        line = b""
        while not line.endswith(codec.END):
            if not (more := self._link.recv(4096)):
                raise BadInput("The server closed the connection. Its log says why.")
            line += more
        self._show(f"< {line.decode(self._charset, 'replace').rstrip()}")
        try:
            reply = codec.decode(line.strip(b"\r\n"), self._charset, codec.REPLIES)
        except codec.Garbled:
            reply = None
        if reply is None or not reply.fixed:
            raise BadInput("That reply cannot be read.")
        return reply
