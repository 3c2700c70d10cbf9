"""The clock and the clerk with which a demo's history is made, by working the real services."""

from datetime import datetime, time, timedelta

from services.basics.access import Actor
from services.basics.states import Role
from services.rules.calendar import Calendar

# The demo's administrator signs in with these.
LOGIN = "dana"
PASSWORD = "demo-desk"
# The made-up library's own number, which is part of every label that it prints.
AGENCY = "1234"
_FIRST_PATRON_ID = 30045721
# The clock starts this far back, so that patrons and stock are added before any of their loans.
_DAYS_SINCE_OPENING = 60


class Past:
    """A clock that can be set back, and the clerk who works the desk by it.

    While a demo is being built, the site reads the time from `now`.
    """

    def __init__(self, present: datetime, calendar: Calendar) -> None:
        self._present = present
        self._calendar = calendar
        self.today = calendar.day_of(present)
        self.clerk = Actor(
            login=LOGIN, name="Dana Ortiz", role=Role.ADMIN.value, station="front desk"
        )
        self.go_to(days_ago=_DAYS_SINCE_OPENING)

    def go_to(self, *, days_ago: int, hour: int = 10) -> None:
        """Set the clock to an hour of an earlier day, in the site's time zone."""
        day = self.today - timedelta(days=days_ago)
        self.now = datetime.combine(day, time(hour), self._calendar.zone)

    def go_to_minutes_ago(self, minutes: int) -> None:
        """Set the clock to this many minutes before the real present."""
        self.now = self._present - timedelta(minutes=minutes)


def patron_code(index: int) -> str:
    """Return the ID of the patron at this index in `sample.PATRONS`."""
    return str(_FIRST_PATRON_ID + index)
