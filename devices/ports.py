"""Opens and reads a port, which is a serial device or a pyserial URL such as socket://HOST:PORT."""

import os
import re
import socket
import termios
from contextlib import suppress

import serial

from devices.framing import EIGHT_BITS, Framing
from services.basics.errors import BadInput

# An unplugged port raises any of these.
PORT_ERRORS = (serial.SerialException, OSError, termios.error)
# A read waits no longer than this.
POLL_SECONDS = 0.05
_WRITE_SECONDS = 2.0
_MOST_BYTES_IN_A_READ = 4096

# The options for a port that is a socket. They are given by name, as not every system has them all.
_TCP_OPTIONS = {
    # After 10 silent seconds, probe every 5 seconds, and give up after 3 probes.
    "TCP_KEEPIDLE": 10,
    "TCP_KEEPINTVL": 5,
    "TCP_KEEPCNT": 3,
    # Send each reply at once.
    "TCP_NODELAY": 1,
}
# The place of the input flags in the list that `termios.tcgetattr` returns.
_INPUT_FLAGS = 0


def unopened_port(name: str, baud: int) -> serial.Serial:
    """Return a port that is set up, but not open. Raise BadInput if the name could never be one."""
    try:
        port = serial.serial_for_url(name, baudrate=baud, timeout=POLL_SECONDS, do_not_open=True)
    except (ValueError, *PORT_ERRORS) as error:
        raise BadInput(f"{name} is not a serial port or URL: {error}.", "scanner") from None
    # pyserial's handler for RFC 2217 has no write timeout.
    if not name.lower().startswith("rfc2217:"):
        port.write_timeout = _WRITE_SECONDS
    # Two readers would each get half of every scan.
    port.exclusive = True
    return port


def connect(name: str, baud: int, framing: Framing = EIGHT_BITS) -> serial.Serial:
    """Open a port and return it."""
    port = unopened_port(name, baud)
    # A pty has no wire, and refuses to be given parity or another size of byte.
    is_pty = os.path.realpath(name).startswith("/dev/pts/")
    if not is_pty:
        port_framing = framing.for_port
        port.bytesize = port_framing.bits
        port.parity = port_framing.parity.value
        port.stopbits = port_framing.stops
    # pyserial empties the input as it opens, which would lose a scan made at that moment.
    for method_name in ("reset_input_buffer", "_reset_input_buffer"):
        setattr(port, method_name, lambda: None)
    port.open()

    # pyserial keeps a socket for a network URL, and a file descriptor for a real device.
    connection = getattr(port, "_socket", None)
    descriptor = getattr(port, "fd", None)
    if isinstance(connection, socket.socket):
        _keep_alive(connection)
    elif descriptor is not None:
        _mark_damaged_bytes(descriptor)
    return port


def read(port: serial.Serial) -> bytes:
    """Return the bytes that are waiting, or wait briefly for one. A silent port gives none.

    It never asks for more than is waiting, as a larger read on a socket drops what came just before
    the far end closed it.
    """
    waiting_count = min(port.in_waiting, _MOST_BYTES_IN_A_READ)
    return port.read(max(waiting_count, 1))


def describe_error(error: BaseException) -> str:
    """Return why a port failed, in a few words such as "no such file or directory"."""
    message = str(error)
    if "exclusively lock" in message:
        return "in use by another program"
    # pyserial often keeps the system's error only as text inside its own.
    if error_number := re.search(r"\[Errno (\d+)\]", message):
        return os.strerror(int(error_number[1])).lower()
    return message


def list_serial_ports() -> list[tuple[str, str]]:
    """Return the name and the description of each of this machine's serial ports."""
    from serial.tools.list_ports import comports

    return sorted((port.device, port.description) for port in comports())


def _keep_alive(connection: socket.socket) -> None:
    """Have the system probe the far end of a silent connection.

    Otherwise a device that had lost power would seem to be connected for ever.
    """
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for option_name, value in _TCP_OPTIONS.items():
        if option := getattr(socket, option_name, None):
            connection.setsockopt(socket.IPPROTO_TCP, option, value)


def _mark_damaged_bytes(descriptor: int) -> None:
    """Have the system put 0xFF before a byte with bad parity or framing, so its scan is refused.

    As pyserial sets a port up, such a byte is passed on as good.
    """
    with suppress(termios.error):
        settings = termios.tcgetattr(descriptor)
        settings[_INPUT_FLAGS] &= ~termios.IGNPAR
        settings[_INPUT_FLAGS] |= termios.INPCK | termios.PARMRK
        termios.tcsetattr(descriptor, termios.TCSANOW, settings)
