"""The rows about bookings, which keep copies for a patron for a period ahead."""

from dataclasses import replace
from datetime import date

from services.basics import dates
from services.basics.text import with_quantity
from services.circulation.bookings import Series
from services.desk.rows.row import NO_CODE, Row, RowTag, stop
from services.store.records import BookingRecord


def booked_for(record: BookingRecord, today: date) -> str:
    """Return what a booking is for, and when.

    It counts what is still to be collected, or the whole booking once all of it has been.
    """
    uncollected = record.count - record.collected
    things = with_quantity(uncollected if uncollected else record.count, record.title)
    if record.barcode:
        things += f" ({record.barcode})"
    return f"{things}, {dates.show_period(record.start, record.end, today)}"


def booking(tag: str, record: BookingRecord, today: date) -> Row:
    """Return the row for a booking that was made, changed or cancelled.

    It rings if the booking is short, which means that there will be too few copies for it.
    """
    row = Row(tag, f"No. {record.number}", booked_for(record, today))
    if record.short:
        return replace(row, more=(f"It is {record.short} short",), bell=True)
    return row


def series(weekly: Series, today: date) -> Row:
    """Return one row for a weekly booking: its first week, and how far it goes on."""
    if not weekly.booked:
        return stop(NO_CODE, "None of those weeks is free any more")
    first_week = booking(RowTag.BOOK, weekly.booked[0], today)
    last_day = dates.show(weekly.booked[-1].start.date(), today)
    return replace(first_week, more=(f"And weekly to {last_day}: {len(weekly.booked)} in all",))


def clashes(weekly: Series, today: date) -> list[Row]:
    """Return a row for each week of a weekly booking that cannot be booked, saying why."""
    return [stop(dates.show(start.date(), today), reason) for start, reason in weekly.clashes]
