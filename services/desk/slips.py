"""The words on each slip that the desk prints: receipts, the cash-up and hold slips."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from services.basics import money
from services.circulation.cashing_up import Takings
from services.circulation.ledger import PAYMENT_METHODS
from services.store.records import Account, LoanRecord, ReservationRecord


@dataclass(frozen=True)
class Slip:
    """The text of one slip, before it is laid out for a printer."""

    heading: str
    lines: tuple[str, ...]
    # The last receipt is kept for /reprint. A hold slip is not a receipt.
    is_receipt: bool = True


def visit(account: Account, loans: Sequence[LoanRecord]) -> Slip:
    """Return the receipt for a visit: what the patron has borrowed, and any balance."""
    lines = [account.patron.name, ""]
    for loan in loans:
        lines.append(loan.title)
        lines.append(f"  {loan.barcode}")
        lines.append(f"  Due {_full_date(loan.due)}")
    if account.balance:
        lines += ["", f"Account: {money.show_balance(account.balance)}"]
    return Slip("On loan", tuple(lines))


def payment(kind: str, cents: int, account: Account, method: str = "") -> Slip:
    """Return the receipt for money. `kind` is its heading, such as "payment" or "refund"."""
    lines = (
        account.patron.name,
        "",
        f"Amount: {money.show(cents)} {method}".rstrip(),
        f"Account: {money.show_balance(account.balance)}",
    )
    return Slip(kind.capitalize(), lines)


def cash_up(takings: Takings) -> Slip:
    """Return the slip that says what has been taken since the last cash-up."""
    since = f"Since {_full_date(takings.since)}" if takings.since else "All so far"
    lines = [takings.who, since, ""]
    for name in (*PAYMENT_METHODS, "total"):
        lines.append(_sum_line(name.capitalize(), getattr(takings, name)))
    if takings.undone or takings.undone_refunds:
        lines += ["", "Undone, not in the total:"]
    if takings.undone:
        lines.append(_sum_line("Payments", takings.undone))
    if takings.undone_refunds:
        lines.append(_sum_line("Refunds", takings.undone_refunds))
    return Slip("Cash-up", tuple(lines))


def _sum_line(label: str, cents: int) -> str:
    return f"{label:<8}{money.show(cents):>12}"


def hold(reservation: ReservationRecord) -> Slip:
    """Return the slip that goes in a reserved copy, which waits on the hold shelf.

    It stands where anyone can read it, so it has no whole name and no title.
    """
    until = f"Until {_full_date(reservation.pickup_by)}" if reservation.pickup_by else ""
    return Slip(
        f"Hold: {reservation.patron.short_name}",
        (until, reservation.barcode or ""),
        is_receipt=False,
    )


def _full_date(when: date) -> str:
    """Write a date with its year, and any time. A slip is read later, so it never says "today"."""
    if isinstance(when, datetime):
        return f"{when:%a %d %b %Y %H:%M}"
    return f"{when:%a %d %b %Y}"
