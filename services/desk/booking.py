"""Booking at the desk: /book [2x] [ITEM or MODEL] thu 10-12 [weekly until DATE].

A booking keeps copies of a title for one patron, for a period ahead. The open patron is the one at
the counter, whose card was scanned or whose name was chosen.
"""

import re
from dataclasses import dataclass

from services.basics import dates, text, times
from services.basics.errors import BadInput, DeskError, Refused
from services.circulation.bookings import Series, TitleId, periods
from services.circulation.overrides import Override
from services.desk import rows
from services.desk.rows import Row, RowTag
from services.desk.state import DeskState
from services.store.records import PatronRecord

_REQUEST = re.compile(
    r"(?:(?P<count>[0-9]{1,3}) ?x +)?"
    r"(?P<what_and_when>.*?)"
    r"(?:,? +weekly +(?:until|to) +(?P<until>.+))?",
    re.IGNORECASE,
)
_MAX_CLASHES_LISTED = 5
# A name that fits several titles is refused, with this many of them as examples.
_MAX_TITLES_LISTED = 3
# Bookings have no limit of their own. This is the most that `text.whole_number` reads.
_HIGHEST_BOOKING_NUMBER = 999_999_999


@dataclass(frozen=True)
class _Request:
    """What was typed after /book."""

    patron: PatronRecord
    # An item's code, or a title.
    model: str | TitleId
    start: str
    end: str
    count: int
    # Only the very copy that was named will do, and not another of its title.
    this_copy: bool
    weekly_until: str | None


def book(state: DeskState, typed: str, *, this_copy: bool = False) -> list[Row]:
    """Serve /book for the open patron or, with `this_copy`, /book-copy."""
    parts = _REQUEST.fullmatch(typed)
    assert parts, "every part of the pattern is optional"
    name, start, end = _split_name_and_period(state, parts["what_and_when"])
    request = _Request(
        patron=state.borrower,
        model=_model_named(state, name),
        start=start,
        end=end,
        count=int(parts["count"] or 1),
        this_copy=this_copy,
        weekly_until=parts["until"],
    )
    if request.weekly_until:
        return _book_weekly(state, request, request.weekly_until)
    return _book_once(state, request)


def unbook(state: DeskState, typed: str) -> list[Row]:
    """Serve /unbook [NUMBER], which cancels a booking.

    A number cancels that booking whoever it belongs to, and nobody need be open. The number can be
    left out if the open patron has exactly one booking.
    """
    their_bookings = state.view.account.bookings if state.view.account else ()
    if typed:
        # An earlier release told clerks to end a long number with a full stop, so that it would
        # not be taken for a scan. That is no longer needed, but is still accepted.
        digits = typed.removesuffix(".")
        number = text.whole_number(digits, "booking", low=1, high=_HIGHEST_BOOKING_NUMBER)
    elif len(their_bookings) == 1:
        number = their_bookings[0].number
    else:
        raise BadInput("Say which booking: /unbook NUMBER")
    cancelled = state.site.bookings.cancel(state.actor, number)
    return [rows.booking(RowTag.UNBOOK, cancelled, state.today)]


def recall(state: DeskState, typed: str) -> list[Row]:
    """Serve /recall [ITEM], which asks for a loan back early."""
    loan = state.site.lending.recall(state.actor, state.item(typed))
    return [rows.recalled(loan, state.today)]


def _book_once(state: DeskState, request: _Request, override: Override | None = None) -> list[Row]:
    try:
        booking = state.site.bookings.book(
            state.actor,
            request.patron,
            request.model,
            start=request.start,
            end=request.end,
            count=request.count,
            this_copy=request.this_copy,
            override=override,
        )
    except Refused as refused:
        row = rows.failure(refused)
        state.keep_for_override(row, refused, lambda given: _book_once(state, request, given))
        return [row]
    # It is booked now, so an earlier refusal of it must not be left for Ctrl+O to override.
    state.forget_refusals_of(booking.barcode or "")
    return [rows.booking(RowTag.BOOK, booking, state.today)]


def _book_weekly(state: DeskState, request: _Request, until: str) -> list[Row]:
    """Book every week. If some weeks clash, book nothing, and offer to book the others."""

    def book_series(*, skip_clashes: bool) -> Series:
        return state.site.bookings.book_weekly(
            state.actor,
            request.patron,
            request.model,
            start=request.start,
            end=request.end,
            until=until,
            count=request.count,
            this_copy=request.this_copy,
            skip_clashes=skip_clashes,
        )

    def book_free_weeks() -> list[Row]:
        return [rows.series(book_series(skip_clashes=True), state.today)]

    series = book_series(skip_clashes=False)
    if not series.clashes:
        return [rows.series(series, state.today)]
    clash_rows = rows.clashes(series, state.today)[:_MAX_CLASHES_LISTED]
    if series.free:
        outcome = f"books the other {series.free}, leaving out {len(series.clashes)}"
        clash_rows[-1] = state.offer(clash_rows[-1], outcome, book_free_weeks)
    return clash_rows


def _split_name_and_period(state: DeskState, typed: str) -> tuple[str, str, str]:
    """Return the name of what is wanted, which may be empty, and then the start and the end.

    The period is the longest run of words at the end that can be read as one.
    """
    words = typed.split()
    policy = state.site.policy()
    now = state.site.clock().astimezone(policy.calendar.zone)
    # A barcode can read like a date, so one that is on record is never part of the period.
    starts_with_item = len(words) > 1 and state.site.recognise(state.actor, words[0]).is_item
    # The first date that could be read, but was out of range. It is reported if nothing else fits.
    out_of_range = None
    for first_word in range(1 if starts_with_item else 0, len(words)):
        period = periods.split_period(" ".join(words[first_word:]))
        if not period:
            continue
        start, end = period
        try:
            times.parse(start, now, month_first=policy.month_first)
        except dates.OutOfRange as error:
            out_of_range = out_of_range or error
            continue
        except BadInput:
            continue
        name = " ".join(words[:first_word])
        # In "Epson 3000 4 feb 10-12", 3000 is first tried as a year, and is out of range. That
        # error is set aside only if the name that ends in 3000 is on record.
        if out_of_range is None or _is_on_record(state, name):
            return name, start, end
    if out_of_range:
        raise out_of_range
    # The examples in the message use the day after tomorrow.
    day = dates.WEEKDAYS[(now.weekday() + 2) % 7][:3]
    raise BadInput(f"Say when: /book {day} 10-12, or /book ITEM {day} 16:00 to friday 10:00")


def _is_on_record(state: DeskState, name: str) -> bool:
    """Return whether the name is an item's barcode, or finds a title."""
    if state.site.recognise(state.actor, name).is_item:
        return True
    return bool(state.site.catalogue.find(state.actor, name, limit=1))


def _model_named(state: DeskState, name: str) -> str | TitleId:
    """Return the item or the title to book. With no name it is the last one scanned or found."""
    if not name:
        if state.title_asked_for and not state.visit.last_item:
            return TitleId(state.title_asked_for.title_id)
        return state.item(typed="")
    if state.site.recognise(state.actor, name).is_item:
        return name
    matches = list(state.site.catalogue.find(state.actor, name, limit=_MAX_TITLES_LISTED))
    exact_matches = [answer for answer in matches if answer.title.lower() == name.lower()]
    matches = exact_matches or matches
    if not matches:
        raise DeskError(f"'{name}' is no item, title or day")
    if len(matches) > 1:
        raise DeskError(f"'{name}' could be {' or '.join(answer.title for answer in matches)}")
    return TitleId(matches[0].title_id)
