"""Cash-ups: counting the money that one person or machine has taken since their last count.

A cash-up records the newest ledger entry at the time. It covers that person's entries after
those of their previous cash-up, up to that one. So no clock decides where a payment belongs,
and every payment is in exactly one cash-up, or is waiting for the next.
"""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func
from sqlmodel import col, select

from models.circulation import CashUp, LedgerEntry
from models.people import Staff
from models.states import LedgerKind, PaymentMethod
from services.basics import money
from services.basics.errors import BadInput, DeskError
from services.circulation.ledger import CHANGES_HANDS
from services.store.transaction import Transaction

# A cash-up that is undone keeps its row. This value in its `last_entry_id` marks it as undone.
_UNDONE = -1


@dataclass(frozen=True)
class Takings:
    """The money that one person or machine has taken: payments less refunds, in cents.

    An entry from before methods of payment were recorded counts as other.
    """

    who: str
    # When they last cashed up, or None if they never have.
    since: datetime | None
    cash: int
    card: int
    other: int
    # Payments that were recorded and then undone. They are not in the sums above.
    undone: int = 0
    # Refunds that were recorded and then undone. They are not in the sums above either.
    undone_refunds: int = 0

    @property
    def total(self) -> int:
        return self.cash + self.card + self.other


def cash_up(transaction: Transaction, staff: str | None, *, dry_run: bool) -> Takings:
    """Count the takings of the actor, or of `staff`, and start afresh unless it is a dry run."""
    who = _whose_takings(transaction, staff)
    takings = _uncounted_takings(transaction, who)
    if not dry_run:
        transaction.undo_as = "cash-up"
        transaction.journal("cash-up", f"{who}: {money.show(takings.total)}")
        newest_entry_id = transaction.session.scalar(select(func.max(LedgerEntry.id))) or 0
        transaction.add(CashUp(who=who, at=transaction.now, last_entry_id=newest_entry_id))
    return takings


def cancel(transaction: Transaction, counted: CashUp) -> None:
    """Undo a cash-up, so that its money is in the next one."""
    transaction.change(counted, last_entry_id=_UNDONE)


def refuse_if_not_latest(transaction: Transaction, counted: CashUp) -> None:
    """Refuse to undo a cash-up that another follows, as its money would then be in none."""
    latest = _latest_cash_up(transaction, counted.who)
    if latest is not None and latest.id != counted.id:
        raise DeskError(
            f"The cash-up cannot be undone, because the takings of {counted.who} have been "
            f"cashed up again since ({transaction.show(latest.at)}). Undo that cash-up first."
        )


def refuse_if_counted(transaction: Transaction, entry: LedgerEntry) -> None:
    """Refuse to undo a payment or a refund that a cash-up has counted."""
    if entry.kind not in CHANGES_HANDS:
        return
    latest = _latest_cash_up(transaction, entry.who)
    if latest is not None and entry.id <= latest.last_entry_id:
        raise DeskError(
            f"The {entry.kind} of {money.show(abs(entry.amount))} cannot be undone, because the "
            f"takings of {entry.who} have been cashed up since ({transaction.show(latest.at)}). "
            "Undo that cash-up first."
        )


def _whose_takings(transaction: Transaction, staff: str | None) -> str:
    """Return the name under which the ledger has the takings that were asked for."""
    if staff is None or staff == transaction.actor.login:
        return transaction.actor.login
    typed = str(staff).strip()
    # The ledger is searched as well as the staff, because money is also taken under other names:
    # a kiosk's, a command's, or a login that has since been changed.
    places_to_look = (
        (col(Staff.login), typed.lower()),
        (col(LedgerEntry.who), typed),
        (col(LedgerEntry.who), typed.lower()),
    )
    for column, name in places_to_look:
        if transaction.session.exec(select(column).where(column == name).limit(1)).first():
            return name
    raise BadInput(
        f"No member of staff has the login {staff}, and no money was taken under that name. "
        "The takings report lists the names.",
        "staff",
    )


def _latest_cash_up(transaction: Transaction, who: str) -> CashUp | None:
    in_force = select(CashUp).where(CashUp.who == who, CashUp.last_entry_id != _UNDONE)
    return transaction.session.exec(in_force.order_by(col(CashUp.id).desc()).limit(1)).first()


def _uncounted_takings(transaction: Transaction, who: str) -> Takings:
    """Add up the money that has been taken under this name since its last cash-up."""
    previous = _latest_cash_up(transaction, who)
    is_reversal = col(LedgerEntry.reverses_id).is_not(None)
    groups = (col(LedgerEntry.kind), col(LedgerEntry.method), is_reversal)
    sums = (
        select(*groups, func.sum(LedgerEntry.amount))
        .where(
            LedgerEntry.id > (previous.last_entry_id if previous else 0),
            LedgerEntry.who == who,
            col(LedgerEntry.kind).in_(CHANGES_HANDS),
        )
        .group_by(*groups)
    )
    taken: Counter[str] = Counter()
    undone: Counter[str] = Counter()
    for kind, method, was_reversal, amount in transaction.session.exec(sums):
        # A payment is negative in the ledger, so subtracting it adds to the takings. A refund, or
        # the reversal of a payment, is positive, and so comes off them.
        taken[method or PaymentMethod.OTHER] -= int(amount)
        if was_reversal:
            undone[kind] += abs(int(amount))
    return Takings(
        who=who,
        since=previous.at.astimezone(transaction.calendar.zone) if previous else None,
        cash=taken[PaymentMethod.CASH],
        card=taken[PaymentMethod.CARD],
        other=taken[PaymentMethod.OTHER],
        undone=undone[LedgerKind.PAYMENT],
        undone_refunds=undone[LedgerKind.REFUND],
    )
