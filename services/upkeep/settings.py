"""Reading and changing the site's policy, one key at a time."""

import re
import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import datetime
from difflib import get_close_matches

from sqlalchemy import update
from sqlmodel import col, select

from models.catalogue import Prefix
from models.circulation import Loan
from models.conditions import IS_OPEN
from models.policy import LoanRule, Setting
from services import policy
from services.basics import text
from services.basics.access import ADMINS, Actor
from services.basics.errors import BadInput, DeskError
from services.circulation.bookings import booking_edits
from services.policy import calendar_text, rule_text
from services.policy.options import NONE, OPTIONS, Context, agency_number, is_none, time_zone
from services.rules.calendar import Calendar
from services.rules.loan_rule import ANY, Rule, rule_for
from services.store import setting_rows
from services.store.totals import RunningTotals
from services.store.totals import sources as totals
from services.store.transaction import Service, Transaction


@dataclass(frozen=True)
class SettingRecord:
    key: str
    value: str
    about: str


class Settings(Service):
    def all(self, actor: Actor) -> list[SettingRecord]:
        with self._store.read(actor, ADMINS) as transaction:
            return _listed(transaction)

    def get(self, actor: Actor, key: str) -> str:
        with self._store.read(actor, ADMINS) as transaction:
            return _value(transaction, key)

    def set(self, actor: Actor, key: str, value: str, *, was: str | None = None) -> str:
        """Returns the value as understood. "none" unsets it. With `was`, it must still be that."""
        with self._store.write(actor, ADMINS) as transaction:
            _require_still(transaction, key, was)
            return apply(transaction, key, value)

    def set_all(self, actor: Actor, values: Mapping[str, str], was: Mapping[str, str]) -> None:
        """All of them or none."""
        with self._store.write(actor, ADMINS) as transaction:
            for key, value in values.items():
                _require_still(transaction, key, was.get(key))
                try:
                    apply(transaction, key, value)
                except BadInput as error:
                    raise BadInput(str(error), key) from None


def _require_still(transaction: Transaction, key: str, was: str | None) -> None:
    if was is not None and (stored := _value(transaction, key)) != was:
        how = "is already" if was == NONE else "has just been changed to"
        raise DeskError(f"{key} {how} {stored}. Go back and edit it afresh.")


def apply(transaction: Transaction, key: str, typed: str) -> str:
    key = _checked_key(key)
    typed = text.checked(typed, "value", limit=20_000)
    family, _, name = key.partition(".")
    if family == "rule":
        value = _set_rule(transaction, name, typed)
    elif family == "prefix":
        value = _set_prefix(transaction, name, typed)
    elif name:
        value = NONE if is_none(typed) else typed
        if family == "agreement" and value != NONE:
            months = re.sub(" ?m(onths?)?$", "", value.lower())
            value = str(text.whole_number(months, "months", 1, 1200))
        setting_rows.keep(transaction, key, None if value == NONE else value)
    else:
        context = Context(transaction.today, transaction.policy.month_first)
        if key == "closed-dates":
            typed = _amended_dates(transaction, typed, context)
        value = OPTIONS[key].tidied(typed, context)
        setting_rows.keep(transaction, key, value)
        if key == "no-show":
            booking_edits.follow_no_show(transaction, policy.load(transaction.connection).no_show)
        if key == "timezone":
            calendar = replace(transaction.calendar, zone=time_zone(value))
            _keep_due_days(transaction, calendar)
            RunningTotals(transaction.connection, calendar, transaction.now).recount(*totals.ALL)
    setting_rows.keep(transaction, policy.REVISION, secrets.token_hex(8))
    transaction.journal("setting", f"{key} = {value}")
    return value


def _checked_key(typed: str) -> str:
    key = typed.strip().lower()
    family, dot, name = key.partition(".")
    if family == "rule" and name.count(".") == 1:
        category, kind = name.split(".")
        return f"rule.{text.checked_word(category, 'category')}.{text.checked_word(kind, 'kind')}"
    if family == "prefix" and dot:
        if not re.fullmatch(r"[0-9]{1,4}", name):
            raise BadInput(f"A prefix is one to four digits, not '{name}'.", "digits")
        return key
    if family == "agency" and dot:
        return f"agency.{agency_number(name)}"
    if family == "agreement" and dot:
        if (kind := text.checked_word(name, "kind")) == ANY:
            raise BadInput("Name a kind of item, such as agreement.equipment.", "kind")
        return f"agreement.{kind}"
    key = key.replace("_", "-")
    if key not in OPTIONS:
        families = ["rule.CATEGORY.KIND", "prefix.DIGITS", "agency.NNNN", "agreement.KIND"]
        close = get_close_matches(key, [*OPTIONS, *families], n=2, cutoff=0.4)
        advice = f"Did you mean {' or '.join(close)}?" if close else "See: circdesk settings"
        raise BadInput(f"There is no setting '{typed}'. {advice}", "key")
    return key


def _value(transaction: Transaction, typed: str) -> str:
    key = _checked_key(typed)
    return next((each.value for each in _listed(transaction) if each.key == key), NONE)


def _listed(transaction: Transaction) -> list[SettingRecord]:
    stored = {row.key: row.value for row in transaction.session.exec(select(Setting))}
    return [
        *(
            SettingRecord(f"rule.{rule.category}.{rule.kind}", rule_text.show(rule), "A loan rule")
            for _, rule in sorted(transaction.policy.rules.items())
        ),
        *(
            SettingRecord(key, stored.get(key, option.default), option.about)
            for key, option in OPTIONS.items()
        ),
        *(
            SettingRecord(f"prefix.{digits}", discipline, "The discipline of barcodes starting so")
            for digits, discipline in sorted(transaction.policy.prefixes.items())
        ),
        *(
            SettingRecord(f"agency.{number}", name, "The library whose labels carry this number")
            for number, name in sorted(transaction.policy.agency_names.items())
        ),
        *(
            SettingRecord(f"agreement.{kind}", str(months), "Months that a signed agreement lasts")
            for kind, months in sorted(transaction.policy.agreement_months.items())
        ),
    ]


def _keep_due_days(transaction: Transaction, new: Calendar) -> None:
    """A loan due at the end of a day stays due at the end of that day."""
    due = {
        at: transaction.calendar.as_due(at)
        for at in transaction.session.exec(select(Loan.due_at).where(IS_OPEN).distinct())
    }
    moves = [(at, new.end_of(day)) for at, day in due.items() if not isinstance(day, datetime)]
    # From the end that they move towards, so that none is moved twice.
    for at, moved in sorted(moves, reverse=any(moved > at for at, moved in moves)):
        theirs = update(Loan).where(IS_OPEN, col(Loan.due_at) == at, col(Loan.lent_at) <= moved)
        transaction.connection.execute(theirs.values(due_at=moved))


def _amended_dates(transaction: Transaction, typed: str, context: Context) -> str:
    verb, _, rest = typed.partition(" ")
    if verb.lower() not in ("add", "remove"):
        return typed
    named = calendar_text.parse_dates(rest, context.date) or frozenset()
    closed = transaction.calendar.closed_dates
    return calendar_text.show_dates(closed | named if verb.lower() == "add" else closed - named)


def _set_rule(transaction: Transaction, name: str, typed: str) -> str:
    category, kind = name.split(".")
    rows = {(row.category, row.kind): row for row in transaction.session.exec(select(LoanRule))}
    row = rows.get((category, kind))
    if typed.lower() == NONE:
        if category == kind == ANY:
            raise BadInput("The rule for any patron and any item can be changed, not removed.")
        if row:
            transaction.session.delete(row)
        return NONE
    rules = {pair: Rule(**each.model_dump(exclude={"id"})) for pair, each in rows.items()}
    # A new rule starts as a copy of the one it takes over from.
    base = rule_for({(ANY, ANY): Rule()} | rules, category, kind)
    rule = rule_text.parse(typed, replace(base, category=category, kind=kind))
    if row:
        transaction.change(row, **asdict(rule))
    else:
        transaction.add(LoanRule(**asdict(rule)))
    return rule_text.show(rule)


def _set_prefix(transaction: Transaction, digits: str, discipline: str) -> str:
    rows = {row.digits: row for row in transaction.session.exec(select(Prefix))}
    row = rows.pop(digits, None)
    if is_none(discipline):
        if row:
            transaction.session.delete(row)
        return NONE
    for other in rows.values():
        if other.discipline.casefold() == discipline.casefold():
            raise BadInput(f"{other.discipline} already has prefix {other.digits}.", "discipline")
    if row:
        transaction.change(row, discipline=discipline)
    else:
        transaction.add(Prefix(digits=digits, discipline=discipline))
    return discipline
