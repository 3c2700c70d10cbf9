"""The start and end of a booking, from what was typed."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from services.basics import dates, text, times
from services.basics.errors import BadInput
from services.store.transaction import Transaction

When = date | str
# "10:00" typed a little after ten is meant for now.
_JUST_GONE = timedelta(minutes=5)
_HOURS = re.compile(
    r"(?:(?P<day>.*\S) +)?(?P<start>[0-9]{1,2}(?:[:.][0-9]{2})?(?: ?[ap]m)?) *(?:-|–|to) *"
    r"(?P<end>[0-9]{1,2}(?:[:.][0-9]{2})?(?: ?[ap]m)?)"
)


@dataclass(frozen=True)
class Period:
    """In UTC."""

    start: datetime
    end: datetime


def read(transaction: Transaction, start: When, end: When) -> Period:
    """A day alone stands for its opening or its closing. An end like 12:00 is on the first day."""
    first = moment(transaction, start, "start")
    typed = end.strip().lower() if isinstance(end, str) else ""
    counts_from_now = isinstance(start, str) and start.strip().startswith("+")
    follows = times.is_time_alone(typed) or (typed.startswith("+") and not counts_from_now)
    last = moment(transaction, end, "end", first if follows else None)
    if last <= first and dates.weekday(typed.partition(" ")[0]) is not None:
        last = moment(transaction, end, "end", first)
    if last <= first:
        raise BadInput(f"It must end after it starts, {transaction.show(first)}.", "end")
    return Period(first, last)


def ahead(transaction: Transaction, period: Period) -> Period:
    if period.start < transaction.now - _JUST_GONE or period.end <= transaction.now:
        raise BadInput(
            f"{transaction.show(period.start).capitalize()} has already passed.", "start"
        )
    return period


def moment(
    transaction: Transaction, given: When, field: str, base: datetime | None = None
) -> datetime:
    calendar = transaction.calendar
    now = (base or transaction.now).astimezone(calendar.zone)
    if not isinstance(given, date):
        order = transaction.policy.month_first
        given = times.parse(text.given(given, field), now, month_first=order, field=field)
    dates.require_usable(given, field)
    if isinstance(given, datetime):
        at = given if given.tzinfo else times.on_clock(given, now, field)
        return at.astimezone(UTC).replace(microsecond=0)
    opens, closes = calendar.hours_of(given)
    if field == "end":
        return min(closes, calendar.close_of(given))
    return max(opens, transaction.now) if given == transaction.today else opens


def split(typed: str) -> tuple[str, str] | None:
    """The two ends of "thu 10-12" or of "thu 10:00 to fri 12:00"."""
    typed = " ".join(typed.lower().split())
    if found := _HOURS.fullmatch(typed):
        start, end = _hours(found["start"], found["end"])
        return f"{found['day'] or ''} {start}".strip(), end
    start, to, end = typed.partition(" to ")
    return (start, end) if to else None


def _hours(start: str, end: str) -> tuple[str, str]:
    """With no am, pm or leading zero, 1 to 7 is in the afternoon, as is an end before its start."""

    def clock(typed: str, after: int) -> tuple[int, int]:
        hour, minute, *_ = (*map(int, re.findall("[0-9]+", typed)), 0)
        if typed.endswith("m"):
            return (hour % 12 + 12 * typed.endswith("pm") if hour <= 12 else 99), minute
        is_afternoon = hour < 12 and typed[0] != "0" and (hour < 8 or hour * 60 + minute <= after)
        return hour + 12 * is_afternoon, minute

    first = clock(start, 0)
    last = clock(end, first[0] * 60 + first[1])
    if first[0] < 12 and not start.endswith("m") and end.endswith("pm") and start[0] != "0":
        first = (later, first[1]) if ((later := first[0] + 12), first[1]) < last else first
    if last[0] == 24:
        last = (23, 59)
    return "{:02d}:{:02d}".format(*first), "{:02d}:{:02d}".format(*last)
