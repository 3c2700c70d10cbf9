"""A site in one SQLite file.

A desk is any program that has the site open. The log is SQLite's write-ahead log, the `-wal` file,
which holds the latest commits until a checkpoint copies them into the database's own file.

Desks in different processes work together through locks on small files beside the database. The
system releases such a lock when its holder ends, even if the holder is killed.

- `.lock` is held by the one desk that is writing.
- `.import` is held during an import, an upgrade or a scrub, so that others know to go on waiting.
- `.desks` is shared by every open desk, so that a restore or an upgrade can tell if it is alone.
"""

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

# How long to allow for a desk that is only starting, and holds `.desks` for a moment.
_STARTING_SECONDS = 1.0
_LOCK_ALONE_OR_FAIL = fcntl.LOCK_EX | fcntl.LOCK_NB
_PRAGMAS = (
    "journal_mode=WAL",  # Readers and the writer do not wait for each other.
    "synchronous=FULL",  # A commit is on the disk before it returns.
    "foreign_keys=ON",
    "secure_delete=ON",  # A page that is freed is wiped, so that it keeps no erased details.
    "journal_size_limit=67108864",  # A log that a large write has grown is cut back to 64 MiB.
)


class Sqlite(Database):
    """A site's database in a SQLite file. `Database` says what each public method is for."""

    def __init__(self, path: Path) -> None:
        # Resolved, so that two names for one file share one lock.
        self._path = Path(os.path.realpath(os.path.expanduser(path)))  # noqa: PTH111
        self.name = str(self._path)
        self._write_lock_path = str(self.beside("lock"))
        self._monitor = FileMonitor(self._path, partial(_connect, self._path))
        self.engine = create_engine(
            URL.create("sqlite", database=self.name),
            creator=partial(_connect, self._path, self._monitor),
            pool_use_lifo=True,
            max_overflow=-1,  # There is no limit, so no thread waits for a connection.
        )
        # How many threads are inside `_monitored` just now.
        self._user_count = 0
        self._user_count_lock = threading.Lock()
        # Python would close what a program leaves open in any order, which is not safe.
        weakref.finalize(self, self._monitor.stop, self.engine.dispose)

    def revision(self) -> str | None:
        with explained(self.name):
            self._monitor.clear_stale_log()
        return backup_file.revision(self._path)

    def prepare(self) -> None:
        with explained(self.name):
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._path.touch(mode=0o600)
            self._path.chmod(0o600)
            self._monitor.clear_stale_log()

    def attach(self) -> None:
        with explained(self.name):
            self._monitor.start()

    def require_safe_to_upgrade(self) -> None:
        """Raise StorageError while any desk is open.

        Desks of the first releases do not notice when the format of the tables changes under them.
        """
        with explained(self.name), FileIO(self._open_lock_file("desks")) as desks:
            # This waits a little, as a desk that is only starting holds the lock for a moment too.
            if not _lock_within(desks.fileno(), _STARTING_SECONDS):
                raise StorageError(
                    f"{self.name} must be upgraded, but an earlier circdesk still has it open. "
                    "Nothing was changed. Close every desk and `circdesk serve`, then try again."
                )

    def close(self) -> None:
        with self._user_count_lock:
            self._monitor.stop(self.engine.dispose)

    @contextmanager
    def read(self) -> Iterator[Connection]:
        wait = database.new_wait()
        with self._monitored(self.name), self.engine.connect() as connection:
            _begin(connection, "BEGIN", wait)
            yield connection

    @contextmanager
    def write(self, *, is_import: bool = False) -> Iterator[Connection]:
        wait = database.new_wait()
        with (
            # The file is checked before the commit in any case, so for speed a usual write does
            # not check it first. An import does, as it could take a long time to get that far.
            self._monitored(self.name, check_first=is_import),
            self._hold_lock("import", fcntl.LOCK_SH) if is_import else nullcontext(),
            # SQLite before 3.51.3 can lose a commit made while another connection checkpoints.
            # Checkpoints happen inside commits, so a lock around every write keeps the two apart.
            database.wait_for_turn(wait, self._take_write_lock, self._is_importing),
            self.engine.connect() as connection,
        ):
            _begin(connection, "BEGIN IMMEDIATE", wait)
            yield connection
            self._monitor.check()
            connection.commit()
            try:
                self._monitor.check()
            except StorageError as error:
                # The file changed at about the time of the commit, which may or may not be in it.
                raise MaybeStored(str(error)) from None

    def after_bulk_insert(self, connection: Connection) -> None:
        """Do nothing, because SQLite goes on from the highest id by itself."""

    def scrub(self, traces: Collection[str] | None) -> None:
        with explained(self.name):
            sqlite_scrub.scrub(self._path, self._turn_to_scrub, traces)

    def faults(self) -> list[str]:
        with self.read() as connection:
            return backup_file.faults(connection)

    def beside(self, suffix: str) -> Path:
        return self._path.with_name(f"{self._path.name}.{suffix}")

    def copy_to(self, path: Path) -> None:
        with self._monitored(str(path)):
            backup_file.copy_file(self._path, path)
            self._monitor.check()

    def replace_with(self, backup: Path, kept: Path) -> bool:
        # The backup is copied to a draft first, so that a failed copy leaves the database whole.
        draft = self.beside("restoring")
        with explained(self.name), ExitStack() as held:
            self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._monitor.clear_stale_log()
            try:
                held.enter_context(self._hold_lock("desks", _LOCK_ALONE_OR_FAIL))
                # An upgrade holds this one, and does not yet count as a desk.
                held.enter_context(self._hold_lock("import", _LOCK_ALONE_OR_FAIL))
            except BlockingIOError:
                raise StorageError(database.IN_USE) from None
            held.callback(draft.unlink, missing_ok=True)
            draft.unlink(missing_ok=True)
            backup_file.copy_file(backup, draft)
            had_file = self._path.is_file()
            if had_file:
                self._keep_old_file(kept)
            self._clear_side_files(kept)
            draft.replace(self._path)
            return had_file

    def _keep_old_file(self, kept: Path) -> None:
        """Give the present file the second name `kept`, so that it outlives being replaced."""
        # The checkpoint brings in the commits that are still in the log, so that the kept file is
        # complete by itself. It can fail on a damaged file, which must not stop the restore.
        # `_clear_side_files` then keeps whatever log is left, beside the kept file.
        with suppress(sqlite3.Error), closing(sqlite3.connect(self._path)) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        # It is kept byte for byte and not copied through SQLite, as it may be too damaged to read.
        kept.hardlink_to(self._path)

    def _clear_side_files(self, kept: Path) -> None:
        """Move any log to beside `kept`, and clear all else that describes the old file.

        That is the log's index in `-shm`, and the note that `FileMonitor` keeps in `.desks`.
        """
        with suppress(FileNotFoundError):
            Path(f"{self._path}-wal").rename(f"{kept}-wal")
        Path(f"{self._path}-shm").unlink(missing_ok=True)
        self.beside("desks").write_bytes(b"")

    @contextmanager
    def _monitored(self, name: str, *, check_first: bool = True) -> Iterator[None]:
        """Run a block that uses the database, and raise StorageError if the file has been lost.

        Lost means moved, deleted or overwritten while open. Other failures become StorageError
        too, with `name` as the file that they blame. With `check_first=False`, the files are not
        looked at before the block, so the block must check them itself.
        """
        with self._user_count_lock:
            self._user_count += 1
        try:
            with explained(name):
                if check_first or self._monitor.why_lost:
                    self._monitor.check()
                try:
                    yield
                except MaybeStored:
                    raise
                except Exception:
                    self._monitor.check()  # If a lost file is the cause, report that instead.
                    raise
        finally:
            with self._user_count_lock:
                self._user_count -= 1
                # The last thread out closes a lost file and releases its locks. Otherwise a desk
                # that is left running would stop others from opening the file that replaced it.
                if self._monitor.why_lost and not self._user_count:
                    self._monitor.stop(self.engine.dispose)

    @contextmanager
    def _turn_to_scrub(self) -> Iterator[sqlite3.Connection]:
        """Wait to be the only writer, and yield a plain connection that is in no transaction."""
        with (
            self._monitored(self.name),
            database.wait_for_turn(database.new_wait(), self._take_write_lock, self._is_importing),
            # As for an import, other desks wait for as long as it takes.
            self._hold_lock("import", fcntl.LOCK_SH),
            closing(_connect(self._path, self._monitor)) as connection,
        ):
            yield connection

    def _take_write_lock(self, seconds: float) -> FileIO | None:
        """Take the write lock, or return None if it is not free within that many seconds.

        The lock is held until the file that is returned has been closed.
        """
        try:
            lock = FileIO(self._write_lock_path, "r+")
        except FileNotFoundError:
            # Only a site that is being made has no lock file. For any other, this check raises.
            self._monitor.check()
            lock = FileIO(os.open(self._write_lock_path, os.O_RDWR | os.O_CREAT, 0o600))
        if _lock_within(lock.fileno(), seconds):
            return lock
        lock.close()
        return None

    def _is_importing(self) -> bool:
        """Return whether anybody holds the `.import` lock, by trying to take it."""
        with suppress(BlockingIOError), self._hold_lock("import", _LOCK_ALONE_OR_FAIL):
            return False
        return True

    @contextmanager
    def _hold_lock(self, name: str, mode: int) -> Iterator[None]:
        """Hold a lock on one of the files beside the database. `mode` is as for `flock`."""
        handle = self._open_lock_file(name)
        try:
            fcntl.flock(handle, mode)
            yield
        finally:
            os.close(handle)

    def _open_lock_file(self, name: str) -> int:
        return os.open(self.beside(name), os.O_RDWR | os.O_CREAT, 0o600)


def _begin(connection: Connection, begin_sql: str, wait: Wait) -> None:
    """Begin a transaction with our own statement, as the driver is set to send none."""
    _set_busy_timeout(connection, wait)
    connection.begin()
    prepared.execute(connection, begin_sql)


def _set_busy_timeout(connection: Connection, wait: Wait) -> None:
    """Give SQLite what is left of the wait, for a lock that another program may hold."""
    # Rounded, so that it is the same from one usual scan to the next and need not be set again.
    milliseconds = int(round(wait.seconds_left() * 1000, -1))
    pooled = connection.connection
    if pooled.info.get("busy_timeout") != milliseconds:
        pooled.cursor().execute(f"PRAGMA busy_timeout = {milliseconds}")
        pooled.info["busy_timeout"] = milliseconds


def _lock_within(handle: int, seconds: float) -> bool:
    """Take an exclusive lock on an open file. Return False if that takes longer than `seconds`."""
    with suppress(BlockingIOError):
        fcntl.flock(handle, _LOCK_ALONE_OR_FAIL)
        return True

    # `flock` has no time limit, and polling would have many waiters take the processor from the one
    # at work. So a thread waits, on a duplicate of the handle. If the lock comes too late, the
    # caller has closed its own handle, and closing the duplicate then releases the lock.
    duplicate = os.dup(handle)
    has_lock = threading.Event()

    def wait_for_lock() -> None:
        with suppress(OSError):
            fcntl.flock(duplicate, fcntl.LOCK_EX)
            has_lock.set()
        os.close(duplicate)

    waiter = threading.Thread(target=wait_for_lock, daemon=True)
    waiter.start()
    waiter.join(seconds)
    return has_lock.is_set()


def _connect(path: Path, monitor: FileMonitor | None = None) -> sqlite3.Connection:
    """Open a connection to a site's file, with our settings and our SQL functions."""
    if monitor:
        # If another file has taken this name, opening it would play the old file's log into it.
        monitor.check()
    connection = sqlite3.connect(
        f"{path.as_uri()}?mode=rw",  # In this mode a missing file is an error, and is not made.
        uri=True,
        timeout=database.new_wait().seconds_left(),
        isolation_level=None,  # We say BEGIN ourselves.
        check_same_thread=False,
    )
    for pragma in _PRAGMAS:
        connection.execute(f"PRAGMA {pragma}")
    sql_functions.install(connection)
    return connection
