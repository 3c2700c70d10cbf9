"""A day or a moment as people type it: friday, 16:30, 4:30pm, +2h, tomorrow 10:00."""

import re
from datetime import UTC, date, datetime, time, timedelta

from services.basics import dates
from services.basics.errors import BadInput

_AHEAD = re.compile(r"\+ ?(?:([0-9]+) ?(?:h|hrs?|hours?))? ?(?:([0-9]+) ?(m|mins?|minutes?)?)?")
_CLOCK = r"noon|[0-9]{1,2}(?:[:.][0-9]{2})? ?[ap]m|[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?"
_DAY_THEN_TIME = re.compile(rf"(?:(?P<day>.+?),? +)??(?:at +)?(?P<time>{_CLOCK})")
_TIME_THEN_DAY = re.compile(rf"(?P<time>{_CLOCK}),? +(?P<day>.+)")
_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[t ][0-9]{2}:[0-9]{2}[-+:.0-9z]*")


def parse(text: str, now: datetime, *, month_first: bool, field: str = "due") -> date:
    """A datetime in the zone of `now` if it names a time of day, and otherwise a date."""
    typed = " ".join(text.lower().split())
    try:
        if len(typed) > dates.LONGEST_TEXT:
            raise ValueError(typed)
        if typed == "now":
            return now
        if (ahead := _ahead(typed, field)) is not None:
            return (now.astimezone(UTC) + ahead).astimezone(now.tzinfo)
        if _ISO.fullmatch(typed):
            given = datetime.fromisoformat(typed.upper()).replace(microsecond=0)
            dates.parse(typed[:10], now.date(), month_first=month_first, field=field)
            return given.astimezone(now.tzinfo) if given.tzinfo else on_clock(given, now, field)
        found = _DAY_THEN_TIME.fullmatch(typed) or _TIME_THEN_DAY.fullmatch(typed)
        if found is None:
            return dates.parse(typed, now.date(), month_first=month_first, field=field)
        day = dates.parse(found["day"] or "today", now.date(), month_first=month_first, field=field)
        moment = datetime.combine(day, time_of_day(found["time"]))
        # On a Friday morning, "friday 16:00" is this afternoon.
        this_week = moment - timedelta(7)
        is_today = dates.weekday(found["day"] or "") == now.weekday()
        is_ahead = is_today and this_week > now.replace(tzinfo=None)
        return on_clock(this_week if is_ahead else moment, now, field)
    except (ValueError, BadInput) as error:
        if isinstance(error, _Skipped | dates.OutOfRange):
            raise
        examples = f"{now.date()}, friday, +2w, 16:30, 4:30pm, +2h or tomorrow 10:00"
        raise BadInput(f"'{text}' is not a date or a time. Try {examples}.", field) from None


def is_time_alone(typed: str) -> bool:
    return bool(re.fullmatch(_CLOCK, typed))


def time_of_day(typed: str) -> time:
    if typed == "noon":
        return time(12)
    hour, minute, *_ = (*map(int, re.findall("[0-9]+", typed)), 0)
    if typed.endswith("m"):
        if not 1 <= hour <= 12:
            raise ValueError(typed)
        hour = hour % 12 + 12 * typed.endswith("pm")
    return time(hour, minute)


def on_clock(wall: datetime, now: datetime, field: str) -> datetime:
    """In the zone of `now`. Of a time that comes twice, the first."""
    moment = wall.replace(tzinfo=now.tzinfo)
    if moment.astimezone(UTC).astimezone(now.tzinfo).replace(tzinfo=None) != wall:
        raise _Skipped(f"There is no {wall:%H:%M on %d %B}: the clocks go forward.", field)
    return moment


class _Skipped(BadInput):
    pass


def _ahead(typed: str, field: str) -> timedelta | None:
    """Alone, "+2" is days and "+2m" is months."""
    found = _AHEAD.fullmatch(typed)
    if not found or not (found[1] or (found[3] or "").startswith("min")):
        return None
    hours = int(found[1] or 0)
    minutes = int(found[2] or 0)
    dates.require_small_step(max(hours, minutes), typed, field)
    return timedelta(hours=hours, minutes=minutes)
