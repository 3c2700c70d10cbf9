"""The rows about a patron's account, and about money."""

from datetime import date

from services.basics import dates, money
from services.circulation.cashing_up import Takings
from services.circulation.ledger import PAYMENT_METHODS
from services.desk.rows.bookings import booked_for
from services.desk.rows.row import Row, RowTag
from services.store.records import Account, BookingRecord, PatronRecord

_MOST_BOOKINGS_LISTED = 3


def opened(account: Account, today: date) -> Row:
    """Return the row for a patron whose card was scanned, with what is waiting for them.

    It rings if they may not borrow, or have something to collect today.
    """
    patron = account.patron
    if patron.blocked:
        standing = patron.standing
    elif account.expired:
        standing = "Expired"
    else:
        standing = ""

    bookings = [
        _booking_line(booking, today) for booking in account.bookings[:_MOST_BOOKINGS_LISTED]
    ]
    on_hold_shelf = [
        f"To collect by {dates.show(reservation.pickup_by, today)}: {reservation.title} "
        f"({reservation.barcode}, on the hold shelf)"
        for reservation in account.reservations
        if reservation.pickup_by
    ]
    # These are set aside in the records, but nobody has fetched them to the hold shelf yet.
    not_yet_pulled = [
        f"Set aside: {reservation.title} ({reservation.barcode}, not yet pulled)"
        for reservation in account.reservations
        if reservation.barcode and not reservation.on_shelf
    ]
    more = [*bookings, *on_hold_shelf, *not_yet_pulled]
    if account.notes:
        more.append(f"Note: {account.notes}")

    has_booking_today = any(booking.start.date() <= today for booking in account.bookings)
    needs_attention = bool(on_hold_shelf or standing or has_booking_today)
    return Row(
        RowTag.CARD, patron.code, patron.name, note=standing, more=tuple(more), bell=needs_attention
    )


def settled(tag: str, cents: int, account: Account, method: str = "") -> Row:
    """Return the row for a payment, refund, waiver or charge, with the balance after it."""
    patron = account.patron
    words = (money.show(cents), method, "for", patron.name)
    return Row(
        tag,
        patron.code,
        " ".join(word for word in words if word),
        note=money.show_balance(account.balance),
        more=account.standing_changes,
    )


def cashed_up(takings: Takings, today: date) -> Row:
    """Return the row for what has been taken since the last cash-up, by method of payment."""
    since = f"since {dates.show(takings.since, today)}" if takings.since else "so far"
    by_method = [f"{method} {money.show(getattr(takings, method))}" for method in PAYMENT_METHODS]
    more = [", ".join(by_method)]
    if takings.undone:
        more.append(f"Payments undone, not in the total: {money.show(takings.undone)}")
    if takings.undone_refunds:
        more.append(f"Refunds undone, not in the total: {money.show(takings.undone_refunds)}")
    total = money.show(takings.total)
    return Row(RowTag.CASH, takings.who, f"Taken {since}", note=total, more=tuple(more))


def with_standing(line: str, patron: PatronRecord) -> str:
    """Return the line, followed by the reason that the patron may not borrow if there is one."""
    if patron.blocked:
        return f"{line}. {patron.standing}"
    return line


def _booking_line(booking: BookingRecord, today: date) -> str:
    line = f"Booking {booking.number}: {booked_for(booking, today)}"
    # `short` is how many of the booked copies will not be there.
    if booking.short:
        line += f". {booking.short} short"
    return line
