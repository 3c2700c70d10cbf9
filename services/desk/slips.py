"""What a receipt or a hold slip says."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime

from services.basics import money
from services.circulation.cashing_up import Takings
from services.circulation.ledger import METHODS
from services.store.records import Account, LoanRecord, ReservationRecord


@dataclass(frozen=True)
class Slip:
    heading: str
    lines: tuple[str, ...]
    is_receipt: bool = True


def visit(account: Account, loans: Sequence[LoanRecord]) -> Slip:
    lines = [
        line
        for loan in loans
        for line in (loan.title, f"  {loan.barcode}", f"  Due {_when(loan.due)}")
    ]
    owed = ["", f"Account: {money.show_balance(account.balance)}"] if account.balance else []
    return Slip("On loan", (account.patron.name, "", *lines, *owed))


def payment(kind: str, cents: int, account: Account, method: str = "") -> Slip:
    lines = (
        account.patron.name,
        "",
        f"Amount: {money.show(cents)} {method}".rstrip(),
        f"Account: {money.show_balance(account.balance)}",
    )
    return Slip(kind.capitalize(), lines)


def cash_up(takings: Takings) -> Slip:
    since = f"Since {_when(takings.since)}" if takings.since else "All so far"
    lines = [takings.who, since, ""]
    for name in (*METHODS, "total"):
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
    """It stands where anyone can read it, so it has no whole name and no title."""
    until = f"Until {_when(reservation.pickup_by)}" if reservation.pickup_by else ""
    return Slip(
        f"Hold: {reservation.patron.short_name}",
        (until, reservation.barcode or ""),
        is_receipt=False,
    )


def _when(when: date) -> str:
    return f"{when:%a %d %b %Y}" + (f" {when:%H:%M}" if isinstance(when, datetime) else "")
