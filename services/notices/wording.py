"""What patrons are told, and the facts that it is made from.

A fact is one thing worth telling, such as that a loan is overdue. A letter gathers one patron's
facts under headings, whose words come from the site's "notice-" settings.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlmodel import col, select

from models.bookings import Booking
from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import IS_OPEN, ON_SHELF, READY
from services.basics import money
from services.basics.states import NoticeKind
from services.basics.text import printable, with_quantity
from services.circulation import accounts, availability_queries
from services.rules.calendar import DAY
from services.store.records import LoanRecord
from services.store.transaction import Transaction

_SECTION_ORDER = (
    NoticeKind.READY,
    NoticeKind.RECALLED,
    NoticeKind.OVERDUE,
    NoticeKind.DUE_SOON,
    NoticeKind.BOOKED,
    NoticeKind.BOOKING_SOON,
)
_PLACEHOLDER = re.compile(r"\{(name|site)\}")


@dataclass(frozen=True)
class Fact:
    """One thing that is true now, and that a patron should be told once."""

    # The outbox knows a fact by its key. The key includes the fact's dates, so that a new date
    # makes a new fact, which is told afresh.
    key: str
    kind: NoticeKind
    patron_id: int
    title_id: int
    # The words for it in a letter.
    line: str


@dataclass(frozen=True)
class Letter:
    """One message to one patron. The address is empty if they have none."""

    name: str
    address: str
    subject: str
    body: str

    def __str__(self) -> str:
        recipient = f"{self.name} <{self.address or 'no address'}>"
        return f"To: {recipient}\nSubject: {self.subject}\n\n{self.body}"


def current_facts(transaction: Transaction, patron_id: int | None = None) -> dict[str, Fact]:
    """Return all that is true now and worth telling, by key, for one patron or for everybody."""
    facts = [
        *_hold_facts(transaction, patron_id),
        *_loan_facts(transaction, patron_id),
        *_booking_facts(transaction, patron_id),
    ]
    return {fact.key: fact for fact in facts}


def _hold_facts(transaction: Transaction, patron_id: int | None) -> Iterator[Fact]:
    """Yield a fact for each reserved copy that is on the hold shelf, ready to be collected."""
    holds = (
        select(Reservation, Title.title)
        .join(Title, col(Title.id) == Reservation.title_id)
        .where(READY, ON_SHELF)
        .order_by(col(Reservation.id))
    )
    if patron_id is not None:
        holds = holds.where(Reservation.patron_id == patron_id)
    for hold, title in transaction.session.exec(holds):
        yield Fact(
            key=f"{NoticeKind.READY} {hold.id} {hold.pickup_by}",
            kind=NoticeKind.READY,
            patron_id=hold.patron_id,
            title_id=hold.title_id,
            line=f"{title}, until {hold.pickup_by:%A %d %B}",
        )


def _loan_facts(transaction: Transaction, patron_id: int | None) -> Iterator[Fact]:
    """Yield a fact for each open loan that is overdue, recalled or due soon."""
    last_day = transaction.today + timedelta(days=transaction.policy.due_soon_days or 0)
    is_due_by_then = col(Loan.due_at) <= transaction.calendar.end_of(last_day)
    is_recalled = col(Loan.recalled_at).is_not(None)
    loans = (
        select(Loan, Item, Title.title)
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, col(Title.id) == Item.title_id)
        .where(IS_OPEN, is_due_by_then | is_recalled)
        .order_by(col(Loan.due_at), col(Loan.id))
    )
    if patron_id is not None:
        loans = loans.where(Loan.patron_id == patron_id)
    for loan, item, title in transaction.session.exec(loans).all():
        record = accounts.loan_record(transaction, loan, item.barcode, title)
        kind = _kind_of_notice(transaction, loan, record)
        if kind is None:
            continue
        line = f"{title} ({item.barcode}), due {record.due:%A %d %B}"
        if isinstance(record.due, datetime):
            line += f" at {record.due:%H:%M}"
        if record.accruing:
            line += f", fine so far {money.show(record.accruing)}"
        yield Fact(
            key=f"{kind} {loan.id} {loan.due_at.timestamp():.0f}",
            kind=kind,
            # Only a loan that has ended can lack a patron, so the 0 is never used.
            patron_id=loan.patron_id or 0,
            title_id=item.title_id,
            line=line,
        )


def _kind_of_notice(transaction: Transaction, loan: Loan, record: LoanRecord) -> NoticeKind | None:
    """Return the notice to send about a loan that is recalled, or near or past its due date.

    There is no reminder for a loan that is due at a time of day, nor for one that is past its due
    date but does not yet count as late.
    """
    if record.late:
        return NoticeKind.OVERDUE
    if loan.recalled_at:
        return NoticeKind.RECALLED
    site_sends_reminders = transaction.policy.due_soon_days is not None
    is_due_at_a_time_of_day = isinstance(record.due, datetime)
    is_past_due = loan.due_at < transaction.now
    if site_sends_reminders and not is_due_at_a_time_of_day and not is_past_due:
        return NoticeKind.DUE_SOON
    return None


def _booking_facts(transaction: Transaction, patron_id: int | None) -> Iterator[Fact]:
    """Yield a fact for each booking that has yet to be collected.

    A booking is first confirmed. If it was made more than a day ahead, its fact changes kind on the
    day before it starts, so that the patron is reminded.
    """
    calendar = transaction.calendar
    bookings = (
        select(Booking, Title.title)
        .join(Title, col(Title.id) == Booking.title_id)
        .where(availability_queries.is_live(transaction), Booking.collected == 0)
        .order_by(col(Booking.starts_at))
    )
    if patron_id is not None:
        bookings = bookings.where(Booking.patron_id == patron_id)
    close_of_tomorrow = calendar.close_of(transaction.today + DAY)
    for booking, title in transaction.session.exec(bookings):
        start = booking.starts_at.astimezone(calendar.zone)
        end = booking.ends_at.astimezone(calendar.zone)
        starts_soon = booking.starts_at <= close_of_tomorrow
        was_made_well_ahead = start.date() - calendar.day_of(booking.made_at) > DAY
        kind = NoticeKind.BOOKING_SOON if starts_soon and was_made_well_ahead else NoticeKind.BOOKED
        timestamps = f"{start.timestamp():.0f} {end.timestamp():.0f}"
        things = with_quantity(booking.count, title)
        yield Fact(
            key=f"{kind} {booking.id} {booking.count} {timestamps}",
            kind=kind,
            # Only a booking that is over can lack a patron, so the 0 is never used.
            patron_id=booking.patron_id or 0,
            title_id=booking.title_id,
            line=f"{things}, {_describe_period(start, end)} (booking {booking.id})",
        )


def _describe_period(start: datetime, end: datetime) -> str:
    """Return words such as "Friday 14 May from 10:00 to 12:00", naming a second day if need be."""
    until = f"{end:%H:%M}" if end.date() == start.date() else f"{end:%A %d %B at %H:%M}"
    return f"{start:%A %d %B from %H:%M} to {until}"


def write_letter(
    settings: Mapping[str, str], name: str, address: str, facts: Sequence[Fact]
) -> Letter:
    """Return a letter with a greeting, a section for each kind of fact, and a closing."""
    paragraphs = [_site_text(settings, "greeting", name)]
    for kind in _SECTION_ORDER:
        lines = [f"  - {printable(fact.line)}" for fact in facts if fact.kind == kind]
        if lines:
            heading = _site_text(settings, kind, name)
            paragraphs.append("\n".join([heading, *lines]))
    paragraphs.append(_site_text(settings, "closing", name))
    return Letter(
        name=printable(name),
        address=printable(address),
        subject=_site_text(settings, "subject", name),
        body="\n\n".join(paragraphs) + "\n",
    )


def _site_text(settings: Mapping[str, str], part: str, patron_name: str) -> str:
    """Return the site's words for one part of a letter, with {name} and {site} filled in."""
    values = {"name": patron_name, "site": settings["site-name"]}
    # Both are replaced in one pass, so that braces in a name stay braces.
    filled = _PLACEHOLDER.sub(lambda match: values[match[1]], settings[f"notice-{part}"])
    return printable(filled)


def sample_letter(settings: Mapping[str, str], address: str = "sam@example.org") -> Letter:
    """Return a letter to a made-up patron, for trying out the site's wording or its mail server."""
    lines = {
        NoticeKind.READY: "A Sample Title, until Friday 14 May",
        NoticeKind.OVERDUE: "Another Sample (100443), due Monday 03 May, fine so far 1.00",
        NoticeKind.DUE_SOON: "A Third Sample (100444), due Sunday 09 May",
    }
    facts = [
        Fact(key="", kind=kind, patron_id=0, title_id=0, line=line) for kind, line in lines.items()
    ]
    return write_letter(settings, "Sam Sample", address, facts)
