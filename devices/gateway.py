"""Serving devices with no screen."""

import logging
import ssl
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from devices import decoder, line
from devices.decoder import Framed, Noise, SerialScan
from devices.frames import Checksum, Frame
from devices.line import Lines, SerialLine, StateChanged
from devices.listener import Door, HangUp, Limits, Listener
from devices.monitor import mask, shown
from devices.responder import Responder
from devices.sip2 import conversation
from devices.sip2.traffic import Recorder
from services import Site
from services.basics.text import counted, printable

log = logging.getLogger(__name__)
FRAMES_IDLE_SECONDS = 60.0


@dataclass(frozen=True)
class Ports:
    frames: tuple[str, int] | None
    sip2: tuple[str, int] | None
    tls: ssl.SSLContext | None
    limits: Limits
    # By default each protocol has its own.
    idle_seconds: float | None


class _FrameTalk:
    def __init__(
        self, checksum: Checksum, idle: float, handle: Callable[[decoder.Event], Frame | None]
    ) -> None:
        self._checksum, self._idle, self._handle = checksum, idle, handle
        self._decoder = decoder.Decoder(checksum)
        self._heard = self._served = time.monotonic()

    def take(self, data: bytes | None) -> Iterator[bytes]:
        now, events = time.monotonic(), []
        if data:
            self._heard, events = now, self._decoder.feed(data)
        elif data == b"" or now - self._heard >= (self._decoder.patience or float("inf")):
            events = self._decoder.pause()
        for event in events:
            if reply := self._handle(event):
                yield self._checksum.encode(reply)
            if isinstance(event, Framed) and event.is_sound:
                self._served = time.monotonic()
        # Idle means no frame, so that a trickle of noise cannot hold a connection.
        if now - self._served > self._idle:
            raise HangUp("idle")


class Gateway:
    """Each line and each connection has its own thread, so that none can hold up another."""

    def __init__(
        self, site: Site, on_fault: Callable[[Exception], object], lines: Lines, ports: Ports
    ) -> None:
        self._responder, self._recorder = Responder(site, on_fault), Recorder(site)
        self._sources: list[SerialLine | Listener | Recorder] = [*lines.made(self._on_line)]

        def frames(name: str) -> _FrameTalk:
            idle = ports.idle_seconds or FRAMES_IDLE_SECONDS
            return _FrameTalk(lines.checksum, idle, partial(self._handle, name))

        doors = [Door(ports.frames, frames, "for frames")] if ports.frames else []
        if ports.sip2:
            idle = ports.idle_seconds or conversation.IDLE_SECONDS
            begin = partial(conversation.Conversation, site, self._recorder, on_fault, idle)
            doors.append(
                Door(ports.sip2, begin, "for SIP2" + " over TLS" * bool(ports.tls), ports.tls)
            )
        if doors:
            self._sources += [Listener(doors, ports.limits), self._recorder]

    def run(self, stop: threading.Event) -> None:
        """Until `stop` is set. A frame that is being served is finished first."""
        threads = [threading.Thread(target=source.run) for source in self._sources]
        for thread in threads:
            thread.start()
        try:
            stop.wait()
        finally:
            for source in self._sources:
                source.stop()
            for thread in threads:
                thread.join()
        self._recorder.flush()
        log.info("stopped")

    def _on_line(self, source: SerialLine, event: line.Event) -> None:
        monitor = source.monitor
        if isinstance(event, StateChanged):
            log.info("%s %s", source.name, f"{monitor.state}: {monitor.problem}".rstrip(": "))
        elif isinstance(event, decoder.Event) and not source.stopping:
            if reply := self._handle(source.name, event):
                source.send(reply)
            elif isinstance(event, Noise) and monitor.hint:
                log.warning("%s %s", source.name, monitor.hint)

    def _handle(self, name: str, event: decoder.Event) -> Frame | None:
        if isinstance(event, SerialScan):
            log.warning(
                "%s scan %s not acted on: only a console takes scans", name, mask(event.text)
            )
        elif isinstance(event, Noise):
            log.warning("%s dropped %s of noise", name, counted(event.size, "byte"))
        elif isinstance(event, Framed) and (answer := self._responder.answer(name, event)):
            log.info("%s %s", name, printable(f"{shown(event)}: {answer.summary}"))
            return answer.reply
        return None
