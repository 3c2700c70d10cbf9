"""Somebody's time at the console, from signing in until somebody else does."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from services import Actor, Site
from services.basics import files
from services.desk.slips import Slip
from services.policy import Policy
from tui.station.commands import Command
from tui.station.desk_queue import DeskQueue
from tui.station.jobs import Jobs
from tui.station.printing import SlipPrinter
from tui.station.wands import Wands


@dataclass
class UserSession:
    site: Site
    actor: Actor
    # These two are read again every few seconds.
    policy: Policy
    role: str
    jobs: Jobs
    wands: Wands
    slip_printer: SlipPrinter
    # The only folder whose files can be reached.
    confined: Path | None
    # None for a patron.
    desk_queue: DeskQueue | None = None
    # The commands that work on every screen.
    everywhere: Sequence[Command] = ()
    short_bookings: int = 0

    def __post_init__(self) -> None:
        self.active_at = self.site.steady()

    @property
    def is_left_alone(self) -> bool:
        """For long enough to lock. Patrons walk away without signing out."""
        minutes = self.policy.lock_minutes
        minutes = minutes if self.is_staff else min(minutes or 2, 2)
        idle = self.site.steady() - self.active_at
        return minutes is not None and minutes > 0 and idle >= timedelta(minutes=minutes)

    @property
    def is_staff(self) -> bool:
        return self.desk_queue is not None

    @property
    def today(self) -> date:
        return self.policy.calendar.day_of(self.site.clock())

    def may_see(self, command: Command) -> bool:
        return self.role == "admin" or not command.is_for_admins

    def print(self, slips: Iterable[Slip]) -> None:
        self.slip_printer.print(slips, self.policy, self.site.clock())

    def path(self, typed: str) -> Path:
        return files.reachable(typed, self.confined)
