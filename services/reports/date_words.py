"""Reads the words of a filter that name a time: Nov, 15 Feb, Mon, today, 09:30 or 2027-02."""

import calendar
import re
from datetime import date, timedelta
from typing import Any, NamedTuple

from sqlalchemy import false, or_

from models.sql_functions import LocalTime, Weekday, local_day
from services.basics import dates
from services.reports.listing import ColumnContent, ReportColumn
from services.store.transaction import Transaction

_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_SHORTEST_MONTH_WORD = 3
# A year, a month or a day, as in 2027-02-15. It may end in a dash, as it does while being typed.
_ISO_DATE = re.compile(
    r"(?P<year>(?:19|20|21)[0-9]{2})(?:-(?P<month>[0-9]{2})?(?:-(?P<day>[0-9]{1,2})?)?)?"
)
_TIME = re.compile(r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-9]{0,2})")
# A month or a day that has no year is looked for in each of these years around the present one.
_YEARS_BACK = 30
_YEARS_AHEAD = 3


class _DaySpan(NamedTuple):
    first: date
    day_after: date


class _DayAndMonth(NamedTuple):
    day: int
    month: int


def join_days_to_months(words: list[str]) -> list[str]:
    """Return the words, with each day that is beside its month joined to it, as "15 Feb".

    As two separate words, "15" and "Feb" would find 10:15 on any day in February.
    """
    terms: list[str] = []
    for word in words:
        follows_a_single_word = bool(terms) and " " not in terms[-1]
        if follows_a_single_word and _read_day_and_month(f"{terms[-1]} {word}"):
            terms[-1] += f" {word}"
        else:
            terms.append(word)
    return terms


def shows_time(transaction: Transaction, column: ReportColumn, word: str) -> Any:
    """Return the condition that a column of days or instants is at the time that a word names.

    Return None if the word names no time that this column could show.
    """
    has_instants = column.content is ColumnContent.INSTANT
    zone = transaction.calendar.zone

    spans = _spans_named(word.lower(), transaction.today)
    if spans is not None:
        return or_(false(), *(_is_in_span(transaction, column, span) for span in spans))

    weekday = dates.weekday(word)
    if weekday is not None:
        day = local_day(column.sql, zone) if has_instants else column.sql
        # Python counts weekdays from Monday, and SQL from Sunday.
        return Weekday(day) == (weekday + 1) % 7

    time = _TIME.fullmatch(word)
    if has_instants and time:
        return LocalTime(column.sql, zone.key).startswith(f"{time['hour']:0>2}:{time['minute']}")
    return None


def _is_in_span(transaction: Transaction, column: ReportColumn, span: _DaySpan) -> Any:
    start = span.first
    end = span.day_after
    if column.content is ColumnContent.INSTANT:
        start = transaction.calendar.start_of(start)
        end = transaction.calendar.start_of(end)
    return (column.sql >= start) & (column.sql < end)


def _spans_named(word: str, today: date) -> list[_DaySpan] | None:
    """Return every span of days that a lower-case word could mean, or None if it is not a date.

    The list is empty for a date that does not exist, such as "30 feb".
    """
    if word == "today":
        return _spans_in_years([today.year], today.month, today.day)

    iso_date = _ISO_DATE.fullmatch(word)
    if iso_date:
        month = int(iso_date["month"]) if iso_date["month"] else None
        day = int(iso_date["day"]) if iso_date["day"] else None
        return _spans_in_years([int(iso_date["year"])], month, day)

    nearby_years = list(range(today.year - _YEARS_BACK, today.year + _YEARS_AHEAD + 1))
    day_and_month = _read_day_and_month(word)
    if day_and_month:
        return _spans_in_years(nearby_years, day_and_month.month, day_and_month.day)
    month = _read_month(word)
    if month:
        return _spans_in_years(nearby_years, month, day=None)
    return None


def _spans_in_years(years: list[int], month: int | None, day: int | None) -> list[_DaySpan]:
    """Return, in each year, the span of this day, or else of this month, or else of the year."""
    spans = []
    for year in years:
        try:
            first = date(year, month or 1, day or 1)
        except ValueError:
            # This year has no such day, as most have no 29 February.
            continue
        if day:
            length = 1
        elif month:
            _, length = calendar.monthrange(year, month)
        else:
            length = 366 if calendar.isleap(year) else 365
        spans.append(_DaySpan(first, first + timedelta(days=length)))
    return spans


def _read_day_and_month(two_words: str) -> _DayAndMonth | None:
    """Read "15 Feb" or "Feb 15". Return None for anything else."""
    first_word, _, second_word = two_words.lower().partition(" ")
    for day_word, month_word in ((first_word, second_word), (second_word, first_word)):
        is_day = re.fullmatch("[0-9]{1,2}", day_word) and 1 <= int(day_word) <= 31
        month = _read_month(month_word)
        if is_day and month:
            return _DayAndMonth(int(day_word), month)
    return None


def _read_month(word: str) -> int | None:
    """Return the number of the month whose name begins with this lower-case word, if one does."""
    if len(word) < _SHORTEST_MONTH_WORD:
        return None
    for number, name in enumerate(_MONTHS, start=1):
        if name.startswith(word):
            return number
    return None
