"""Textual's terminal driver: input that keeps scans whole, and output that never blocks."""

import os
import queue
import select
import shutil
import signal
import threading
from contextlib import suppress
from enum import Enum, auto
from types import FrameType
from typing import Any

import textual
from textual.drivers.linux_driver import LinuxDriver
from textual.message import Message

from services import DeskError
from tui.terminal import capabilities
from tui.terminal.cells import CellGrid
from tui.terminal.keyboard_reader import InputBatch, KeyboardReader

# No wait for keys lasts longer than this, so that a silence or the app's exit is soon noticed.
_POLL_SECONDS = 0.05
_MOST_BYTES_IN_A_READ = 65536
# A terminal that has stalled delays quitting by no more than this.
_LAST_OUTPUT_SECONDS = 0.3
# Textual draws on standard error.
_TERMINAL_OUTPUT = 2


class _SenderTask(Enum):
    """What the thread that writes to the terminal is woken for."""

    DRAW = auto()
    DRAW_AT_NEW_SIZE = auto()
    DRAW_AND_STOP = auto()


class KeysArrived(Message):
    """Carries everything that came in one read, so that a scan is one message and not fifteen."""

    def __init__(self, read: InputBatch) -> None:
        super().__init__()
        self.read = read


class HungUp(Message):
    """Tells the app that the terminal has gone, as when an SSH connection drops."""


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
    """Textual's driver, with our own reading of keys, and a thread that sends only what changed."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        self._cells = CellGrid(capabilities.describe_display(os.environ))
        self._cells_lock = threading.Lock()
        # Unlike an Event, a SimpleQueue is safe to use in a signal handler.
        self._sender_tasks: queue.SimpleQueue[_SenderTask] = queue.SimpleQueue()
        self._sender = threading.Thread(target=self._run_sender, daemon=True)
        self._sender.start()

    def write(self, data: str) -> None:
        """Take Textual's output, and leave the sending of it to the sender thread.

        It never waits for the terminal, as a stalled or dead connection must not stop scans from
        being served.
        """
        with self._cells_lock:
            self._cells.write(data)
        # Any task that is already waiting will draw this too.
        if self._sender_tasks.empty():
            self._sender_tasks.put(_SenderTask.DRAW)

    def start_application_mode(self) -> None:
        """Take over the terminal, and have it drawn afresh now and whenever it is resized."""
        super().start_application_mode()  # type: ignore[no-untyped-call]
        self._start_afresh()
        textual_handler = signal.getsignal(signal.SIGWINCH)

        def on_resize(signal_number: int, frame: FrameType | None) -> None:
            self._sender_tasks.put(_SenderTask.DRAW_AT_NEW_SIZE)
            if callable(textual_handler):
                textual_handler(signal_number, frame)

        signal.signal(signal.SIGWINCH, on_resize)

    def close(self) -> None:
        """Give the sender a moment to send the last output, which restores the terminal."""
        super().close()
        self._sender_tasks.put(_SenderTask.DRAW_AND_STOP)
        self._sender.join(timeout=_LAST_OUTPUT_SECONDS)

    def run_input_thread(self) -> None:
        """Read the keyboard and post what arrives, until the app exits or the terminal hangs up."""
        reader = KeyboardReader(os.environ)
        silent_seconds = 0.0
        while not self.exit_event.is_set():
            readable, _, _ = select.select([self.fileno], [], [], _POLL_SECONDS)
            if readable:
                data = self._read_bytes()
                if not data:
                    self.process_message(HungUp())
                    return
                silent_seconds = 0.0
                read = reader.feed(data)
            else:
                silent_seconds += _POLL_SECONDS
                read = reader.after_silence(silent_seconds)
            if read.inputs:
                # This is quicker than the driver's own way, which makes a task for each message.
                self._app.post_message(KeysArrived(read))

    def _read_bytes(self) -> bytes:
        """Return the bytes that are waiting, or none if the terminal has gone."""
        try:
            return os.read(self.fileno, _MOST_BYTES_IN_A_READ)
        except OSError:
            return b""

    def _start_afresh(self) -> None:
        with self._cells_lock:
            # Textual measures the terminal in this way too, so the two agree.
            size = shutil.get_terminal_size()
            self._cells.start_afresh(width=size.columns, height=size.lines)

    def _run_sender(self) -> None:
        """Send the terminal whatever has changed, each time that a task arrives."""
        while True:
            task = self._sender_tasks.get()
            if task is _SenderTask.DRAW_AT_NEW_SIZE:
                self._start_afresh()
            with self._cells_lock:
                data = self._cells.changes().encode(errors="replace")
            _send_to_terminal(data)
            if task is _SenderTask.DRAW_AND_STOP:
                return


def _send_to_terminal(data: bytes) -> None:
    """Write all the bytes, however long that takes. If the terminal has gone, they are dropped."""
    with suppress(OSError):
        while data:
            select.select([], [_TERMINAL_OUTPUT], [])
            written_count = os.write(_TERMINAL_OUTPUT, data)
            data = data[written_count:]
