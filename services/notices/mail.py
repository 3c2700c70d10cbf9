"""Handing letters to a mail server, by SMTP.

The steps of SMTP are taken one at a time here, and not by smtplib's `sendmail`, because the outbox
has to know whether a failure came before or after the server had the message.
"""

import re
import smtplib
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from enum import IntEnum

from services.basics.text import printable
from services.notices.failures import BadAddress, ConnectionEnded, MaybeSent, NotSent, quoted_reply
from services.notices.mail_connection import SERVER_IS_CLOSING, connect
from services.notices.message import MailMessage, compose
from services.notices.wording import Letter


class _ReplyClass(IntEnum):
    """The first digit of an SMTP reply's code."""

    DONE = 2
    GO_ON = 3
    FAILED_FOR_NOW = 4
    FAILED_FOR_GOOD = 5


_SIGN_IN_FIRST = 530
# RFC 3463's codes for a mailbox that is not there or is closed. 5.1.7 and 5.1.8 are the sender's.
_NO_MAILBOX = re.compile(r"5\d\d 5\.(1\.([1-46]|10)|2\.1)\b")
# The reply codes with which servers refuse an address for good.
_REFUSED_FOR_GOOD = re.compile(r"(501|511|513|521|55[01346])\b")
# Servers use those same codes when the address is good: when they object to us as the sender, have
# a fault of their own, or find the mailbox full. Such a reply is known by its RFC 3463 code or by
# one of these words, unless the word is part of an address, as in sender@example.org.
_NOT_ABOUT_THE_ADDRESS = re.compile(
    r"^... 5\.(7\.|3\.|2\.2|1\.[78])|\b(relay(ing)?|sender|authenticat\w+|quota)\b(?![@.]\w)", re.I
)
_PAUSE_BEFORE_RECONNECTING_SECONDS = 1


class Mailer:
    """Sends letters over one connection, which it opens when it is first needed."""

    def __init__(self, settings: Mapping[str, str]) -> None:
        self._settings = settings
        self._server: smtplib.SMTP | None = None
        # This is remembered so that a server that is down is tried once a run, not once a patron.
        self._why_unreachable = ""

    def send(self, letter: Letter, before_body: Callable[[], None] = lambda: None) -> None:
        """Send a letter, or raise NotSent or MaybeSent.

        `before_body` is called once the server is ready for the text. Until it has returned,
        nothing can have been delivered. If the server ends the connection, the letter is tried once
        more on a new one, so `before_body` may be called twice.
        """
        message = compose(self._settings, letter)
        try:
            self._send_once(message, before_body)
        except ConnectionEnded:
            self._send_once(message, before_body)

    def close(self) -> None:
        """Say goodbye to the server, if there is a connection. A later letter opens a new one."""
        server = self._server
        self._server = None
        if server:
            with suppress(OSError):
                server.quit()
            server.close()

    def _send_once(self, message: MailMessage, before_body: Callable[[], None]) -> None:
        """Make one try at sending the message. Any failure closes the connection."""
        is_reused_connection = self._server is not None
        if self._server is None:
            self._server = self._connect()
        server = self._server
        try:
            _send_envelope(server, message)
            before_body()
            _send_body(server, message)
            _await_receipt(server)
        except BaseException as error:
            if not isinstance(error, NotSent):
                # We may be in the middle of a message, where QUIT would be taken for its text.
                server.close()
            self.close()
            if not isinstance(error, OSError):
                raise
            if is_reused_connection:
                # The server may only have dropped a connection that had been open for too long.
                raise ConnectionEnded(_describe_broken_connection(error)) from None
            raise NotSent(_describe_broken_connection(error)) from None

    def _connect(self) -> smtplib.SMTP:
        """Open a connection. A server that turns us away at once is tried again after a pause."""
        if self._why_unreachable:
            raise NotSent(self._why_unreachable)
        try:
            with suppress(ConnectionEnded):
                return connect(self._settings)
            time.sleep(_PAUSE_BEFORE_RECONNECTING_SECONDS)
            return connect(self._settings)
        except NotSent as error:
            self._why_unreachable = str(error)
            # This is a plain NotSent even for a ConnectionEnded, which `send` would try again.
            raise NotSent(self._why_unreachable) from None


def _send_envelope(server: smtplib.SMTP, message: MailMessage) -> None:
    """Give the server the sender and the recipient, and get it ready for the message's text."""
    options = []
    if not (message.sender + message.recipient).isascii():
        if not server.has_extn("smtputf8"):
            reason = "The server takes only ASCII before the @"
            if message.sender.isascii():
                # So it is the patron's address that the server cannot take.
                raise BadAddress(reason)
            raise NotSent(f"{reason}. Change mail-from")
        options.append("SMTPUTF8")
    _require_accepted(server.mail(message.sender, options), "the sender")
    reply = server.rcpt(message.recipient)
    _require_accepted(
        reply, "the address", is_bad_address=_blames_the_address(quoted_reply(*reply))
    )
    _require_accepted(server.docmd("DATA"), "the message", expected=_ReplyClass.GO_ON)


def _blames_the_address(reply_text: str) -> bool:
    """Return whether this reply to a recipient means that mail will never reach that address."""
    if _NO_MAILBOX.match(reply_text):
        return True
    is_for_good = bool(_REFUSED_FOR_GOOD.match(reply_text))
    return is_for_good and not _NOT_ABOUT_THE_ADDRESS.search(reply_text)


def _send_body(server: smtplib.SMTP, message: MailMessage) -> None:
    """Send the message's text. A lone dot ends it, so a dot that starts a line is doubled."""
    escaped_content = re.sub(rb"(?m)^\.", b"..", message.content)
    server.send(escaped_content + b".\r\n")


def _await_receipt(server: smtplib.SMTP) -> None:
    """Wait for the server to accept the message. Without a clear answer, raise MaybeSent."""
    try:
        reply = server.getreply()
    except OSError as error:
        raise MaybeSent(_describe_broken_connection(error)) from None
    code, words = reply
    clear_answers = (_ReplyClass.DONE, _ReplyClass.FAILED_FOR_NOW, _ReplyClass.FAILED_FOR_GOOD)
    if _first_digit(code) not in clear_answers:
        raise MaybeSent("The server's answer to the message made no sense")
    # Some servers find that there is no such mailbox only once they have the whole message.
    has_no_mailbox = bool(_NO_MAILBOX.match(quoted_reply(code, words)))
    _require_accepted(reply, "the message", is_bad_address=has_no_mailbox)


def _require_accepted(
    reply: tuple[int, bytes],
    what_was_sent: str,
    *,
    expected: _ReplyClass = _ReplyClass.DONE,
    is_bad_address: bool = False,
) -> None:
    """Raise the right kind of NotSent, unless the server's reply is of the expected class."""
    code, words = reply
    if _first_digit(code) == expected:
        return
    reason = f"The server refused {what_was_sent}: {quoted_reply(code, words)}"
    if code == SERVER_IS_CLOSING:
        raise ConnectionEnded(reason)
    if code == _SIGN_IN_FIRST:
        reason += ". Check smtp-security and smtp-user"
    if is_bad_address:
        raise BadAddress(reason)
    raise NotSent(reason)


def _first_digit(reply_code: int) -> int:
    return reply_code // 100


def _describe_broken_connection(error: OSError) -> str:
    if isinstance(error, smtplib.SMTPResponseException):
        return f"The connection failed: {quoted_reply(error.smtp_code, error.smtp_error)}"
    return printable(f"The connection failed: {error}")
