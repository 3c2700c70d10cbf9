"""How long to wait for the database's locks, on either engine."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class _ThreadState(threading.local):
    # A reading of `time.monotonic`, or None if this thread is in no hurry.
    deadline: float | None = None


_this_thread = _ThreadState()


@contextmanager
def answer_within(seconds: float) -> Iterator[None]:
    """Limit all of this thread's waiting for the database, taken together, to `seconds`.

    A call that is still waiting when the time is up raises the usual "database is busy"
    StorageError, and writes nothing, then or later. Only waiting is cut short: a call that
    finds the database free goes ahead, even after the time is up. When one of these blocks is
    inside another, the earlier deadline counts.
    """
    outer_deadline = _this_thread.deadline
    deadline = time.monotonic() + seconds
    if outer_deadline is not None:
        deadline = min(deadline, outer_deadline)
    _this_thread.deadline = deadline
    try:
        yield
    finally:
        _this_thread.deadline = outer_deadline


def has_deadline() -> bool:
    """Return whether this thread is inside an `answer_within` block."""
    return _this_thread.deadline is not None


class Wait:
    """The time that one transaction may spend waiting, shared by all the locks that it needs."""

    def __init__(self, seconds: float) -> None:
        self.allowed_seconds = seconds
        self.start_again()

    def start_again(self) -> None:
        """Allow the whole time once more. This never extends the thread's deadline."""
        self._ends_at = time.monotonic() + self.allowed_seconds
        if _this_thread.deadline is not None:
            self._ends_at = min(self._ends_at, _this_thread.deadline)

    def seconds_left(self) -> float:
        return max(0.0, self._ends_at - time.monotonic())
