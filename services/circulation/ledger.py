"""Posting money to a patron's account, and keeping the blacklist in step with the balance.

Amounts are in cents. A charge is positive and a payment is negative, so the sum of a patron's
entries is what they owe. An entry is never edited or deleted: a mistake gets an opposite entry.

The ledger is the table of those entries. Two other records are kept in step with it. The journal
says who did what, for every kind of action. The running totals are sums, such as each patron's
balance and each day's takings, that save the reports from reading the whole ledger.
"""

from collections import Counter, defaultdict
from datetime import datetime

from sqlalchemy import ScalarSelect, SQLColumnExpression, bindparam, func
from sqlmodel import col, select

from models.catalogue import Item
from models.circulation import LedgerEntry, Loan
from models.people import Patron
from models.prepared import Prepared
from models.states import BlacklistReason, LedgerKind, PaymentMethod
from services.basics import money
from services.rules import fines
from services.rules.waivers import waived_by_charge
from services.store.transaction import Transaction

# The ways to pay, as plain text for messages and lists of choices.
PAYMENT_METHODS = tuple(method.value for method in PaymentMethod)
# The kinds of entry for which money changes hands, and which a cash-up (a count of the takings)
# therefore includes.
CHANGES_HANDS = (LedgerKind.PAYMENT, LedgerKind.REFUND)

_SUM = select(func.coalesce(func.sum(LedgerEntry.amount), 0))
_PATRON_SUM = _SUM.where(LedgerEntry.patron_id == bindparam("patron"))
_BALANCE = Prepared(_PATRON_SUM)
_LOAN_FINES_SUM = Prepared(
    _PATRON_SUM.where(LedgerEntry.loan_id == bindparam("loan"), LedgerEntry.kind == LedgerKind.FINE)
)
_LOAN_FINES_SINCE = Prepared(
    select(LedgerEntry.id).where(
        LedgerEntry.patron_id == bindparam("patron"),
        LedgerEntry.loan_id == bindparam("loan"),
        LedgerEntry.kind == LedgerKind.FINE,
        LedgerEntry.at > bindparam("since"),
    )
)


def balance_of(patron_id: SQLColumnExpression[int]) -> ScalarSelect[int]:
    """Return a patron's balance as a subquery, for use inside another query."""
    return _SUM.where(col(LedgerEntry.patron_id) == patron_id).scalar_subquery()


def balance(transaction: Transaction, patron_id: int) -> int:
    """Return what the patron owes, which is negative if they are in credit."""
    return int(transaction.column(_BALANCE, patron=patron_id)[0])


def credit(transaction: Transaction, patron_id: int) -> int:
    """Return what the patron is owed, or 0 if they are not in credit."""
    return max(-balance(transaction, patron_id), 0)


def fine_owed(transaction: Transaction, loan: Loan, late: fines.Lateness) -> int:
    """Return the fine that this lateness would post now.

    What the loan has been fined already counts towards its cap.
    """
    if not fines.fine(late, loan):
        return 0
    already_fined = 0
    if loan.renewals:  # Only a renewal fines a loan that stays open, so most need no query.
        sums = transaction.column(_LOAN_FINES_SUM, patron=loan.patron_id, loan=loan.id)
        already_fined = int(sums[0])
    return fines.fine(late, loan, already_fined)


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
    """Add an entry to the patron's account, and update the totals, the journal and the blacklist.

    If `amount` is 0, nothing is written, so a caller need not first check that a fine is owed.

    `loan` is the loan that was fined, lost or found. `item` is the copy that a charge with no loan
    is for, as with damage. `method` is how a payment or a refund was made.
    """
    if not amount:
        return
    # A fine records the due date that it was counted from, because a renewal will replace the
    # loan's. `PastFines` needs that date to work the fine out again.
    is_new_fine = kind == LedgerKind.FINE and amount > 0
    late_from = loan.due_at if loan and is_new_fine else None
    entry = transaction.add(
        LedgerEntry(
            patron_id=patron.id,
            kind=kind,
            amount=amount,
            loan_id=loan.id if loan else None,
            note=note,
            who=transaction.actor.login,
            at=transaction.now,
            late_from=late_from,
            item_id=item.id if item else None,
            method=method,
        )
    )
    transaction.totals.posted(entry)

    # The journal names the copy that the money is for, which for a loan is the one that was lent.
    journal_item = transaction.get(Item, loan.item_id) if loan else item
    detail = money.show(abs(amount))
    if method not in (None, PaymentMethod.CASH):
        detail += f" by {method}"
    action = _journal_action(kind, amount)
    transaction.journal(action, detail, item=journal_item, patron_id=patron.id)
    update_blacklist(transaction, patron, has_risen=amount > 0)


def _journal_action(kind: str, amount: int) -> str:
    if kind in (LedgerKind.LOST, LedgerKind.FOUND):
        # In the journal, plain "lost" and "found" are what happened to the item.
        return f"{kind} charge"
    if kind == LedgerKind.FINE and amount < 0:
        return "fine reversed"
    return kind


def update_blacklist(transaction: Transaction, patron: Patron, *, has_risen: bool) -> None:
    """Blacklist a patron whose debt has risen to the site's limit, or lift that once it is paid.

    `has_risen` says that the debt has just grown, and only then is a patron blacklisted. Otherwise
    somebody whom an administrator had taken off the blacklist could be put back on it by paying
    part of their debt. A blacklisting that an administrator set is left alone.
    """
    owed = balance(transaction, patron.id)
    limit = transaction.policy.blacklist_at
    owes_too_much = owed >= limit if limit else False
    if has_risen and owes_too_much and patron.blacklist is None:
        transaction.change(patron, blacklist=BlacklistReason.FINES)
        transaction.journal("blacklist", money.show_balance(owed), patron_id=patron.id)
    elif owed <= 0 and patron.blacklist == BlacklistReason.FINES:
        transaction.change(patron, blacklist=None)
        transaction.journal("lift blacklist", "paid up", patron_id=patron.id)


def reverse(transaction: Transaction, entry: LedgerEntry) -> None:
    """Cancel an entry by adding its opposite, as part of an undo.

    Unlike `post`, this leaves the blacklist alone, because the undo puts that back as it was.
    """
    # A payment or a refund is reversed in the name of whoever handled the money, so that it is
    # their takings that are corrected, even if somebody else undoes it.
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
    """Move an entry to another patron's account, which is the one change that an entry allows."""
    transaction.totals.owed(entry.patron_id, -entry.amount)
    transaction.change(entry, patron_id=patron_id)
    transaction.totals.owed(patron_id, entry.amount)


def refund_due(transaction: Transaction, loan: Loan) -> int:
    """Return what finding a lost item takes off the account: its charge, less what was waived."""
    entries = _entries_in_force(transaction, loan.patron_id)
    loan_entries = {entry.kind: entry for entry in entries if entry.loan_id == loan.id}
    charge = loan_entries.get(LedgerKind.LOST)
    if charge is None or LedgerKind.FOUND in loan_entries:
        return 0
    return charge.amount - waived_by_charge(entries)[charge.id]


class PastFines:
    """Works out how much a loan was fined for time after it had really come back.

    That happens when an overdue loan is renewed or recorded as lost, and its copy then turns out
    to have been in the book drop since an earlier day.

    One return can end many loans, so each patron's ledger is read only once. Ask about each loan
    before posting to it. What is posted for the other loans in the meantime changes neither its
    fines nor how much of them was waived.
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
            later_fine_ids = self._transaction.column(
                _LOAN_FINES_SINCE, patron=loan.patron_id, loan=loan.id, since=at
            )
            if not later_fine_ids:
                return 0
            self._read_ledger(loan.patron_id)
        loan_fines = self._fines_by_loan[loan.id]
        if not any(entry.at > at for entry in loan_fines):
            return 0

        calendar = self._transaction.calendar
        fair_total = 0
        excess = 0
        for entry in loan_fines:
            # What this entry would have been, had the loan ended at `at`.
            fair_amount = max(entry.amount, 0)
            if entry.late_from and entry.at > at:
                lateness = fines.lateness(entry.late_from, at, calendar, loan.fine_period)
                fair_amount = min(fair_amount, fines.fine(lateness, loan, fair_total))
            fair_total += fair_amount
            # What was waived is not given back. An entry that has already given some of a fine
            # back is negative, so it lowers the excess, and nothing is given back twice.
            excess += entry.amount - max(fair_amount, self._waived[entry.id])
        return max(excess, 0)

    def _read_ledger(self, patron_id: int | None) -> None:
        entries = _entries_in_force(self._transaction, patron_id)
        self._waived.update(waived_by_charge(entries))
        for entry in entries:
            if entry.kind == LedgerKind.FINE:
                self._fines_by_loan[entry.loan_id].append(entry)
        self._patrons_read.add(patron_id)


def was_found(transaction: Transaction, loan: Loan) -> bool:
    """Whether the charge for this lost loan has been taken off already, because it was found."""
    entries = _entries_in_force(transaction, loan.patron_id)
    return any(entry.kind == LedgerKind.FOUND and entry.loan_id == loan.id for entry in entries)


def _entries_in_force(transaction: Transaction, patron_id: int | None) -> list[LedgerEntry]:
    """Return the patron's entries in order, without those that were undone or their opposites."""
    query = select(LedgerEntry).where(LedgerEntry.patron_id == patron_id)
    entries = list(transaction.session.exec(query.order_by(col(LedgerEntry.id))))
    undone_ids = {entry.reverses_id for entry in entries}
    return [entry for entry in entries if entry.reverses_id is None and entry.id not in undone_ids]
