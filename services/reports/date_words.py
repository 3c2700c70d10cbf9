"""Words of a filter that name a time: Nov, 15 Feb, Mon, today, 09:30, 2027-02."""

import calendar
import re
from contextlib import suppress
from datetime import date, timedelta
from typing import Any

from sqlalchemy import false, or_

from models.sql_functions import LocalTime, Weekday, local_day
from services.basics import dates
from services.reports.listing import ReportColumn
from services.store.transaction import Transaction

_MONTHS = [
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
]
_ISO = re.compile(r"((?:19|20|21)[0-9]{2})(?:-([0-9]{2})?(?:-([0-9]{1,2})?)?)?")
_TIME = re.compile(r"([0-9]{1,2}):([0-9]{0,2})")
# A month with no year is looked for from this many years back.
_YEARS = 30


def joined(words: list[str]) -> list[str]:
    """A day beside its month is one word, or "15 Feb" would find 10:15 in February."""
    found: list[str] = []
    for word in words:
        pair = f"{found[-1]} {word}" if found and " " not in found[-1] else ""
        found[-1:] = [pair] if _day_and_month(pair) else [*found[-1:], word]
    return found


def matching(transaction: Transaction, column: ReportColumn, word: str) -> Any:
    """None if the word names no time."""
    is_instant, zone = column.holds == "instant", transaction.calendar.zone
    if (spans := _spans(word.lower(), transaction.today)) is not None:
        edge = transaction.calendar.start_of if is_instant else lambda day: day
        return or_(false(), *((column.sql >= edge(a)) & (column.sql < edge(b)) for a, b in spans))
    if (weekday := dates.weekday(word)) is not None:
        day = local_day(column.sql, zone) if is_instant else column.sql
        return Weekday(day) == (weekday + 1) % 7
    if is_instant and (found := _TIME.fullmatch(word)):
        return LocalTime(column.sql, zone.key).startswith(f"{found[1]:0>2}:{found[2]}")
    return None


def _spans(word: str, today: date) -> list[tuple[date, date]] | None:
    """Each is a first day, and the first day after it."""
    years = range(today.year - _YEARS, today.year + 4)
    if word == "today":
        return _span(today.year, today.month, today.day)
    if iso := _ISO.fullmatch(word):
        return _span(*(int(each) if each else None for each in iso.groups()))  # type: ignore[arg-type]
    if named := _day_and_month(word) or ((month := _month(word)) and (None, month)):
        return [span for year in years for span in _span(year, named[1], named[0])]
    return None


def _span(year: int, month: int | None, day: int | None) -> list[tuple[date, date]]:
    with suppress(ValueError):
        first = date(year, month or 1, day or 1)
        days = calendar.monthrange(year, month)[1] if month else 365 + calendar.isleap(year)
        return [(first, first + timedelta(1 if day else days))]
    return []


def _day_and_month(pair: str) -> tuple[int, int] | None:
    one, _, other = pair.lower().partition(" ")
    for day, name in ((one, other), (other, one)):
        if re.fullmatch("[0-9]{1,2}", day) and 1 <= int(day) <= 31 and (month := _month(name)):
            return int(day), month
    return None


def _month(word: str) -> int | None:
    found = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(word))
    return next(found, None) if len(word) >= 3 else None
