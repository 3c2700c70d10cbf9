"""The installed `circdesk` command on a real pseudo-terminal (pty), with an emulated screen.

A pty has two ends. The child process uses one as its terminal or serial port. The test holds the
other, where it writes keys and reads what the child draws.
"""

import fcntl
import os
import re
import select
import struct
import subprocess
import sys
import termios
import threading
import time
import tty
from contextlib import contextmanager, suppress
from pathlib import Path

import pyte

COMMAND = os.environ.get("CIRCDESK_COMMAND") or str(Path(sys.executable).with_name("circdesk"))
# How many seconds to wait for anything before a test fails.
PATIENCE = 60

# What an xterm sends for each key.
F1 = "\x1bOP"
F2 = "\x1bOQ"
F3 = "\x1bOR"
F4 = "\x1bOS"
F5 = "\x1b[15~"
F6 = "\x1b[17~"
F7 = "\x1b[18~"
F8 = "\x1b[19~"
F9 = "\x1b[20~"
F10 = "\x1b[21~"
UP = "\x1b[A"
DOWN = "\x1b[B"
RIGHT = "\x1b[C"
LEFT = "\x1b[D"
PAGE_DOWN = "\x1b[6~"
ESC = "\x1b"

_BELL = b"\x07"
_BEFORE_CURSOR_MOVE = re.compile(rb"(?=\x1b\[[0-9]+;[0-9]+H)")
_SECONDS_BETWEEN_TYPED_KEYS = 0.08
# Gives the child its terminal as a login would, so that closing it hangs the child up.
_TAKE_TERMINAL_AND_RUN = (
    "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY); "
    "os.execvp(sys.argv[1], sys.argv[1:])"
)
_VARIABLES_NOT_INHERITED = (
    "NO_COLOR",
    "LC_ALL",
    "LC_CTYPE",
    "COLUMNS",
    "LINES",
    "CIRCDESK_DB",
    "PYTHONPATH",
    # An installed command starts from compiled code.
    "PYTHONDONTWRITEBYTECODE",
)


def ctrl(letter):
    """Return the character that a terminal sends for Ctrl and this letter."""
    return chr(ord(letter.upper()) - ord("@"))


def environment(**overrides):
    """Return the environment for a child: ours, without what would change how circdesk behaves."""
    inherited = {
        name: value for name, value in os.environ.items() if name not in _VARIABLES_NOT_INHERITED
    }
    return inherited | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | overrides


def run(*arguments, stdin="", cwd="/", **env):
    """Run a `circdesk` command to its end, with no terminal. Return the completed process."""
    return subprocess.run(
        [COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        cwd=cwd,
        env=environment(**env),
        timeout=PATIENCE,
    )


def until(condition, describe=lambda: ""):
    """Wait until `condition()` gives a true value, and return that value.

    If it never does, the test fails with the text that `describe()` gives.
    """
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting.\n{describe()}"
        time.sleep(0.02)
    return result


def _write_all(fd, data):
    """Write all of some text or bytes, though a pty may take only a part at a time."""
    unwritten = data.encode() if isinstance(data, str) else data
    while unwritten:
        bytes_written = os.write(fd, unwritten)
        unwritten = unwritten[bytes_written:]


def _line_text(screen, row):
    """Return one line of an emulated screen.

    pyte's own `display` measures every letter, which would be most of a test's work.
    """
    cells = screen.buffer[row]
    return "".join([cells[column].data for column in range(screen.columns)])


class Terminal:
    """A command running on an 80x24 terminal. Leaving the `with` block kills it.

    `output` holds every byte that it has written, and `text` is what its screen shows now.
    Other keyword arguments are added to its environment.
    """

    def __init__(self, *arguments, command=COMMAND, cwd="/", **env):
        self.fd, child_fd = os.openpty()
        self.output = bytearray()
        self.screen = pyte.Screen(80, 24)
        self._emulator = pyte.ByteStream(self.screen)
        self._bytes_emulated = 0
        self._text = ""
        self.resize(80, 24)

        command_line = [command, *map(str, arguments)]
        self.process = self.spawn(child_fd, command_line, cwd, environment(**env))
        self._child_path = os.ttyname(child_fd)
        os.close(child_fd)

        self._is_open = True
        self._reader = threading.Thread(target=self._read_output, daemon=True)
        self._reader.start()

    def spawn(self, child_fd, command, cwd, env):
        """Start the command on the child's end of the pty, and return its process."""
        return subprocess.Popen(
            [sys.executable, "-S", "-c", _TAKE_TERMINAL_AND_RUN, *command],
            cwd=cwd,
            env=env,
            start_new_session=True,
            stdin=child_fd,
            stdout=child_fd,
            stderr=child_fd,
        )

    def _read_output(self):
        # Reading a pty raises OSError once the child has gone.
        with suppress(OSError):
            while self._is_open:
                readable, _, _ = select.select([self.fd], [], [], 0.05)
                if readable:
                    self.heard(os.read(self.fd, 65536))

    def heard(self, data):
        """Keep bytes that the command has written. This is called on the reader's thread."""
        self.output += data

    @property
    def text(self):
        """What the screen shows now."""
        return self.text_to(len(self.output))

    def text_to(self, end):
        """Return the screen once the first `end` bytes are drawn. It cannot go backwards."""
        new_output = bytes(self.output[self._bytes_emulated : end])
        if new_output:
            self._bytes_emulated += len(new_output)
            self._emulator.feed(new_output)
            lines = [_line_text(self.screen, row).rstrip() for row in range(self.screen.lines)]
            self._text = "\n".join(lines)
        return self._text

    def send(self, data):
        """Send text or bytes all at once, as a keyboard wand does."""
        _write_all(self.fd, data)

    def type_by_hand(self, text):
        """Send one key at a time, no faster than a person types."""
        for key in text:
            self.send(key)
            time.sleep(_SECONDS_BETWEEN_TYPED_KEYS)

    def wait_for(self, *phrases):
        """Wait until all these phrases are on the screen."""
        until(
            lambda: all(phrase in self.text for phrase in phrases),
            describe=lambda: f"{phrases}\n{self.text}",
        )

    def rows(self, tag):
        """Return the codes on the screen beside a tag of the scan log, such as "OUT"."""
        return re.findall(rf"\b{tag} +(\S+)", self.text)

    def ever_shown(self, pattern):
        """Return the set of all that has matched this pattern on the screen, at any time.

        Only the cells that change are sent, so the output is replayed and not simply searched.
        """
        screen = pyte.Screen(self.screen.columns, self.screen.lines)
        emulator = pyte.ByteStream(screen)
        matches = set()
        # Each piece draws on one line. The last is left out, as it may have been cut off.
        *whole_pieces, _last_piece = _BEFORE_CURSOR_MOVE.split(bytes(self.output))
        for piece in whole_pieces:
            emulator.feed(piece)
            matches.update(re.findall(pattern, _line_text(screen, screen.cursor.y)))
        return matches

    def wait_for_row(self, tag, code):
        """Wait until the scan log shows this code beside this tag."""
        until(lambda: code in self.rows(tag), describe=lambda: f"{tag} {code}\n{self.text}")

    @property
    def bells(self):
        """How many times the bell has rung."""
        return self.output.count(_BELL)

    def sign_in(self, login, password):
        """Sign in, and wait until the desk is ready for a scan."""
        self.wait_for("Sign in")
        self.send(f"{login}\r{password}\r")
        self.wait_for("Scan a card")

    def resize(self, columns, rows):
        """Change the terminal's size, as dragging its window would."""
        window_size = struct.pack("HHHH", rows, columns, 0, 0)
        fcntl.ioctl(self.fd, termios.TIOCSWINSZ, window_size)
        self.screen.resize(rows, columns)

    @contextmanager
    def stalled(self):
        """Block every write by the command, as a line that has stopped does."""
        child_fd = os.open(self._child_path, os.O_RDWR | os.O_NOCTTY)
        termios.tcflow(child_fd, termios.TCOOFF)
        try:
            yield
        finally:
            termios.tcflow(child_fd, termios.TCOON)
            os.close(child_fd)

    def hang_up(self):
        """Close the terminal under the command, as a dropped SSH connection does."""
        if self._is_open:
            self._is_open = False
            self._reader.join()
            os.close(self.fd)

    def exit_status(self):
        """Wait for the command to end, and return its exit status."""
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()


class Cable:
    """A device's end of a serial line, which circdesk opens at `path`.

    The path is a link to a pty. So, like a udev link, it is the same each time it is plugged in.
    """

    def __init__(self, path):
        self.path = path
        self.plug_in()

    def plug_in(self):
        """Make a new line appear at the path."""
        self.fd, self._port_fd = os.openpty()
        tty.setraw(self._port_fd)
        self.path.symlink_to(os.ttyname(self._port_fd))

    def unplug(self):
        """Close the line and remove its path, if it is plugged in."""
        if self.path.is_symlink():
            self.path.unlink()
            os.close(self._port_fd)
            os.close(self.fd)

    def send(self, data):
        """Send text or bytes to circdesk."""
        _write_all(self.fd, data)

    def recv(self, _size=4096):
        """Wait for bytes from circdesk. The size is accepted so that this can replace a socket."""
        readable, _, _ = select.select([self.fd], [], [], PATIENCE)
        assert readable, "No reply"
        return os.read(self.fd, 4096)
