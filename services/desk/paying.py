"""Money at the desk, for the patron at the counter.

On Checkout that is the one who is borrowing. On Returns it is whoever just returned something.
"""

import re

from services.basics import money
from services.basics.errors import BadInput, DeskError
from services.circulation.ledger import PAYMENT_METHODS
from services.desk import rows, slips
from services.desk.rows import Row, RowTag
from services.desk.state import NOBODY_IS_OPEN, DeskState
from services.store.records import Account

_METHOD = re.compile(
    rf"(?:by +|in +)?(?P<method>{'|'.join(PAYMENT_METHODS)})\b[ ,]*", re.IGNORECASE
)
# What follows the amount in "2 50", which may have been meant as 2.50.
_REST_OF_A_NUMBER = re.compile(r"[-+.,]?[0-9]|[.,]")


def pay(state: DeskState, typed: str) -> list[Row]:
    """Serve /pay AMOUNT [card] [NOTE]."""
    account = _account_at_counter(state)
    cents, rest = _read_amount_owed(account, typed)
    method, note = _split_method_and_note(rest)
    account = state.site.accounts.pay(state.actor, account.patron, cents, note=note, method=method)
    state.slips_to_print.append(slips.payment("payment", cents, account, method))
    return [rows.settled(RowTag.PAID, cents, account, method)]


def refund(state: DeskState, typed: str) -> list[Row]:
    """Serve /refund AMOUNT [card] [NOTE]."""
    account = _account_at_counter(state)
    cents, rest = _read_amount_owed(account, typed)
    method, note = _split_method_and_note(rest)
    account = state.site.accounts.refund(
        state.actor, account.patron, cents, note=note, method=method
    )
    state.slips_to_print.append(slips.payment("refund", cents, account, method))
    return [rows.settled(RowTag.REFUND, cents, account, method)]


def waive(state: DeskState, typed: str) -> list[Row]:
    """Serve /waive AMOUNT [NOTE]."""
    account = _account_at_counter(state)
    cents, note = _read_amount_owed(account, typed)
    account = state.site.accounts.waive(state.actor, account.patron, cents, note=note)
    state.slips_to_print.append(slips.payment("waiver", cents, account))
    return [rows.settled(RowTag.WAIVE, cents, account)]


def charge(state: DeskState, typed: str) -> list[Row]:
    """Serve /charge AMOUNT WHY. On Returns the charge is linked to the item just returned."""
    patron = _account_at_counter(state).patron
    amount, note = _split_amount_and_note(typed)
    cents = money.parse(amount)
    if not note:
        raise BadInput(f"Say what it is for: /charge {amount} cracked screen")
    item = state.visit.last_item if state.view.returner else None
    account = state.site.accounts.charge(state.actor, patron, cents, note=note, item=item)
    return [rows.settled(RowTag.CHARGE, cents, account)]


def cash_up(state: DeskState, _argument: str) -> list[Row]:
    """Serve /cash-up."""
    takings = state.site.accounts.cash_up(state.actor)
    state.slips_to_print.append(slips.cash_up(takings))
    return [rows.cashed_up(takings, state.today)]


def _account_at_counter(state: DeskState) -> Account:
    if state.visit.account is None:
        raise DeskError(NOBODY_IS_OPEN)
    return state.visit.account


def _read_amount_owed(account: Account, typed: str) -> tuple[int, str]:
    """Return the amount in cents, which may be typed as "all", and whatever follows it."""
    amount, rest = _split_amount_and_note(typed)
    if amount.lower() != "all":
        return money.parse(amount), rest
    if not account.balance:
        raise BadInput(f"{account.patron.name} owes nothing")
    # "All" is the balance on the clerk's screen, even if another desk has changed it since. A
    # balance in credit is negative, and /refund needs its size.
    return abs(account.balance), rest


def _split_amount_and_note(typed: str) -> tuple[str, str]:
    amount, _, note = typed.partition(" ")
    if _REST_OF_A_NUMBER.match(note.strip()):
        raise BadInput(f"'{typed}' is unclear. Type one amount, like 2.50, and then any note")
    return amount, note.strip()


def _split_method_and_note(typed: str) -> tuple[str, str]:
    named_method = _METHOD.match(typed)
    if named_method is None:
        return "cash", typed
    return named_method["method"].lower(), typed[named_method.end() :]
