"""A day or a moment as people type it: friday, 16:30, 4:30pm, +2h, tomorrow 10:00."""

import re
from datetime import UTC, date, datetime, time, timedelta

from services.basics import dates
from services.basics.errors import BadInput

# Such as +2h, +90 min or +1h30.
_TIME_AHEAD = re.compile(
    r"\+ ?(?:(?P<hours>[0-9]+) ?(?:h|hrs?|hours?))?"
    r" ?(?:(?P<minutes>[0-9]+) ?(?P<minute_unit>m|mins?|minutes?)?)?"
)
# Such as noon, 4pm, 4.30 pm or 16:30.
_TIME = r"noon|[0-9]{1,2}(?:[:.][0-9]{2})? ?[ap]m|[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?"
# The day may be left out of the first of these.
_DAY_THEN_TIME = re.compile(rf"(?:(?P<day>.+?),? +)??(?:at +)?(?P<time>{_TIME})")
_TIME_THEN_DAY = re.compile(rf"(?P<time>{_TIME}),? +(?P<day>.+)")
# Such as 2027-03-05t16:30+01:00. Text is put into lower case before it is matched.
_ISO_MOMENT = re.compile(r"(?P<day>[0-9]{4}-[0-9]{2}-[0-9]{2})[t ][0-9]{2}:[0-9]{2}[-+:.0-9z]*")


class _SkippedTime(BadInput):
    """A time of day that does not happen, because the clocks go forward over it."""


def parse(text: str, now: datetime, *, month_first: bool, field: str = "due") -> date:
    """Read a typed day or moment, or raise BadInput.

    The result is a datetime in the zone of `now` if the text names a time of day, and otherwise
    a date. `month_first` says whether 3/5 is in March. `field` names the form's field or the
    argument that the text came from, for an error to blame.
    """
    typed = " ".join(text.lower().split())
    try:
        return _read(typed, now, month_first=month_first, field=field)
    except (_SkippedTime, dates.OutOfRange):
        raise  # These say exactly what is wrong, which the message below does not.
    except (ValueError, BadInput):
        examples = f"{now.date()}, friday, +2w, 16:30, 4:30pm, +2h or tomorrow 10:00"
        raise BadInput(f"'{text}' is not a date or a time. Try {examples}.", field) from None


def is_time_alone(typed: str) -> bool:
    """Return whether lower-case text is a time of day, with no day beside it."""
    return bool(re.fullmatch(_TIME, typed))


def time_of_day(typed: str) -> time:
    """Read a time such as noon, 4:30pm or 16:30, or raise ValueError. Seconds are dropped."""
    if typed == "noon":
        return time(12)
    hour, *other_numbers = map(int, re.findall("[0-9]+", typed))
    minute = other_numbers[0] if other_numbers else 0
    has_am_or_pm = typed.endswith("m")
    if has_am_or_pm:
        if not 1 <= hour <= 12:
            raise ValueError(typed)
        hour %= 12
        if typed.endswith("pm"):
            hour += 12
    return time(hour, minute)


def in_local_zone(naive_time: datetime, now: datetime, field: str) -> datetime:
    """Give the local time zone to a date and time that has none, such as one that was typed.

    `now` is used only for its time zone, which is the local one.

    A time that happens twice, because the clocks go back, is taken as the first of the two. A time
    that is skipped, because they go forward, raises BadInput. The error carries `field`, the name
    of the form's field or the argument that the time came from.
    """
    moment = naive_time.replace(tzinfo=now.tzinfo)
    # A skipped time comes back from UTC as some other time.
    round_trip = moment.astimezone(UTC).astimezone(now.tzinfo)
    if round_trip.replace(tzinfo=None) != naive_time:
        raise _SkippedTime(
            f"There is no {naive_time:%H:%M on %d %B}: the clocks go forward.", field
        )
    return moment


def _read(typed: str, now: datetime, *, month_first: bool, field: str) -> date:
    """Try each way of writing a day or a moment in turn."""

    def read_day(day_text: str) -> date:
        return dates.parse(day_text, now.date(), month_first=month_first, field=field)

    if len(typed) > dates.LONGEST_TEXT:
        raise ValueError(typed)
    if typed == "now":
        return now

    time_ahead = _read_time_ahead(typed, field)
    if time_ahead is not None:
        # It is added in UTC, so that +2h is two real hours even when the clocks change.
        return (now.astimezone(UTC) + time_ahead).astimezone(now.tzinfo)

    if iso := _ISO_MOMENT.fullmatch(typed):
        moment = datetime.fromisoformat(typed.upper()).replace(microsecond=0)
        read_day(iso["day"])  # This refuses a year that is out of range.
        if moment.tzinfo:
            return moment.astimezone(now.tzinfo)
        return in_local_zone(moment, now, field)

    parts = _DAY_THEN_TIME.fullmatch(typed) or _TIME_THEN_DAY.fullmatch(typed)
    if parts is None:
        return read_day(typed)
    day_text = parts["day"] or "today"
    moment = datetime.combine(read_day(day_text), time_of_day(parts["time"]))
    if dates.weekday(day_text) == now.weekday():
        # On a Friday, "friday" is next week. But that morning, "friday 16:00" is this afternoon.
        same_time_today = moment - timedelta(weeks=1)
        if same_time_today > now.replace(tzinfo=None):
            moment = same_time_today
    return in_local_zone(moment, now, field)


def _read_time_ahead(typed: str, field: str) -> timedelta | None:
    """Read a step in hours and minutes, such as +2h or +30min. Return None for other text."""
    step = _TIME_AHEAD.fullmatch(typed)
    if step is None:
        return None
    # With no hours, "+2" is days and "+2m" is months, so minutes must be spelled "min".
    says_minutes = (step["minute_unit"] or "").startswith("min")
    if not step["hours"] and not says_minutes:
        return None
    hours = int(step["hours"] or 0)
    minutes = int(step["minutes"] or 0)
    dates.require_small_step(max(hours, minutes), typed, field)
    return timedelta(hours=hours, minutes=minutes)
