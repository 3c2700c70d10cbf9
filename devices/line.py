"""One serial line: read on its own thread, and opened again whenever it is lost."""

import queue
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import serial

from devices import decoder, ports
from devices.decoder import Decoder
from devices.frames import Checksum, Frame
from devices.monitor import Monitor

_RETRY_SECONDS = 0.25
_REPLIES_KEPT = 500


@dataclass(frozen=True)
class StateChanged:
    """The line's monitor has the new state."""


@dataclass(frozen=True)
class CutOff:
    """The start of a scan whose end never came."""

    text: str


Event = decoder.Event | StateChanged | CutOff


class SerialLine:
    def __init__(
        self,
        name: str,
        baud: int,
        checksum: Checksum,
        report: Callable[["SerialLine", Event], None],
    ) -> None:
        ports.unopened(name, baud)
        self.name = name
        self.monitor = Monitor()
        self._baud = baud
        self._checksum = checksum
        self._report = report
        self._stop = threading.Event()
        self._replies: queue.Queue[Frame | None] | None = None

    def run(self) -> None:
        """Until `stop`, which it heeds within a tenth of a second."""
        while not self._stop.is_set():
            if port := self._connect():
                self._serve(port)
            self._stop.wait(_RETRY_SECONDS)

    def stop(self) -> None:
        self._stop.set()

    @property
    def stopping(self) -> bool:
        return self._stop.is_set()

    def send(self, reply: Frame) -> None:
        """Never waits. A device that gets no reply sends its request again."""
        replies = self._replies
        if replies is None or replies.qsize() >= _REPLIES_KEPT:
            self.monitor.unsent()
        else:
            replies.put(reply)

    def _connect(self) -> serial.Serial | None:
        """On a thread that can be left behind, as a connection can take many seconds to fail."""
        outcome: queue.Queue[serial.Serial | Exception] = queue.Queue()

        def attempt() -> None:
            try:
                outcome.put(ports.connect(self.name, self._baud))
            except Exception as error:  # pyserial's URL handlers raise all sorts.
                outcome.put(error)

        threading.Thread(target=attempt, daemon=True).start()
        while not self._stop.is_set():
            with suppress(queue.Empty):
                port = outcome.get(timeout=ports.POLL_SECONDS)
                if not isinstance(port, Exception):
                    return port
                self._become("lost", ports.reason(port))
                break
        return None

    def _serve(self, port: serial.Serial) -> None:
        decoding = Decoder(self._checksum)
        replies: queue.Queue[Frame | None] = queue.Queue()
        self._replies = replies
        writer = threading.Thread(target=self._write, args=(port, replies), daemon=True)
        writer.start()
        self._become("connected")
        try:
            self._read(port, decoding)
        except ports.PORT_ERRORS as error:
            self._become("lost", ports.reason(error))
        finally:
            if part := decoding.cut():
                self._report(self, CutOff(part))
            self._replies = None
            # The writer closes the port, once it has sent what it can.
            replies.put(None)
            writer.join(timeout=0.1)

    def _read(self, port: serial.Serial, decoding: Decoder) -> None:
        heard = time.monotonic()
        while not self._stop.is_set():
            events: list[decoder.Event] = []
            if data := ports.read(port):
                heard = time.monotonic()
                self.monitor.read(data)
                events = decoding.feed(data)
            elif (patience := decoding.patience) and time.monotonic() - heard >= patience:
                events = decoding.pause()
            for event in events:
                self.monitor.received(event)
                self._report(self, event)

    def _write(self, port: serial.Serial, replies: "queue.Queue[Frame | None]") -> None:
        stuck = False
        while reply := replies.get():
            if stuck and self._replies is not replies:
                continue
            try:
                port.write(self._checksum.encode(reply))
            except ports.PORT_ERRORS:
                stuck = True
                self.monitor.unsent()
            else:
                stuck = False
                self.monitor.sent(reply)
        with suppress(*ports.PORT_ERRORS):
            if stuck:
                port.reset_output_buffer()  # Or closing waits for the device to read it.
        with suppress(*ports.PORT_ERRORS):
            port.close()

    def _become(self, state: str, problem: str = "") -> None:
        changed = state != self.monitor.state
        self.monitor.state, self.monitor.problem = state, problem
        if changed:
            self._report(self, StateChanged())
