"""Filling in the dates and the terms of fines for a loan that began in another system."""

from datetime import date, datetime, timedelta

from services.rules.due import due_date
from services.rules.loan_rule import Rule
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, Values

# This stands in place of a member of staff, on loans and ledger entries that came from a file.
IMPORTED = "import"
# A loan has this `due_reason` for as long as its due date is the one that was imported.
IMPORTED_DUE_REASON = "Imported"
_LENGTH_WITHOUT_A_RULE = timedelta(days=14)


def due_by_rule(transaction: Transaction, rule: Rule) -> datetime:
    """Return when a loan made now would be due, or in two weeks if the rule gives no date."""
    calendar = transaction.calendar
    due = due_date(rule, calendar, transaction.policy.max_due_date, transaction.now)
    return due.at if due else calendar.end_of(transaction.today + _LENGTH_WITHOUT_A_RULE)


def new_loan(
    transaction: Transaction, rule: Rule, due_at: datetime, price: int | None = None
) -> Values:
    """Return the columns of an imported loan, except for its item and its patron.

    It is taken to have begun one loan period before it is due, or now if that is still to come.
    `price` is the title's price in cents, from which the rule may work out the most to fine.
    """
    calendar = transaction.calendar
    # A loan by the hour is taken to have begun at the start of the day on which it is due.
    days = rule.length if rule.unit == "days" else 0
    began_on = calendar.day_of(due_at) - timedelta(days=days)
    return {
        "fine_rate": rule.fine_rate,
        "fine_period": rule.fine_period,
        "grace_minutes": rule.grace_minutes,
        "marks_delinquent": rule.marks_delinquent,
        "lent_at": min(transaction.now, calendar.start_of(began_on)),
        "lent_by": IMPORTED,
        "due_at": due_at,
        "due_reason": IMPORTED_DUE_REASON,
        "fine_cap": rule.cap(price),
        "renewals": 0,
        # This puts the loan under the schema's limit of one open loan for each item.
        "sole": True,
    }


def loan_from_row(
    transaction: Transaction, plan: ImportPlan, row: ImportRow, *, rule: Rule, price: int | None
) -> Values:
    """Return a `new_loan` with whatever dates and renewals the row gives.

    An impossible date of lending is taken out of the row, with a warning.
    """
    due = row.values.get("due")
    due_at = _due_instant(transaction, due) if due else due_by_rule(transaction, rule)
    loan = new_loan(transaction, rule, due_at, price)
    loan["renewals"] = row.values.get("renewals") or 0
    lent = row.values.get("lent")
    if lent:
        lent_at = _lent_instant(transaction, lent)
        if lent_at <= min(transaction.now, due_at):
            loan["lent_at"] = lent_at
        else:
            plan.warn(row, "left out, as it is after the due date or still to come", "lent")
            row.values["lent"] = None
    return loan


def _due_instant(transaction: Transaction, due: date) -> datetime:
    if isinstance(due, datetime):
        return transaction.calendar.deadline(due)
    return transaction.calendar.end_of(due)


def _lent_instant(transaction: Transaction, lent: date) -> datetime:
    if isinstance(lent, datetime):
        return transaction.calendar.instant(lent)
    return transaction.calendar.start_of(lent)
