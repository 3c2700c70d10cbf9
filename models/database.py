"""A site's database, on either engine, and its two kinds of transaction."""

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
    """Return what `take_lock` gives once this is the only writer, or raise StorageError."""
    while True:
        # Half at a time, so that an import that ends just as the wait runs out is not missed.
        turn = take_lock(min(wait.allowed_seconds / 2, wait.seconds_left()))
        if turn:
            return turn
        if is_importing():
            wait.start_again()
        if wait.seconds_left() == 0:
            raise StorageError(BUSY)


class Database(ABC):
    # Fit to show: it holds no password.
    name: str
    engine: Engine

    def close(self) -> None:
        self.engine.dispose()

    @abstractmethod
    def revision(self) -> str | None:
        """None when there is nothing there yet. Asks without loading Alembic, which is slow."""

    @abstractmethod
    def prepare(self) -> None:
        """Get ready to hold a new site."""

    @abstractmethod
    def attach(self) -> None:
        """Count as a connected desk until closed."""

    @abstractmethod
    def require_safe_to_upgrade(self) -> None:
        """Raise StorageError if an open desk could go on writing in the old format.

        Call it before `attach`.
        """

    @abstractmethod
    def read(self) -> AbstractContextManager[Connection]:
        """One consistent view. It waits for no writer."""

    @abstractmethod
    def write(self, *, is_import: bool = False) -> AbstractContextManager[Connection]:
        """The only writer until it ends. Commits durably, or rolls back on any exception."""

    @abstractmethod
    def after_bulk_insert(self, connection: Connection) -> None:
        """Rows have been added with ids of their own."""

    @abstractmethod
    def scrub(self, traces: Collection[str] | None) -> None:
        """Remove the old copies of erased patrons' details that the engine keeps out of sight.

        `traces` are texts by which any such copy would be known, which allows a quicker way.
        With None, everything is scrubbed, however long that takes.
        """

    @abstractmethod
    def faults(self) -> list[str]:
        """What the engine itself finds wrong."""

    @abstractmethod
    def beside(self, suffix: str) -> Path:
        """Where a copy is kept that nobody asked for."""

    @abstractmethod
    def copy_to(self, path: Path) -> None:
        """Write one consistent view as a SQLite file, which is the form of every backup."""

    @abstractmethod
    def replace_with(self, backup: Path, kept: Path) -> bool:
        """Refuses while desks are connected. Returns whether there was anything to keep."""
