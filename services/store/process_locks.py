"""Waiting for a lock in this process, within the same deadline as waiting for the database."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from models import database


@contextmanager
def holding_lock(
    lock: "threading.Lock | threading.Semaphore", too_late: Exception
) -> Iterator[None]:
    """Hold the lock for the length of the block, or raise `too_late` if the time runs out first."""
    seconds = database.new_wait().seconds_left()
    if not lock.acquire(timeout=seconds):
        raise too_late
    try:
        yield
    finally:
        lock.release()
