"""Opening a connection to the mail server, or saying which setting stands in the way."""

import os
import smtplib
import socket
import ssl
from collections.abc import Mapping
from contextlib import ExitStack
from enum import StrEnum

from services.basics.text import printable
from services.notices.failures import ConnectionEnded, NotSent, quoted_reply
from services.notices.message import ascii_domain
from services.policy.options import NONE


class _Security(StrEnum):
    """The values of the smtp-security setting."""

    # The connection begins in plain text, and then changes to TLS.
    STARTTLS = "starttls"
    # It is in TLS from the start.
    TLS = "tls"
    UNENCRYPTED = NONE


# The SMTP reply of a server that is about to hang up.
SERVER_IS_CLOSING = 421
_PASSWORD_VARIABLE = "CIRCDESK_SMTP_PASSWORD"
_USUAL_PORTS: dict[str, int] = {
    _Security.STARTTLS: 587,
    _Security.TLS: 465,
    _Security.UNENCRYPTED: 25,
}
_THIS_MACHINE = ("localhost", "127.0.0.1", "::1")
_TIMEOUT_SECONDS = 30
# A server that has not greeted us after this long may be waiting for us to speak TLS.
_GREETING_SECONDS = 3


def connect(settings: Mapping[str, str]) -> smtplib.SMTP:
    """Return a connection that is ready for mail, or raise NotSent with what to change."""
    host = settings["smtp-host"]
    security = settings["smtp-security"]
    port_setting = settings["smtp-port"]
    port = _USUAL_PORTS[security] if port_setting == NONE else int(port_setting)
    failure_type = NotSent
    try:
        return _open_and_sign_in(ascii_domain(host), port, security, user=settings["smtp-user"])
    except smtplib.SMTPResponseException as error:
        reason = quoted_reply(error.smtp_code, error.smtp_error)
        if error.smtp_code == SERVER_IS_CLOSING:
            failure_type = ConnectionEnded
        elif isinstance(error, smtplib.SMTPAuthenticationError):
            reason += f". Check smtp-user and {_PASSWORD_VARIABLE}"
        elif error.smtp_code < 0:
            # This is how smtplib reports an answer that does not start with a code.
            reason = "it is not a mail server. Check smtp-host and smtp-port"
    except UnicodeError:
        reason = "that is not a host's name. Change smtp-host"
    except (OSError, ValueError) as error:
        reason = str(error)
    raise failure_type(printable(f"Cannot use {host}:{port}: {reason}"))


def _open_and_sign_in(host: str, port: int, security: str, user: str) -> smtplib.SMTP:
    """Connect, encrypt and sign in, as far as the settings ask. A wrong one raises ValueError."""
    _require_usable_settings(host, security, user)
    # The default context checks the server's certificate and its name.
    tls_context = ssl.create_default_context()
    if security == _Security.TLS:
        server = _open_in_tls(host, port, tls_context)
    else:
        server = _open_in_plain_text(host, port, tls_context)
    with ExitStack() as on_failure:
        on_failure.callback(server.close)
        server.ehlo_or_helo_if_needed()
        if security == _Security.STARTTLS:
            if not server.has_extn("starttls"):
                raise ValueError("it does not offer STARTTLS. Check smtp-security and smtp-port")
            server.starttls(context=tls_context)
            # What the server offered in plain text no longer counts, so it is asked again.
            server.ehlo_or_helo_if_needed()
        if user != NONE:
            if not server.has_extn("auth"):
                raise ValueError("it offers no sign-in. Check smtp-user and smtp-security")
            server.login(user, os.environ[_PASSWORD_VARIABLE])
        # All went well, so the connection stays open.
        on_failure.pop_all()
    return server


def _require_usable_settings(host: str, security: str, user: str) -> None:
    """Raise ValueError if mail would cross a network unencrypted, or we could not sign in."""
    if security == _Security.UNENCRYPTED and host not in _THIS_MACHINE:
        raise ValueError("smtp-security can be none only for a server on this machine")
    if user == NONE:
        return
    if _PASSWORD_VARIABLE not in os.environ:
        raise ValueError(f"{_PASSWORD_VARIABLE} is not set")
    if not (user + os.environ[_PASSWORD_VARIABLE]).isascii():
        raise ValueError(f"smtp-user or {_PASSWORD_VARIABLE} is not ASCII")


def _open_in_tls(host: str, port: int, tls_context: ssl.SSLContext) -> smtplib.SMTP:
    """Connect to a port that should speak TLS from the start, and say so if it does not."""
    try:
        return smtplib.SMTP_SSL(host, port, timeout=_TIMEOUT_SECONDS, context=tls_context)
    except ssl.SSLCertVerificationError:
        # It does speak TLS, and this error says what is wrong with its certificate.
        raise
    except (ssl.SSLError, ConnectionResetError):
        raise ValueError(
            "it does not answer in TLS. Set smtp-security to starttls, or change smtp-port"
        ) from None


def _open_in_plain_text(host: str, port: int, tls_context: ssl.SSLContext) -> smtplib.SMTP:
    """Connect to a port that should greet us in plain text, and say so if it wants TLS."""
    try:
        server = smtplib.SMTP(host, port, timeout=_GREETING_SECONDS)
    except (smtplib.SMTPServerDisconnected, TimeoutError):
        # There was no greeting. Either the port speaks TLS, and is waiting for us to speak first,
        # or the server is only slow, and is tried again with the full time limit.
        if _speaks_tls(host, port, tls_context):
            raise ValueError(
                "it expects TLS from the start. Set smtp-security to tls, or change smtp-port"
            ) from None
        return smtplib.SMTP(host, port, timeout=_TIMEOUT_SECONDS)
    if server.sock:
        # The short time limit was only for the greeting.
        server.sock.settimeout(_TIMEOUT_SECONDS)
    return server


def _speaks_tls(host: str, port: int, tls_context: ssl.SSLContext) -> bool:
    """Return whether the port answers in TLS, even with a certificate that we do not trust."""
    try:
        with (
            socket.create_connection((host, port), _GREETING_SECONDS) as connection,
            tls_context.wrap_socket(connection, server_hostname=host),
        ):
            return True
    except OSError as error:
        return isinstance(error, ssl.SSLCertVerificationError)
