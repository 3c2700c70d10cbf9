"""Handing letters to a mail server."""

import os
import smtplib
import ssl
from collections.abc import Mapping
from contextlib import suppress
from email.errors import MessageError
from email.headerregistry import Address
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formatdate, make_msgid

from services.errors import DeskError
from services.notices.wording import Letter
from services.policy.options import NONE
from services.text import printable

_PASSWORD_VARIABLE = "CIRCDESK_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "tls": 465, NONE: 25}
_SECONDS = 30


class NotSent(DeskError):
    """It can be tried again."""


class Unsure(DeskError):
    """The server went quiet once it had the message, so a second try might be a second copy."""


class Mailer:
    def __init__(self, texts: Mapping[str, str]) -> None:
        self._texts = texts
        self._server: smtplib.SMTP | None = None
        # A server that is down is tried once a run, not once a patron.
        self._down = ""

    def send(self, letter: Letter) -> None:
        message, server = self._message(letter), self._connect()
        has_all = False
        try:
            _expect(server.mail(self._texts["mail-from"]), "the sender")
            _expect(server.rcpt(letter.address), "the address")
            has_all = True
            _expect(server.data(message), "the message")
        except (NotSent, smtplib.SMTPResponseException) as error:
            self.close()
            raise NotSent(str(error)) from None
        except OSError as error:
            self.close()
            raise (Unsure if has_all else NotSent)(f"The connection failed: {error}") from None

    def close(self) -> None:
        server, self._server = self._server, None
        if server:
            with suppress(OSError):
                server.quit()
            server.close()

    def _message(self, letter: Letter) -> bytes:
        sender = self._texts["mail-from"]
        if sender == NONE:
            raise NotSent("There is no sender. Set mail-from")
        message = EmailMessage(SMTP.clone(cte_type="7bit"))
        try:
            (sender + letter.address).encode("ascii")
            # Spaced out, or a name that looks encoded would be decoded, line breaks and all.
            message["From"] = Address(
                self._texts["site-name"].replace("=?", "= ?"), addr_spec=sender
            )
            message["To"] = Address(letter.name.replace("=?", "= ?"), addr_spec=letter.address)
        except (ValueError, MessageError, IndexError):
            raise NotSent(f"Mail cannot go from {sender} to '{letter.address}'") from None
        message["Subject"] = letter.subject.replace("=?", "= ?")
        message["Date"] = formatdate(localtime=True)
        message["Message-ID"] = make_msgid(domain=sender.rpartition("@")[2])
        message["Auto-Submitted"] = "auto-generated"
        message.set_content(letter.body)
        return message.as_bytes()

    def _connect(self) -> smtplib.SMTP:
        if self._down:
            raise NotSent(self._down)
        if self._server:
            return self._server
        host, port, security, user = (
            self._texts[f"smtp-{key}"] for key in ("host", "port", "security", "user")
        )
        number = _PORTS[security] if port == NONE else int(port)
        try:
            if security == NONE and host not in ("localhost", "127.0.0.1", "::1"):
                raise ValueError("smtp-security can be none only for a server on this machine")
            if user != NONE and _PASSWORD_VARIABLE not in os.environ:
                raise ValueError(f"{_PASSWORD_VARIABLE} is not set")
            verified = ssl.create_default_context()
            if security == "tls":
                self._server = smtplib.SMTP_SSL(host, number, timeout=_SECONDS, context=verified)
            else:
                self._server = smtplib.SMTP(host, number, timeout=_SECONDS)
            if security == "starttls":
                self._server.starttls(context=verified)
            self._server.ehlo_or_helo_if_needed()
            if user != NONE:
                self._server.login(user, os.environ[_PASSWORD_VARIABLE])
        except (OSError, ValueError) as error:
            self.close()
            # That error would quote the password.
            why = "a name or password is not ASCII" if isinstance(error, UnicodeError) else error
            self._down = printable(f"Cannot use {host}:{number}: {why}")
            raise NotSent(self._down) from None
        return self._server


def _expect(reply: tuple[int, bytes], what: str) -> None:
    if reply[0] >= 300:
        said = printable(reply[1].decode(errors="replace"))[:200]
        raise NotSent(f"The server refused {what}: {reply[0]} {said}")
