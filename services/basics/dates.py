"""Dates as people type and read them."""

import re
from datetime import date, datetime, time, timedelta

from services.basics.errors import BadInput

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_NAMED = {"yesterday": -1, "today": 0, "tomorrow": 1}
# A typed date outside these is far more likely to be a slip than to be meant.
EARLIEST = date(1900, 1, 1)
LATEST = date(2199, 12, 31)
# A program may give a later one, as long as there is room left to count on from it.
_LATEST_GIVEN = date(7999, 12, 31)
# A longer number after a sign is probably a scan.
LARGEST_STEP = 9999
# No date is written at such length, and reading long text is slow.
LONGEST_TEXT = 200


class OutOfRange(BadInput):
    """A date or a time that is well formed, but too far ahead or too far back."""


def show(when: date, today: date) -> str:
    """Short, with the year only where it could be in doubt."""
    if isinstance(when, datetime):
        day = "today" if when.date() == today else show(when.date(), today)
        return f"{day} {when:%H:%M}"
    return f"{when:%a %d %b}" if abs((when - today).days) < 180 else f"{when:%d %b %Y}"


def show_period(start: datetime, end: datetime, today: date) -> str:
    until = f"{end:%H:%M}" if end.date() == start.date() else show(end, today)
    return f"{show(start, today)} to {until}"


def weekday(text: str) -> int | None:
    word = text.strip().lower()
    found = (number for number, name in enumerate(WEEKDAYS) if name.startswith(word))
    return next(found, None) if len(word) >= 3 else None


def parse(
    text: str, today: date, *, month_first: bool, past: bool = False, field: str = "date"
) -> date:
    """With no year, the next such day is meant, or the latest one if `past`."""
    try:
        day = _read(text.strip(), today, month_first, past, field)
    except (ValueError, OverflowError):
        day = None
    if day is None:
        examples = "yesterday or friday" if past else "friday or +2w"
        raise BadInput(f"'{text}' is not a date. Try {today}, {today:%d %b}, {examples}.", field)
    _require_year(day.year, text.strip(), field)
    return day


def require_usable(when: date, field: str) -> None:
    """Refuse a date or a time from a program if it is too near either end of the calendar."""
    _require_year(when.year, when.isoformat()[:10], field, latest=_LATEST_GIVEN)


def require_small_step(count: int, typed: str, field: str) -> None:
    """Refuse a step such as +2w or +3h if its number is too large."""
    if abs(count) > LARGEST_STEP:
        direction = "ahead" if count > 0 else "back"
        raise OutOfRange(
            f"'{typed}' is too far {direction}. The number can be at most {LARGEST_STEP}.", field
        )


def _require_year(year: int, typed: str, field: str, latest: date = LATEST) -> None:
    if year > latest.year:
        raise OutOfRange(f"'{typed}' is too far ahead. The latest date is {latest}.", field)
    if year < EARLIEST.year:
        raise OutOfRange(f"'{typed}' is too far back. The earliest date is {EARLIEST}.", field)


def _read(typed: str, today: date, month_first: bool, past: bool, field: str) -> date | None:
    from dateutil import parser
    from dateutil.relativedelta import relativedelta

    if len(typed) > LONGEST_TEXT:
        return None
    text = typed.lower()
    if text in _NAMED:
        return today + timedelta(_NAMED[text])
    if (number := weekday(text)) is not None:
        if past:
            return today - timedelta((today.weekday() - number) % 7)
        return today + timedelta((number - today.weekday()) % 7 or 7)
    if step := re.fullmatch(r"([+-][0-9]+) ?(d|days?|w|weeks?|m|months?)?", text):
        count, unit = int(step[1]), (step[2] or "d")[0]
        require_small_step(count, typed, field)
        if unit == "m":
            return today + relativedelta(months=count)
        return today + timedelta(count * (7 if unit == "w" else 1))
    if iso := re.fullmatch(r"([0-9]{4,5})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})", text):
        if int(iso[1]) > date.max.year:
            _require_year(int(iso[1]), typed, field)
        return date(int(iso[1]), int(iso[2]), int(iso[3]))
    # Digits alone are more likely a scan, and a time of day would be silently dropped.
    if text.isdigit() or re.search(r":|[0-9] ?[ap]m", text):
        return None
    if short := re.fullmatch(r"([0-9]{1,2})[-.]([0-9]{1,2})\.?", text):
        text = f"{short[1]}/{short[2]}"

    # Parsed against two unlike defaults (both leap years), to learn which parts were typed.
    one, other = (
        parser.parse(text, default=datetime.combine(default, time()), dayfirst=not month_first)
        for default in (date(2000, 1, 1), date(2004, 3, 3))
    )
    if (one.month, one.day) != (other.month, other.day):
        return None
    if one.year == other.year:
        return one.date()
    passed = (one.month, one.day) < (today.month, today.day)
    ahead = (one.month, one.day) > (today.month, today.day)
    return date(today.year - ahead if past else today.year + passed, one.month, one.day)
