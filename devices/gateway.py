"""Serves stations and SIP2 machines with no screen. This is what `circdesk serve` runs.

Both are self-service machines. A station's messages are the frames of `devices.frames`, and come by
a serial line or by TCP. SIP2 is the standard protocol of library kiosks, and comes only by TCP.
"""

import logging
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from devices import decoder, line
from devices.decoder import Noise, ReceivedFrame, SerialScan
from devices.frames import Checksum, Frame
from devices.line import LineSettings, SerialLine, StateChanged
from devices.listener import ConnectionLimits, Endpoint, HangUp, Listener
from devices.monitor import describe_request, mask
from devices.responder import Responder
from devices.sip2 import conversation
from devices.sip2.traffic import Recorder
from services import Site
from services.basics.text import counted, printable

log = logging.getLogger(__name__)

# By default, a station's TCP connection is closed after this long without a good frame.
FRAMES_IDLE_SECONDS = 60.0


@dataclass(frozen=True)
class TcpSettings:
    """The settings of the TCP ports that a gateway listens on."""

    # The host and port for each protocol, or None if it is not served.
    frames: tuple[str, int] | None
    sip2: tuple[str, int] | None
    # It is used for SIP2 only.
    tls: ssl.SSLContext | None
    limits: ConnectionLimits
    # A connection that is idle for this long is closed. With None, each protocol has its own time.
    idle_seconds: float | None


class _FrameConnection:
    """Handles one TCP connection from a station that sends frames."""

    def __init__(
        self,
        name: str,
        checksum: Checksum,
        idle_seconds: float,
        reply_to: Callable[[str, decoder.Event], Frame | None],
    ) -> None:
        self._name = name
        self._checksum = checksum
        self._idle_seconds = idle_seconds
        self._reply_to = reply_to
        self._decoder = decoder.Decoder(checksum)
        self._last_byte_at = time.monotonic()
        self._last_good_frame_at = self._last_byte_at

    def take(self, data: bytes | None) -> Iterator[bytes]:
        """Yield the reply to each frame that is now complete. See `ConnectionHandler`."""
        now = time.monotonic()
        has_far_end_finished = data == b""
        events = []
        if data:
            self._last_byte_at = now
            events = self._decoder.feed(data)
        elif has_far_end_finished or self._decoder.has_waited_enough(now - self._last_byte_at):
            events = self._decoder.pause()
        for event in events:
            if reply := self._reply_to(self._name, event):
                yield self._checksum.encode(reply)
            if isinstance(event, ReceivedFrame) and event.has_right_checksum:
                self._last_good_frame_at = time.monotonic()
        # Only a good frame counts, so that a trickle of noise cannot hold a connection.
        if now - self._last_good_frame_at > self._idle_seconds:
            raise HangUp("idle")


class Gateway:
    """Answers the devices on some serial lines and TCP ports, and logs what they do.

    Each line and each connection has its own thread, so that none can hold up another.
    """

    def __init__(
        self,
        site: Site,
        on_fault: Callable[[Exception], object],
        lines: LineSettings,
        ports: TcpSettings,
    ) -> None:
        """Open the TCP ports. `on_fault` is told of any unexpected error in serving a request."""
        self._site = site
        self._on_fault = on_fault
        self._checksum = lines.checksum
        self._ports = ports
        self._responder = Responder(site, on_fault)
        self._recorder = Recorder(site)
        # Each of these is run on a thread of its own.
        self._workers: list[SerialLine | Listener | Recorder] = [
            *lines.create_lines(self._on_line_event)
        ]
        if endpoints := self._endpoints():
            self._workers += [Listener(endpoints, ports.limits), self._recorder]

    def run(self, stop: threading.Event) -> None:
        """Serve until `stop` is set. A request that is being served is finished first."""
        threads = [threading.Thread(target=worker.run) for worker in self._workers]
        for thread in threads:
            thread.start()
        try:
            stop.wait()
        finally:
            for worker in self._workers:
                worker.stop()
            for thread in threads:
                thread.join()
        self._recorder.flush()
        log.info("stopped")

    def _endpoints(self) -> list[Endpoint]:
        ports = self._ports
        endpoints = []
        if ports.frames:
            endpoints.append(Endpoint(ports.frames, self._make_frame_handler, "for frames"))
        if ports.sip2:
            purpose = "for SIP2 over TLS" if ports.tls else "for SIP2"
            endpoints.append(Endpoint(ports.sip2, self._make_sip2_handler, purpose, ports.tls))
        return endpoints

    def _make_frame_handler(self, name: str) -> _FrameConnection:
        idle_seconds = self._ports.idle_seconds or FRAMES_IDLE_SECONDS
        return _FrameConnection(name, self._checksum, idle_seconds, self._reply_to)

    def _make_sip2_handler(self, name: str) -> conversation.Conversation:
        return conversation.Conversation(
            site=self._site,
            recorder=self._recorder,
            on_fault=self._on_fault,
            idle_seconds=self._ports.idle_seconds or conversation.IDLE_SECONDS,
            name=name,
        )

    def _on_line_event(self, serial_line: SerialLine, event: line.Event) -> None:
        """Log or answer what a serial line reports. It is called on that line's thread."""
        monitor = serial_line.monitor
        if isinstance(event, StateChanged):
            state = f"{monitor.state}: {monitor.problem}".rstrip(": ")
            log.info("%s %s", serial_line.name, state)
        elif isinstance(event, decoder.Event) and not serial_line.stopping:
            if reply := self._reply_to(serial_line.name, event):
                serial_line.send(reply)
            elif isinstance(event, Noise) and monitor.hint:
                log.warning("%s %s", serial_line.name, monitor.hint)

    def _reply_to(self, name: str, event: decoder.Event) -> Frame | None:
        """Log what came from the line or connection of this name, and return the reply, if any."""
        if isinstance(event, SerialScan):
            masked_code = mask(event.text)
            log.warning("%s scan %s not acted on: only a console takes scans", name, masked_code)
            return None
        if isinstance(event, Noise):
            log.warning("%s dropped %s of noise", name, counted(event.size, "byte"))
            return None
        answer = self._responder.answer(name, event)
        if answer is None:
            return None
        log.info("%s %s", name, printable(f"{describe_request(event)}: {answer.summary}"))
        return answer.reply
