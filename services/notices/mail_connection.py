"""Opening a connection to the mail server, or saying which setting stands in the way."""

import os
import smtplib
import socket
import ssl
from collections.abc import Mapping
from contextlib import ExitStack

from services.basics.text import printable
from services.notices.failures import Dismissed, NotSent, quoted
from services.notices.message import ascii_domain
from services.policy.options import NONE

CLOSING = 421
_PASSWORD_VARIABLE = "CIRCDESK_SMTP_PASSWORD"
_PORTS = {"starttls": 587, "tls": 465, NONE: 25}
_SECONDS = 30
_GREETING_SECONDS = 3


def connect(texts: Mapping[str, str]) -> smtplib.SMTP:
    host, port, security, user = (
        texts[f"smtp-{key}"] for key in ("host", "port", "security", "user")
    )
    number = _PORTS[security] if port == NONE else int(port)
    failure = NotSent
    try:
        return _signed_in(ascii_domain(host), number, security, user)
    except smtplib.SMTPResponseException as error:
        why = quoted(error.smtp_code, error.smtp_error)
        if error.smtp_code == CLOSING:
            failure = Dismissed
        elif isinstance(error, smtplib.SMTPAuthenticationError):
            why += f". Check smtp-user and {_PASSWORD_VARIABLE}"
        elif error.smtp_code < 0:
            why = "it is not a mail server. Check smtp-host and smtp-port"
    except UnicodeError:
        why = "that is not a host's name. Change smtp-host"
    except (OSError, ValueError) as error:
        why = str(error)
    raise failure(printable(f"Cannot use {host}:{number}: {why}"))


def _signed_in(host: str, port: int, security: str, user: str) -> smtplib.SMTP:
    if security == NONE and host not in ("localhost", "127.0.0.1", "::1"):
        raise ValueError("smtp-security can be none only for a server on this machine")
    if user != NONE and _PASSWORD_VARIABLE not in os.environ:
        raise ValueError(f"{_PASSWORD_VARIABLE} is not set")
    if user != NONE and not (user + os.environ[_PASSWORD_VARIABLE]).isascii():
        raise ValueError(f"smtp-user or {_PASSWORD_VARIABLE} is not ASCII")
    verified = ssl.create_default_context()
    server = (_in_tls if security == "tls" else _in_plain)(host, port, verified)
    with ExitStack() as on_failure:
        on_failure.callback(server.close)
        server.ehlo_or_helo_if_needed()
        if security == "starttls":
            if not server.has_extn("starttls"):
                raise ValueError("it does not offer STARTTLS. Check smtp-security and smtp-port")
            server.starttls(context=verified)
            server.ehlo_or_helo_if_needed()
        if user != NONE:
            if not server.has_extn("auth"):
                raise ValueError("it offers no sign-in. Check smtp-user and smtp-security")
            server.login(user, os.environ[_PASSWORD_VARIABLE])
        on_failure.pop_all()
    return server


def _in_tls(host: str, port: int, verified: ssl.SSLContext) -> smtplib.SMTP:
    try:
        return smtplib.SMTP_SSL(host, port, timeout=_SECONDS, context=verified)
    except ssl.SSLCertVerificationError:
        raise
    except (ssl.SSLError, ConnectionResetError):
        raise ValueError(
            "it does not answer in TLS. Set smtp-security to starttls, or change smtp-port"
        ) from None


def _in_plain(host: str, port: int, verified: ssl.SSLContext) -> smtplib.SMTP:
    try:
        server = smtplib.SMTP(host, port, timeout=_GREETING_SECONDS)
    except (smtplib.SMTPServerDisconnected, TimeoutError):
        # A TLS port waits for us to speak first. Any other is only slow, and gets its time.
        if _speaks_tls(host, port, verified):
            raise ValueError(
                "it expects TLS from the start. Set smtp-security to tls, or change smtp-port"
            ) from None
        return smtplib.SMTP(host, port, timeout=_SECONDS)
    if server.sock:
        server.sock.settimeout(_SECONDS)
    return server


def _speaks_tls(host: str, port: int, verified: ssl.SSLContext) -> bool:
    try:
        with (
            socket.create_connection((host, port), _GREETING_SECONDS) as plain,
            verified.wrap_socket(plain, server_hostname=host),
        ):
            return True
    except OSError as error:
        return isinstance(error, ssl.SSLCertVerificationError)
