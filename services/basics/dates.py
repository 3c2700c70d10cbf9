"""Dates as people type and read them."""

import re
from datetime import date, datetime, time, timedelta

from services.basics.errors import BadInput

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS_FROM_TODAY = {"yesterday": -1, "today": 0, "tomorrow": 1}
# A typed date outside these is far more likely to be a slip than to be meant.
EARLIEST = date(1900, 1, 1)
LATEST = date(2199, 12, 31)
# A program may give a later one, as long as there is room left to count on from it.
_LATEST_GIVEN = date(7999, 12, 31)
# The largest number in a step such as +3d. A larger one is probably a barcode scanned after a "+".
LARGEST_STEP = 9999
# No date is written at such length, and reading long text is slow.
LONGEST_TEXT = 200
# A date this many days away, or more, is shown with its year.
_DAYS_UNTIL_YEAR_IS_SHOWN = 180
_SHORTEST_WEEKDAY_NAME = 3

# Such as +3, -1d, +2w or +6 months.
_STEP = re.compile(r"(?P<count>[+-][0-9]+) ?(?P<unit>d|days?|w|weeks?|m|months?)?")
_YEAR_FIRST = re.compile(r"([0-9]{4,5})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})")
# A day and a month with no year, such as 24-12 or 24.12.
_TWO_NUMBERS = re.compile(r"([0-9]{1,2})[-.]([0-9]{1,2})\.?")
_TIME_OF_DAY = re.compile(r":|[0-9] ?[ap]m")


class OutOfRange(BadInput):
    """A date or a time that is well formed, but too far ahead or too far back."""


def show(when: date, today: date) -> str:
    """Format a day or a moment briefly, as in "Fri 05 Mar" or "today 16:30".

    The year is given only where it could be in doubt.
    """
    if isinstance(when, datetime):
        day = "today" if when.date() == today else show(when.date(), today)
        return f"{day} {when:%H:%M}"
    days_away = abs((when - today).days)
    if days_away < _DAYS_UNTIL_YEAR_IS_SHOWN:
        return f"{when:%a %d %b}"
    return f"{when:%d %b %Y}"


def show_period(start: datetime, end: datetime, today: date) -> str:
    """Format a period, as in "Fri 05 Mar 09:00 to 12:00". One day is named only once."""
    until = f"{end:%H:%M}" if end.date() == start.date() else show(end, today)
    return f"{show(start, today)} to {until}"


def weekday(text: str) -> int | None:
    """Return the number of the weekday that text such as "fri" names, or None. Monday is 0."""
    word = text.strip().lower()
    if len(word) < _SHORTEST_WEEKDAY_NAME:
        return None
    for number, name in enumerate(WEEKDAYS):
        if name.startswith(word):
            return number
    return None


def parse(
    text: str, today: date, *, month_first: bool, past: bool = False, field: str = "date"
) -> date:
    """Read a typed date, such as 2027-03-05, 5 Mar, friday or +2w, or raise BadInput.

    With no year, the next such day is meant, or the latest one if `past`. `month_first` says
    whether 3/5 is in March. `field` is the field that an error blames.
    """
    try:
        day = _read(text.strip(), today, month_first=month_first, past=past, field=field)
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


def _read(typed: str, today: date, *, month_first: bool, past: bool, field: str) -> date | None:
    """Try each way of writing a date in turn. If none fits, return None or raise ValueError."""
    if len(typed) > LONGEST_TEXT:
        return None
    text = typed.lower()
    if text in _DAYS_FROM_TODAY:
        return today + timedelta(days=_DAYS_FROM_TODAY[text])

    weekday_number = weekday(text)
    if weekday_number is not None:
        return _nearest_weekday(weekday_number, today, past=past)

    if step := _STEP.fullmatch(text):
        count = int(step["count"])
        require_small_step(count, typed, field)
        return _step_from(today, count, unit=step["unit"] or "days")

    if year_first := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, year_first.groups())
        if year > date.max.year:
            # Python has no such date, but "too far ahead" is more help than "not a date".
            _require_year(year, typed, field)
        return date(year, month, day)

    # Digits alone are more likely a scan, and a time of day would be silently dropped.
    if text.isdigit() or _TIME_OF_DAY.search(text):
        return None
    return _read_day_and_month(text, today, month_first=month_first, past=past)


def _nearest_weekday(number: int, today: date, *, past: bool) -> date:
    """Return the next such weekday after today or, if `past`, the latest one up to today."""
    if past:
        days_back = (today.weekday() - number) % 7
        return today - timedelta(days=days_back)
    days_ahead = (number - today.weekday()) % 7
    if days_ahead == 0:
        days_ahead = 7
    return today + timedelta(days=days_ahead)


def _step_from(today: date, count: int, unit: str) -> date:
    """Return the day that is `count` days, weeks or months from today."""
    from dateutil.relativedelta import relativedelta  # Too slow to load before the sign-in screen.

    if unit.startswith("m"):
        return today + relativedelta(months=count)
    if unit.startswith("w"):
        return today + timedelta(weeks=count)
    return today + timedelta(days=count)


def _read_day_and_month(text: str, today: date, *, month_first: bool, past: bool) -> date | None:
    """Read a date such as 5/3/2027 or 5 March. Return None if it lacks the day or the month."""
    from dateutil import parser  # Too slow to load before the sign-in screen.

    if numbers := _TWO_NUMBERS.fullmatch(text):
        # dateutil would take 24.12 for one decimal number, so both forms are given a slash.
        text = f"{numbers[1]}/{numbers[2]}"

    def parse_with_default(default: date) -> date:
        midnight = datetime.combine(default, time())
        return parser.parse(text, default=midnight, dayfirst=not month_first).date()

    # dateutil fills in missing parts from a default, and does not say which. So the text is read
    # with two unlike defaults, and the parts that agree were typed. Both defaults are in leap
    # years, so that 29 February can be read.
    first_reading = parse_with_default(date(2000, 1, 1))
    second_reading = parse_with_default(date(2004, 3, 3))
    month_and_day = (first_reading.month, first_reading.day)
    if month_and_day != (second_reading.month, second_reading.day):
        return None
    if first_reading.year == second_reading.year:
        return first_reading

    # No year was typed, so this is the next such day or, if `past`, the latest one.
    year = today.year
    if past and month_and_day > (today.month, today.day):
        year -= 1
    elif not past and month_and_day < (today.month, today.day):
        year += 1
    return first_reading.replace(year=year)
