"""A site in one SQLite file."""

import fcntl
import os
import sqlite3
import threading
import weakref
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from functools import partial
from io import FileIO
from pathlib import Path

from sqlalchemy import URL, Connection
from sqlmodel import create_engine

from models import backup_file, database, prepared, sql_functions, sqlite_scrub
from models.database import Database
from models.driver_errors import explained
from models.errors import MaybeStored, StorageError
from models.lock_waiting import Wait
from models.sqlite_file_monitor import FileMonitor

_STARTING_SECONDS = 1.0


class Sqlite(Database):
    def __init__(self, path: Path) -> None:
        # Resolved, so that two names for one file share one lock.
        self._path = Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111
        self.name = str(self._path)
        self._lock = str(self.beside("lock"))
        self._watch = watch = FileMonitor(self._path, partial(_connect, self._path))
        self.engine = create_engine(
            URL.create("sqlite", database=self.name),
            creator=partial(_connect, self._path, watch),
            pool_use_lifo=True,
            max_overflow=-1,
        )
        self._users, self._counting = 0, threading.Lock()
        # Python would close what a program leaves open in any order, which is not safe.
        weakref.finalize(self, self._watch.stop, self.engine.dispose)

    def revision(self) -> str | None:
        with explained(self.name):
            self._watch.clear_stale_log()
        return backup_file.revision(self._path)

    def prepare(self) -> None:
        with explained(self.name):
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._path.touch(mode=0o600)
            self._path.chmod(0o600)
            self._watch.clear_stale_log()

    def attach(self) -> None:
        with explained(self.name):
            self._watch.start()

    def require_safe_to_upgrade(self) -> None:
        """Refuse while any desk is open: those of the first releases never check the format."""
        with explained(self.name), FileIO(self._open_flag("desks")) as desks:
            # Not at once: a desk that is only starting holds this lock for a moment too.
            if not _lock_within(desks.fileno(), _STARTING_SECONDS):
                raise StorageError(
                    f"{self.name} must be upgraded, but an earlier circdesk still has it open. "
                    "Nothing was changed. Close every desk and `circdesk serve`, then try again."
                )

    def close(self) -> None:
        with self._counting:
            self._watch.stop(self.engine.dispose)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        wait = database.new_wait()
        with self._watched(self.name), self.engine.connect() as connection:
            _begin(connection, "BEGIN", wait)
            yield connection

    @contextmanager
    def write(self, *, is_import: bool = False) -> Iterator[Connection]:
        wait = database.new_wait()
        with (
            # A write is looked at before its commit, or before its failure is believed.
            self._watched(self.name, at_once=is_import),
            self._flag("import", fcntl.LOCK_SH) if is_import else nullcontext(),
            # SQLite before 3.51.3 can lose a commit made while another connection checkpoints.
            # Checkpoints happen inside commits, so a lock around every write keeps the two apart.
            database.wait_for_turn(wait, self._take_lock, self._is_importing),
            self.engine.connect() as connection,
        ):
            _begin(connection, "BEGIN IMMEDIATE", wait)
            yield connection
            self._watch.check()
            connection.commit()
            try:
                self._watch.check()
            except StorageError as error:
                raise MaybeStored(str(error)) from None

    def after_bulk_insert(self, connection: Connection) -> None:
        """SQLite goes on from the highest id by itself."""

    def scrub(self, traces: Collection[str] | None) -> None:
        with explained(self.name):
            sqlite_scrub.scrub(self._path, self._turn_to_scrub, traces)

    def faults(self) -> list[str]:
        with self.read() as connection:
            return backup_file.faults(connection)

    def beside(self, suffix: str) -> Path:
        return self._path.with_name(f"{self._path.name}.{suffix}")

    def copy_to(self, path: Path) -> None:
        with self._watched(str(path)):
            backup_file.copy_file(self._path, path)
            self._watch.check()

    def replace_with(self, backup: Path, kept: Path) -> bool:
        draft = self.beside("restoring")
        with explained(self.name), ExitStack() as held:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._watch.clear_stale_log()
            try:
                held.enter_context(self._flag("desks", fcntl.LOCK_EX | fcntl.LOCK_NB))
                # An upgrade holds this one, and does not yet count as a desk.
                held.enter_context(self._flag("import", fcntl.LOCK_EX | fcntl.LOCK_NB))
            except BlockingIOError:
                raise StorageError(database.IN_USE) from None
            held.callback(draft.unlink, missing_ok=True)
            draft.unlink(missing_ok=True)
            backup_file.copy_file(backup, draft)
            if existed := self._path.is_file():
                with suppress(sqlite3.Error), closing(sqlite3.connect(self._path)) as old:
                    old.execute("PRAGMA wal_checkpoint(TRUNCATE)")
                # Kept byte for byte, as it may be too damaged to read.
                kept.hardlink_to(self._path)
            with suppress(FileNotFoundError):
                Path(f"{self._path}-wal").rename(f"{kept}-wal")
            Path(f"{self._path}-shm").unlink(missing_ok=True)
            self.beside("desks").write_bytes(b"")  # Its note was about the old file.
            draft.replace(self._path)
            return existed

    @contextmanager
    def _watched(self, name: str, *, at_once: bool = True) -> Iterator[None]:
        with self._counting:
            self._users += 1
        try:
            with explained(name):
                if at_once or self._watch.lost:
                    self._watch.check()
                try:
                    yield
                except MaybeStored:
                    raise
                except Exception:
                    self._watch.check()  # It may know the cause.
                    raise
        finally:
            with self._counting:
                self._users -= 1
                # Let go at once, so that a desk left standing keeps nobody from the new file.
                if self._watch.lost and not self._users:
                    self._watch.stop(self.engine.dispose)

    @contextmanager
    def _turn_to_scrub(self) -> Iterator[sqlite3.Connection]:
        with (
            self._watched(self.name),
            database.wait_for_turn(database.new_wait(), self._take_lock, self._is_importing),
            # As for an import, other desks wait for as long as it takes.
            self._flag("import", fcntl.LOCK_SH),
            closing(_connect(self._path, self._watch)) as connection,
        ):
            yield connection

    def _take_lock(self, seconds: float) -> FileIO | None:
        """Closing it lets go."""
        try:
            lock = FileIO(self._lock, "r+")
        except FileNotFoundError:
            self._watch.check()  # Only a site that is being made has none.
            lock = FileIO(os.open(self._lock, os.O_RDWR | os.O_CREAT, 0o600))
        if _lock_within(lock.fileno(), seconds):
            return lock
        lock.close()
        return None

    def _is_importing(self) -> bool:
        with suppress(BlockingIOError), self._flag("import", fcntl.LOCK_EX | fcntl.LOCK_NB):
            return False
        return True

    @contextmanager
    def _flag(self, name: str, how: int) -> Iterator[None]:
        """A lock that goes with whoever holds it, even if they are killed."""
        handle = self._open_flag(name)
        try:
            fcntl.flock(handle, how)
            yield
        finally:
            os.close(handle)

    def _open_flag(self, name: str) -> int:
        return os.open(self.beside(name), os.O_RDWR | os.O_CREAT, 0o600)


def _begin(connection: Connection, how: str, wait: Wait) -> None:
    _set_busy_timeout(connection, wait)
    connection.begin()
    prepared.execute(connection, how)


def _set_busy_timeout(connection: Connection, wait: Wait) -> None:
    """Give SQLite what is left of the wait, for a lock that another program may hold."""
    # Rounded, so that it is the same from one usual scan to the next and need not be set again.
    milliseconds = int(round(wait.seconds_left() * 1000, -1))
    pooled = connection.connection
    if pooled.info.get("busy_timeout") != milliseconds:
        pooled.cursor().execute(f"PRAGMA busy_timeout = {milliseconds}")
        pooled.info["busy_timeout"] = milliseconds


def _lock_within(handle: int, seconds: float) -> bool:
    with suppress(BlockingIOError):
        fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    # Polling would have many waiters take the processor from the one at work, and flock has no
    # time limit. So a thread waits, on a twin handle: a lock that comes too late closes with it.
    twin, got = os.dup(handle), []

    def wait() -> None:
        with suppress(OSError):
            fcntl.flock(twin, fcntl.LOCK_EX)
            got.append(True)
        os.close(twin)

    (waiter := threading.Thread(target=wait, daemon=True)).start()
    waiter.join(seconds)
    return bool(got)


def _connect(path: Path, watch: FileMonitor | None = None) -> sqlite3.Connection:
    if watch:
        watch.check()  # A file that has taken its place must not be given its log.
    # It never makes a file, and we say BEGIN ourselves.
    connection = sqlite3.connect(
        f"{path.as_uri()}?mode=rw",
        uri=True,
        timeout=database.new_wait().seconds_left(),
        isolation_level=None,
        check_same_thread=False,
    )
    for pragma in (
        "journal_mode=WAL",
        "synchronous=FULL",
        "foreign_keys=ON",
        "secure_delete=ON",  # Or a page that is freed would keep what it held.
        "journal_size_limit=67108864",
    ):
        connection.execute(f"PRAGMA {pragma}")
    sql_functions.install(connection)
    return connection
