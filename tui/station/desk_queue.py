"""The queue in front of the desk, and the rows that have come back from it.

The desk is the part of the services that decides what each scan and typed command means. A row is
one entry of the scan log, such as a loan or a refusal.
"""

from collections import deque
from collections.abc import Callable, Collection
from datetime import datetime
from typing import NamedTuple

from services import Actor, Site
from services.barcodes.cleaning import masked
from services.barcodes.keystrokes import Keystrokes
from services.barcodes.takes import Place, Takes
from services.basics.text import counted
from services.desk import Desk, Reply, Row, rows
from services.finding.lookup import PatronRef
from services.rules.calendar import Calendar
from services.store.records import PatronRecord
from tui.station import error_log
from tui.station.jobs import Jobs

# One call to the desk. It is given the time at which its input arrived.
_DeskCall = Callable[[datetime], Reply]

_ROWS_KEPT = 500
# The clerk is told that scans are waiting once the desk has been silent for this long.
_SLOW_SECONDS = 1.0


class LoggedRow(NamedTuple):
    """A row of the scan log."""

    row: Row
    # The log leaves room beside such a row for the name of the override key.
    was_overridable: bool


class DeskQueue:
    """The event loop's way to the `Desk`, which runs on another thread.

    Most methods queue one call to the desk's method of the same name, and return at once. When
    its reply comes, the rows are added to the log and `on_reply` is called. A method that takes
    `then` also holds back all input until `then` has been given the reply.
    """

    def __init__(
        self,
        site: Site,
        actor: Actor,
        calendar: Calendar,
        jobs: Jobs,
        on_reply: Callable[[Reply], object],
    ) -> None:
        self._desk = Desk(site, actor, calendar)
        self._now = site.steady
        self._jobs = jobs
        self._on_reply = on_reply
        # The desk as it was at its last reply.
        self.view = self._desk.view
        # The latest rows, and the number of rows that there have ever been.
        self.rows: deque[LoggedRow] = deque(maxlen=_ROWS_KEPT)
        self.row_count = 0
        # The number of scans and typed lines that have been queued and not yet answered.
        self.waiting = 0
        # Esc drops the lines that are waiting. This counts those presses, so that a line can
        # tell whether there has been one since it was queued.
        self._times_dropped = 0
        # The queued lines that have been skipped, and not yet reported in a row.
        self._lines_dropped = 0
        self._last_reply_at = self._now()

    @property
    def backlog(self) -> int:
        """The number of inputs that are being kept waiting, or 0 while the desk is keeping up."""
        seconds_silent = (self._now() - self._last_reply_at).total_seconds()
        return self._jobs.changes.pending if seconds_silent >= _SLOW_SECONDS else 0

    # Calls that are queued.

    def scan(self, text: str, *, by_keyboard: bool) -> None:
        self._queue(lambda at: self._desk.scan(text, at, by_keyboard=by_keyboard), line=text)

    def command(self, name: str, argument: str = "") -> None:
        self._queue(lambda at: self._desk.command(name, argument, at))

    def undo_step(self, step: int) -> None:
        self._queue(lambda at: self._desk.undo_step(step, at))

    def open(self, patron: PatronRef) -> None:
        self._queue(lambda at: self._desk.open(patron, at))

    def open_registered(self, patron: PatronRecord) -> None:
        """Open a patron who was just registered, unless another card was scanned meanwhile."""
        self._queue(lambda at: self._desk.open_registered(patron, at))

    def doubt_typing(self) -> None:
        self._queue(self._desk.doubt_typing)

    def lose_scan(self, text: str, why: str) -> None:
        self._queue(lambda at: self._desk.lose_scan(text, why, at), line=text)

    def lose_line(self) -> None:
        self._queue(self._desk.lose_line)

    def refuse(self, error: Exception) -> None:
        """Show an error as a row. It is queued, so that it does not overtake earlier rows."""
        self._queue(lambda _at: Reply((rows.failure(error),), self._desk.view))

    def tick(self) -> None:
        """Let the desk see that time has passed, if it holds anything that idleness would end."""
        if self.view.can_lapse:
            self._queue(self._desk.tick)

    def drop_waiting(self, unread_lines: int) -> None:
        """Skip every line that is queued, and say in one row how many were dropped.

        `unread_lines` is how many more the caller has dropped before they reached this queue.
        """

        def report(at: datetime) -> Reply:
            dropped = counted(self._lines_dropped + unread_lines, "waiting line")
            self._lines_dropped = 0
            return self._desk.lose_scan(text="", why=f"Esc dropped {dropped}", at=at)

        self._times_dropped += 1
        self._queue(report)

    # Calls that input waits for.

    def examine(self, keys: Keystrokes, takes: Takes, then: Callable[[Reply], object]) -> None:
        self._ask(lambda at: self._desk.examine(keys, takes, at), then)

    def receive_stray_scan(self, text: str, place: Place, then: Callable[[Reply], object]) -> None:
        self._ask(lambda at: self._desk.receive_stray_scan(text, place, at), then)

    def look(self, then: Callable[[Reply], object]) -> None:
        """Show `then` the desk as it is once everything that is queued has been served."""
        self._ask(self._desk.tick, then)

    def override(self, reason: str, then: Callable[[Reply], object]) -> None:
        self._ask(lambda at: self._desk.override(at, reason), then)

    # The calls below go straight to the desk, without queueing. Make them only from inside a
    # job of `Jobs.run_while_input_waits`.

    def override_as(self, reason: str, admin: Actor) -> Reply:
        """Override the last refusal, on the authority of an administrator who has signed in."""
        return self._desk.override(self._now(), reason, admin)

    def prove_credentials(self, credentials: Collection[str]) -> None:
        """Tell the desk that this login and password were right, and so were not scanned cards."""
        self._desk.prove_credentials(credentials)

    # The log.

    def note(self, row: Row) -> None:
        """Add a row about something that did not go through the desk."""
        self.rows.append(LoggedRow(row, was_overridable=False))
        self.row_count += 1

    def note_refused(self, text: str, why: str) -> None:
        """Add a row for a scan that was refused without the desk seeing it."""
        self.note(rows.stop(masked(text), why))

    def show(self, reply: Reply) -> None:
        """Take in one of the desk's replies."""
        self.view = reply.view
        self._last_reply_at = self._now()
        overridable_rows = [refusal.row for refusal in reply.view.visit.refusals]
        self.rows += [LoggedRow(row, row in overridable_rows) for row in reply.rows]
        self.row_count += len(reply.rows)
        self._on_reply(reply)

    def _ask(self, call: _DeskCall, then: Callable[[Reply], object]) -> None:
        """Queue a call, and hold back all input until `then` has been given its reply."""
        arrived_at = self._now()

        def done(reply: Reply) -> None:
            self.show(reply)
            then(reply)

        self._jobs.run_while_input_waits(lambda: call(arrived_at), done)

    def _queue(self, call: _DeskCall, line: str = "") -> None:
        """Queue a call. If it serves a scan or a typed `line`, then Esc can still drop it."""
        arrived_at = self._now()
        times_dropped_before = self._times_dropped

        def serve() -> Reply:
            if line and self._times_dropped != times_dropped_before:
                self._lines_dropped += 1
                return Reply((), self._desk.view)
            return call(arrived_at)

        def done(reply: Reply) -> None:
            if line:
                self.waiting -= 1
            self.show(reply)

        def failed(error: Exception) -> None:
            row = rows.stop(masked(line), error_log.error_message(error))
            done(Reply((row,), self._desk.view))

        if line:
            self.waiting += 1
        if not self._jobs.changes.pending:
            self._last_reply_at = arrived_at  # The desk was idle until now, and not slow.
        self._jobs.changes.submit(serve, done, failed)
