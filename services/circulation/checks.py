"""The reasons for which a checkout or a renewal is refused.

A check is a function that is given a `LendingCase`, which says who wants which copy. It returns a
`Refusal` if it objects, and None if it does not. It never writes. Every check in a list is run,
so that the clerk sees all the reasons at once.

To add a refusal:

1. Write a check. `copy_lacks_parts` is a short one to start from.
2. Add it to `CHECKOUT`, `GIFT` or `RENEWAL`, at the end of this file.
3. Test it in tests/services/circulation/test_refusals.py.

A `Refusal` has three parts. Programs and the journal know it by its name, so a name that has been
released must not change. People read its message. `overridden_by` says who may go ahead in spite
of it: "staff" is any clerk, "admin" is an administrator, and if it is left out then nobody may.
"""

from collections.abc import Callable
from datetime import timedelta

from sqlalchemy import bindparam, func
from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Loan
from models.conditions import IS_OPEN
from models.people import Agreement, Patron
from models.prepared import Prepared
from models.states import ItemStatus
from services.basics.access import ADMINS
from services.basics.errors import Refusal
from services.basics.text import counted
from services.circulation import accounts, queues
from services.circulation.copies import Copy, status_if_found
from services.circulation.lending_case import LendingCase
from services.circulation.patron_blocks import standing_refusals
from services.rules.due import due_date
from services.rules.loan_rule import Rule
from services.store.records import Account
from services.store.transaction import Transaction

# A second scan of the same copy within this time is taken to be an accident.
DOUBLE_SCAN = timedelta(minutes=2)

# Checks run on every scan, so their queries are `Prepared`, which compiles each only once.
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


# Checks on the patron


def patron_is_deleted(case: LendingCase) -> Refusal | None:
    if case.patron.active:
        return None
    return Refusal("inactive", f"{case.patron.name} is no longer a patron")


def patron_is_blocked(case: LendingCase) -> list[Refusal]:
    """Refuse a patron who is delinquent, blacklisted or expired, once for each that applies."""
    return standing_refusals(case.transaction, case.patron)


def patron_has_too_many_overdue(case: LendingCase) -> Refusal | None:
    """Refuse a patron who has reached the site's limit of overdue items, if it has one."""
    limit = case.transaction.policy.block_at_overdue
    if limit is None:
        return None
    account = accounts.account(case.transaction, case.patron)
    return overdue_refusal(case.patron, account, limit)


def overdue_refusal(patron: Patron, account: Account, limit: int) -> Refusal | None:
    """Return the refusal for a patron whose account has `limit` overdue items or more."""
    overdue_loans = [loan for loan in account.loans if loan.late]
    if len(overdue_loans) < limit:
        return None
    message = f"{patron.name} has {counted(len(overdue_loans), 'overdue item')}"
    return Refusal("overdue", message, overridden_by="admin")


def patron_has_no_agreement(case: LendingCase) -> Refusal | None:
    """Refuse a kind of item that needs a signed loan agreement, unless theirs is in force."""
    transaction = case.transaction
    kind = case.copy.title.kind
    if kind not in transaction.policy.agreement_months:
        return None
    last_day = transaction.column(_AGREED_UNTIL, patron=case.patron.id, kind=kind)[0]
    if last_day is None:
        return Refusal("agreement", f"No signed loan agreement for {kind}", overridden_by="admin")
    if last_day < transaction.today:
        message = f"The {kind} agreement ran out on {transaction.show(last_day)}"
        return Refusal("agreement", message, overridden_by="admin")
    return None


def patron_is_at_loan_limit(case: LendingCase) -> Refusal | None:
    """Refuse a loan that would take the patron past the loan rule's limit, unless it is booked."""
    limit = case.rule.loan_limit
    if limit is None:
        return None
    if case.booking and case.count <= case.booking.count:
        return None  # The booking's count was checked against the limit when it was made.
    loans_now = count_loans_under_rule(case.transaction, case.patron, case.rule)
    if loans_now + case.count <= limit:
        return None
    return loan_limit_refusal(limit)


def loan_limit_refusal(limit: int) -> Refusal:
    """Return the refusal for a patron who already has as many loans as their rule allows."""
    return Refusal("limit", f"At the limit of {counted(limit, 'loan')}", overridden_by="admin")


def count_loans_under_rule(transaction: Transaction, patron: Patron, rule: Rule) -> int:
    """Return how many of the patron's open loans come under this loan rule.

    A limit counts only these, so that books do not use up the allowance of laptops.
    """
    kinds = transaction.column(_KINDS_ON_LOAN, patron=patron.id)
    rules = [transaction.policy.rule(patron.category, kind) for kind in kinds]
    return sum(1 for loan_rule in rules if loan_rule is rule)


def patron_has_this_copy(case: LendingCase) -> Refusal | None:
    """Refuse a copy that is on loan to this patron already.

    It is in none of the lists at the end of this file. A checkout runs it first and alone, because
    no other reason matters then.
    """
    loan = case.copy.loan
    if loan is None or loan.patron_id != case.patron.id:
        return None
    # The difference is negative if the clock has been set back.
    if abs(case.transaction.now - loan.lent_at) <= DOUBLE_SCAN:
        return Refusal("just-lent", f"Already lent to {case.patron.name} a moment ago")
    due = case.transaction.show(loan.due_at)
    return Refusal("already-theirs", f"{case.patron.name} already has this, due {due}")


# Checks on the copy


def copy_does_not_circulate(case: LendingCase) -> Refusal | None:
    return why_not_lendable(case.copy)


def why_not_lendable(copy: Copy) -> Refusal | None:
    """Return why the copy is not lent, whoever asks for it, or None if it circulates."""
    if copy.title.kind == "online":
        return Refusal("online", "An online title is not lent")
    if not copy.title.active:
        return Refusal("retired", "Deleted from the catalogue")
    match copy.item.status:
        case ItemStatus.REFERENCE:
            return Refusal("reference", "Reference only", overridden_by="admin")
        case ItemStatus.MAINTENANCE:
            return Refusal("maintenance", "In maintenance", overridden_by="admin")
        case ItemStatus.LOST:
            return Refusal("lost", "Recorded as lost", overridden_by="staff")
        case ItemStatus.RETIRED:
            return Refusal("retired", "Retired from the collection")
    return None


def lost_copy_was_reference(case: LendingCase) -> Refusal | None:
    """Refuse a lost reference copy, which a clerk could otherwise lend by overriding "lost"."""
    item = case.copy.item
    if item.status != ItemStatus.LOST:
        return None
    if status_if_found(case.transaction, item) != ItemStatus.REFERENCE:
        return None
    return Refusal("reference", "Reference only", overridden_by="admin")


def copy_is_on_loan(case: LendingCase) -> Refusal | None:
    """Refuse a copy that somebody else has. An override returns it for them first."""
    loan = case.copy.loan
    if loan is None:
        return None
    borrower = case.name_to_show(loan.patron_id)
    return Refusal("on-loan", f"On loan to {borrower}", overridden_by="staff")


def copy_lacks_parts(case: LendingCase) -> Refusal | None:
    """Refuse a kit, such as a laptop with its charger, while any of its parts is missing."""
    missing_parts = case.copy.item.missing
    if not missing_parts:
        return None
    message = f"It lacks: {', '.join(missing_parts)}"
    return Refusal("incomplete", message, overridden_by="staff")


def bin_has_too_few(case: LendingCase) -> Refusal | None:
    """Refuse more than are left in a bin, which is many like things that share one label."""
    copy = case.copy
    if not copy.is_counted or case.count <= copy.in_bin:
        return None
    if copy.in_bin == 0:
        return Refusal("too-few", f"None left of {copy.title.title}")
    return Refusal("too-few", f"Only {copy.in_bin} left of {copy.title.title}")


# Checks on other patrons' claims


def copy_is_reserved_by_another(case: LendingCase) -> Refusal | None:
    """Refuse a copy that is set aside for somebody else, or that somebody else is waiting for."""
    reservation = case.copy.hold
    if reservation is None and case.booking is None:
        # A copy that is still on loan is set aside for nobody, but on its return it would go to the
        # first in the queue. Only a patron who is collecting a booking comes before them.
        reservation = case.copy.first_waiting
    if reservation is None or reservation.patron_id == case.patron.id:
        return None
    reserver = case.name_to_show(reservation.patron_id)
    last_day = queues.collect_by(reservation)
    if last_day is None:
        return Refusal("held", f"Reserved by {reserver}", overridden_by="admin")
    message = f"Held for {reserver} until {case.transaction.show(last_day)}"
    return Refusal("held", message, overridden_by="admin")


def copy_is_booked_by_another(case: LendingCase) -> Refusal | None:
    """Refuse a loan that runs into somebody's booking, as `booking_conflicts` has worked out."""
    return case.clash


def somebody_is_waiting(case: LendingCase) -> Refusal | None:
    """Refuse to renew a copy that would serve somebody in the title's queue."""
    reservation = case.copy.first_waiting
    if reservation is None:
        return None
    reserver = case.name_to_show(reservation.patron_id)
    return Refusal("wanted", f"Reserved by {reserver}, who is waiting")


def loan_is_recalled(case: LendingCase) -> Refusal | None:
    loan = case.copy.loan
    if loan is None or loan.recalled_at is None:
        return None
    return Refusal("recalled", "It has been recalled")


# Checks on the length of the loan


def term_has_no_end(case: LendingCase) -> Refusal | None:
    """Refuse a loan "until the end of term" when the site has no such date still to come."""
    if case.due:
        return None
    problem = "has passed" if case.transaction.policy.max_due_date else "is not set"
    where = "Admin (F8), or: circdesk settings max-due-date DATE"
    return Refusal("no-term", f"The maximum due date {problem}. Set it in {where}")


def chosen_date_is_too_late(case: LendingCase) -> Refusal | None:
    """Refuse a due date that a clerk has chosen, if it is too far beyond the loan rule's own."""
    transaction = case.transaction
    if not case.is_due_chosen or case.due is None:
        return None
    extra_days = transaction.policy.clerk_extend_days
    if extra_days is None or transaction.role in ADMINS:
        return None

    calendar = transaction.calendar
    usual_due = due_date(case.rule, calendar, transaction.policy.max_due_date, transaction.now)
    usual_day = calendar.day_of(usual_due.at if usual_due else transaction.now)
    latest_day = usual_day + timedelta(days=extra_days)
    if calendar.day_of(case.due.at) <= latest_day:
        return None
    chosen = transaction.show(case.due.at)
    message = f"Due {chosen}, but a clerk may lend it until {transaction.show(latest_day)}"
    return Refusal("too-long", message, overridden_by="admin")


def renewals_are_used_up(case: LendingCase) -> Refusal | None:
    loan = case.copy.loan
    if loan is None or loan.renewals < case.rule.renewals:
        return None
    return Refusal("renewals", f"At the limit of {counted(case.rule.renewals, 'renewal')}")


def renewal_gains_no_time(case: LendingCase) -> Refusal | None:
    """Refuse a renewal whose new due date is no later than the present one."""
    loan = case.copy.loan
    if loan is None or case.due is None or case.due.at > loan.due_at:
        return None
    if case.is_due_chosen:
        return Refusal("no-later", f"Due {case.transaction.show(case.due.at)} would be no later")
    return Refusal("no-later", "Renewing would not move the due date")


# Which checks are run. Refusals are shown in the order of these lists.

Check = Callable[[LendingCase], Refusal | list[Refusal] | None]

CHECKOUT: tuple[Check, ...] = (
    patron_is_deleted,
    copy_does_not_circulate,
    lost_copy_was_reference,
    copy_is_on_loan,
    copy_lacks_parts,
    bin_has_too_few,
    copy_is_reserved_by_another,
    copy_is_booked_by_another,
    patron_is_blocked,
    patron_has_too_many_overdue,
    patron_has_no_agreement,
    patron_is_at_loan_limit,
    term_has_no_end,
    chosen_date_is_too_late,
)

# For a consumable, such as a battery, which is given away and makes no loan.
GIFT: tuple[Check, ...] = (
    patron_is_deleted,
    copy_does_not_circulate,
    bin_has_too_few,
    patron_is_blocked,
)

# A blocked patron is not checked here, as that depends on who is renewing. See `patron_blocks`.
RENEWAL: tuple[Check, ...] = (
    patron_is_deleted,
    renewals_are_used_up,
    somebody_is_waiting,
    loan_is_recalled,
    copy_is_booked_by_another,
    term_has_no_end,
    renewal_gains_no_time,
    chosen_date_is_too_late,
)


def refusals(case: LendingCase, checks: tuple[Check, ...]) -> list[Refusal]:
    """Run all of the checks on the case, and return every refusal that they give."""
    all_refusals: list[Refusal] = []
    for check in checks:
        result = check(case)
        if isinstance(result, list):
            all_refusals.extend(result)
        elif result is not None:
            all_refusals.append(result)
    return all_refusals
