"""Handing letters to a mail server."""

import re
import smtplib
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

from services.basics.text import printable
from services.notices.failures import BadAddress, Dismissed, NotSent, Unsure, quoted
from services.notices.mail_connection import CLOSING, connect
from services.notices.message import MailMessage, compose
from services.notices.wording import Letter

_SIGN_IN_FIRST = 530
# RFC 3463's codes for a mailbox that is not there or is closed. 5.1.7 and 5.1.8 are the sender's.
_NO_MAILBOX = re.compile(r"5\d\d 5\.(1\.([1-46]|10)|2\.1)\b")
_FOR_GOOD = re.compile(r"(501|511|513|521|55[01346])\b")
# Servers also answer an address with what they hold against us, or with a mailbox that is full.
_NOT_THE_ADDRESS = re.compile(
    r"^... 5\.(7\.|3\.|2\.2|1\.[78])|\b(relay(ing)?|sender|authenticat\w+|quota)\b(?![@.]\w)", re.I
)
_PAUSE_SECONDS = 1


class Mailer:
    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts
        self._server: smtplib.SMTP | None = None
        # A server that is down is tried once a run, not once a patron.
        self._down = ""

    def send(self, letter: Letter, before_body: Callable[[], None] = lambda: None) -> None:
        """Until `before_body` has returned, nothing can have been delivered."""
        message = compose(self._texts, letter)
        try:
            self._try(message, before_body)
        except Dismissed:
            self._try(message, before_body)

    def close(self) -> None:
        server, self._server = self._server, None
        if server:
            with suppress(OSError):
                server.quit()
            server.close()

    def _try(self, message: MailMessage, before_body: Callable[[], None]) -> None:
        is_used = self._server is not None
        server = self._server = self._server or self._connect()
        try:
            _announce(server, message)
            before_body()
            server.send(re.sub(rb"(?m)^\.", b"..", message.content) + b".\r\n")
            _await_receipt(server)
        except BaseException as error:
            if not isinstance(error, NotSent):
                server.close()  # In the middle of a message, QUIT would be taken for its text.
            self.close()
            if isinstance(error, OSError):
                raise (Dismissed if is_used else NotSent)(_broken(error)) from None
            raise

    def _connect(self) -> smtplib.SMTP:
        if self._down:
            raise NotSent(self._down)
        try:
            with suppress(Dismissed):
                return connect(self._texts)
            time.sleep(_PAUSE_SECONDS)
            return connect(self._texts)
        except NotSent as error:
            self._down = str(error)
            raise NotSent(self._down) from None


def _announce(server: smtplib.SMTP, message: MailMessage) -> None:
    options = [] if (message.sender + message.recipient).isascii() else ["SMTPUTF8"]
    if options and not server.has_extn("smtputf8"):
        why = "The server takes only ASCII before the @"
        raise BadAddress(why) if message.sender.isascii() else NotSent(f"{why}. Change mail-from")
    _expect(server.mail(message.sender, options), "the sender")
    reply = server.rcpt(message.recipient)
    said = quoted(*reply)
    is_final = bool(_FOR_GOOD.match(said)) and not _NOT_THE_ADDRESS.search(said)
    _expect(reply, "the address", is_final=is_final or bool(_NO_MAILBOX.match(said)))
    _expect(server.docmd("DATA"), "the message", wanted=3)


def _await_receipt(server: smtplib.SMTP) -> None:
    try:
        reply = server.getreply()
    except OSError as error:
        raise Unsure(_broken(error)) from None
    if reply[0] // 100 not in (2, 4, 5):
        raise Unsure("The server's answer to the message made no sense")
    _expect(reply, "the message", is_final=bool(_NO_MAILBOX.match(quoted(*reply))))


def _expect(
    reply: tuple[int, bytes], what: str, *, wanted: int = 2, is_final: bool = False
) -> None:
    if reply[0] // 100 == wanted:
        return
    why = f"The server refused {what}: {quoted(*reply)}"
    if reply[0] == CLOSING:
        raise Dismissed(why)
    if reply[0] == _SIGN_IN_FIRST:
        why += ". Check smtp-security and smtp-user"
    raise (BadAddress if is_final else NotSent)(why)


def _broken(error: OSError) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return f"The connection failed: {quoted(error.smtp_code, error.smtp_error)}"
    return printable(f"The connection failed: {error}")
