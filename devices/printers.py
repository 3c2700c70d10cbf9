"""Prints receipts and slips, through a print queue or straight to a receipt printer.

Printing has a thread of its own, so a printer that is off or jammed delays nothing. A receipt
printer is sent ESC/POS, which is the command language that most of them take.
"""

import os
import queue
import select
import stat
import subprocess
import textwrap
import threading
import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from devices import ports
from services.basics.text import fold, printable

if TYPE_CHECKING:
    from services.desk.slips import Slip

# The characters on a line of 58 mm paper, which also suits 80 mm.
_LINE_WIDTH = 32
_TIMEOUT_SECONDS = 10
# Closing waits no longer than this for the slips that have yet to print.
_LAST_SLIP_SECONDS = 0.3
_MOST_SLIPS_WAITING = 20

_CODE_PAGE = "cp1252"
_RESET = b"\x1b@"
# ESC t 16 selects Windows-1252, to match `_CODE_PAGE`.
_SELECT_CODE_PAGE = b"\x1bt\x10"
# ESC ! sets the style, as the sum of some flags: 0x08 is bold, and 0x10 is double height.
_HEADING_STYLE = b"\x1b!\x18"
_PLAIN_STYLE = b"\x1b!\x00"
# GS V 66 0 feeds the last line past the cutter, then cuts. It counts only at the start of a line.
_FEED_AND_CUT = b"\n\x1dVB\x00"


def lay_out_slip(slip: "Slip", footer: str) -> list[str]:
    """Lay out a slip as lines that fit the paper: its heading, its text, a gap and the footer.

    Control characters are taken out, so that no title or name can send the printer a command.
    """
    laid_out = [printable(slip.heading)[:_LINE_WIDTH]]
    for line in (*slip.lines, "", *footer.split("\n")):
        wrapped = textwrap.wrap(printable(line), _LINE_WIDTH)
        # An empty line wraps to nothing, but must be kept.
        laid_out += wrapped or [""]
    return laid_out


def escpos(slip_lines: list[str]) -> bytes:
    """Return the bytes that print these lines, with the first as a heading, and cut the paper."""
    heading, *body = (_encode_line(line) for line in slip_lines)
    start = _RESET + _SELECT_CODE_PAGE
    styled_heading = _HEADING_STYLE + heading + _PLAIN_STYLE
    return start + styled_heading + b"\n" + b"\n".join(body) + _FEED_AND_CUT


def _encode_line(line: str) -> bytes:
    return b"".join(_encode_character(char) for char in unicodedata.normalize("NFC", line))


def _encode_character(char: str) -> bytes:
    """Return a character in the printer's code page. Failing that drop its accent, or send "?"."""
    bare = fold(char).upper() if char.isupper() else fold(char)
    for candidate in (char, bare):
        try:
            return candidate.encode(_CODE_PAGE)
        except UnicodeEncodeError:
            continue
    return b"?"


class Printer:
    """Prints slips in order, in the background."""

    def __init__(self, destination: str, baud: int, on_failure: Callable[[str], object]) -> None:
        """`destination` is "lp", "lp:QUEUE", or a device or pyserial URL that takes ESC/POS.

        `on_failure` is given the reason whenever a slip is not printed, often on another thread.
        """
        scheme, _, self._queue_name = destination.partition(":")
        self._is_print_queue = scheme == "lp"
        if not self._is_print_queue:
            # A name that could never be opened is refused now, and not at the first receipt.
            ports.unopened_port(destination, baud)
        self._destination = destination
        self._baud = baud
        self._on_failure = on_failure
        # The lines of each slip. None tells the thread to stop.
        self._waiting_slips: queue.Queue[list[str] | None] = queue.Queue()
        self._thread = threading.Thread(target=self._print_waiting_slips, daemon=True)
        self._thread.start()

    def print(self, slip_lines: list[str]) -> None:
        """Queue a slip to be printed, and return at once."""
        if self._waiting_slips.qsize() >= _MOST_SLIPS_WAITING:
            self._on_failure("too many slips are waiting")
        else:
            self._waiting_slips.put(slip_lines)

    def close(self) -> None:
        """Stop, after giving the slips that are waiting a moment to print."""
        self._waiting_slips.put(None)
        self._thread.join(timeout=_LAST_SLIP_SECONDS)

    def _print_waiting_slips(self) -> None:
        while slip_lines := self._waiting_slips.get():
            try:
                if self._is_print_queue:
                    self._send_to_print_queue(slip_lines)
                else:
                    self._send_to_receipt_printer(escpos(slip_lines))
            except subprocess.CalledProcessError as error:
                self._on_failure(error.stderr.decode(errors="replace").strip() or "lp failed")
            except (subprocess.TimeoutExpired, ValueError, *ports.PORT_ERRORS) as error:
                self._on_failure(ports.describe_error(error))

    def _send_to_print_queue(self, slip_lines: list[str]) -> None:
        command = ["lp", "-t", "circdesk"]
        if self._queue_name:
            command += ["-d", self._queue_name]
        # The blank first line keeps the queue from taking the text for PostScript or PDF.
        page = "\n" + "\n".join(slip_lines) + "\n"
        subprocess.run(
            command, input=page.encode(), capture_output=True, timeout=_TIMEOUT_SECONDS, check=True
        )

    def _send_to_receipt_printer(self, data: bytes) -> None:
        is_url = "://" in self._destination
        if not is_url:
            was_written = _write_unless_serial(Path(self._destination), data)
            if was_written:
                return
        with ports.connect(self._destination, self._baud) as port:
            port.write(data)


def _write_unless_serial(path: Path, data: bytes) -> bool:
    """Write straight to a device such as a USB printer, and return True.

    If the device is a serial port, write nothing and return False, as its speed must first be set.
    """
    if not stat.S_ISCHR(path.stat().st_mode):
        raise ValueError(f"{path} is not a device")
    descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK | os.O_NOCTTY)
    try:
        if os.isatty(descriptor):
            return False
        while data:
            if not _wait_until_writable(descriptor):
                raise TimeoutError("it is not taking any more")
            written_count = os.write(descriptor, data)
            data = data[written_count:]
        # Closing sooner would cancel the last write.
        _wait_until_writable(descriptor)
        return True
    finally:
        os.close(descriptor)


def _wait_until_writable(descriptor: int) -> bool:
    """Return whether the device became ready for more before the timeout."""
    _, writable, _ = select.select([], [descriptor], [], _TIMEOUT_SECONDS)
    return bool(writable)
