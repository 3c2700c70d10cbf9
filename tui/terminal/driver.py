"""Textual's terminal driver: input that keeps scans whole, and output that never blocks."""

import os
import queue
import select
import shutil
import signal
import threading
from contextlib import suppress
from types import FrameType
from typing import Any

import textual
from textual.drivers.linux_driver import LinuxDriver
from textual.message import Message

from services import DeskError
from tui.terminal import capabilities
from tui.terminal.cells import Cells
from tui.terminal.keyboard_reader import KeyboardReader, Read

_POLL_SECONDS = 0.05
_DRAW, _RESIZED, _STOP = range(3)


class KeysArrived(Message):
    """Everything that came in one read, so that a scan is one message and not fifteen."""

    def __init__(self, read: Read) -> None:
        super().__init__()
        self.read = read


class HungUp(Message):
    pass


def require_input_hook() -> None:
    """Refuse to start on a Textual that would never call `DeskDriver.run_input_thread`.

    Textual does not document that method. If it were renamed, Textual's own reading of keys would
    take over with no error, and scans could be lost.
    """
    if not hasattr(LinuxDriver, "run_input_thread"):
        raise DeskError(
            f"circdesk cannot read the keyboard with Textual {textual.__version__}. "
            "Install the version of Textual that is named in circdesk's constraints.txt."
        )


class DeskDriver(LinuxDriver):
    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._cells = Cells(capabilities.display(os.environ))
        self._cells_lock = threading.Lock()
        # Unlike an Event, it is safe to use in a signal handler.
        self._to_do: queue.SimpleQueue[int] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()

    def write(self, data: str) -> None:
        """A stalled or dead connection must not stop scans from being served."""
        with self._cells_lock:
            self._cells.write(data)
        if self._to_do.empty():
            self._to_do.put(_DRAW)

    def start_application_mode(self) -> None:
        super().start_application_mode()  # type: ignore[no-untyped-call]
        self._start_afresh()
        textuals = signal.getsignal(signal.SIGWINCH)

        def resized(number: int, frame: FrameType | None) -> None:
            self._to_do.put(_RESIZED)
            if callable(textuals):
                textuals(number, frame)

        signal.signal(signal.SIGWINCH, resized)

    def close(self) -> None:
        super().close()
        self._to_do.put(_STOP)
        self._sender.join(timeout=0.3)

    def run_input_thread(self) -> None:
        reader, silent = KeyboardReader(os.environ), 0.0
        while not self.exit_event.is_set():
            if select.select([self.fileno], [], [], _POLL_SECONDS)[0]:
                data = b""
                with suppress(OSError):
                    data = os.read(self.fileno, 65536)
                if not data:
                    self.process_message(HungUp())
                    return
                read, silent = reader.feed(data), 0.0
            else:
                silent += _POLL_SECONDS
                read = reader.silence(silent)
            if read.inputs:
                self._app.post_message(
                    KeysArrived(read)
                )  # The driver's own way makes a task for it.

    def _start_afresh(self) -> None:
        with self._cells_lock:
            self._cells.start_afresh(*shutil.get_terminal_size())  # As Textual measures it.

    def _send(self) -> None:
        task = _DRAW
        while task != _STOP:
            if (task := self._to_do.get()) == _RESIZED:
                self._start_afresh()
            with self._cells_lock:
                data = self._cells.changes().encode(errors="replace")
            with suppress(OSError):
                while data:
                    select.select([], [2], [])
                    data = data[os.write(2, data) :]
