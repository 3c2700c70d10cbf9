"""Noticing that a SQLite file is no longer the one that was opened, and harming neither file.

A desk is any program that has the database open. Suppose that somebody moves the database, or
copies a backup over it, while there are desks. SQLite itself would go on writing to the file that
has gone, or would play its write-ahead log into whatever now has the name, and so damage that.

- A file that was moved, deleted or replaced is told by its inode.
- A file that was copied over keeps its inode, so it is told by its *mark*. That is a random number
  in the file's header, which the first desk to open the file draws afresh.
- The `.desks` file holds a *note* of the marks and inodes that the log belongs to, so that a desk
  that starts later can tell too. Every connected desk also holds a shared lock on that file.
- A lock on the `.opening` file is the *gate*, through which desks arrive and leave one at a time.
"""

import fcntl
import json
import os
import secrets
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from models.errors import StorageError
from models.sqlite_probe import peek

# The files that are watched, by what follows the database's name. The database itself is first.
_SUFFIXES = ("", "-wal", "-shm", ".desks", ".lock")
_ADVICE = "Close every desk and `circdesk serve`, then start again."
# File times move in ticks of up to 10 ms, so a second change this soon may leave them as they were.
_FILE_TIME_TICK_NS = 15_000_000
_GATE_WAIT_SECONDS = 10
_GATE_POLL_SECONDS = 0.002
# A note is padded to this length, so that one write covers all of the last note.
_NOTE_LENGTH = 200
# A mark is kept as SQLite's `user_version`, which is a signed 32-bit number. A backup has 0.
_LARGEST_MARK = 2**31 - 1
_MARK_OF_UNREADABLE_FILE = -1


class _Note(NamedTuple):
    """What the `.desks` file says of the database that the present log belongs to."""

    marks: list[int]
    inodes: list[int | None]


class FileMonitor:
    """One desk's watch over the database's files, from `start` until `stop`."""

    def __init__(self, path: Path, connect: Callable[[], sqlite3.Connection]) -> None:
        self._path = path
        self._connect = connect
        self._file_names = [f"{path}{suffix}" for suffix in _SUFFIXES]
        self._open_files = ExitStack()
        # The inode that each watched file had at the start. It is empty while nothing is watched.
        self._inodes: list[int | None] = []
        # The marks that the file may have. A new mark can still be in the log while the file
        # itself has the old one, so both are kept.
        self._marks: list[int] = []
        # The file's size and change time when its mark was last found to be right.
        self._last_verified: tuple[int, int] | None = None
        # Why the database can no longer be used, or empty if it can. Once set it stays set,
        # because the files that this desk has open may be gone.
        self.why_lost = ""

    def clear_stale_log(self) -> None:
        """Move the log aside if it belongs to a file that has since been replaced.

        Call this before the database is first read, or SQLite would take that log for its own.
        """
        is_watching = bool(self._inodes)
        if is_watching or not self._path.is_file() or self._read_note() is None:
            return
        with (
            ExitStack() as open_files,
            suppress(PermissionError),  # Reading the database will then give a better message.
            _holding_gate(self._open(open_files, ".opening")),
        ):
            self._arrive(self._open(open_files, ".desks"))

    def start(self) -> None:
        """Count as a connected desk, and remember which files the database now has."""
        with ExitStack() as open_files:
            try:
                self._gate = self._open(open_files, ".opening")
                self._desks = self._open(open_files, ".desks")
                # This is kept open only so that no new file can be given its inode.
                self._open(open_files, ".lock")
            except OSError:
                return  # Where these cannot be made, SQLite gives the better message.
            with _holding_gate(self._gate):
                is_first_desk = self._arrive(self._desks)
                fcntl.flock(self._desks, fcntl.LOCK_SH)
                # These two stay with the file, whatever becomes of its name. `stop` needs them.
                self._reader = open_files.enter_context(closing(peek(self._path)))
                self._writer = open_files.enter_context(closing(self._connect()))
                if is_first_desk:
                    self._draw_new_mark()
                self._marks = [_read_mark(self._reader), self._mark_on_disk()]
                self._inodes = self._present_inodes()
                self._write_note()
            self._open_files = open_files.pop_all()

    def check(self) -> None:
        """Raise StorageError if any of the files has been moved, deleted or overwritten."""
        if self._inodes and not self.why_lost:
            change = self._describe_change()
            if change:
                self.why_lost = f"{change} while in use. {_ADVICE}"
        if self.why_lost:
            raise StorageError(self.why_lost)

    def stop(self, close_others: Callable[[], None]) -> None:
        """Stop watching, and close every connection in an order that damages no file.

        `close_others` closes the desk's connections other than the monitor's own two.
        """
        if not self._inodes:
            close_others()
            return
        with self._open_files, _holding_gate(self._gate):
            with suppress(StorageError, sqlite3.Error, OSError):
                self.check()
            # The last connection to close plays the log into the file, unless it is read-only.
            # So the writer closes last if all is well, and the reader if the file has been lost.
            if self.why_lost:
                with suppress(sqlite3.Error, OSError):
                    self._rescue_log()
            else:
                self._reader.close()
            close_others()
            self._writer.close()
            self._reader.close()
            # With no log and no other desk, there is nothing left for the note to describe.
            if not self._file("-wal").exists() and _try_to_lock_alone(self._desks):
                os.ftruncate(self._desks, 0)
            fcntl.flock(self._desks, fcntl.LOCK_UN)
            self._inodes = []

    def _describe_change(self) -> str:
        """Say what has happened to the files since `start`, or return "" if nothing has."""
        stats = [_stat(name) for name in self._file_names]
        for suffix, first_inode, stat in zip(_SUFFIXES, self._inodes, stats, strict=True):
            inode = stat.st_ino if stat else None
            if inode != first_inode:
                what = (
                    f"The database's file {self._file(suffix).name}" if suffix else "The database"
                )
                fate = "replaced" if stat else "deleted or moved"
                return f"{what} was {fate}"
        database_stat = stats[0] or self._path.stat()
        if self._is_overwritten(database_stat):
            return "The database was overwritten"
        return ""

    def _is_overwritten(self, stat: os.stat_result) -> bool:
        """Return whether the file has a mark that is not ours.

        This is on the path of a scan, so the mark is read only if the file has been written to.
        """
        size_and_time = (stat.st_size, stat.st_ctime_ns)
        if size_and_time == self._last_verified:
            return False
        # The size and time can stand in for the mark only once the file's time is a tick old.
        would_show_next_change = abs(time.time_ns() - stat.st_ctime_ns) > _FILE_TIME_TICK_NS
        if self._mark_on_disk() not in self._marks:
            return True
        self._last_verified = size_and_time if would_show_next_change else None
        return False

    def _rescue_log(self) -> None:
        """Play the log into its own file, wherever that is now, or else move it out of the way."""
        inodes = self._present_inodes()
        was_moved_or_replaced = inodes[0] != self._inodes[0]
        if was_moved_or_replaced or self._mark_on_disk() in self._marks:
            # The writer still has the original file open, with its original content.
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        elif inodes == self._inodes:
            # The file was overwritten, and the log beside it is still that of the old content.
            self._set_log_aside()

    def _arrive(self, desks: int) -> bool:
        """Lock the `.desks` file, check its note, and return whether this is the only desk.

        If the note is about some other file, the first desk sets that file's log aside. A later
        desk raises StorageError, because the desks before it still have the other file open.
        """
        is_first_desk = _try_to_lock_alone(desks)
        if not is_first_desk:
            fcntl.flock(desks, fcntl.LOCK_SH)  # This waits for a restore to end.
        note = self._read_note()
        if note is None:
            return is_first_desk
        has_noted_mark = self._mark_on_disk() in note.marks
        if is_first_desk:
            if not has_noted_mark:
                self._set_log_aside()
                os.ftruncate(desks, 0)
        elif not has_noted_mark or note.inodes != self._present_inodes():
            raise StorageError(f"{self._path} was replaced or lost a file while in use. {_ADVICE}")
        return is_first_desk

    def _draw_new_mark(self) -> None:
        """Give the file a new random mark, so that it differs from every earlier copy of itself."""
        # A database that is full or locked can still be read, under the mark that it has.
        with suppress(sqlite3.Error, OSError):
            # The old note is removed first. If a crash left it beside the new mark, the next desk
            # would take the file's own log for another file's, and set it aside.
            os.ftruncate(self._desks, 0)
            os.fsync(self._desks)
            new_mark = secrets.randbelow(_LARGEST_MARK) + 1
            self._writer.execute("PRAGMA busy_timeout = 0")  # Do not wait if it is locked.
            self._writer.execute(f"PRAGMA user_version = {new_mark}")
            # This moves the mark from the log into the file, where `_mark_on_disk` reads it.
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        # The checkpoint in `_rescue_log` may wait a second for other connections.
        self._writer.execute("PRAGMA busy_timeout = 1000")

    def _mark_on_disk(self) -> int:
        """Return the mark in whatever file now has the database's name, ignoring the log.

        It is read through SQLite, because closing a handle of our own would drop SQLite's locks.
        """
        try:
            with closing(peek(self._path, without_log=True)) as connection:
                # Without this, a file that is growing in a checkpoint would be called damaged.
                connection.execute("PRAGMA writable_schema = ON")
                return _read_mark(connection)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise
            return _MARK_OF_UNREADABLE_FILE

    def _set_log_aside(self) -> None:
        """Rename the log, so that SQLite does not play it into the wrong file and it is kept."""
        log = self._file("-wal")
        with suppress(FileNotFoundError):
            if log.stat().st_size > 0:
                timestamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
                log.rename(self._file(f".stale-{timestamp}.log"))
        self._file("-shm").unlink(missing_ok=True)

    def _read_note(self) -> _Note | None:
        """Return the note in the `.desks` file, or None if there is none that can be read."""
        try:
            marks, inodes = json.loads(self._file(".desks").read_bytes())
        except (OSError, ValueError):
            return None
        return _Note(marks, inodes)

    def _write_note(self) -> None:
        note = json.dumps(_Note(self._marks, self._inodes))
        # A full disk must not stop a desk from opening the site to read it.
        with suppress(OSError):
            os.pwrite(self._desks, note.ljust(_NOTE_LENGTH).encode(), 0)

    def _present_inodes(self) -> list[int | None]:
        """Return the inode of each watched file, with None for one that is not there."""
        stats = [_stat(name) for name in self._file_names]
        return [stat.st_ino if stat else None for stat in stats]

    def _file(self, suffix: str) -> Path:
        return Path(f"{self._path}{suffix}")

    def _open(self, open_files: ExitStack, suffix: str) -> int:
        """Open or make a file beside the database. It is closed along with `open_files`."""
        handle = os.open(self._file(suffix), os.O_RDWR | os.O_CREAT, 0o600)
        open_files.callback(os.close, handle)
        return handle


def _read_mark(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchall()[0][0])


def _stat(name: str) -> os.stat_result | None:
    try:
        return os.stat(name)  # noqa: PTH116  (pathlib is slower, and this is on the path of a scan)
    except (FileNotFoundError, NotADirectoryError):
        return None


def _try_to_lock_alone(handle: int) -> bool:
    """Take an exclusive lock on an open file, or return False at once if anybody has a lock."""
    with suppress(BlockingIOError):
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@contextmanager
def _holding_gate(gate: int) -> Iterator[None]:
    """Keep other desks from arriving or leaving, so that the note is true whenever it is read.

    If the gate is not free in time, this goes ahead without it. A desk that was suspended while
    it held the gate must not keep the rest out for ever.
    """
    give_up_at = time.monotonic() + _GATE_WAIT_SECONDS
    while not _try_to_lock_alone(gate) and time.monotonic() < give_up_at:
        time.sleep(_GATE_POLL_SECONDS)
    try:
        yield
    finally:
        fcntl.flock(gate, fcntl.LOCK_UN)
