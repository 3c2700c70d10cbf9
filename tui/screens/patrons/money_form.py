"""The form that records a payment, charge, waiver or refund on a patron's account."""

from enum import StrEnum
from typing import NamedTuple

from services.basics import money
from services.circulation.ledger import PAYMENT_METHODS
from services.desk import slips
from services.store.records import Account
from tui.screens.shared.command_line_screen import CommandLineScreen
from tui.screens.shared.dialogs.form import Form
from tui.screens.shared.form_screen import FormValues
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field


class MoneyAction(StrEnum):
    """What staff can record on an account. The value heads the form and the printed slip."""

    PAYMENT = "Payment"
    CHARGE = "Charge"
    WAIVER = "Waiver"
    REFUND = "Refund"


# Money changes hands in these, so the form asks whether it was cash or a card.
_ACTIONS_WITH_METHOD = (MoneyAction.PAYMENT, MoneyAction.REFUND)


class _RecordedMoney(NamedTuple):
    cents: int
    # It is "" where no money changed hands.
    method: str
    account_after: Account


def ask(screen: CommandLineScreen, account: Account, action: MoneyAction, typed: str) -> None:
    """Open the form for this action, and print a slip once it has been recorded.

    `typed` is what followed the command: an amount and then a note, which fill the form in.
    """
    session = screen.session
    heading = action.value

    def confirm(recorded: _RecordedMoney) -> None:
        after = recorded.account_after
        message = f"{heading} recorded. Now {money.show_balance(after.balance)}."
        screen.tell_saved(message, after.standing_changes)
        session.print([slips.payment(heading, recorded.cents, after, recorded.method)])

    form = Form(
        session,
        heading=heading,
        fields=_fields(account, action, typed),
        save=lambda values: _record(session, account, action, values),
        done=confirm,
        intro=[f"{account.patron.name}: {money.show_balance(account.balance)}."],
        verb="Record",
    )
    screen.app.push_screen(form)


def _fields(account: Account, action: MoneyAction, typed: str) -> list[Field]:
    if action is MoneyAction.CHARGE:
        amount = field.amount("amount", "Amount")
    else:
        # The balance is negative when the patron is in credit, as for a refund.
        whole_balance = abs(account.balance) if account.balance else None
        amount = field.amount("amount", "Amount", hint="All or part of it", initial=whole_balance)
    note = Field("note", "Note", required=action is MoneyAction.CHARGE)
    if typed:
        typed_amount, _, typed_note = typed.partition(" ")
        amount.widget.put(typed_amount)
        note.widget.put(typed_note)
    if action in _ACTIONS_WITH_METHOD:
        return [amount, Field("method", "Method", choices=PAYMENT_METHODS, short=True), note]
    return [amount, note]


def _record(
    session: UserSession, account: Account, action: MoneyAction, values: FormValues
) -> _RecordedMoney:
    """Post the form's amount to the account. It runs off the event loop."""
    accounts = session.site.accounts
    actor = session.actor
    patron_id = account.patron.id
    # An empty amount goes as 0, so that the service says what is wrong with it.
    cents = values["amount"] or 0
    note = values["note"]
    method = str(values.get("method", ""))
    match action:
        case MoneyAction.PAYMENT:
            after = accounts.pay(actor, patron_id, cents, note=note, method=method)
        case MoneyAction.CHARGE:
            after = accounts.charge(actor, patron_id, cents, note=note)
        case MoneyAction.WAIVER:
            after = accounts.waive(actor, patron_id, cents, note=note)
        case MoneyAction.REFUND:
            after = accounts.refund(actor, patron_id, cents, note=note, method=method)
    return _RecordedMoney(cents, method, after)
