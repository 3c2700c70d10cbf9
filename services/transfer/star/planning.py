"""Planning the import of a whole site from star files.

Items and patrons go through the usual planners. Loans, queues, balances, passwords and staff are
planned here. What has happened at this site is newer than any file, and is never overwritten.

Star files are text files with `*` between their fields, which `file_format` describes.
"""

from collections import Counter
from datetime import date

from sqlmodel import col, select

from models.circulation import LedgerEntry, Loan, Reservation
from models.people import Patron, Staff
from models.states import ItemStatus, LedgerKind, ReservationState
from services.basics import money
from services.finding import lookup
from services.people import passwords
from services.store.transaction import Transaction
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.plan_entries import Counted, Deferred, Memo
from services.transfer.planning.items import ItemPlanner
from services.transfer.planning.loan_terms import IMPORTED, due_by_rule, new_loan
from services.transfer.planning.people import PatronPlanner
from services.transfer.star import reconciling
from services.transfer.star.file_format import StarAvailability
from services.transfer.star.reading import StarFiles


def plan_site(
    transaction: Transaction, plan: ImportPlan, files: StarFiles, options: ImportOptions
) -> None:
    """Plan everything in the star files, except for what `hash_passwords` adds later."""
    holder_of = reconciling.holders(files, plan)
    queue_of = reconciling.queues(files, holder_of, plan)
    for code, row in files.items.items():
        is_unavailable = row.values["availability"] == StarAvailability.UNAVAILABLE
        is_explained = code in holder_of or queue_of[code]
        if is_unavailable and not is_explained and _is_new_item(transaction, code):
            plan.warn(row, "it is UNAVAILABLE, yet nobody has or awaits it: put in maintenance")
            row.values["status"] = ItemStatus.MAINTENANCE.value

    ItemPlanner(transaction, plan, options).plan_rows(files.items.values())
    PatronPlanner(transaction, plan).plan_rows(files.patrons.values())
    # The planners have put ids into the rows that they accepted.
    items = {code: row for code, row in files.items.items() if "item_id" in row.values}
    patrons = {code: row for code, row in files.patrons.items() if "id" in row.values}

    copies_of_title = Counter(item.values["title_id"] for item in items.values())
    for code, item in items.items():
        holder_code = holder_of.get(code)
        if holder_code in patrons:
            _plan_loan(transaction, plan, item, patrons[holder_code])
        waiting = [patrons[patron] for patron in queue_of[code] if patron in patrons]
        if waiting:
            _plan_queue(
                transaction,
                plan,
                item,
                waiting=waiting,
                is_out=holder_code is not None,
                is_only_copy=copies_of_title[item.values["title_id"]] == 1,
            )
    for row in patrons.values():
        _plan_balance(transaction, plan, row)
        _defer_password(transaction, plan, row)
    for row in files.staff.values():
        _defer_new_staff(transaction, plan, row)


def hash_passwords(today: date, plan: ImportPlan) -> None:
    """Hash the files' passwords, and plan the writes that were waiting for them.

    Hashing is slow on purpose, so it is left until the import is known to be wanted.
    """
    if plan.recall(Memo.PASSWORDS_HASHED, ""):
        return  # It was done for an earlier attempt, which the database turned away.
    plan.remember(Memo.PASSWORDS_HASHED, "", True)
    patron_passwords = list(plan.deferred(Deferred.PATRON_PASSWORDS))
    new_staff = list(plan.deferred(Deferred.NEW_STAFF))
    for done, (patron_id, password) in enumerate(patron_passwords):
        plan.progress("Hashing passwords", done / len(patron_passwords))
        plan.update(Patron, patron_id, {"password_hash": passwords.hash_unchecked(password)})
    for values, password in new_staff:
        password_hash = passwords.hash_unchecked(password) if password else None
        plan.insert(Staff, values | {"password_hash": password_hash, "role_changed_on": today})


def _is_new_item(transaction: Transaction, code: str) -> bool:
    return lookup.owners_of_key(transaction, code).item is None


def _plan_loan(
    transaction: Transaction, plan: ImportPlan, item: ImportRow, holder: ImportRow
) -> None:
    """Plan the file's loan of an item, unless this site has already lent it or set it aside."""
    item_id = item.values["item_id"]
    patron_id = holder.values["id"]
    due_on = holder.values["loans"].get(item.values["barcode"])

    newest_first = select(Loan).where(Loan.item_id == item_id).order_by(col(Loan.id).desc())
    latest_loan = transaction.session.exec(newest_first).first()
    if latest_loan:
        if latest_loan.ended_at or latest_loan.patron_id != patron_id:
            plan.warn(item, "it has been lent or returned here, so the file's loan was left out")
        elif due_on:
            _correct_due_date(transaction, plan, latest_loan, due_on)
        return
    holding_it = select(Reservation.id).where(
        Reservation.held_item_id == item_id, Reservation.state == ReservationState.READY
    )
    if transaction.session.exec(holding_it).first():
        plan.warn(item, "it is set aside here, so the file's loan was left out")
        return

    calendar = transaction.calendar
    rule = transaction.policy.rule(holder.values["category"], item.values["kind"])
    if due_on is None:
        due_at = due_by_rule(transaction, rule)
        plan.warn(item, f"its loan has no due date, and is due {calendar.due_as_shown(due_at)}")
    else:
        due_at = calendar.end_of(due_on)
    loan = new_loan(transaction, rule, due_at)
    plan.insert(Loan, loan | {"item_id": item_id, "patron_id": patron_id})


def _correct_due_date(transaction: Transaction, plan: ImportPlan, loan: Loan, due_on: date) -> None:
    """Give an open loan the file's due date, if it came from a file and has not been renewed."""
    due_at = transaction.calendar.end_of(due_on)
    is_as_imported = loan.lent_by == IMPORTED and not loan.renewals
    if is_as_imported and loan.due_at != due_at:
        plan.update(Loan, loan.id, {"due_at": due_at, "lent_at": min(loan.lent_at, due_at)})


def _plan_queue(
    transaction: Transaction,
    plan: ImportPlan,
    item: ImportRow,
    *,
    waiting: list[ImportRow],
    is_out: bool,
    is_only_copy: bool,
) -> None:
    """Plan a reservation for each waiting patron who has never reserved this title here.

    If the copy is free, it is set aside for the first of them who has a day to collect it by.
    The files reserve a particular copy, but a title's only copy is reserved as "any copy".
    `is_out` says that the files have the copy on loan.
    """
    code = item.values["barcode"]
    item_id = item.values["item_id"]
    title_id = item.values["title_id"]
    reservers = select(Reservation.patron_id).where(Reservation.title_id == title_id)
    has_reserved_here = set(transaction.session.exec(reservers))
    # A copy that this site has already seen is set aside by its own rules.
    is_free = not is_out and _is_new_item(transaction, code)

    for patron in waiting:
        patron_id = patron.values["id"]
        if patron_id in has_reserved_here:
            continue
        pair = f"{patron_id} {title_id}"
        if plan.recall(Memo.QUEUED, pair):
            plan.warn(
                item,
                f"{patron.values['code']} already waits for another copy, and keeps that place",
            )
            continue
        plan.remember(Memo.QUEUED, pair, True)

        reservation_id = plan.new_id(transaction, Reservation)
        reservation = {
            "id": reservation_id,
            # Ids only rise, so this puts the patron at the end of the queue.
            "position": reservation_id,
            "patron_id": patron_id,
            "title_id": title_id,
            "placed_at": transaction.now,
            "item_id": None if is_only_copy else item_id,
            "state": ReservationState.WAITING.value,
            "held_item_id": None,
            "pickup_by": None,
            "on_shelf": False,
        }
        pickup_by = patron.values["reservations"].get(code)
        if pickup_by and is_free:
            reservation.update(
                state=ReservationState.READY.value,
                held_item_id=item_id,
                pickup_by=pickup_by,
                on_shelf=True,
            )
            is_free = False
        elif pickup_by:
            plan.warn(patron, f"{code} is not free to collect, so they wait for it")
        plan.insert(Reservation, reservation)


def _plan_balance(transaction: Transaction, plan: ImportPlan, row: ImportRow) -> None:
    """Plan an entry that brings a patron's balance to the file's, if only imports have set it."""
    patron_id = row.values["id"]
    owes = row.values["owes"]
    ledger = select(LedgerEntry).where(LedgerEntry.patron_id == patron_id)
    entries = transaction.session.exec(ledger).all()
    difference = owes - sum(entry.amount for entry in entries)
    if difference == 0:
        return
    if any(entry.who != IMPORTED for entry in entries):
        plan.warn(row, f"their account has been used here, so it was not set to {money.show(owes)}")
        return
    kind = LedgerKind.FINE if difference > 0 else LedgerKind.WAIVER
    plan.insert(
        LedgerEntry,
        {
            "patron_id": patron_id,
            "kind": kind.value,
            "amount": difference,
            "note": "imported balance",
            "who": IMPORTED,
            "at": transaction.now,
        },
    )


def _defer_password(transaction: Transaction, plan: ImportPlan, row: ImportRow) -> None:
    """Set a patron's password aside for `hash_passwords`, unless they have one here already."""
    stored = transaction.session.get(Patron, row.values["id"])
    has_password_here = stored and stored.password_hash
    if row.values["password"] and not has_password_here:
        plan.defer(Deferred.PATRON_PASSWORDS, (row.values["id"], row.values["password"]))


def _defer_new_staff(transaction: Transaction, plan: ImportPlan, row: ImportRow) -> None:
    """Set a new member of staff aside for `hash_passwords`. One who is here is never changed."""
    login = row.values["login"]
    role = row.values["role"]
    stored = lookup.staff_named(transaction, login)
    if stored:
        plan.counts[Counted.UNCHANGED] += 1
        if stored.role != role:
            plan.warn(row, f"{login} is already here as {stored.role}, and stays so")
        return
    plan.counts[Counted.ADDED] += 1
    values = {
        "login": login,
        "email": login if "@" in login else None,
        "role": role,
        "first_name": row.values.get("first_name", ""),
        "last_name": row.values.get("last_name", ""),
    }
    plan.defer(Deferred.NEW_STAFF, (values, row.values["password"]))
