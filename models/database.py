"""A site's database, on either engine, and its two kinds of transaction.

A desk is any program that has the site open. A format is the revision of the last migration that
was run on the database, such as "0007".
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TypeVar

from sqlalchemy import Connection, Engine

from models.errors import BUSY, StorageError
from models.lock_waiting import Wait

T = TypeVar("T")
# How long a writer waits for another. For an import it waits as long as that takes.
WRITE_WAIT_SECONDS = 30.0
IN_USE = "Desks are still connected, so nothing was restored. Close them, and `circdesk serve`."


def new_wait() -> Wait:
    """Start the clock on one transaction's waiting."""
    return Wait(WRITE_WAIT_SECONDS)


def wait_for_turn(
    wait: Wait, take_lock: Callable[[float], T | None], is_importing: Callable[[], bool]
) -> T:
    """Wait to be the only writer, and return what `take_lock` gave, or raise StorageError.

    `take_lock` tries for the given number of seconds, and gives something false if it fails. The
    wait starts again for as long as an import is what holds the lock.
    """
    while True:
        # Each try lasts at most half of the wait. After one try of the whole length, an import
        # that had only just ended would go unseen, and the time behind it would count as used.
        turn = take_lock(min(wait.allowed_seconds / 2, wait.seconds_left()))
        if turn:
            return turn
        if is_importing():
            wait.start_again()
        if wait.seconds_left() == 0:
            raise StorageError(BUSY)


class Database(ABC):
    """What the services need from a database. `Sqlite` and `Postgres` each provide it."""

    # Where it is. This can be shown to anyone, as it holds no password.
    name: str
    engine: Engine

    def close(self) -> None:
        self.engine.dispose()

    @abstractmethod
    def revision(self) -> str | None:
        """Return the format that the site is stored in, or None if there is no site there yet.

        This must not load Alembic, which is slow.
        """

    @abstractmethod
    def prepare(self) -> None:
        """Get ready to hold a new site."""

    @abstractmethod
    def attach(self) -> None:
        """Count as a connected desk until `close`, so that nobody restores a backup meanwhile."""

    @abstractmethod
    def require_safe_to_upgrade(self) -> None:
        """Raise StorageError if an open desk could go on writing in the old format.

        Call it before `attach`.
        """

    @abstractmethod
    def read(self) -> AbstractContextManager[Connection]:
        """Begin a transaction that sees one consistent view, and waits for no writer."""

    @abstractmethod
    def write(self, *, is_import: bool = False) -> AbstractContextManager[Connection]:
        """Wait to be the only writer, and begin a transaction.

        It commits durably when the block ends, or rolls back on any exception. With `is_import`,
        other writers wait for as long as it takes, and do not give up after the usual time.
        """

    @abstractmethod
    def after_bulk_insert(self, connection: Connection) -> None:
        """Make sure that new ids follow those of rows that were inserted with ids of their own."""

    @abstractmethod
    def scrub(self, traces: Collection[str] | None) -> None:
        """Remove the old copies of erased patrons' details that the engine keeps out of sight.

        `traces` are texts by which any such copy would be known, which allows a quicker way.
        With None, everything is scrubbed, however long that takes.
        """

    @abstractmethod
    def faults(self) -> list[str]:
        """Return a sentence for each fault that the engine's own checks find."""

    @abstractmethod
    def beside(self, suffix: str) -> Path:
        """Return the path for a file that goes with the database, such as an automatic backup."""

    @abstractmethod
    def copy_to(self, path: Path) -> None:
        """Write one consistent view as a SQLite file, which is the form of every backup."""

    @abstractmethod
    def replace_with(self, backup: Path, kept: Path) -> bool:
        """Replace the database with a backup, after saving what was there at `kept`.

        Return whether there was anything to save. Raise StorageError if any desk is connected.
        """
