"""Planning loans that began in another system. They keep their dates, and no limit applies."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import Any

from sqlmodel import col, select

from models.catalogue import Item, Title
from models.circulation import Loan, Reservation
from models.conditions import QUEUED
from models.people import Card, Patron
from services.barcodes import cleaning
from services.basics.errors import BadInput
from services.circulation import standing
from services.rules.due import due_date
from services.rules.loan_rule import Rule
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, batches, changes, fetch

Values = dict[str, Any]
# Who the loans and ledger entries that came from files are by.
IMPORTED = "import"
_REASON = "Imported"
_Case = tuple[ImportRow, Values, Values]


def due_by_rule(transaction: Transaction, rule: Rule) -> datetime:
    by_rule = due_date(rule, transaction.calendar, transaction.policy.max_due_date, transaction.now)
    return by_rule.at if by_rule else transaction.calendar.end_of(transaction.today + timedelta(14))


def new_loan(
    transaction: Transaction, rule: Rule, due_at: datetime, price: int | None = None
) -> Values:
    """All but whose it is and of what. It is taken to have run for the rule's length."""
    began = transaction.calendar.day_of(due_at) - timedelta(
        rule.length if rule.unit == "days" else 0
    )
    terms = ("fine_rate", "fine_period", "grace_minutes", "marks_delinquent")
    return {name: getattr(rule, name) for name in terms} | {
        "lent_at": min(transaction.now, transaction.calendar.start_of(began)),
        "lent_by": IMPORTED,
        "due_at": due_at,
        "due_reason": _REASON,
        "fine_cap": rule.cap(price),
        "renewals": 0,
        "sole": True,
    }


class LoanPlanner:
    def __init__(self, transaction: Transaction, plan: ImportPlan) -> None:
        self._transaction, self._plan = transaction, plan

    def plan_rows(self, rows: Iterable[ImportRow]) -> None:
        transaction, plan = self._transaction, self._plan
        for batch in batches(rows):
            keys = [cleaning.key(row.values.get("barcode", "")) for row in batch]
            items = {each["key"]: each for each in fetch(transaction, Item, col(Item.key), keys)}
            own = fetch(
                transaction, Title, col(Title.id), (each["title_id"] for each in items.values())
            )
            titles = {each["id"]: each for each in own}
            cases = []
            for row, key in zip(batch, keys, strict=True):
                if row.values.get("returned"):
                    plan.tally(row, "it has been returned, and was left out")
                elif "due" in row.values.get("unread", ()):
                    plan.reject(row, "its due date cannot be read. Write it like 2027-01-15", "due")
                elif key in items and not any(map(row.values.get, ("patron", "due", "unread"))):
                    plan.tally(row, "it has no patron and no due date, so is taken to be in")
                elif item := items.get(key):
                    cases.append((row, item, titles[item["title_id"]]))
                elif not key:
                    plan.reject(row, "the barcode is missing", "barcode")
                elif not plan.leaves_out_totals(row, key):
                    plan.reject(
                        row, f"no item has the barcode {key}. Import items first", "barcode"
                    )
            self._look_up(cases)
            for row, item, title in cases:
                try:
                    plan.counts[self._one(row, item, title)] += 1
                except BadInput as error:
                    plan.reject(row, str(error), error.field)

    def plan_from_items(self, out: Iterable[_Case]) -> None:
        """Copies that a file of items says are out. One that cannot be lent still comes in."""
        for cases in batches(out):
            self._look_up(cases)
            for row, item, title in cases:
                try:
                    self._plan.counts["loans"] += self._one(row, item, title) != "unchanged"
                except BadInput as error:
                    self._count_as_free(row, item, error)

    def _count_as_free(self, row: ImportRow, item: Values, error: BadInput) -> None:
        if any(each["ended_at"] is None for each in self._loans[item["id"]]):
            if error.field != "patron":
                self._plan.warn(row, f"the file's loan was left out, as {error}")
        elif item["status"] in ("lost", "retired"):
            self._plan.tally(row, "it is out in the file, but lost or retired, so it has no loan")
        else:
            self._plan.tally(
                row,
                "it is out, on loan or hold, to nobody known here, and will show as free. "
                "Import the patrons, then this file again or a file of loans",
            )

    def _look_up(self, cases: list[_Case]) -> None:
        transaction = self._transaction
        named = {name for row, _, _ in cases for name in row.values.get("patron") or ()}
        keys = set(map(cleaning.key, named))
        cards = fetch(transaction, Card, col(Card.key), keys)
        holders = fetch(transaction, Patron, col(Patron.id), (each["patron_id"] for each in cards))
        by_id = {each["id"]: each for each in holders}
        self._patrons = {each["key"]: by_id[each["patron_id"]] for each in cards}
        self._patrons |= {
            each["key"]: each for each in fetch(transaction, Patron, col(Patron.key), keys)
        }
        self._addressed: dict[str, list[Values]] = defaultdict(list)
        for each in fetch(
            transaction, Patron, col(Patron.email), (n.lower() for n in named if "@" in n)
        ):
            self._addressed[each["email"]].append(each)
        self._loans: dict[int, list[Values]] = defaultdict(list)
        for each in fetch(
            transaction, Loan, col(Loan.item_id), (item["id"] for _, item, _ in cases)
        ):
            self._loans[each["item_id"]] += [each] * (each["outcome"] != "undone")
        titles = col(Reservation.title_id).in_({item["title_id"] for _, item, _ in cases})
        self._wanted = set(
            transaction.session.exec(select(Reservation.title_id).where(QUEUED, titles))
        )

    def _borrower(self, row: ImportRow) -> Values:
        """By ID, card or e-mail address. A name is never enough."""
        names = row.values.get("patron") or ()
        found = [each for name in names if (each := self._patrons.get(cleaning.key(name)))]
        found = found or [each for name in names for each in self._addressed[name.lower()]]
        if len({each["id"] for each in found}) > 1:
            advice = "Keep one column for them with --map"
            raise BadInput(f"{' and '.join(names)} could be several patrons. {advice}", "patron")
        if not found:
            why = (
                names and f"no patron has the ID, card or address {names[0]}. Import patrons first"
            )
            raise BadInput(why or "the patron is missing", "patron")
        return found[0]

    def _one(self, row: ImportRow, item: Values, title: Values) -> str:
        """Returns what it is counted as."""
        transaction, plan, patron = self._transaction, self._plan, self._borrower(row)
        loan = self._dated(row, transaction.policy.rule(patron["category"], title["kind"]), title)
        loan |= {"item_id": item["id"], "patron_id": patron["id"]}
        if is_counted := item["count"] is not None:
            loan["sole"] = None
        elif first := plan.recall("out", item["id"]):
            if first[1] != loan:
                raise BadInput(f"{item['barcode']} is also on {first[0]}", "barcode")
            plan.warn(row, f"it repeats {first[0]}, and was left out")
            return "repeated"
        plan.remember("out", item["id"], (row.place, loan))
        if outcome := self._already_here(row, loan, is_counted):
            self._show(row, item, title, patron, loan)
            return outcome
        self._require_lendable(item, title)
        if not row.values.get("due"):
            plan.tally(row, "its loan has no due date, and is due as if it were lent today")
        if not patron["active"]:
            self._bring_back(row, patron)
        plan.insert(Loan, loan)
        self._show(row, item, title, patron, loan)
        if item["title_id"] in self._wanted:
            plan.defer("step", ("lent", item["id"], patron["id"]))
        return "added"

    def _show(
        self, row: ImportRow, item: Values, title: Values, patron: Values, loan: Values
    ) -> None:
        calendar, barcode = self._transaction.calendar, item["barcode"]
        shown = {"barcode": barcode, "title": title["title"], "patron": patron["code"]}
        shown |= {"due": calendar.as_due(loan["due_at"]), "lent": calendar.day_of(loan["lent_at"])}
        if "ids" not in row.values:
            self._plan.add_to_preview(shown | {"renewals": loan["renewals"]})
            return
        for each in self._plan.layout.first_rows:  # A file of items has shown its rows already.
            each.update(shown if each.get("barcode") == barcode else {})

    def _dated(self, row: ImportRow, rule: Rule, title: Values) -> Values:
        transaction, due, lent = self._transaction, row.values.get("due"), row.values.get("lent")
        due_at = self._instant(due, is_end=True) if due else due_by_rule(transaction, rule)
        loan = new_loan(transaction, rule, due_at, title["price"])
        if lent and (lent_at := self._instant(lent, is_end=False)) <= min(transaction.now, due_at):
            loan["lent_at"] = lent_at
        elif lent:
            self._plan.warn(row, "left out, as it is after the due date or still to come", "lent")
            row.values["lent"] = None
        return loan | {"renewals": row.values.get("renewals") or 0}

    def _instant(self, when: date, *, is_end: bool) -> datetime:
        calendar = self._transaction.calendar
        if not isinstance(when, datetime):
            return (calendar.end_of if is_end else calendar.start_of)(when)
        return (calendar.deadline if is_end else calendar.instant)(when)

    def _already_here(self, row: ImportRow, loan: Values, is_counted: bool) -> str:
        """What has happened at this desk is newer than any file."""
        plan, history = self._plan, self._loans[loan["item_id"]]
        theirs = [each for each in history if each["patron_id"] in (loan["patron_id"], None)]
        still_out = [each for each in theirs if each["ended_at"] is None]
        lent_at = loan["lent_at"] if row.values.get("lent") else None
        due_at = loan["due_at"] if row.values.get("due") else None
        among = history if lent_at and not is_counted else theirs
        back = [each for each in among if _has_ended(each, lent_at, due_at)]
        pair = f"{loan['item_id']} {loan['patron_id']}"
        plan.remember("pair", pair, nth := (plan.recall("pair", pair) or 0) + 1)
        if nth > len(still_out) + len(back):
            return ""
        if nth > len(still_out):
            plan.tally(row, "it has been returned here since, so the file's loan was left out")
            return "unchanged"
        here = still_out[nth - 1]
        if is_counted or not due_at or here["due_reason"] != _REASON or here["recalled_at"]:
            return "unchanged"
        renewals = max(here["renewals"], loan["renewals"])
        wanted = {"due_at": due_at, "lent_at": min(here["lent_at"], due_at), "renewals": renewals}
        if changed := changes(here, wanted):
            plan.update(Loan, here["id"], changed)
        return "updated" if changed else "unchanged"

    def _require_lendable(self, item: Values, title: Values) -> None:
        plan, barcode = self._plan, item["barcode"]
        if item["status"] in ("lost", "retired") or not title["active"] or item["consumable"]:
            state = "given away" if item["consumable"] else item["status"]
            state = state if title["active"] else "deleted"
            raise BadInput(f"{barcode} is {state} here. Change that first", "barcode")
        taken = plan.recall("taken", item["id"]) or 0
        out = sum(each["ended_at"] is None for each in self._loans[item["id"]])
        if item["count"] is None and out:
            raise BadInput(f"{barcode} is on loan to somebody else. Take it back first", "barcode")
        if item["count"] is not None and out + taken >= item["count"]:
            raise BadInput(f"{barcode} has none left to be on loan. Restock it first", "barcode")
        plan.remember("taken", item["id"], taken + 1)

    def _bring_back(self, row: ImportRow, patron: Values) -> None:
        """A deleted patron can have no loan."""
        self._plan.tally(row, "its patron was inactive, and is expired instead, to keep the loan")
        self._plan.update(
            Patron, patron["id"], standing.shut_out(self._transaction, patron["expires_on"])
        )


def _has_ended(here: Values, lent_at: datetime | None, due_at: datetime | None) -> bool:
    """Whether this finished loan shows that the file's, with these dates, is over."""
    if here["ended_at"] is None:
        return False
    if lent_at:
        return bool(here["ended_at"] >= lent_at)
    return bool(here["due_at"] >= due_at if due_at else here["lent_by"] == IMPORTED)
