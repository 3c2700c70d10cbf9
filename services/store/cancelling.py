"""Stopping a long read from another thread, in the database itself."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy.exc import DBAPIError

from services.basics.errors import DeskError
from services.store.transaction import Transaction

# SQLite asks whether to stop after this many of its steps, which is about every millisecond.
_SQLITE_STEPS_BETWEEN_CHECKS = 20_000


class Cancelled(DeskError):
    def __init__(self) -> None:
        super().__init__("Cancelled. Nothing was written.")


class Canceller:
    """A way for one thread to stop a long read that another thread is doing.

    The reading thread runs its queries inside `watching`, and the other calls `cancel`.
    """

    def __init__(self) -> None:
        self._is_cancelled = False
        self._lock = threading.Lock()
        # Tells PostgreSQL to stop the running query. It is set only inside `watching`.
        self._cancel_query: Callable[[], object] | None = None

    def cancel(self) -> None:
        """Ask the read to stop, and return at once."""
        self._is_cancelled = True
        if self._cancel_query:
            # Telling a server takes a moment, which the caller must not have to wait for.
            threading.Thread(target=self._tell_the_server, daemon=True).start()

    def check(self) -> None:
        """Raise Cancelled if `cancel` has been called."""
        if self._is_cancelled:
            raise Cancelled

    @contextmanager
    def watching(self, transaction: Transaction) -> Iterator[None]:
        """Let `cancel` interrupt the queries in this block, which then raises Cancelled."""
        driver: Any = transaction.connection.connection.driver_connection
        is_sqlite = transaction.connection.dialect.name == "sqlite"
        if is_sqlite:
            driver.set_progress_handler(lambda: self._is_cancelled, _SQLITE_STEPS_BETWEEN_CHECKS)
        else:
            self._cancel_query = driver.cancel
        try:
            self.check()
            yield
        except DBAPIError:
            # An interrupted query fails with a driver's error. If we caused it, say so instead.
            self.check()
            raise
        finally:
            # Without the lock, the connection's next user could be the one who is cancelled.
            with self._lock:
                self._cancel_query = None
            if is_sqlite:
                driver.set_progress_handler(None, 0)

    def _tell_the_server(self) -> None:
        # It is no matter if the server has gone, as the read then ends anyway.
        with self._lock, suppress(Exception):
            if self._cancel_query:
                self._cancel_query()
