"""Posting to a patron's account, and the blacklist that follows the balance."""

from collections import Counter, defaultdict
from datetime import datetime

from sqlalchemy import ScalarSelect, SQLColumnExpression, bindparam, func
from sqlmodel import col, select

from models.catalogue import Item
from models.circulation import LedgerEntry, Loan
from models.people import Patron
from models.prepared import Prepared
from services.basics import money
from services.rules import fines
from services.rules.waivers import waived_by_charge
from services.store.transaction import Transaction

METHODS = ("cash", "card", "other")
# The kinds of entry for which money changes hands, and which a cash-up therefore counts.
CHANGES_HANDS = ("payment", "refund")
_SUM = select(func.coalesce(func.sum(LedgerEntry.amount), 0))
_THEIRS = _SUM.where(LedgerEntry.patron_id == bindparam("patron"))
_BALANCE = Prepared(_THEIRS)
_FINED = Prepared(
    _THEIRS.where(LedgerEntry.loan_id == bindparam("loan"), LedgerEntry.kind == "fine")
)
_FINED_SINCE = Prepared(
    select(LedgerEntry.id).where(
        LedgerEntry.patron_id == bindparam("patron"),
        LedgerEntry.loan_id == bindparam("loan"),
        LedgerEntry.kind == "fine",
        LedgerEntry.at > bindparam("since"),
    )
)


def balance_of(patron_id: SQLColumnExpression[int]) -> ScalarSelect[int]:
    """For use inside another query."""
    return _SUM.where(col(LedgerEntry.patron_id) == patron_id).scalar_subquery()


def balance(transaction: Transaction, patron_id: int) -> int:
    return int(transaction.column(_BALANCE, patron=patron_id)[0])


def credit(transaction: Transaction, patron_id: int) -> int:
    return max(-balance(transaction, patron_id), 0)


def fine_owed(transaction: Transaction, loan: Loan, late: fines.Lateness) -> int:
    """What this lateness would post now, given what the loan has already been fined."""
    if not fines.fine(late, loan):
        return 0
    fined = 0
    if loan.renewals:
        fined = int(transaction.column(_FINED, patron=loan.patron_id, loan=loan.id)[0])
    return fines.fine(late, loan, fined)


def post(
    transaction: Transaction,
    patron: Patron,
    kind: str,
    amount: int,
    *,
    loan: Loan | None = None,
    note: str = "",
    item: Item | None = None,
    method: str | None = None,
) -> None:
    if not amount:
        return
    entry = transaction.add(
        LedgerEntry(
            patron_id=patron.id,
            kind=kind,
            amount=amount,
            loan_id=loan.id if loan else None,
            note=note,
            who=transaction.actor.login,
            at=transaction.now,
            late_from=loan.due_at if loan and kind == "fine" and amount > 0 else None,
            item_id=item.id if item else None,
            method=method,
        )
    )
    transaction.totals.posted(entry)
    item = transaction.get(Item, loan.item_id) if loan else item
    action = f"{kind} charge" if kind in ("lost", "found") else kind
    if kind == "fine" and amount < 0:
        action = "fine reversed"
    how = f" by {method}" if method not in (None, "cash") else ""
    transaction.journal(action, money.show(abs(amount)) + how, item=item, patron_id=patron.id)
    follow_balance(transaction, patron, has_risen=amount > 0)


def follow_balance(transaction: Transaction, patron: Patron, *, has_risen: bool) -> None:
    owed, threshold = balance(transaction, patron.id), transaction.policy.blacklist_at
    if has_risen and threshold and owed >= threshold and patron.blacklist is None:
        transaction.change(patron, blacklist="fines")
        transaction.journal("blacklist", money.show_balance(owed), patron_id=patron.id)
    elif owed <= 0 and patron.blacklist == "fines":
        transaction.change(patron, blacklist=None)
        transaction.journal("lift blacklist", "paid up", patron_id=patron.id)


def reverse(transaction: Transaction, entry: LedgerEntry) -> None:
    """Cancel an entry with its opposite. Undo restores the blacklist itself."""
    # The money leaves the takings that it went into, whoever undoes it.
    who = entry.who if entry.kind in CHANGES_HANDS else transaction.actor.login
    note = "undone" if who == transaction.actor.login else f"undone by {transaction.actor.login}"
    opposite = transaction.add(
        LedgerEntry(
            patron_id=entry.patron_id,
            kind=entry.kind,
            amount=-entry.amount,
            loan_id=entry.loan_id,
            reverses_id=entry.id,
            item_id=entry.item_id,
            method=entry.method,
            note=note,
            who=who,
            at=transaction.now,
        )
    )
    transaction.totals.posted(opposite)


def move(transaction: Transaction, entry: LedgerEntry, patron_id: int) -> None:
    """To another account, which is the one change that an entry allows."""
    transaction.totals.owed(entry.patron_id, -entry.amount)
    transaction.change(entry, patron_id=patron_id)
    transaction.totals.owed(patron_id, entry.amount)


def refund_due(transaction: Transaction, loan: Loan) -> int:
    """What finding a lost item takes off the account: its charge, less what was waived of it."""
    live = _live(transaction, loan.patron_id)
    own = {each.kind: each for each in live if each.loan_id == loan.id}
    if "lost" not in own or "found" in own:
        return 0
    return own["lost"].amount - waived_by_charge(live)[own["lost"].id]


class PastFines:
    """The fines of the loans that one return ends, from one reading of their patron's ledger.

    Ask about each loan before posting to it. What is posted for the others in the meantime changes
    neither its fines nor how much of them was waived.
    """

    def __init__(self, transaction: Transaction) -> None:
        self._transaction = transaction
        self._patrons_read: set[int | None] = set()
        self._fines_by_loan: dict[int | None, list[LedgerEntry]] = defaultdict(list)
        self._waived: Counter[int] = Counter()

    def fined_after(self, loan: Loan, at: datetime) -> int:
        """Return what the loan would not have been fined had it ended at `at`, less any waived."""
        if loan.patron_id not in self._patrons_read:
            # Most loans have no such fine, and then the ledger need not be read at all.
            if not self._transaction.column(
                _FINED_SINCE, patron=loan.patron_id, loan=loan.id, since=at
            ):
                return 0
            self._read_ledger(loan.patron_id)
        loan_fines = self._fines_by_loan[loan.id]
        if not any(entry.at > at for entry in loan_fines):
            return 0
        kept = 0
        excess = 0
        for entry in loan_fines:
            fair = max(entry.amount, 0)
            if entry.late_from and entry.at > at:
                late = fines.lateness(
                    entry.late_from, at, self._transaction.calendar, loan.fine_period
                )
                fair = min(fair, fines.fine(late, loan, kept))
            kept += fair
            # An earlier reversal is negative, and so is not made twice.
            excess += entry.amount - max(fair, self._waived[entry.id])
        return max(excess, 0)

    def _read_ledger(self, patron_id: int | None) -> None:
        entries = _live(self._transaction, patron_id)
        self._waived.update(waived_by_charge(entries))
        for entry in entries:
            if entry.kind == "fine":
                self._fines_by_loan[entry.loan_id].append(entry)
        self._patrons_read.add(patron_id)


def was_found(transaction: Transaction, loan: Loan) -> bool:
    return any(
        each.kind == "found" and each.loan_id == loan.id
        for each in _live(transaction, loan.patron_id)
    )


def _live(transaction: Transaction, patron_id: int | None) -> list[LedgerEntry]:
    """The patron's entries, in order, without those that were undone."""
    query = select(LedgerEntry).where(LedgerEntry.patron_id == patron_id)
    entries = list(transaction.session.exec(query.order_by(col(LedgerEntry.id))))
    undone = {each.reverses_id for each in entries}
    return [each for each in entries if each.reverses_id is None and each.id not in undone]
