"""Why a checkout or a renewal is refused. To add a reason, write a check and list it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import timedelta

from sqlalchemy import bindparam, func
from sqlmodel import col, select

from models.bookings import Booking
from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import Agreement, Patron
from models.prepared import Prepared
from services.basics import money
from services.basics.access import ADMINS, STAFF
from services.basics.errors import Refusal
from services.basics.text import counted
from services.circulation import accounts, ledger, queues
from services.circulation.copies import Copy, status_if_found
from services.rules.due import Due, due_date
from services.rules.loan_rule import Rule
from services.store.transaction import Transaction

# The same scan within this time is taken for a slip of the wand. Either way: clocks step back.
DOUBLE_SCAN = timedelta(minutes=2)

_KINDS_ON_LOAN = Prepared(
    select(Title.kind)
    .select_from(Loan)
    .join(Item, col(Item.id) == Loan.item_id)
    .join(Title, col(Title.id) == Item.title_id)
    .where(Loan.patron_id == bindparam("patron"), IS_OPEN)
)
_AGREED_UNTIL = Prepared(
    select(func.max(Agreement.good_until)).where(
        Agreement.patron_id == bindparam("patron"), Agreement.kind == bindparam("kind")
    )
)


@dataclass(frozen=True)
class Case:
    transaction: Transaction
    patron: Patron
    copy: Copy
    rule: Rule
    due: Due | None
    is_due_chosen: bool = False
    count: int = 1
    # From `fitting`: the patron's booking that it fills, another's in its way, and what to say.
    booking: Booking | None = None
    clash: Refusal | None = None
    remarks: tuple[str, ...] = ()

    def name_to_show(self, patron_id: int | None) -> str:
        """Only staff are told who."""
        if self.transaction.role in ("patron", "device"):
            return "another patron"
        return self.transaction.get(Patron, patron_id).name


def patron_deleted(case: Case) -> Refusal | None:
    if case.patron.active:
        return None
    return Refusal("inactive", f"{case.patron.name} is no longer a patron")


def standing(transaction: Transaction, patron: Patron) -> list[Refusal]:
    """What stops them borrowing, renewing or reserving anything."""
    found = {}
    if patron.delinquent:
        found["delinquent"] = "is delinquent"
    if patron.blacklist:
        found["blacklisted"] = "is blacklisted"
    if patron.blacklist == "fines":
        found["blacklisted"] += (
            f" until {money.show(ledger.balance(transaction, patron.id))} is paid"
        )
    if patron.expires_on and patron.expires_on < transaction.today:
        found["expired"] = f"expired on {transaction.show(patron.expires_on)}"
    return [Refusal(name, f"{patron.name} {why}", "admin") for name, why in found.items()]


def in_bad_standing(case: Case) -> list[Refusal]:
    return standing(case.transaction, case.patron)


def too_many_overdue(case: Case) -> Refusal | None:
    transaction, most = case.transaction, case.transaction.policy.block_at_overdue
    if most is None:
        return None
    late = sum(bool(each.late) for each in accounts.account(transaction, case.patron).loans)
    if late < most:
        return None
    return Refusal("overdue", f"{case.patron.name} has {counted(late, 'overdue item')}", "admin")


def no_agreement(case: Case) -> Refusal | None:
    transaction, kind = case.transaction, case.copy.title.kind
    if kind not in transaction.policy.agreement_months:
        return None
    (until,) = transaction.column(_AGREED_UNTIL, patron=case.patron.id, kind=kind)
    if until and until >= transaction.today:
        return None
    why = f"The {kind} agreement ran out on {transaction.show(until)}" if until else ""
    return Refusal("agreement", why or f"No signed loan agreement for {kind}", "admin")


@dataclass(frozen=True)
class Blocks:
    """What a patron's standing means for a renewal or a reservation."""

    refusals: tuple[Refusal, ...] = ()
    warnings: tuple[str, ...] = ()


def blocks(transaction: Transaction, patron: Patron) -> Blocks:
    """An administrator is only warned, a clerk needs one's say, and anyone else is refused."""
    found = tuple(standing(transaction, patron))
    if transaction.role in ADMINS:
        return Blocks(warnings=tuple(each.message for each in found))
    if transaction.role in STAFF:
        return Blocks(found)
    return Blocks(tuple(replace(each, overridden_by=None) for each in found))


def at_limit(case: Case) -> Refusal | None:
    """A limit counts the loans under its own rule, so that books do not use up laptops."""
    if case.rule.loan_limit is None or (case.booking and case.count <= case.booking.count):
        return None
    if loans_under(case.transaction, case.patron, case.rule) + case.count <= case.rule.loan_limit:
        return None
    return Refusal("limit", f"At the limit of {counted(case.rule.loan_limit, 'loan')}", "admin")


def loans_under(transaction: Transaction, patron: Patron, rule: Rule) -> int:
    kinds = transaction.column(_KINDS_ON_LOAN, patron=patron.id)
    return sum(transaction.policy.rule(patron.category, kind) is rule for kind in kinds)


def not_circulating(case: Case) -> Refusal | None:
    return unlendable(case.copy)


def unlendable(copy: Copy) -> Refusal | None:
    if copy.title.kind == "online":
        return Refusal("online", "An online title is not lent")
    if not copy.title.active:
        return Refusal("retired", "Deleted from the catalogue")
    return {
        "reference": Refusal("reference", "Reference only", "admin"),
        "maintenance": Refusal("maintenance", "In maintenance", "admin"),
        "lost": Refusal("lost", "Recorded as lost", "staff"),
        "retired": Refusal("retired", "Retired from the collection"),
    }.get(copy.item.status)


def lost_reference(case: Case) -> Refusal | None:
    item = case.copy.item
    if item.status != "lost" or status_if_found(case.transaction, item) != "reference":
        return None
    return Refusal("reference", "Reference only", "admin")


def on_loan(case: Case) -> Refusal | None:
    if case.copy.loan is None:
        return None
    holder = case.name_to_show(case.copy.loan.patron_id)
    return Refusal("on-loan", f"On loan to {holder}", "staff")


def incomplete(case: Case) -> Refusal | None:
    if not (missing := case.copy.item.missing):
        return None
    return Refusal("incomplete", f"It lacks: {', '.join(missing)}", "staff")


def too_few(case: Case) -> Refusal | None:
    if not case.copy.is_counted or case.count <= (left := case.copy.in_bin):
        return None
    return Refusal(
        "too-few", f"{f'Only {left}' if left else 'None'} left of {case.copy.title.title}"
    )


def held(case: Case) -> Refusal | None:
    # A copy that has yet to be returned would go to the first in the queue the moment it was.
    claim = case.copy.hold or (None if case.booking else case.copy.first_waiting)
    if claim is None or claim.patron_id == case.patron.id:
        return None
    who = case.name_to_show(claim.patron_id)
    if until := queues.collect_by(claim):
        return Refusal("held", f"Held for {who} until {case.transaction.show(until)}", "admin")
    return Refusal("held", f"Reserved by {who}", "admin")


def booked(case: Case) -> Refusal | None:
    return case.clash


def recalled(case: Case) -> Refusal | None:
    is_recalled = case.copy.loan and case.copy.loan.recalled_at
    return Refusal("recalled", "It has been recalled") if is_recalled else None


def no_term(case: Case) -> Refusal | None:
    if case.due:
        return None
    state = "has passed" if case.transaction.policy.max_due_date else "is not set"
    where = "Admin (F8), or: circdesk settings max-due-date DATE"
    return Refusal("no-term", f"The maximum due date {state}. Set it in {where}")


def too_long(case: Case) -> Refusal | None:
    transaction, most = case.transaction, case.transaction.policy.clerk_extend_days
    if not case.is_due_chosen or case.due is None or most is None or transaction.role in ADMINS:
        return None
    by_rule = due_date(
        case.rule, transaction.calendar, transaction.policy.max_due_date, transaction.now
    )
    last = transaction.calendar.day_of(by_rule.at if by_rule else transaction.now) + timedelta(most)
    if transaction.calendar.day_of(case.due.at) <= last:
        return None
    due = transaction.show(case.due.at)
    message = f"Due {due}, but a clerk may lend it until {transaction.show(last)}"
    return Refusal("too-long", message, "admin")


def out_of_renewals(case: Case) -> Refusal | None:
    if case.copy.loan is None or case.copy.loan.renewals < case.rule.renewals:
        return None
    return Refusal("renewals", f"At the limit of {counted(case.rule.renewals, 'renewal')}")


def wanted(case: Case) -> Refusal | None:
    if (waiting := case.copy.first_waiting) is None:
        return None
    return Refusal("wanted", f"Reserved by {case.name_to_show(waiting.patron_id)}, who is waiting")


def no_later(case: Case) -> Refusal | None:
    if case.due is None or case.copy.loan is None or case.due.at > case.copy.loan.due_at:
        return None
    if case.is_due_chosen:
        return Refusal("no-later", f"Due {case.transaction.show(case.due.at)} would be no later")
    return Refusal("no-later", "Renewing would not move the due date")


Check = Callable[[Case], Refusal | list[Refusal] | None]
CHECKOUT: tuple[Check, ...] = (
    patron_deleted,
    not_circulating,
    lost_reference,
    on_loan,
    incomplete,
    too_few,
    held,
    booked,
    in_bad_standing,
    too_many_overdue,
    no_agreement,
    at_limit,
    no_term,
    too_long,
)
# For a consumable, which is no loan.
GIFT: tuple[Check, ...] = (patron_deleted, not_circulating, too_few, in_bad_standing)
RENEWAL: tuple[Check, ...] = (
    patron_deleted,
    out_of_renewals,
    wanted,
    recalled,
    booked,
    no_term,
    no_later,
    too_long,
)


def refusals(case: Case, checks: tuple[Check, ...]) -> list[Refusal]:
    found = filter(None, (check(case) for check in checks))
    return [each for some in found for each in (some if isinstance(some, list) else [some])]


def patron_has_this_copy(case: Case) -> Refusal | None:
    """Asked before the rest: nothing else matters when the patron has this very copy."""
    loan = case.copy.loan
    if loan is None or loan.patron_id != case.patron.id:
        return None
    if abs(case.transaction.now - loan.lent_at) <= DOUBLE_SCAN:
        return Refusal("just-lent", f"Already lent to {case.patron.name} a moment ago")
    due = case.transaction.show(loan.due_at)
    return Refusal("already-theirs", f"{case.patron.name} already has this, due {due}")


def outlasts(case: Case) -> tuple[str, ...]:
    """A warning, and no refusal."""
    transaction, last = case.transaction, case.patron.expires_on
    if last and case.due and transaction.today <= last < transaction.calendar.day_of(case.due.at):
        return (f"{case.patron.name} expires on {transaction.show(last)}, before this is due",)
    return ()
