"""Planning an import of patrons."""

from collections.abc import Iterable
from datetime import date
from typing import Any

from sqlmodel import col, select

from models.circulation import LedgerEntry
from models.people import Card, Patron
from services.barcodes import cleaning
from services.basics import text
from services.basics.errors import BadInput
from services.circulation import accounts, standing
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, batches, changes, fetch
from services.transfer.planning import new_codes, notes

Values = dict[str, Any]
OPENING_BALANCE_NOTE = "opening balance"
_BLANK: Values = {
    **dict.fromkeys(("first_name", "last_name", "email", "phone", "notes"), ""),
    **{"category": "student", "active": True, "delinquent": False},
    **dict.fromkeys(("registered_on", "delinquent_changed_on", "blacklist", "password_hash")),
    "expires_on": None,
}


class PatronPlanner:
    def __init__(self, transaction: Transaction, plan: ImportPlan) -> None:
        self._transaction, self._plan = transaction, plan

    def plan_rows(self, rows: Iterable[ImportRow]) -> None:
        transaction = self._transaction
        for batch in batches(rows):
            keys = {cleaning.key(code) for row in batch for code in _codes(row)}
            self._patrons = {
                each["key"]: each for each in fetch(transaction, Patron, col(Patron.key), keys)
            }
            self._cards = {
                each["key"]: each for each in fetch(transaction, Card, col(Card.key), keys)
            }
            self._opened = self._opening_balances(batch)
            self._checker = new_codes.NewCodeChecker(
                transaction, self._plan, "patron", keys - {*self._patrons, *self._cards}
            )
            for row in batch:
                try:
                    self._one(row)
                except BadInput as error:
                    self._plan.reject(row, str(error), error.field)
                    self._plan.remember("on a bad row", cleaning.key(_codes(row)[0]), True)

    def _opening_balances(self, batch: list[ImportRow]) -> dict[int | None, int]:
        if not any(row.values.get("balance") for row in batch):
            return {}
        theirs = col(LedgerEntry.patron_id).in_([each["id"] for each in self._patrons.values()])
        query = select(LedgerEntry.patron_id, LedgerEntry.amount)
        return dict(
            self._transaction.session.exec(
                query.where(theirs, LedgerEntry.note == OPENING_BALANCE_NOTE)
            ).all()
        )

    def _one(self, row: ImportRow) -> None:
        plan, code = self._plan, row.values.get("code")
        if not code:
            raise BadInput(
                "the ID is missing. Another column can be the ID: --map N=patron", "code"
            )
        if plan.leaves_out_totals(row, code):
            return
        key = cleaning.key(code)
        stored = self._patrons.get(key)
        if (first := plan.recall("code", key)) and first[1] == row.values:
            plan.warn(row, f"it repeats {first[0]}, and was left out")
            return
        self._require_free(row, stored)
        values = self._values(row, stored)
        for each in _codes(row):
            plan.remember("code", cleaning.key(each), (row.place, row.values))
        if stored is None:
            self._checker.warn(row, key, "code")
            patron_id, changed = plan.new_id(self._transaction, Patron), {}
            plan.insert(Patron, values | {"id": patron_id, "code": code, "key": key})
        else:
            patron_id, changed = stored["id"], changes(stored, values)
            if changed.get("active") is False:
                plan.defer("step", ("delete patron", patron_id, False))
            if others := {name: v for name, v in changed.items() if (name, v) != ("active", False)}:
                plan.update(Patron, patron_id, others)
        enrolled = self._enrol(row, patron_id, key) | self._open_account(row, patron_id)
        plan.add_to_preview(row.values | values | {"blacklisted": bool(values["blacklist"])})
        plan.counts[
            "added" if not stored else "updated" if changed or enrolled else "unchanged"
        ] += 1
        row.values["id"] = patron_id

    def _require_free(self, row: ImportRow, stored: Values | None) -> None:
        for number, code in enumerate(_codes(row)):
            key, field = cleaning.key(code), "cards" if number else "code"
            if first := self._plan.recall("code", key):
                raise BadInput(f"{code} is also on {first[0]}", field)
            owners = {
                self._patrons.get(key, {}).get("id"),
                self._cards.get(key, {}).get("patron_id"),
            }
            if owner := next(iter(owners - {None, stored and stored["id"]}), None):
                raise BadInput(
                    f"{code} already belongs to {self._transaction.get(Patron, owner).name}", field
                )

    def _values(self, row: ImportRow, stored: Values | None) -> Values:
        transaction, said = self._transaction, {name: row.values.get(name) for name in _BLANK}
        before = stored or _BLANK | {"registered_on": transaction.today}
        values = {name: before[name] if value is None else value for name, value in said.items()}
        if not (values["first_name"] or values["last_name"]):
            raise BadInput("the name is missing. Name its column: --map N=name", "last_name")
        for field in ("first_name", "last_name"):
            text.checked(values[field], field, limit=200)
        values["notes"] = notes.merged(before["notes"], said["notes"] or "")
        if (listed := row.values.get("blacklisted")) is not None:
            values["blacklist"] = (before["blacklist"] or "manual") if listed else None
        if reason := self._block(row):
            values.update(blacklist="manual", notes=notes.merged(values["notes"], reason))
        if values["delinquent"] != before["delinquent"] and not said["delinquent_changed_on"]:
            values["delinquent_changed_on"] = transaction.today
        if not values["active"] and self._has_business(row, stored):
            self._plan.tally(row, "they are inactive, but have loans or a balance, so are expired")
            values.update(standing.shut_out(transaction, values["expires_on"]))
        if said["email"] and "@" not in said["email"]:
            self._plan.warn(
                row, f"'{said['email']}' is not an e-mail address, and was kept as it is", "email"
            )
        return values | text.patron_keys(values["first_name"], values["last_name"])

    def _block(self, row: ImportRow) -> str:
        """The reason, if there is one in force. A file can set a block, and never lifts one."""
        until = row.values.get("blocked")
        if not until or (isinstance(until, date) and until < self._transaction.today):
            return ""
        ending = f" until {until}" if isinstance(until, date) else ""
        if ending:
            self._plan.tally(row, "their block has an end date. An administrator lifts it then")
        return ": ".join(filter(None, (f"Blocked{ending}", row.values.get("block_reason"))))

    def _has_business(self, row: ImportRow, stored: Values | None) -> bool:
        if not stored:
            return bool(row.values.get("balance"))
        account = accounts.account(self._transaction, self._transaction.get(Patron, stored["id"]))
        is_owing = row.values.get("balance") and stored["id"] not in self._opened
        return bool(account.loans or account.balance or is_owing)

    def _open_account(self, row: ImportRow, patron_id: int) -> bool:
        """Only once: after that, the account here is the true one."""
        if not (balance := row.values.get("balance")):
            return False
        if patron_id not in self._opened:
            self._plan.defer("step", ("opening balance", patron_id, balance))
        elif self._opened[patron_id] != balance:
            self._plan.tally(row, "they have had an opening balance, so this one was left out")
        return patron_id not in self._opened

    def _enrol(self, row: ImportRow, patron_id: int, own_key: str) -> bool:
        """A card that was revoked here stays revoked, whatever an older roster says."""
        revoked = {cleaning.key(each) for each in row.values.get("revoked_cards", ())}
        cards = {cleaning.key(code): code for code in _codes(row)[1:]}
        if own_key not in revoked:
            cards.pop(own_key, None)
        changed = False
        for key, code in cards.items():
            when, stored = self._transaction.now if key in revoked else None, self._cards.get(key)
            if stored is None:
                self._checker.warn(row, key, "cards")
                self._plan.insert(
                    Card, {"code": code, "key": key, "patron_id": patron_id, "revoked_at": when}
                )
            elif when and not stored["revoked_at"]:
                self._plan.update(Card, stored["id"], {"revoked_at": when})
            else:
                continue
            changed = True
        return changed


def _codes(row: ImportRow) -> list[str]:
    values = row.values
    return [values.get("code", ""), *values.get("cards", ()), *values.get("revoked_cards", ())]
