"""Working out the start and end of a booking from what was typed."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from services.basics import dates, text, times
from services.basics.errors import BadInput
from services.store.transaction import Transaction

# A date, a datetime, or text such as "thu 10:00" or "+2h".
When = date | str

# "10:00" typed a little after ten is meant for now.
_JUST_GONE = timedelta(minutes=5)
_TIME = r"[0-9]{1,2}(?:[:.][0-9]{2})?(?: ?[ap]m)?"
# Such as "thu 10-12" or "9.30am to 1pm".
_DAY_AND_HOURS = re.compile(
    rf"(?:(?P<day>.*\S) +)?(?P<start>{_TIME}) *(?:-|–|to) *(?P<end>{_TIME})"
)
_NOON = 12
# A bare hour before this one is taken to be in the afternoon.
_FIRST_MORNING_HOUR = 8
# This is given for a time such as "13pm", so that it is refused when it is read as a time of day.
_IMPOSSIBLE_HOUR = 99


@dataclass(frozen=True)
class Period:
    """The start and end of a booking, in UTC."""

    start: datetime
    end: datetime


class TypedPeriod(NamedTuple):
    """The start and end of a booking, as text that has yet to be read."""

    start: str
    end: str


class _ClockTime(NamedTuple):
    """A time on the 24-hour clock, which has not been checked."""

    hour: int
    minute: int

    def __str__(self) -> str:
        return f"{self.hour:02d}:{self.minute:02d}"


def read_period(transaction: Transaction, start: When, end: When) -> Period:
    """Return the period from `start` to `end`, or raise `BadInput` if it does not run forwards.

    An end such as "12:00" or "+2h" is counted from the start. So is a weekday, if it would
    otherwise come before the start.
    """
    start_at = read_moment(transaction, start, "start")
    end_text = end.strip().lower() if isinstance(end, str) else ""
    # In "+1h" to "+3h", both are counted from now.
    start_counts_from_now = isinstance(start, str) and start.strip().startswith("+")
    end_is_a_length = end_text.startswith("+") and not start_counts_from_now
    if times.is_time_alone(end_text) or end_is_a_length:
        end_at = read_moment(transaction, end, "end", counted_from=start_at)
    else:
        end_at = read_moment(transaction, end, "end")

    first_word_of_end = end_text.partition(" ")[0]
    if end_at <= start_at and dates.weekday(first_word_of_end) is not None:
        end_at = read_moment(transaction, end, "end", counted_from=start_at)
    if end_at <= start_at:
        raise BadInput(f"It must end after it starts, {transaction.show(start_at)}.", "end")
    return Period(start_at, end_at)


def require_ahead(transaction: Transaction, period: Period) -> None:
    """Raise `BadInput` if the period is over, or began more than a few minutes ago."""
    if period.start < transaction.now - _JUST_GONE or period.end <= transaction.now:
        start = transaction.show(period.start).capitalize()
        raise BadInput(f"{start} has already passed.", "start")


def read_moment(
    transaction: Transaction, when: When, field: str, *, counted_from: datetime | None = None
) -> datetime:
    """Return the instant, in UTC, that one end of a booking names. `field` is "start" or "end".

    A day with no time stands for its opening time as a start, and its closing time as an end.
    Text such as "fri" or "+2h" is counted from now, unless `counted_from` is given.
    """
    calendar = transaction.calendar
    local_base = (counted_from or transaction.now).astimezone(calendar.zone)
    if not isinstance(when, date):
        month_first = transaction.policy.month_first
        when = times.parse(
            text.require_text(when, field), local_base, month_first=month_first, field=field
        )
    dates.require_usable(when, field)

    if isinstance(when, datetime):
        instant = when if when.tzinfo else times.in_local_zone(when, local_base, field)
        return instant.astimezone(UTC).replace(microsecond=0)
    opens, closes = calendar.hours_of(when)
    if field == "end":
        # A day with no opening hours ends at its last second, as a loan by the day does.
        return min(closes, calendar.close_of(when))
    if when == transaction.today:
        return max(opens, transaction.now)
    return opens


def split_period(typed: str) -> TypedPeriod | None:
    """Split a typed period into its start and its end, or return None if it is not a period.

    "thu 10-12" gives "thu 10:00" and "12:00". "thu 10:00 to fri 12:00" is split at the "to".
    """
    typed = " ".join(typed.lower().split())
    match = _DAY_AND_HOURS.fullmatch(typed)
    if match:
        start_time, end_time = _read_hours(match["start"], match["end"])
        day = match["day"] or ""
        return TypedPeriod(f"{day} {start_time}".strip(), str(end_time))
    start, separator, end = typed.partition(" to ")
    return TypedPeriod(start, end) if separator else None


def _read_hours(start_typed: str, end_typed: str) -> tuple[_ClockTime, _ClockTime]:
    """Read the two times of a range as a person would mean them.

    "2-4" is 14:00 to 16:00, "10-9" is 10:00 to 21:00, and "8-10pm" is 20:00 to 22:00.
    """
    start = _read_clock_time(start_typed, after=_ClockTime(0, 0))
    end = _read_clock_time(end_typed, after=start)
    if end_typed.endswith("pm") and start.hour < _NOON and _is_ambiguous(start_typed):
        # The "pm" is meant for both, unless the period would then run backwards, as in "11-1pm".
        start_after_noon = _ClockTime(start.hour + _NOON, start.minute)
        if start_after_noon < end:
            start = start_after_noon
    if end.hour == 24:
        # "24:00" is not a time of day, so the day's last minute stands in for it.
        end = _ClockTime(23, 59)
    return start, end


def _read_clock_time(typed: str, *, after: _ClockTime) -> _ClockTime:
    """Read one time of a range.

    With no am, pm or leading zero, 1 to 7 is in the afternoon. So is a time that would otherwise
    not come `after` the given one.
    """
    numbers = [int(digits) for digits in re.findall("[0-9]+", typed)]
    hour = numbers[0]
    minute = numbers[1] if len(numbers) > 1 else 0
    if typed.endswith(("am", "pm")):
        if hour > _NOON:
            return _ClockTime(_IMPOSSIBLE_HOUR, minute)
        morning_hour = hour % _NOON
        return _ClockTime(morning_hour + _NOON if typed.endswith("pm") else morning_hour, minute)

    is_too_early = (
        hour < _FIRST_MORNING_HOUR or hour * 60 + minute <= after.hour * 60 + after.minute
    )
    if hour < _NOON and _is_ambiguous(typed) and is_too_early:
        hour += _NOON
    return _ClockTime(hour, minute)


def _is_ambiguous(typed_time: str) -> bool:
    """Whether a time has no am, pm or leading zero to say which half of the day it is in."""
    return not typed_time.endswith(("am", "pm")) and not typed_time.startswith("0")
