"""The installed command, on a real pty, with an emulator for its screen."""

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
F1, F2, F3, F4, F5, F6, F7, F8, F9, F10 = (
    *(f"\x1bO{letter}" for letter in "PQRS"),
    *(f"\x1b[{number}~" for number in (15, 17, 18, 19, 20, 21)),
)
UP, DOWN, RIGHT, LEFT, ESC = "\x1b[A", "\x1b[B", "\x1b[C", "\x1b[D", "\x1b"
PATIENCE = 60
# Gives the child its terminal as a login would, so that closing it hangs the child up.
_WITH_TERMINAL = (
    "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY); "
    "os.execvp(sys.argv[1], sys.argv[1:])"
)


def ctrl(letter):
    return chr(ord(letter.upper()) - 64)


def environment(**more):
    dropped = ("NO_COLOR", "LC_ALL", "LC_CTYPE", "COLUMNS", "LINES", "CIRCDESK_DB", "PYTHONPATH")
    dropped += ("PYTHONDONTWRITEBYTECODE",)  # An installed command starts from compiled code.
    kept = {name: value for name, value in os.environ.items() if name not in dropped}
    return kept | {"TERM": "xterm-256color", "LANG": "C.UTF-8"} | more


def run(*arguments, stdin="", cwd="/", **env):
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
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Gave up waiting.\n{describe()}"
        time.sleep(0.02)
    return found


class Terminal:
    def __init__(self, *arguments, command=COMMAND, cwd="/", **env):
        self.fd, theirs = os.openpty()
        self.output = bytearray()
        self.screen = pyte.Screen(80, 24)
        self._stream, self._fed, self._text = pyte.ByteStream(self.screen), 0, ""
        self.resize(80, 24)
        self.process = self.spawn(theirs, [command, *map(str, arguments)], cwd, environment(**env))
        self._theirs = os.ttyname(theirs)
        os.close(theirs)
        self._open = True
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def spawn(self, theirs, command, cwd, env):
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), theirs)
        command = [sys.executable, "-S", "-c", _WITH_TERMINAL, *command]
        return subprocess.Popen(command, cwd=cwd, env=env, start_new_session=True, **streams)

    def _read(self):
        with suppress(OSError):
            while self._open:
                if select.select([self.fd], [], [], 0.05)[0]:
                    self.heard(os.read(self.fd, 65536))

    def heard(self, data):
        self.output += data

    @property
    def text(self):
        return self.text_to(len(self.output))

    def text_to(self, end):
        """The screen once this much of the output has been drawn."""
        if fresh := bytes(self.output[self._fed : end]):
            self._fed += len(fresh)
            self._stream.feed(fresh)
            # Not by `display`, which measures every letter and would be most of a test's work.
            lines, columns = self.screen.buffer, range(self.screen.columns)
            self._text = "\n".join(
                "".join([lines[y][x].data for x in columns]).rstrip()
                for y in range(self.screen.lines)
            )
        return self._text

    def send(self, data):
        data = data.encode() if isinstance(data, str) else data
        while data:
            data = data[os.write(self.fd, data) :]

    def type_by_hand(self, text):
        """Send one key at a time, no faster than a person types."""
        for key in text:
            self.send(key)
            time.sleep(0.08)

    def wait_for(self, *wanted):
        until(lambda: all(each in self.text for each in wanted), lambda: f"{wanted}\n{self.text}")

    def rows(self, tag):
        """The codes on the screen beside this tag."""
        return re.findall(rf"\b{tag} +(\S+)", self.text)

    def ever_shown(self, pattern):
        """What matched at any time, though only the cells that changed were sent."""
        screen, found = pyte.Screen(self.screen.columns, self.screen.lines), set()
        stream = pyte.ByteStream(screen)
        # A line at a time, each drawn to its end. The last may have been cut off.
        for piece in re.split(rb"(?=\x1b\[[0-9]+;[0-9]+H)", bytes(self.output))[:-1]:
            stream.feed(piece)
            line = screen.buffer[screen.cursor.y]
            found.update(re.findall(pattern, "".join(line[x].data for x in range(screen.columns))))
        return found

    def wait_for_row(self, tag, code):
        until(lambda: code in self.rows(tag), lambda: f"{tag} {code}\n{self.text}")

    @property
    def bells(self):
        return self.output.count(b"\x07")

    def sign_in(self, login, password):
        self.wait_for("Sign in")
        self.send(f"{login}\r{password}\r")
        self.wait_for("Scan a card")

    def resize(self, columns, rows):
        fcntl.ioctl(self.fd, termios.TIOCSWINSZ, struct.pack("HHHH", rows, columns, 0, 0))
        self.screen.resize(rows, columns)

    @contextmanager
    def stalled(self):
        """Every write to it blocks, as on a line that has stopped."""
        theirs = os.open(self._theirs, os.O_RDWR | os.O_NOCTTY)
        termios.tcflow(theirs, termios.TCOOFF)
        try:
            yield
        finally:
            termios.tcflow(theirs, termios.TCOON)
            os.close(theirs)

    def hang_up(self):
        if self._open:
            self._open = False
            self._reader.join()
            os.close(self.fd)

    def exit_status(self):
        return self.process.wait(PATIENCE)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.hang_up()


class Cable:
    """A serial line: a pty behind a name that stays, as a udev link does, when it is unplugged."""

    def __init__(self, path):
        self.path = path
        self.plug_in()

    def plug_in(self):
        self.fd, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        self.path.symlink_to(os.ttyname(self._theirs))

    def unplug(self):
        if self.path.is_symlink():
            self.path.unlink()
            os.close(self._theirs)
            os.close(self.fd)

    def send(self, data):
        data = data.encode() if isinstance(data, str) else data
        while data:
            data = data[os.write(self.fd, data) :]

    def recv(self, _size=4096):
        assert select.select([self.fd], [], [], PATIENCE)[0], "No reply"
        return os.read(self.fd, 4096)
