"""Acts as a self-service station or a wand, to try a line without the hardware.

This is what `circdesk device` runs. A wand is a barcode scanner, and a station sends the frames of
`devices.frames`. The "desk" is the circdesk at the other end of the line.
"""

import os
import select
import time
import tty
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from devices import frames, ports
from devices.decoder import Decoder, ReceivedFrame
from devices.frames import Checksum, Frame, FrameStatus, FrameType
from devices.framing import Framing, ParityFilter
from services.basics.errors import BadInput

# Each action, and what is typed after it. A word in brackets is optional.
# "book" asks about an item and "client" about a card. Neither changes anything.
ACTIONS = {
    "scan": "CODE",
    "book": "ITEM",
    "client": "CARD",
    "submit": "ITEM CARD [DD/MM/YYYY]",
    "borrow": "ITEM CARD [DD/MM/YYYY]",
    "return": "ITEM CARD",
}
# Closing a pty throws away what the desk has yet to read, so the desk is given this long.
_LAST_READ_SECONDS = 0.3
_MOST_BYTES_IN_A_READ = 4096


@dataclass(frozen=True)
class Wire:
    """The simulator's end of a line."""

    write: Callable[[bytes], object]
    # It returns no bytes after a short silence.
    read: Callable[[], bytes]

    def with_framing(self, framing: Framing) -> "Wire":
        """Return this wire with a framing's parity added on the way out, and checked coming in."""
        parity = ParityFilter(framing)
        return Wire(
            write=lambda data: self.write(framing.encode(data)),
            read=lambda: parity.received(self.read()),
        )


@contextmanager
def port_wire(name: str, baud: int, framing: Framing) -> Iterator[Wire]:
    """Open a serial port or a pyserial URL as a wire. Any failure of it becomes BadInput."""
    try:
        with ports.connect(name, baud, framing) as port:
            yield Wire(write=port.write, read=lambda: ports.read(port))
    except ports.PORT_ERRORS as error:
        raise BadInput(f"{name}: {ports.describe_error(error)}.") from None


@contextmanager
def pty_wire(link: Path, on_wait: Callable[[], object]) -> Iterator[Wire]:
    """Make a new pty as a wire. A desk opens its other end by the name `link`.

    `on_wait` is called when there is something to send, and no desk has opened it yet.
    """
    if link.is_symlink() and not link.exists():
        # It was left by a simulator that was killed.
        link.unlink()
    if link.exists():
        raise BadInput(f"{link} already exists. Choose another name for the pty.")
    our_end, desk_end = os.openpty()
    # Otherwise the pty would echo what we send, and change its line endings.
    tty.setraw(desk_end)
    link.symlink_to(os.ttyname(desk_end))
    # With this end closed, the pty reports a hang-up until a desk opens it.
    os.close(desk_end)
    pty = _PtyEnd(our_end, on_wait)
    try:
        yield Wire(write=pty.write, read=pty.read)
        time.sleep(_LAST_READ_SECONDS)
    finally:
        link.unlink(missing_ok=True)
        os.close(our_end)


class _PtyEnd:
    """Our end of a pty, whose other end a desk may open or close at any time."""

    def __init__(self, descriptor: int, on_wait: Callable[[], object]) -> None:
        self._descriptor = descriptor
        self._on_wait = on_wait
        self._poller = select.poll()
        self._poller.register(descriptor, select.POLLIN)

    def write(self, data: bytes) -> None:
        """Wait for a desk to open the other end, and then write."""
        if not self._is_desk_connected():
            self._on_wait()
        while not self._is_desk_connected():
            time.sleep(ports.POLL_SECONDS)
        os.write(self._descriptor, data)

    def read(self) -> bytes:
        if not self._is_desk_connected():
            # With no desk the poll below returns at once, and our caller would spin.
            time.sleep(ports.POLL_SECONDS)
        has_input = self._polls_as(select.POLLIN, wait_seconds=ports.POLL_SECONDS)
        if has_input and self._is_desk_connected():
            return os.read(self._descriptor, _MOST_BYTES_IN_A_READ)
        return b""

    def _is_desk_connected(self) -> bool:
        return not self._polls_as(select.POLLHUP, wait_seconds=0)

    def _polls_as(self, flag: int, wait_seconds: float) -> bool:
        results = self._poller.poll(wait_seconds * 1000)
        return any(flags & flag for _, flags in results)


def fits_usage(usage: str, arguments: Sequence[str]) -> bool:
    """Return whether there are the right number of arguments for a usage such as "CARD [PIN]"."""
    words = usage.split()
    required_words = [word for word in words if not word.startswith("[")]
    return len(required_words) <= len(arguments) <= len(words)


class Simulator:
    """Sends scans and frames down a wire, and shows what is sent and what comes back."""

    def __init__(
        self, wire: Wire, checksum: Checksum, timeout: float, show: Callable[[str], object]
    ) -> None:
        self._wire = wire
        self._checksum = checksum
        self._timeout = timeout
        self._show = show

    def act(self, action: str, *arguments: str) -> bool:
        """Carry out one of the `ACTIONS`, and return whether every reply was ok."""
        if action not in ACTIONS or not fits_usage(ACTIONS[action], arguments):
            usage = "; ".join(f"{name} {words}" for name, words in ACTIONS.items())
            raise BadInput(f"The actions are: {usage}")
        if action == "scan":
            self._scan(arguments[0])
            return True
        if action == "book":
            return self._ask(FrameType.CHECK_ITEM, arguments[0]).status == FrameStatus.OK
        if action == "client":
            return self._check_patron(arguments[0])
        if action == "submit":
            return self._submit(*arguments)
        # To borrow or return is a whole conversation, as a real station has it.
        item, card, *_ = arguments
        if not self._check_item(item, is_return=action == "return"):
            return False
        return self._check_patron(card) and self._submit(*arguments)

    def _scan(self, code: str) -> None:
        self._wire.write(code.encode(errors="replace") + b"\r\n")
        self._show(f"> {code}")

    def _check_item(self, item: str, *, is_return: bool) -> bool:
        """Return whether the reply about an item is ok.

        A submit lends what is in and returns what is out. So this raises BadInput if going on
        would do the opposite of what was asked.
        """
        reply = self._ask(FrameType.CHECK_ITEM, item)
        if reply.status != FrameStatus.OK:
            return False
        is_on_loan = reply.data.endswith(frames.WOULD_RETURN)
        if is_return and not is_on_loan:
            raise BadInput(f"{item} is not on loan.")
        if is_on_loan and not is_return:
            raise BadInput(f"{item} is already on loan.")
        return True

    def _check_patron(self, card: str) -> bool:
        return self._ask(FrameType.CHECK_PATRON, card).status == FrameStatus.OK

    def _submit(self, item: str, card: str, due: str = "null") -> bool:
        """Return whether a submit was ok. A `due` of "null" leaves the date to the loan rule."""
        # Two submits that are stamped with one second are the same frame, and so the second would
        # be taken for a retry. Wait for the next second to begin.
        time.sleep(1 - time.time() % 1)
        return self._ask(FrameType.SUBMIT, f"{item}@{card}@{due}").status == FrameStatus.OK

    def _ask(self, frame_type: FrameType, data: str) -> Frame:
        """Send one request, and return the reply."""
        stamp = frames.format_stamp(datetime.now(UTC).astimezone())
        request = self._checksum.encode(Frame(frame_type, FrameStatus.REQUEST, stamp, data))
        self._wire.write(request)
        self._show(f"> {request.decode()}")
        reply = self._wait_for_reply()
        if not reply.has_right_checksum:
            raise BadInput("The reply's checksum is wrong. Check --checksum-start.")
        self._show(f"< {self._checksum.encode(reply.frame).decode()}")
        return reply.frame

    def _wait_for_reply(self) -> ReceivedFrame:
        """Return the next reply frame, passing over noise and any echo of our request."""
        decoder = Decoder(self._checksum)
        deadline = time.monotonic() + self._timeout
        while time.monotonic() < deadline:
            for event in decoder.feed(self._wire.read()):
                if isinstance(event, ReceivedFrame) and event.frame.status != FrameStatus.REQUEST:
                    return event
        raise BadInput("No reply. Is a desk on this line, and at the same baud rate and framing?")
