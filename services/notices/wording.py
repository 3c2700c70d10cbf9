"""What patrons are told, and the facts that it is made from."""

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
from services.basics.text import printable, so_many
from services.circulation import accounts, availability_queries
from services.rules.calendar import DAY
from services.store.transaction import Transaction

_KINDS = ("ready", "recalled", "overdue", "due-soon", "booked", "booking-soon")


@dataclass(frozen=True)
class Fact:
    key: str
    kind: str
    patron_id: int
    title_id: int
    line: str


@dataclass(frozen=True)
class Letter:
    name: str
    address: str
    subject: str
    body: str

    def __str__(self) -> str:
        to = f"{self.name} <{self.address or 'no address'}>"
        return f"To: {to}\nSubject: {self.subject}\n\n{self.body}"


def facts(transaction: Transaction, patron_id: int | None = None) -> dict[str, Fact]:
    """What is true now and worth telling, of one patron or of all."""
    holds = (
        select(Reservation, Title.title)
        .join(Title, col(Title.id) == Reservation.title_id)
        .where(READY, ON_SHELF)
    )
    horizon = transaction.calendar.end_of(
        transaction.today + timedelta(transaction.policy.due_soon_days or 0)
    )
    loans = (
        select(Loan, Item, Title.title)
        .join(Item, col(Item.id) == Loan.item_id)
        .join(Title, col(Title.id) == Item.title_id)
        .where(IS_OPEN, (col(Loan.due_at) <= horizon) | col(Loan.recalled_at).is_not(None))
        .order_by(col(Loan.due_at), col(Loan.id))
    )
    if patron_id is not None:
        holds, loans = (
            holds.where(Reservation.patron_id == patron_id),
            loans.where(Loan.patron_id == patron_id),
        )
    found = [
        Fact(
            f"ready {hold.id} {hold.pickup_by}",
            "ready",
            hold.patron_id,
            hold.title_id,
            f"{title}, until {hold.pickup_by:%A %d %B}",
        )
        for hold, title in transaction.session.exec(holds.order_by(col(Reservation.id)))
    ]
    for loan, item, title in transaction.session.exec(loans).all():
        record = accounts.loan_record(transaction, loan, item.barcode, title)
        is_hourly = isinstance(record.due, datetime)
        if not (record.late or loan.recalled_at) and (
            is_hourly or loan.due_at < transaction.now or transaction.policy.due_soon_days is None
        ):
            continue
        line = f"{title} ({item.barcode}), due {record.due:%A %d %B}" + (
            f" at {record.due:%H:%M}" if is_hourly else ""
        )
        line += f", fine so far {money.show(record.accruing)}" if record.accruing else ""
        kind = "overdue" if record.late else "recalled" if loan.recalled_at else "due-soon"
        found.append(
            Fact(
                f"{kind} {loan.id} {loan.due_at.timestamp():.0f}",
                kind,
                loan.patron_id or 0,
                item.title_id,
                line,
            )
        )
    return {each.key: each for each in (*found, *_bookings(transaction, patron_id))}


def _bookings(transaction: Transaction, patron_id: int | None) -> Iterator[Fact]:
    """Each is confirmed and, if it was made more than a day ahead, told again on the day before."""
    live = select(Booking, Title.title).join(Title, col(Title.id) == Booking.title_id)
    live = live.where(availability_queries.is_live(transaction), Booking.collected == 0)
    if patron_id is not None:
        live = live.where(Booking.patron_id == patron_id)
    tomorrow = transaction.calendar.close_of(transaction.today + DAY)
    for booking, title in transaction.session.exec(live.order_by(col(Booking.starts_at))):
        start, end = (
            at.astimezone(transaction.calendar.zone) for at in (booking.starts_at, booking.ends_at)
        )
        until = f"{end:%H:%M}" if end.date() == start.date() else f"{end:%A %d %B at %H:%M}"
        line = f"{so_many(booking.count, title)}, {start:%A %d %B from %H:%M} to {until}"
        is_soon = (
            booking.starts_at <= tomorrow
            and start.date() - transaction.calendar.day_of(booking.made_at) > DAY
        )
        kind = "booking-soon" if is_soon else "booked"
        key = f"{kind} {booking.id} {booking.count} {start.timestamp():.0f} {end.timestamp():.0f}"
        yield Fact(
            key, kind, booking.patron_id or 0, booking.title_id, f"{line} (booking {booking.id})"
        )


def letter(texts: Mapping[str, str], name: str, address: str, told: Sequence[Fact]) -> Letter:
    values = {"name": name, "site": texts["site-name"]}

    def filled(key: str) -> str:
        # In one pass, so that braces in a name stay braces.
        return printable(
            re.sub(r"\{(name|site)\}", lambda found: values[found[1]], texts[f"notice-{key}"])
        )

    sections = [
        "\n".join(
            [filled(kind), *(f"  - {printable(each.line)}" for each in told if each.kind == kind)]
        )
        for kind in _KINDS
        if any(each.kind == kind for each in told)
    ]
    body = "\n\n".join([filled("greeting"), *sections, filled("closing")]) + "\n"
    return Letter(printable(name), printable(address), filled("subject"), body)


def sample(texts: Mapping[str, str], address: str = "sam@example.org") -> Letter:
    lines = {
        "ready": "A Sample Title, until Friday 14 May",
        "overdue": "Another Sample (100443), due Monday 03 May, fine so far 1.00",
        "due-soon": "A Third Sample (100444), due Sunday 09 May",
    }
    return letter(
        texts, "Sam Sample", address, [Fact("", kind, 0, 0, line) for kind, line in lines.items()]
    )
