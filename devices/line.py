"""One serial line, which is read on its own thread and opened again whenever it is lost.

A line carries scans from a wand (a barcode scanner), and requests from a self-service station.
Those requests, and our replies to them, are called frames.
"""

import queue
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import serial

from devices import decoder, ports
from devices.decoder import Decoder
from devices.frames import Checksum, Frame
from devices.framing import EIGHT_BITS, Framing, ParityFilter
from devices.monitor import LineState, Monitor

# The wait before trying again to open a port that would not open, or was lost.
_RETRY_SECONDS = 0.25
_MOST_REPLIES_WAITING = 500
# When a connection ends, the reader waits this long for the last replies to be written.
_LAST_REPLIES_SECONDS = 0.1

# The replies that are waiting to be written to one connection. None marks the end of them.
_ReplyQueue = queue.Queue[Frame | None]


@dataclass(frozen=True)
class LineSettings:
    """The settings of the serial lines of one console or server. All of its lines share them."""

    # The name of each line's port.
    ports: Sequence[str] = ()
    baud: int = 9600
    checksum: Checksum = field(default_factory=Checksum)
    framing: Framing = EIGHT_BITS

    def create_lines(self, report: "Callable[[SerialLine, Event], None]") -> "list[SerialLine]":
        """Create one line for each distinct port. None of them is running yet."""
        return [SerialLine(name, self, report) for name in dict.fromkeys(self.ports)]


@dataclass(frozen=True)
class StateChanged:
    """Reports that a line has been connected or lost. Its monitor has the new state."""

    # It was connected, and is no longer.
    was_cut: bool = False


@dataclass(frozen=True)
class CutOff:
    """The start of a scan whose end never came, because the line was lost."""

    text: str


Event = decoder.Event | StateChanged | CutOff


class SerialLine:
    """Reads scans and frames from one port, and writes replies to it."""

    def __init__(
        self, name: str, settings: LineSettings, report: Callable[["SerialLine", Event], None]
    ) -> None:
        """`report` is called with each event, on the thread that calls `run`."""
        # A name that could never be opened is refused now, and not tried for ever.
        ports.unopened_port(name, settings.baud)
        self.name = name
        self.monitor = Monitor(settings.framing)
        self._settings = settings
        self._report = report
        self._stop = threading.Event()
        # It is None while the line is not connected.
        self._replies: _ReplyQueue | None = None

    def run(self) -> None:
        """Open the port and read it, and open it again whenever it is lost, until `stop` is called.

        It then returns promptly, as each wait in here is either brief or cut short by `stop`.
        """
        while not self._stop.is_set():
            port = self._connect()
            if port is not None:
                self._read_until_lost_or_stopped(port)
            # Unlike a sleep, this ends as soon as `stop` is called.
            self._stop.wait(_RETRY_SECONDS)

    def stop(self) -> None:
        """Ask `run` to return. Any thread may call this."""
        self._stop.set()

    @property
    def stopping(self) -> bool:
        """Whether `stop` has been called."""
        return self._stop.is_set()

    def send(self, reply: Frame) -> None:
        """Queue a reply to be written, or drop it if the line is lost or far behind.

        This never waits. A station that gets no reply sends its request again.
        """
        replies = self._replies
        if replies is None or replies.qsize() >= _MOST_REPLIES_WAITING:
            self.monitor.note_reply_dropped()
        else:
            replies.put(reply)

    def _connect(self) -> serial.Serial | None:
        """Try once to open the port. Return None if that fails, or if the line is stopped first.

        A connection can take many seconds to fail. It is made on another thread, so that a line
        that is stopped meanwhile need not wait for it.
        """
        outcomes: queue.Queue[serial.Serial | Exception] = queue.Queue()

        def open_port() -> None:
            try:
                outcomes.put(ports.connect(self.name, self._settings.baud, self._settings.framing))
            except Exception as error:  # pyserial's URL handlers raise all sorts.
                outcomes.put(error)

        threading.Thread(target=open_port, daemon=True).start()
        while not self._stop.is_set():
            try:
                outcome = outcomes.get(timeout=ports.POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(outcome, Exception):
                self._set_state(LineState.LOST, ports.describe_error(outcome))
                return None
            return outcome
        return None

    def _read_until_lost_or_stopped(self, port: serial.Serial) -> None:
        """Read an open port until it fails or the line is stopped, while another thread writes."""
        line_decoder = Decoder(self._settings.checksum)
        parity = ParityFilter(self._settings.framing)
        replies: _ReplyQueue = queue.Queue()
        self._replies = replies
        writer = threading.Thread(
            target=self._write_replies, args=(port, parity, replies), daemon=True
        )
        writer.start()
        self._set_state(LineState.CONNECTED)
        problem = None
        try:
            self._read_events(port, parity, line_decoder)
        except ports.PORT_ERRORS as error:
            problem = ports.describe_error(error)
        finally:
            if partial_scan := line_decoder.abandon():
                self._report(self, CutOff(partial_scan))
            if problem is not None:
                self._set_state(LineState.LOST, problem)
            self._replies = None
            # The writer closes the port, once it has sent what it can.
            replies.put(None)
            writer.join(timeout=_LAST_REPLIES_SECONDS)

    def _read_events(
        self, port: serial.Serial, parity: ParityFilter, line_decoder: Decoder
    ) -> None:
        """Report all that arrives, until the line is stopped or the port raises an error."""
        last_byte_at = time.monotonic()
        while not self._stop.is_set():
            events: list[decoder.Event] = []
            if data := ports.read(port):
                last_byte_at = time.monotonic()
                self.monitor.note_bytes(data)
                events = line_decoder.feed(parity.received(data))
            elif line_decoder.has_waited_enough(time.monotonic() - last_byte_at):
                events = line_decoder.pause()
            for event in events:
                self.monitor.note_received(event)
                self._report(self, event)

    def _write_replies(
        self, port: serial.Serial, parity: ParityFilter, replies: _ReplyQueue
    ) -> None:
        """Write each reply in the queue until its end is reached, and then close the port."""
        last_write_failed = False
        while reply := replies.get():
            # Each connection has its own queue, so ours is replaced once the reader has left it.
            has_connection_ended = self._replies is not replies
            if last_write_failed and has_connection_ended:
                # Each of the rest would only wait for its timeout, and keep the port open.
                continue
            try:
                port.write(parity.to_send(self._encode(reply)))
            except ports.PORT_ERRORS:
                last_write_failed = True
                self.monitor.note_reply_dropped()
            else:
                last_write_failed = False
                self.monitor.note_reply_sent(reply)
        if last_write_failed:
            # Otherwise closing would wait for the station to read what is left.
            with suppress(*ports.PORT_ERRORS):
                port.reset_output_buffer()
        with suppress(*ports.PORT_ERRORS):
            port.close()

    def _encode(self, reply: Frame) -> bytes:
        if self._settings.framing.bits == 7:
            reply = reply.in_seven_bits
        return self._settings.checksum.encode(reply)

    def _set_state(self, state: LineState, problem: str = "") -> None:
        """Put the state on the monitor, and report it if it is a change."""
        previous_state = self.monitor.state
        self.monitor.problem = problem
        self.monitor.state = state
        if state != previous_state:
            self._report(self, StateChanged(was_cut=previous_state == LineState.CONNECTED))
