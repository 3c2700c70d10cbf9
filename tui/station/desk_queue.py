"""The queue in front of `services.desk`, and the rows that have come back from it."""

from collections import deque
from collections.abc import Callable, Collection
from datetime import datetime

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

_ROWS_KEPT = 500
_SLOW_SECONDS = 1.0


class DeskQueue:
    def __init__(
        self,
        site: Site,
        actor: Actor,
        calendar: Calendar,
        jobs: Jobs,
        answered: Callable[[Reply], object],
    ) -> None:
        self._desk, self._now = Desk(site, actor, calendar), site.steady
        self._jobs, self._answered = jobs, answered
        self.view = self._desk.view
        # The latest rows, each with whether it could be overridden, and how many there have been.
        self.rows: deque[tuple[Row, bool]] = deque(maxlen=_ROWS_KEPT)
        self.row_count = 0
        # Lines queued and not yet answered, and how often they have been dropped.
        self.waiting = self._drops = self._dropped = 0
        self._answered_at = self._now()

    @property
    def backlog(self) -> int:
        """How much is queued, once it has been kept waiting."""
        waited = (self._now() - self._answered_at).total_seconds()
        return self._jobs.changes.pending if waited >= _SLOW_SECONDS else 0

    def scan(self, text: str, *, by_keyboard: bool) -> None:
        self._queue(lambda at: self._desk.scan(text, at, by_keyboard=by_keyboard), text)

    def command(self, name: str, argument: str = "") -> None:
        self._queue(lambda at: self._desk.command(name, argument, at))

    def undo_step(self, step: int) -> None:
        self._queue(lambda at: self._desk.undo_step(step, at))

    def open(self, patron: PatronRef) -> None:
        self._queue(lambda at: self._desk.open(patron, at))

    def open_registered(self, patron: PatronRecord) -> None:
        self._queue(lambda at: self._desk.open_registered(patron, at))

    def doubt_typing(self) -> None:
        self._queue(self._desk.doubt_typing)

    def lose_scan(self, text: str, why: str) -> None:
        self._queue(lambda at: self._desk.lose_scan(text, why, at), text)

    def lose_line(self) -> None:
        self._queue(self._desk.lose_line)

    def refuse(self, error: Exception) -> None:
        """Through the queue, so that it does not overtake the rows before it."""
        self._queue(lambda _: Reply((rows.failure(error),), self._desk.view))

    def tick(self) -> None:
        if self.view.can_lapse:
            self._queue(self._desk.tick)

    def drop_waiting(self, unread: int) -> None:
        def report(at: datetime) -> Reply:
            count, self._dropped = self._dropped + unread, 0
            return self._desk.lose_scan("", f"Esc dropped {counted(count, 'waiting line')}", at)

        self._drops += 1
        self._queue(report)

    def examine(self, keys: Keystrokes, takes: Takes, then: Callable[[Reply], object]) -> None:
        self._ask(lambda at: self._desk.examine(keys, takes, at), then)

    def receive_stray_scan(self, text: str, place: Place, then: Callable[[Reply], object]) -> None:
        self._ask(lambda at: self._desk.receive_stray_scan(text, place, at), then)

    def look(self, then: Callable[[Reply], object]) -> None:
        """At the desk as it is once everything queued has been served."""
        self._ask(self._desk.tick, then)

    def override(self, reason: str, then: Callable[[Reply], object]) -> None:
        self._ask(lambda at: self._desk.override(at, reason), then)

    def authorised(self, reason: str, admin: Actor) -> Reply:
        """Inside a job."""
        return self._desk.override(self._now(), reason, admin)

    def prove_credentials(self, credentials: Collection[str]) -> None:
        """Tell the desk that these signed somebody in. Call it only from inside a job."""
        self._desk.prove_credentials(credentials)

    def note(self, row: Row) -> None:
        """Of something that did not go through the desk."""
        self.rows.append((row, False))
        self.row_count += 1

    def note_refused(self, text: str, why: str) -> None:
        """A scan that came while another screen was in front."""
        self.note(rows.stop(masked(text), why))

    def show(self, reply: Reply) -> None:
        self.view, self._answered_at = reply.view, self._now()
        blocked = [each.row for each in reply.view.visit.refusals]
        self.rows += [(row, row in blocked) for row in reply.rows]
        self.row_count += len(reply.rows)
        self._answered(reply)

    def _ask(self, call: Callable[[datetime], Reply], then: Callable[[Reply], object]) -> None:
        def done(reply: Reply) -> None:
            self.show(reply)
            then(reply)

        at = self._now()
        self._jobs.work(lambda: call(at), done)

    def _queue(self, call: Callable[[datetime], Reply], code: str = "") -> None:
        def serve() -> Reply:
            if code and drops != self._drops:
                self._dropped += 1
                return Reply((), self._desk.view)
            return call(at)

        def done(reply: Reply) -> None:
            self.waiting -= bool(code)
            self.show(reply)

        def failed(error: Exception) -> None:
            done(Reply((rows.stop(masked(code), error_log.message(error)),), self._desk.view))

        drops, self.waiting, at = self._drops, self.waiting + bool(code), self._now()
        if not self._jobs.changes.pending:
            self._answered_at = at
        self._jobs.changes.submit(serve, done, failed)
