"""One person's time at the console."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from services import Actor, Site
from services.basics import files
from services.basics.states import Role
from services.desk.slips import Slip
from services.policy import Policy
from tui.station.commands import Command
from tui.station.desk_queue import DeskQueue
from tui.station.jobs import Jobs
from tui.station.printing import SlipPrinter
from tui.station.wands import Wands

# Patrons walk away without signing out, so their sessions end soon, whatever the site has chosen.
_LONGEST_IDLE_MINUTES_FOR_PATRONS = 2
_REFRESHES_BETWEEN_BOOKING_COUNTS = 5


class _Rights(NamedTuple):
    policy: Policy
    role: str


@dataclass(kw_only=True)
class UserSession:
    """Who is signed in, and all that their screens need in order to act for them.

    It lasts from signing in until somebody else does. Locking the desk does not end it.
    """

    site: Site
    actor: Actor
    # `refresh` keeps these two up to date.
    policy: Policy
    role: str
    jobs: Jobs
    wands: Wands
    slip_printer: SlipPrinter
    # If this is set, it is the only folder whose files can be read or written.
    confined: Path | None
    # The queue for scans at Checkout and Returns. It is None for a patron, who has neither.
    desk_queue: DeskQueue | None = None
    # The commands that work on every screen.
    global_commands: Sequence[Command] = ()
    # The number of the coming week's bookings for which there will not be enough copies.
    short_bookings: int = 0

    def __post_init__(self) -> None:
        # When the last key or scan came.
        self.active_at = self.site.steady()
        self._refresh_count = 0

    @property
    def is_left_alone(self) -> bool:
        """Whether it has been idle for long enough to be locked."""
        # This is None at a site that never locks its desks.
        minutes = self.policy.lock_minutes
        if not self.is_staff:
            longest = _LONGEST_IDLE_MINUTES_FOR_PATRONS
            minutes = min(minutes, longest) if minutes else longest
        if not minutes:
            return False
        return self.site.steady() - self.active_at >= timedelta(minutes=minutes)

    @property
    def is_staff(self) -> bool:
        return self.desk_queue is not None

    @property
    def today(self) -> date:
        return self.policy.calendar.day_of(self.site.clock())

    def may_see(self, command: Command) -> bool:
        """Whether to list this command in the footer, the menu and help."""
        return self.role == Role.ADMIN or not command.is_for_admins

    def print(self, slips: Iterable[Slip]) -> None:
        """Send receipts and hold slips to this station's printer, if it has one."""
        self.slip_printer.print(slips, self.policy, self.site.clock())

    def path(self, typed: str) -> Path:
        """Return the path that was typed, or refuse it if it is outside the confined folder."""
        return files.permitted_path(typed, self.confined)

    def refresh(self) -> None:
        """Read again, in the background, what may have changed with nothing done at this console.

        Another console may have changed the rules or this person's role. And a loan that becomes
        overdue can leave a booking short. Errors are ignored, as this is tried again soon.
        """
        reads = self.jobs.reads
        if not reads.pending and not self.jobs.changes.pending:
            reads.submit(self._read_rights, done=self._keep_rights, failed=_ignore)
        if self.is_staff and self._refresh_count % _REFRESHES_BETWEEN_BOOKING_COUNTS == 0:
            reads.submit(self._count_short_bookings, done=self._keep_count, failed=_ignore)
        self._refresh_count += 1

    def _read_rights(self) -> _Rights:
        return _Rights(self.site.policy(), self.site.role_of(self.actor))

    def _keep_rights(self, rights: _Rights) -> None:
        self.policy = rights.policy
        self.role = rights.role

    def _count_short_bookings(self) -> int:
        return self.site.bookings.count_short_soon(self.actor)

    def _keep_count(self, count: int) -> None:
        self.short_bookings = count


def _ignore(_error: Exception) -> None:
    pass
