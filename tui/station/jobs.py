"""Running slow work, such as a database call, away from the event loop that draws the screen.

Textual's own thread workers are not used for this. They run in no set order, and one that is
blocked keeps the process alive after the clerk has quit.
"""

import queue
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")
# Has a function called on the event loop. It can be used from any thread.
CallOnLoop = Callable[[Callable[[], object]], object]
OnFailure = Callable[[Exception], object]

_POLL_SECONDS = 0.05


@dataclass(frozen=True)
class _Job:
    run: Callable[[], Any]
    done: Callable[[Any], object]
    failed: OnFailure


class Lane:
    """A thread that runs jobs one at a time, in the order in which they were submitted."""

    def __init__(self, call_on_loop: CallOnLoop) -> None:
        self._call_on_loop = call_on_loop
        # None tells the thread to end.
        self._jobs: queue.SimpleQueue[_Job | None] = queue.SimpleQueue()
        # The number of jobs whose results have yet to be shown. Only the event loop changes it.
        self.pending = 0
        self._finished_count = 0
        threading.Thread(target=self._run_jobs, daemon=True).start()

    def submit(self, job: Callable[[], T], done: Callable[[T], object], failed: OnFailure) -> None:
        """Queue a job. The event loop gives its result to `done`, or its error to `failed`."""
        self.pending += 1
        self._jobs.put(_Job(job, done, failed))

    def stop(self) -> None:
        """End the thread once it has run the jobs that are already queued."""
        self._jobs.put(None)

    def wait_until_still(self, seconds: float) -> None:
        """Block until no job has finished for this long, because all are done or one is stuck."""
        finished_count = self._finished_count
        last_progress_at = time.monotonic()
        while time.monotonic() - last_progress_at < seconds:
            time.sleep(_POLL_SECONDS)
            if finished_count != self._finished_count:
                finished_count = self._finished_count
                last_progress_at = time.monotonic()

    def _run_jobs(self) -> None:
        while job := self._jobs.get():
            try:
                show_outcome = partial(job.done, job.run())
            except Exception as error:
                show_outcome = partial(job.failed, error)
            self._finished_count += 1
            self._call_on_loop(partial(self._deliver, show_outcome))

    def _deliver(self, show_outcome: Callable[[], object]) -> None:
        self.pending -= 1
        show_outcome()


class Jobs:
    """The console's background threads, with a lane for each kind of work.

    Slow kinds have lanes of their own, so that they never come between a clerk and an answer.
    """

    def __init__(self, post: CallOnLoop, fail: OnFailure) -> None:
        self.post = post
        self._show_error = fail
        # Scans and every other change share one lane, so that nothing overtakes anything else.
        self.changes = Lane(post)
        # Lists and reports.
        self.reads = Lane(post)
        # Imports, exports, backups and mail.
        self.files = Lane(post)
        # Requests from a self-service station on one of this console's serial lines.
        self.frames = Lane(post)
        # Questions to other people's servers, such as for an ISBN.
        self.lookups = Lane(post)
        # The number of jobs that input is waiting for.
        self.holds = 0

    def run_while_input_waits(
        self, job: Callable[[], T], done: Callable[[T], object], failed: OnFailure | None = None
    ) -> None:
        """Run a job in turn with the scans, and hold back all input until it has ended.

        Keys that are typed ahead then do just what they would if they were typed slowly. Unless
        `failed` is given, an error is shown as a notification.
        """

        def release_input(then: Callable[[Any], object], outcome: object) -> None:
            self.holds -= 1
            then(outcome)

        self.holds += 1
        self.changes.submit(
            job,
            done=partial(release_input, done),
            failed=partial(release_input, failed or self._show_error),
        )

    def stop(self) -> None:
        for lane in (self.changes, self.reads, self.files, self.frames, self.lookups):
            lane.stop()
