"""Keeping to a thread's deadline on PostgreSQL.

The deadline is for all of a call's waiting together. PostgreSQL's own time limits are for one
connection attempt or one lock each, so several of them in a row could overrun it.
"""

import threading
from concurrent.futures import Future
from typing import Any

from sqlalchemy import Connection, Engine, event

from models.errors import BUSY, StorageError
from models.lock_waiting import Wait

# Even a healthy server needs a moment to answer, so it gets this long after the deadline too.
_LEAST_SECONDS_TO_CONNECT = 0.5
# A lock timeout that is out of date by less than this is not worth a round trip.
_TOLERANCE_SECONDS = 0.1


def lock_timeout_sql(seconds: float) -> str:
    """Return the statement that limits each of this transaction's waits for a lock."""
    # To PostgreSQL, zero means no limit at all.
    milliseconds = max(1, round(seconds * 1000))
    return f"SET LOCAL lock_timeout = {milliseconds}"


def connect_in_time(engine: Engine, wait: Wait) -> Connection:
    """Get a working connection, or raise StorageError when the wait is over.

    The driver's own limit is in whole seconds for each address, and does not cover testing a
    pooled connection. So another thread connects, and closes a connection that comes too late.
    """
    attempt: Future[Connection] = Future()

    def connect() -> None:
        try:
            attempt.set_result(engine.connect())
        except Exception as error:
            attempt.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    try:
        return attempt.result(max(wait.seconds_left(), _LEAST_SECONDS_TO_CONNECT))
    except TimeoutError:
        attempt.add_done_callback(_close_unused)
        raise StorageError(BUSY) from None


def _close_unused(attempt: Future[Connection]) -> None:
    if attempt.exception() is None:
        attempt.result().close()


def keep_lock_timeout_current(connection: Connection, wait: Wait, timeout_now: float) -> None:
    """Shorten the transaction's lock timeout as the wait is used up.

    PostgreSQL allows the whole timeout afresh for each lock that a statement needs. `timeout_now`
    is the timeout that the transaction has been given so far, in seconds.
    """

    def shorten(_connection: Connection, cursor: Any, *_statement: object) -> None:
        nonlocal timeout_now
        seconds_left = wait.seconds_left()
        if timeout_now - seconds_left > _TOLERANCE_SECONDS:
            cursor.connection.execute(lock_timeout_sql(seconds_left))
            timeout_now = seconds_left

    event.listen(connection, "before_cursor_execute", shorten)
