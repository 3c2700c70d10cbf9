"""Reading and showing closed days and opening hours, as an administrator writes them.

Weekdays are numbered from 0, which is Monday.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, time, timedelta
from itertools import groupby

from services.basics import dates
from services.basics.errors import BadInput

# The opening and closing time of each weekday that has them.
_Hours = Mapping[int, tuple[time, time]]

_DAYS_IN_WEEK = 7
_DAYS_IN_LEAP_YEAR = 366
_MIDNIGHT = time()
# Such as "mon-fri 09:00-17:00, ". The days and the minutes can be left out.
_HOURS_ENTRY = re.compile(
    r"(?P<days>[a-z][-a-z, ]*?)? *(?P<opens>[0-9]{1,2}(?::[0-9]{2})?)"
    r" *- *(?P<closes>[0-9]{1,2}(?::[0-9]{2})?)[,; ]*"
)


def parse_weekdays(typed: str) -> frozenset[int]:
    """Read the weekdays on which the desk is closed, such as "sat, sun"."""
    closed_weekdays = _read_weekdays(typed)
    if len(closed_weekdays) == _DAYS_IN_WEEK:
        raise BadInput("The desk must be open on at least one day of the week.")
    return closed_weekdays


def show_weekdays(days: Iterable[int]) -> str:
    return ", ".join(_short_name(weekday) for weekday in sorted(days))


def parse_dates(typed: str, read: Callable[[str], date]) -> frozenset[date] | None:
    """Read dates and ranges, such as "2027-05-31, 2027-12-24..2028-01-02".

    `read` turns the text of one date into a date. The result is None if no dates were given.
    """
    days: set[date] = set()
    for entry in typed.split(","):
        if not entry.strip():
            continue
        first_typed, _, last_typed = entry.partition("..")
        first_day = read(first_typed)
        last_day = read(last_typed or first_typed)
        days_apart = (last_day - first_day).days
        if not 0 <= days_apart <= _DAYS_IN_LEAP_YEAR:
            raise BadInput(f"'{entry.strip()}' must run forwards, for a year at most.")
        days.update(first_day + timedelta(days=offset) for offset in range(days_apart + 1))
    return frozenset(days) if days else None


def show_dates(days: Iterable[date]) -> str:
    """Write dates as `parse_dates` reads them, with days that follow one another as a range."""
    entries = []
    for run in _runs_of_days(days):
        if len(run) > 1:
            entries.append(f"{run[0]}..{run[-1]}")
        else:
            entries.append(str(run[0]))
    return ", ".join(entries)


def parse_hours(typed: str) -> _Hours:
    """Read opening hours, such as "mon-fri 09:00-17:00, sat 10-14".

    Hours that name no days are for the whole week. A later entry replaces an earlier one.
    """
    hours: dict[int, tuple[time, time]] = {}
    unread = typed.lower()
    while unread:
        entry = _HOURS_ENTRY.match(unread)
        if not entry:
            raise BadInput(f"'{unread}' is not opening hours. Try: mon-fri 09:00-17:00")
        opens = _read_time(entry["opens"])
        closes = _read_time(entry["closes"])
        # "9-5" would close at five the next morning, which is unlikely to be what was meant.
        runs_past_midnight = closes <= opens and closes != _MIDNIGHT
        if runs_past_midnight and ":" not in entry["closes"]:
            raise BadInput(f"'{entry[0].strip()}' is unclear. Use the 24-hour clock: 09:00-17:00")
        for weekday in _read_weekdays(entry["days"] or "mon-sun"):
            hours[weekday] = (opens, closes)
        unread = unread[entry.end() :]
    return hours


def show_hours(hours: _Hours) -> str:
    """Write hours as `parse_hours` reads them. Neighbouring days that are alike share an entry."""
    entries = []
    for times, weekdays in groupby(range(_DAYS_IN_WEEK), key=hours.get):
        if times is None:
            continue
        opens, closes = times
        names = [_short_name(weekday) for weekday in weekdays]
        days = f"{names[0]}-{names[-1]}" if len(names) > 1 else names[0]
        entries.append(f"{days} {opens:%H:%M}-{closes:%H:%M}")
    return ", ".join(entries)


def _runs_of_days(days: Iterable[date]) -> list[list[date]]:
    """Group days that follow one another. No run is over a year, so that it can be read back."""
    runs: list[list[date]] = []
    run: list[date] = []
    for day in sorted(days):
        follows_on = bool(run) and (day - run[-1]).days == 1
        if not follows_on or len(run) == _DAYS_IN_LEAP_YEAR:
            run = []
            runs.append(run)
        run.append(day)
    return runs


def _read_weekdays(typed: str) -> frozenset[int]:
    """Read weekdays and ranges of them. A range can run through the weekend, as "fri-mon" does."""
    entries = typed.replace(",", " ").split()
    if not entries:
        # Text that names no day at all is refused below, like any other that is not a day.
        entries = [typed]
    weekdays: set[int] = set()
    for entry in entries:
        first_typed, _, last_typed = entry.partition("-")
        first = dates.weekday(first_typed)
        last = dates.weekday(last_typed or first_typed)
        if first is None or last is None:
            raise BadInput(f"'{entry}' is not a day of the week. Try: sat, sun")
        days_apart = (last - first) % _DAYS_IN_WEEK
        weekdays.update((first + offset) % _DAYS_IN_WEEK for offset in range(days_apart + 1))
    return frozenset(weekdays)


def _read_time(typed: str) -> time:
    """Read a time such as "9" or "17:30". "24:00" is midnight."""
    hour_typed, _, minute_typed = typed.partition(":")
    hour = int(hour_typed)
    minute = int(minute_typed or 0)
    if hour == 24 and minute == 0:
        return _MIDNIGHT
    try:
        return time(hour, minute)
    except ValueError:
        raise BadInput(f"'{typed}' is not a time of day.") from None


def _short_name(weekday: int) -> str:
    return dates.WEEKDAYS[weekday][:3]
