"""Planning an import of patrons, with their cards, blocks and opening balances.

A "code" is a patron's ID or the number of a card, and its "key" is the form in which codes are
compared. No two patrons may share a key.

An "opening balance" is what a patron owed in the system that the file came from. A "step" is a
change that goes through a desk's own code after the bulk writes. A "roster" is a file that is
imported with --expire-missing, so that patrons who are not in it expire.
"""

from collections.abc import Iterable
from datetime import date

from sqlmodel import col, select

from models.circulation import LedgerEntry
from models.people import Card, Patron
from models.states import BlacklistReason
from services.barcodes import cleaning
from services.basics import text
from services.basics.errors import BadInput
from services.circulation import accounts, standing
from services.fields.patron import LONGEST_NAME, PATRON_FIELDS
from services.fields.values import default_columns
from services.store.transaction import Transaction
from services.transfer.plan import ImportPlan, ImportRow, Values
from services.transfer.plan_entries import Counted, Memo, StepKind
from services.transfer.planning import notes
from services.transfer.planning.new_codes import NewCodeChecker
from services.transfer.planning.stored_rows import batches, changes, fetch_by

# The note on the ledger entry for a balance that came from a file.
OPENING_BALANCE_NOTE = "opening balance"
_BLANK_PATRON: Values = {
    **default_columns(PATRON_FIELDS),
    "active": True,
    "delinquent": False,
    "delinquent_changed_on": None,
    "blacklist": None,
    "password_hash": None,
}


class PatronPlanner:
    """Plans the patrons in a file. Each good row is given its patron's `id`, for later planners."""

    def __init__(self, transaction: Transaction, plan: ImportPlan) -> None:
        self._transaction = transaction
        self._plan = plan

    def plan_rows(self, rows: Iterable[ImportRow]) -> None:
        """Plan to add or update the patron on each row, or record why the row is bad."""
        for batch in batches(rows):
            self._look_up(batch)
            for row in batch:
                try:
                    self._plan_patron(row)
                except BadInput as error:
                    self._plan.reject(row, str(error), error.field)
                    # They are still on the roster, so they must not expire as missing from it.
                    key = cleaning.key(row.values.get("code", ""))
                    self._plan.remember(Memo.ON_A_BAD_ROW, key, True)

    def _look_up(self, rows: list[ImportRow]) -> None:
        """Fetch the stored patrons, cards and balances that planning this batch will need."""
        transaction = self._transaction
        keys = {cleaning.key(code) for row in rows for code in _all_codes(row)}
        self._patrons = fetch_by(transaction, Patron, "key", keys)
        self._cards = fetch_by(transaction, Card, "key", keys)
        self._opening_balances = self._fetch_opening_balances(rows)
        new_keys = keys - {*self._patrons, *self._cards}
        self._code_checker = NewCodeChecker(transaction, self._plan, "patron", new_keys)

    def _fetch_opening_balances(self, rows: list[ImportRow]) -> dict[int | None, int]:
        """Return the balances that earlier imports gave this batch's patrons, by patron's id."""
        if not any(row.values.get("balance") for row in rows):
            return {}
        patron_ids = [patron["id"] for patron in self._patrons.values()]
        query = select(LedgerEntry.patron_id, LedgerEntry.amount).where(
            col(LedgerEntry.patron_id).in_(patron_ids), LedgerEntry.note == OPENING_BALANCE_NOTE
        )
        return dict(self._transaction.session.exec(query).all())

    def _plan_patron(self, row: ImportRow) -> None:
        """Plan one row. If it is bad, BadInput is raised before any write has been planned."""
        plan = self._plan
        code = row.values.get("code")
        if not code:
            raise BadInput(
                "the ID is missing. Another column can be the ID: --map N=patron", "code"
            )
        key = cleaning.key(code)
        if plan.leaves_out_totals(row, code) or self._leaves_out_repeat(row, key):
            return
        stored = self._patrons.get(key)
        self._require_codes_free(row, stored)
        values = self._patron_values(row, stored)
        for claimed_code in _all_codes(row):
            plan.remember(Memo.PATRON_CODE, cleaning.key(claimed_code), (row.place, row.values))

        if stored is None:
            self._code_checker.warn(row, key, "code")
            patron_id = plan.new_id(self._transaction, Patron)
            plan.insert(Patron, values | {"id": patron_id, "code": code, "key": key})
            record_changed = True
        else:
            patron_id = stored["id"]
            record_changed = self._update_patron(stored, values)
        cards_changed = self._plan_cards(row, patron_id, key)
        balance_changed = self._plan_opening_balance(row, patron_id)

        plan.add_to_preview(row.values, values, {"blacklisted": bool(values["blacklist"])})
        if stored is None:
            plan.counts[Counted.ADDED] += 1
        elif record_changed or cards_changed or balance_changed:
            plan.counts[Counted.UPDATED] += 1
        else:
            plan.counts[Counted.UNCHANGED] += 1
        row.values["id"] = patron_id

    def _leaves_out_repeat(self, row: ImportRow, key: str) -> bool:
        """Return True, with a warning, if the row is exactly the same as an earlier one."""
        earlier = self._plan.recall(Memo.PATRON_CODE, key)
        if not earlier:
            return False
        earlier_place, earlier_values = earlier
        if earlier_values != row.values:
            return False
        self._plan.warn(row, f"it repeats {earlier_place}, and was left out")
        return True

    def _require_codes_free(self, row: ImportRow, stored: Values | None) -> None:
        """Raise BadInput if a code of the row's is on an earlier row, or is another patron's."""
        own_id = stored["id"] if stored else None
        for index, code in enumerate(_all_codes(row)):
            key = cleaning.key(code)
            field = "code" if index == 0 else "cards"
            if earlier := self._plan.recall(Memo.PATRON_CODE, key):
                earlier_place, _ = earlier
                raise BadInput(f"{code} is also on {earlier_place}", field)
            owner_ids = set()
            if key in self._patrons:
                owner_ids.add(self._patrons[key]["id"])
            if key in self._cards:
                owner_ids.add(self._cards[key]["patron_id"])
            owner_ids.discard(own_id)
            if owner_ids:
                owner = self._transaction.get(Patron, owner_ids.pop())
                raise BadInput(f"{code} already belongs to {owner.name}", field)

    def _patron_values(self, row: ImportRow, stored: Values | None) -> Values:
        """Return the patron's record as it should be. What the row does not give is kept."""
        transaction = self._transaction
        given = row.values
        before = stored or (_BLANK_PATRON | {"registered_on": transaction.today})
        values = {}
        for column in _BLANK_PATRON:
            value = given.get(column)
            values[column] = before[column] if value is None else value

        if not (values["first_name"] or values["last_name"]):
            raise BadInput("the name is missing. Name its column: --map N=name", "last_name")
        for field in ("first_name", "last_name"):
            text.checked(values[field], field, limit=LONGEST_NAME)
        values["notes"] = notes.merged(before["notes"], given.get("notes") or "")
        self._settle_blacklist(row, values)
        if values["delinquent"] != before["delinquent"] and not given.get("delinquent_changed_on"):
            values["delinquent_changed_on"] = transaction.today
        if not values["active"] and self._has_loans_or_balance(row, stored):
            # Such a patron cannot be deleted. Expiring them stops them from borrowing all the same.
            self._plan.tally(row, "they are inactive, but have loans or a balance, so are expired")
            values.update(standing.values_to_shut_out(transaction, values["expires_on"]))
        email = given.get("email")
        if email and "@" not in email:
            self._plan.warn(
                row, f"'{email}' is not an e-mail address, and was kept as it is", "email"
            )
        return values | text.patron_keys(values["first_name"], values["last_name"])

    def _settle_blacklist(self, row: ImportRow, values: Values) -> None:
        """Apply the row's Blacklisted and Blocked columns to the patron's values.

        Blacklisted is our own column, and can set or lift a blacklisting. Blocked comes from other
        systems, and can only set one. Its end date and reason go into the notes.
        """
        is_blacklisted = row.values.get("blacklisted")
        if is_blacklisted is False:
            values["blacklist"] = None
        elif is_blacklisted and not values["blacklist"]:
            values["blacklist"] = BlacklistReason.MANUAL.value

        block = row.values.get("blocked")  # It is the block's last day, or else True or False.
        if not block:
            return
        note = "Blocked"
        if isinstance(block, date):
            if block < self._transaction.today:
                return
            note += f" until {block}"
            self._plan.tally(row, "their block has an end date. An administrator lifts it then")
        if reason := row.values.get("block_reason"):
            note += f": {reason}"
        values["blacklist"] = BlacklistReason.MANUAL.value
        values["notes"] = notes.merged(values["notes"], note)

    def _has_loans_or_balance(self, row: ImportRow, stored: Values | None) -> bool:
        """Return whether the patron has a loan or a balance, or gets a balance from this row."""
        if not stored:
            return bool(row.values.get("balance"))
        account = accounts.account(self._transaction, self._transaction.get(Patron, stored["id"]))
        gets_balance = row.values.get("balance") and stored["id"] not in self._opening_balances
        return bool(account.loans or account.balance or gets_balance)

    def _update_patron(self, stored: Values, values: Values) -> bool:
        """Plan the changes to a stored patron's record, and return whether there are any."""
        changed = changes(stored, values)
        if not changed:
            return False
        if changed.get("active") is False:  # Deleting affects queues too, so it is a step.
            del changed["active"]
            self._plan.add_step(StepKind.DELETE_PATRON, stored["id"])
        if changed:
            self._plan.update(Patron, stored["id"], changed)
        return True

    def _plan_opening_balance(self, row: ImportRow, patron_id: int) -> bool:
        """Plan to post the row's balance, and return whether it will be.

        A patron gets an opening balance only once. After that, their account here is the true one.
        """
        balance = row.values.get("balance")
        if not balance:
            return False
        if patron_id not in self._opening_balances:
            self._plan.add_step(StepKind.POST_OPENING_BALANCE, patron_id, balance)
            return True
        if self._opening_balances[patron_id] != balance:
            self._plan.tally(row, "they have had an opening balance, so this one was left out")
        return False

    def _plan_cards(self, row: ImportRow, patron_id: int, patron_key: str) -> bool:
        """Plan to add or revoke the row's cards, and return whether any changes.

        A card that was revoked here stays revoked, whatever an older roster says.
        """
        revoked_keys = {cleaning.key(code) for code in row.values.get("revoked_cards", ())}
        cards = {cleaning.key(code): code for code in _card_codes(row)}
        # The patron's own ID needs no card, except to record that it has been revoked.
        if patron_key not in revoked_keys:
            cards.pop(patron_key, None)

        any_changed = False
        for key, code in cards.items():
            revoked_at = self._transaction.now if key in revoked_keys else None
            stored = self._cards.get(key)
            if stored is None:
                self._code_checker.warn(row, key, "cards")
                card = {"code": code, "key": key, "patron_id": patron_id, "revoked_at": revoked_at}
                self._plan.insert(Card, card)
                any_changed = True
            elif revoked_at and not stored["revoked_at"]:
                self._plan.update(Card, stored["id"], {"revoked_at": revoked_at})
                any_changed = True
        return any_changed


def _card_codes(row: ImportRow) -> list[str]:
    return [*row.values.get("cards", ()), *row.values.get("revoked_cards", ())]


def _all_codes(row: ImportRow) -> list[str]:
    """Return the patron's ID, and then their cards."""
    return [row.values.get("code", ""), *_card_codes(row)]
