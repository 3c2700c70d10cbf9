"""Stopping a long read from another thread, in the database itself."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from sqlalchemy.exc import DBAPIError

from services.basics.errors import DeskError
from services.store.transaction import Transaction

# SQLite looks at the flag after so many of its steps, which is about every millisecond.
_STEPS = 20_000


class Cancelled(DeskError):
    def __init__(self) -> None:
        super().__init__("Cancelled. Nothing was written.")


class Canceller:
    def __init__(self) -> None:
        self._is_set, self._lock = False, threading.Lock()
        self._interrupt: Callable[[], object] | None = None

    def cancel(self) -> None:
        """It never waits, though telling a server takes a moment."""
        self._is_set = True
        if self._interrupt:
            threading.Thread(target=self._tell_the_server, daemon=True).start()

    def check(self) -> None:
        if self._is_set:
            raise Cancelled

    @contextmanager
    def watching(self, transaction: Transaction) -> Iterator[None]:
        driver: Any = transaction.connection.connection.driver_connection
        is_sqlite = transaction.connection.dialect.name == "sqlite"
        if is_sqlite:
            driver.set_progress_handler(lambda: self._is_set, _STEPS)
        else:
            self._interrupt = driver.cancel
        try:
            self.check()
            yield
        except DBAPIError:
            self.check()
            raise
        finally:
            with self._lock:  # Or the connection's next user could be the one cancelled.
                self._interrupt = None
            if is_sqlite:
                driver.set_progress_handler(None, 0)

    def _tell_the_server(self) -> None:
        # It is no matter if the server has gone, as the read then ends anyway.
        with self._lock, suppress(Exception):
            if self._interrupt:
                self._interrupt()
