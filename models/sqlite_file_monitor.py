"""Noticing that a SQLite file is no longer the one that was opened, and harming neither.

SQLite itself goes on writing to a deleted file, and plays its log into whatever has the name.
A file that was moved or deleted is told by its inode. One that was copied over is told by a mark
in its header, which the first desk to open it draws afresh. The `.desks` file notes which mark
the log belongs to.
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

from models.errors import StorageError
from models.sqlite_probe import peek

_PARTS = ("", "-wal", "-shm", ".desks", ".lock")
_ADVICE = "Close every desk and `circdesk serve`, then start again."
# File times move in ticks of up to 10 ms, so a second change this soon may leave them as they were.
_TICK_NS = 15_000_000
_GATE_SECONDS = 10


class FileMonitor:
    def __init__(self, path: Path, connect: Callable[[], sqlite3.Connection]) -> None:
        self._path, self._connect = path, connect
        self._names = [f"{path}{part}" for part in _PARTS]
        self._held = ExitStack()
        self._inodes: list[int | None] = []
        self._marks: list[int] = []
        self._unchanged: tuple[int, int] | None = None
        # Why it can no longer be used. That is for good: what a desk has open may be gone.
        self.lost = ""

    def clear_stale_log(self) -> None:
        """Before the file is read: another file's log would be taken for its own."""
        if not self._inodes and self._path.is_file() and self._noted():
            with (
                ExitStack() as held,
                suppress(PermissionError),
                _locked(self._open(held, ".opening")),
            ):
                self._arrive(self._open(held, ".desks"))

    def start(self) -> None:
        """Count as a connected desk."""
        with ExitStack() as held:
            try:
                self._gate, self._desks = self._open(held, ".opening"), self._open(held, ".desks")
                self._open(held, ".lock")  # Held, so that no new file can be given its inode.
            except OSError:
                return  # Where these cannot be made, SQLite gives the better message.
            with _locked(self._gate):
                is_first = self._arrive(self._desks)
                fcntl.flock(self._desks, fcntl.LOCK_SH)
                # These two stay with the file, whatever becomes of its name.
                self._reader = held.enter_context(closing(peek(self._path)))
                self._writer = held.enter_context(closing(self._connect()))
                if is_first:
                    self._draw_mark()
                self._marks = [_mark(self._reader), self._mark_on_disk()]
                self._inodes = self._present()
                with suppress(OSError):
                    os.pwrite(
                        self._desks, json.dumps([self._marks, self._inodes]).ljust(200).encode(), 0
                    )
            self._held = held.pop_all()

    def check(self) -> None:
        if self._inodes and not self.lost and (why := self._change()):
            self.lost = f"{why} while in use. {_ADVICE}"
        if self.lost:
            raise StorageError(self.lost)

    def stop(self, close_others: Callable[[], None]) -> None:
        if not self._inodes:
            close_others()
            return
        with self._held, _locked(self._gate):
            with suppress(StorageError, sqlite3.Error, OSError):
                self.check()
            if self.lost:
                with suppress(sqlite3.Error, OSError):
                    self._save_log()
            # The last connection to close plays the log into the file, unless it is read-only.
            if not self.lost:
                self._reader.close()
            close_others()
            self._writer.close()
            self._reader.close()
            if not self._part("-wal").exists() and _is_alone(self._desks):
                os.ftruncate(self._desks, 0)
            fcntl.flock(self._desks, fcntl.LOCK_UN)
            self._inodes = []

    def _change(self) -> str:
        stats = list(map(_stat, self._names))
        for part, was, now in zip(_PARTS, self._inodes, stats, strict=True):
            if (now and now.st_ino) != was:
                what = f"The database's file {self._part(part).name}" if part else "The database"
                return f"{what} was {'replaced' if now else 'deleted or moved'}"
        stat = stats[0] or self._path.stat()
        if (seen := (stat.st_size, stat.st_ctime_ns)) != self._unchanged:
            is_settled = abs(time.time_ns() - stat.st_ctime_ns) > _TICK_NS
            if self._mark_on_disk() not in self._marks:
                return "The database was overwritten"
            self._unchanged = seen if is_settled else None
        return ""

    def _save_log(self) -> None:
        """Into the file that it belongs to, wherever that is now, or else out of harm's way."""
        now = self._present()
        if now[0] != self._inodes[0] or self._mark_on_disk() in self._marks:
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        elif now == self._inodes:
            self._set_log_aside()

    def _arrive(self, desks: int) -> bool:
        """Returns whether no other desk is connected."""
        is_first = _is_alone(desks)
        if not is_first:
            fcntl.flock(desks, fcntl.LOCK_SH)  # Waits for a restore.
        if noted := self._noted():
            marks, inodes = noted
            is_same = self._mark_on_disk() in marks
            if not is_first and not (is_same and inodes == self._present()):
                raise StorageError(
                    f"{self._path} was replaced or lost a file while in use. {_ADVICE}"
                )
            if not is_same:
                self._set_log_aside()
                os.ftruncate(desks, 0)
        return is_first

    def _draw_mark(self) -> None:
        # A database that is full or locked can still be read, under the mark that it has.
        with suppress(sqlite3.Error, OSError):
            # First, so that no crash leaves a note that disowns the file's own log.
            os.ftruncate(self._desks, 0)
            os.fsync(self._desks)
            self._writer.execute("PRAGMA busy_timeout = 0")
            self._writer.execute(f"PRAGMA user_version = {secrets.randbelow(2**31 - 1) + 1}")
            self._writer.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        self._writer.execute("PRAGMA busy_timeout = 1000")

    def _mark_on_disk(self) -> int:
        """Read through SQLite, since closing a handle of our own would drop its locks."""
        try:
            with closing(peek(self._path, without_log=True)) as connection:
                # Or a file that is growing in a checkpoint would be called damaged.
                connection.execute("PRAGMA writable_schema = ON")
                return _mark(connection)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode not in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise
            return -1

    def _set_log_aside(self) -> None:
        with suppress(FileNotFoundError):
            if (log := self._part("-wal")).stat().st_size:
                log.rename(
                    self._part(f".stale-{time.strftime('%Y%m%d-%H%M%S', time.gmtime())}.log")
                )
        self._part("-shm").unlink(missing_ok=True)

    def _noted(self) -> list[list[int | None]]:
        try:
            return list(json.loads(self._part(".desks").read_bytes()))
        except (OSError, ValueError):
            return []

    def _present(self) -> list[int | None]:
        return [each.st_ino if each else None for each in map(_stat, self._names)]

    def _part(self, suffix: str) -> Path:
        return Path(f"{self._path}{suffix}")

    def _open(self, held: ExitStack, suffix: str) -> int:
        handle = os.open(self._part(suffix), os.O_RDWR | os.O_CREAT, 0o600)
        held.callback(os.close, handle)
        return handle


def _mark(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchall()[0][0])


def _stat(name: str) -> os.stat_result | None:
    try:
        return os.stat(name)  # noqa: PTH116  (on the path of a scan)
    except (FileNotFoundError, NotADirectoryError):
        return None


def _is_alone(handle: int) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


@contextmanager
def _locked(gate: int) -> Iterator[None]:
    """Desks come and go one at a time, so that the note is true whenever it is read."""
    # Not for ever: a desk that is suspended in the act must not keep the rest out.
    until = time.monotonic() + _GATE_SECONDS
    while not _is_alone(gate) and time.monotonic() < until:
        time.sleep(0.002)
    try:
        yield
    finally:
        fcntl.flock(gate, fcntl.LOCK_UN)
