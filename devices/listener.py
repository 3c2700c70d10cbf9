"""Takes TCP connections from machines, and serves each on a thread of its own.

It knows nothing of the machines' protocols. Each port says which handler its connections are given.
"""

import ipaddress
import logging
import selectors
import socket
import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from services.basics.errors import BadInput

log = logging.getLogger(__name__)

_Network = ipaddress.IPv4Network | ipaddress.IPv6Network
# No wait for input lasts longer than this, so that a stop or a silence is soon noticed.
_POLL_SECONDS = 0.1
# A connection is closed if one reply cannot be sent in this time.
_WRITE_SECONDS = 1.0
_MOST_BYTES_IN_A_READ = 4096
_HIGHEST_PORT = 65535
_DEFAULT_HOST = "127.0.0.1"


@dataclass(frozen=True)
class ConnectionLimits:
    """Who may connect, and how many at once."""

    # With no network named, only this machine may connect.
    allowed: Sequence[_Network]
    # The most that may be open, on all ports together.
    connections: int

    def admits(self, host: str) -> bool:
        """Return whether a machine at this IP address may connect."""
        client = ipaddress.ip_address(host)
        # On an IPv6 socket, an IPv4 machine appears as ::ffff:10.1.2.3.
        if isinstance(client, ipaddress.IPv6Address) and client.ipv4_mapped:
            client = client.ipv4_mapped
        if not self.allowed:
            return client.is_loopback
        return any(client in allowed_network for allowed_network in self.allowed)


def parse_network(text: str) -> _Network:
    """Parse an address or a network, such as 10.1.2.0/24, or raise BadInput."""
    try:
        # Not being strict lets 10.1.2.3/24 stand for the network that holds that address.
        return ipaddress.ip_network(text.strip(), strict=False)
    except ValueError:
        raise BadInput(f"{text} is not an address or a network, such as 10.1.2.0/24.") from None


def parse_address(text: str) -> tuple[str, int]:
    """Parse PORT or HOST:PORT into a host and a port. The default host is this machine."""
    host, _, port = text.rpartition(":")
    is_number = port.isascii() and port.isdigit()
    if not is_number or int(port) > _HIGHEST_PORT:
        raise BadInput(f"{text} is not a PORT or HOST:PORT.")
    # An IPv6 address is written in brackets, as in [::1]:6001.
    host = host.strip("[]")
    return host or _DEFAULT_HOST, int(port)


def tls_context(certificate: Path, key: Path) -> ssl.SSLContext:
    """Return the settings for serving TLS with these two files, or raise BadInput."""
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        # The empty password keeps OpenSSL from asking for one at the terminal.
        context.load_cert_chain(certificate, key, password="")
    except OSError as error:
        if isinstance(error, ssl.SSLError):
            reason = "they are not a PEM certificate and its key, with no passphrase"
        else:
            reason = str(error.strerror)
        raise BadInput(f"Cannot use {certificate} and {key}: {reason}.") from None
    return context


class HangUp(Exception):
    """Raised by a handler to close its connection. The message says why, for the log."""


class ConnectionHandler(Protocol):
    """Speaks one protocol on one connection."""

    def take(self, data: bytes | None) -> Iterator[bytes]:
        """Take what has been received, and yield each reply to send.

        `data` is None after a short silence, and empty once the far end has finished.
        """


@dataclass(frozen=True)
class Endpoint:
    """A port to listen on, and how to serve the connections to it."""

    host_and_port: tuple[str, int]
    # It is given the connection's name, such as "tcp:10.1.2.3".
    make_handler: Callable[[str], ConnectionHandler]
    # For the log, such as "for SIP2".
    purpose: str = ""
    tls: ssl.SSLContext | None = None


class Listener:
    """Accepts connections at some endpoints, within the limits."""

    def __init__(self, endpoints: Sequence[Endpoint], limits: ConnectionLimits) -> None:
        """Open every port now, or else open none and raise BadInput."""
        self._limits = limits
        self._stop = threading.Event()
        self._client_threads: list[threading.Thread] = []
        with ExitStack() as resources:
            self._selector = resources.enter_context(selectors.DefaultSelector())
            for endpoint in endpoints:
                server = resources.enter_context(_listen_on(endpoint.host_and_port))
                self._selector.register(server, selectors.EVENT_READ, data=(server, endpoint))
                host, port, *_ = server.getsockname()
                log.info("listening on %s:%s %s", host, port, endpoint.purpose)
            # All of them opened, so the closing of them is left to `run`.
            self._resources = resources.pop_all()

    def run(self) -> None:
        """Accept connections until `stop`. Then close the ports, and wait for each connection."""
        with self._resources:
            while not self._stop.is_set():
                for ready, _ in self._selector.select(_POLL_SECONDS):
                    server, endpoint = ready.data
                    self._accept(server, endpoint)
        for thread in self._client_threads:
            thread.join()

    def stop(self) -> None:
        """Ask `run` to return. Any thread may call this."""
        self._stop.set()

    def _accept(self, server: socket.socket, endpoint: Endpoint) -> None:
        """Take one waiting connection, and either start its thread or refuse it."""
        try:
            connection, client_address = server.accept()
        except OSError as error:
            log.warning("cannot accept a connection: %s", error.strerror)
            # The cause may last, so do not spin on it.
            self._stop.wait(_POLL_SECONDS)
            return
        host = client_address[0]
        self._client_threads = [thread for thread in self._client_threads if thread.is_alive()]
        if not self._limits.admits(host):
            log.warning("tcp:%s refused: not on the allow-list", host)
            connection.close()
        elif len(self._client_threads) >= self._limits.connections:
            log.warning("tcp:%s refused: too many connections", host)
            connection.close()
        else:
            name = f"tcp:{host}"
            thread = threading.Thread(target=self._serve, args=(connection, endpoint, name))
            self._client_threads.append(thread)
            thread.start()

    def _serve(self, connection: socket.socket, endpoint: Endpoint, name: str) -> None:
        """Serve one connection until either end has finished, and then close it."""
        handler = endpoint.make_handler(name)
        # An OSError means that the far end has gone or stopped reading, which ends the connection.
        with connection, suppress(OSError):
            # Send each reply at once, without waiting to fill a packet.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            with _with_tls(connection, endpoint.tls) as stream:
                try:
                    self._exchange(stream, handler)
                except (HangUp, ssl.SSLError) as error:
                    # An error of TLS has a short reason, which reads better than its message.
                    log.info("%s closed: %s", name, getattr(error, "reason", error))

    def _exchange(self, stream: socket.socket, handler: ConnectionHandler) -> None:
        """Give the handler all that is received, and send its replies."""
        while not self._stop.is_set():
            data = _receive(stream)
            for reply in handler.take(data):
                stream.settimeout(_WRITE_SECONDS)
                stream.sendall(reply)
            if data == b"":
                return


def _listen_on(host_and_port: tuple[str, int]) -> socket.socket:
    host, port = host_and_port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        server = socket.create_server(host_and_port, family=family)
    except (OSError, UnicodeError) as error:
        raise BadInput(f"Cannot listen on {host}:{port}: {error}.") from None
    server.setblocking(False)
    return server


def _with_tls(connection: socket.socket, tls: ssl.SSLContext | None) -> socket.socket:
    """Return the connection wrapped in TLS, or as it is if the port has none."""
    if tls is None:
        return connection
    # The handshake is left to the first read, which has a timeout. A machine that stalls in it is
    # then closed like any other idle one.
    return tls.wrap_socket(connection, server_side=True, do_handshake_on_connect=False)


def _receive(stream: socket.socket) -> bytes | None:
    """Return what arrives next: None after a short silence, and no bytes at the end."""
    stream.settimeout(_POLL_SECONDS)
    try:
        return stream.recv(_MOST_BYTES_IN_A_READ)
    except TimeoutError:
        return None
