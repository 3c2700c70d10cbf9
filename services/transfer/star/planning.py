"""Making one site of files that may disagree: who has what, who waits, and who owes."""

from collections import Counter, defaultdict
from datetime import date

from sqlmodel import col, select

from models.circulation import LedgerEntry, Loan, Reservation
from models.people import Patron, Staff
from services.basics import money
from services.finding import lookup
from services.people import passwords
from services.store.transaction import Transaction
from services.transfer.plan import ImportOptions, ImportPlan, ImportRow
from services.transfer.planning.items import ItemPlanner
from services.transfer.planning.loans import IMPORTED, due_by_rule, new_loan
from services.transfer.planning.people import PatronPlanner
from services.transfer.star.reading import StarFiles


def plan_site(
    transaction: Transaction, plan: ImportPlan, files: StarFiles, options: ImportOptions
) -> None:
    holders = _holders(files, plan)
    queues = _queues(files, holders, plan)
    for code, row in files.items.items():
        is_new = lookup.owners_of_key(transaction, code).item is None
        if (
            is_new
            and row.values["availability"] == "UNAVAILABLE"
            and code not in holders
            and not queues[code]
        ):
            plan.warn(row, "it is UNAVAILABLE, yet nobody has or awaits it: put in maintenance")
            row.values["status"] = "maintenance"
    ItemPlanner(transaction, plan, options).plan_rows(files.items.values())
    PatronPlanner(transaction, plan).plan_rows(files.patrons.values())

    items = {code: row for code, row in files.items.items() if "ids" in row.values}
    patrons = {code: row for code, row in files.patrons.items() if "id" in row.values}
    copies = Counter(row.values["ids"][1] for row in items.values())
    for code, item in items.items():
        if holder := patrons.get(holders.get(code, "")):
            _lend(transaction, plan, item, holder)
        waiting = [patrons[each] for each in queues[code] if each in patrons]
        _queue(
            transaction,
            plan,
            item,
            waiting,
            is_out=code in holders,
            is_only=copies[item.values["ids"][1]] == 1,
        )
    for row in patrons.values():
        _owe(transaction, plan, row)
        stored = transaction.session.get(Patron, row.values["id"])
        if row.values["password"] and not (stored and stored.password_hash):
            plan.defer("password", (row.values["id"], row.values["password"]))
    for row in files.staff.values():
        _employ(transaction, plan, row)


def hash_passwords(today: date, plan: ImportPlan) -> None:
    """Slow, so it is left until the import is known to be wanted."""
    if plan.recall("hashed", ""):
        return  # For an earlier try, which the database turned away.
    plan.remember("hashed", "", True)
    patrons, staff = list(plan.deferred("password")), list(plan.deferred("staff"))
    for done, (patron_id, password) in enumerate(patrons):
        plan.progress("Hashing passwords", done / len(patrons))
        plan.update(Patron, patron_id, {"password_hash": passwords.hashed_as_is(password)})
    for values, password in staff:
        hashed = passwords.hashed_as_is(password) if password else None
        plan.insert(Staff, values | {"password_hash": hashed, "role_changed_on": today})


def _holders(files: StarFiles, plan: ImportPlan) -> dict[str, str]:
    holders = {}
    for code, row in files.items.items():
        if (holder := row.values["holder"]) in files.patrons:
            holders[code] = holder
            if code not in files.patrons[holder].values["loans"]:
                plan.warn(row, f"the loan to {holder} is not in the user file")
        elif holder:
            plan.warn(row, f"the holder '{holder}' is nobody, and was left out")
    for patron, row in files.patrons.items():
        for code in row.values["loans"]:
            if code not in files.items or files.items[code].values["kind"] == "online":
                plan.warn(
                    row, f"the loan of {code} names nothing that can be lent, and was left out"
                )
            elif code not in holders:
                plan.warn(row, f"the loan of {code} is not in the item file")
                holders[code] = patron
            elif holders[code] != patron:
                plan.warn(row, f"{code} is with {holders[code]}, so this loan was left out")
    return holders


def _queues(files: StarFiles, holders: dict[str, str], plan: ImportPlan) -> dict[str, list[str]]:
    queues: dict[str, list[str]] = defaultdict(list)

    def join(row: ImportRow, code: str, patron: str) -> bool:
        item = files.items.get(code)
        if item is None or patron not in files.patrons:
            why = "it names nobody" if item else "there is no such item"
        elif item.values["kind"] == "online" or item.values["availability"] == "REFERENCE":
            why = "that cannot be reserved"
        elif holders.get(code) == patron or patron in queues[code]:
            why = "they already have it, or are already in its queue"
        else:
            queues[code].append(patron)
            return True
        plan.warn(row, f"the reservation of {code} for '{patron}' was left out: {why}")
        return False

    for code, row in files.items.items():
        for patron in row.values["queue"]:
            if join(row, code, patron) and code not in files.patrons[patron].values["reservations"]:
                plan.warn(row, f"the reservation for {patron} is not in the user file")
    for patron, row in files.patrons.items():
        for code in row.values["reservations"]:
            if patron not in queues[code] and join(row, code, patron):
                plan.warn(
                    row, f"the reservation of {code} is not in the item file, and joins the end"
                )
    return queues


def _lend(transaction: Transaction, plan: ImportPlan, item: ImportRow, holder: ImportRow) -> None:
    code, item_id, patron_id = item.values["barcode"], item.values["ids"][0], holder.values["id"]
    day = holder.values["loans"].get(code)
    earlier = transaction.session.exec(
        select(Loan).where(Loan.item_id == item_id).order_by(col(Loan.id).desc())
    ).first()
    if earlier:
        # What has happened here is newer than any file.
        if earlier.ended_at or earlier.patron_id != patron_id:
            plan.warn(item, "it has been lent or returned here, so the file's loan was left out")
        elif (
            day
            and earlier.lent_by == IMPORTED
            and not earlier.renewals
            and earlier.due_at != transaction.calendar.end_of(day)
        ):
            due_at = transaction.calendar.end_of(day)
            plan.update(
                Loan, earlier.id, {"due_at": due_at, "lent_at": min(earlier.lent_at, due_at)}
            )
        return
    if transaction.session.exec(
        select(Reservation.id).where(
            Reservation.held_item_id == item_id, Reservation.state == "ready"
        )
    ).first():
        plan.warn(item, "it is set aside here, so the file's loan was left out")
        return
    rule = transaction.policy.rule(holder.values["category"], item.values["kind"])
    if day is None:
        due_at = due_by_rule(transaction, rule)
        plan.warn(
            item, f"its loan has no due date, and is due {transaction.calendar.as_due(due_at)}"
        )
    else:
        due_at = transaction.calendar.end_of(day)
    plan.insert(
        Loan, new_loan(transaction, rule, due_at) | {"item_id": item_id, "patron_id": patron_id}
    )


def _queue(
    transaction: Transaction,
    plan: ImportPlan,
    item: ImportRow,
    waiting: list[ImportRow],
    *,
    is_out: bool,
    is_only: bool,
) -> None:
    code, (item_id, title_id) = item.values["barcode"], item.values["ids"]
    if not waiting:
        return
    known = set(
        transaction.session.exec(
            select(Reservation.patron_id).where(Reservation.title_id == title_id)
        )
    )
    # A copy that this site has already seen is set aside by its own rules.
    is_free = not is_out and lookup.owners_of_key(transaction, code).item is None
    for row in waiting:
        patron_id, pickup_by = row.values["id"], row.values["reservations"].get(code)
        if patron_id in known:
            continue
        if plan.recall("queued", f"{patron_id} {title_id}"):
            plan.warn(
                item, f"{row.values['code']} already waits for another copy, and keeps that place"
            )
            continue
        plan.remember("queued", f"{patron_id} {title_id}", True)
        if pickup_by and not is_free:
            plan.warn(row, f"{code} is not free to collect, so they wait for it")
        is_ready, place = bool(pickup_by) and is_free, plan.new_id(transaction, Reservation)
        is_free &= not is_ready
        plan.insert(
            Reservation,
            {
                "id": place,
                "position": place,
                "patron_id": patron_id,
                "title_id": title_id,
                "placed_at": transaction.now,
            }
            | {"item_id": None if is_only else item_id, "state": "ready" if is_ready else "waiting"}
            | {
                "held_item_id": item_id if is_ready else None,
                "pickup_by": pickup_by if is_ready else None,
                "on_shelf": is_ready,
            },
        )


def _owe(transaction: Transaction, plan: ImportPlan, row: ImportRow) -> None:
    entries = transaction.session.exec(
        select(LedgerEntry).where(LedgerEntry.patron_id == row.values["id"])
    ).all()
    if not (change := row.values["owes"] - sum(each.amount for each in entries)):
        return
    if any(each.who != IMPORTED for each in entries):
        plan.warn(
            row,
            "their account has been used here, so it was not set to "
            f"{money.show(row.values['owes'])}",
        )
        return
    entry = {
        "patron_id": row.values["id"],
        "kind": "fine" if change > 0 else "waiver",
        "amount": change,
    }
    plan.insert(
        LedgerEntry, entry | {"note": "imported balance", "who": IMPORTED, "at": transaction.now}
    )


def _employ(transaction: Transaction, plan: ImportPlan, row: ImportRow) -> None:
    login, role = row.values["login"], row.values["role"]
    if stored := lookup.staff_named(transaction, login):
        plan.counts["unchanged"] += 1
        if stored.role != role:
            plan.warn(row, f"{login} is already here as {stored.role}, and stays so")
        return
    plan.counts["added"] += 1
    names = {name: row.values.get(name, "") for name in ("first_name", "last_name")}
    values = {"login": login, "email": login if "@" in login else None, "role": role, **names}
    plan.defer("staff", (values, row.values["password"]))
