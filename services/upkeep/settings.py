"""Reading and changing the site's settings, which together make up its policy.

Every value is text, and "none" means that a setting is not set. `setting_keys` describes the keys.
"""

import re
import secrets
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from datetime import datetime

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
from services.policy.options import NONE, OPTIONS, DateContext, is_none, time_zone
from services.rules.calendar import Calendar
from services.rules.loan_rule import ANY, Rule, rule_for
from services.store import setting_rows
from services.store.store import Service
from services.store.totals import RunningTotals
from services.store.totals import sources as totals
from services.store.transaction import Transaction
from services.upkeep.setting_keys import SettingFamily, checked_key

_LONGEST_VALUE = 20_000
_MOST_AGREEMENT_MONTHS = 1200


@dataclass(frozen=True)
class SettingRecord:
    """One setting, with its present value and a few words about what it means."""

    key: str
    value: str
    about: str


class Settings(Service):
    """The calls by which an administrator reads and changes settings."""

    def all(self, actor: Actor) -> list[SettingRecord]:
        """Return every setting, including the options that still have their defaults."""
        with self._store.read(actor, ADMINS) as transaction:
            return _all_settings(transaction)

    def get(self, actor: Actor, key: str) -> str:
        """Return the value of one setting, or "none" if it is not set."""
        with self._store.read(actor, ADMINS) as transaction:
            return _value_of(transaction, key)

    def set(self, actor: Actor, key: str, value: str, *, was: str | None = None) -> str:
        """Change one setting, and return the value as it was understood. "none" unsets it.

        If `was` is given, the change is refused unless the setting still has that value.
        """
        with self._store.write(actor, ADMINS) as transaction:
            _require_unchanged(transaction, key, was)
            return apply_setting(transaction, key, value)

    def set_all(self, actor: Actor, values: Mapping[str, str], was: Mapping[str, str]) -> None:
        """Change several settings, or none of them if any is refused.

        `was` has the values that the edit began from, as for `set`.
        """
        with self._store.write(actor, ADMINS) as transaction:
            for key, value in values.items():
                _require_unchanged(transaction, key, was.get(key))
                try:
                    apply_setting(transaction, key, value)
                except BadInput as error:
                    # The key is given as the faulty field, so that a form can point to it.
                    raise BadInput(str(error), key) from None


def _require_unchanged(transaction: Transaction, key: str, was: str | None) -> None:
    """Refuse an edit that began from `was`, if the setting now has another value."""
    if was is None:
        return
    stored = _value_of(transaction, key)
    if stored != was:
        what_happened = "is already" if was == NONE else "has just been changed to"
        raise DeskError(f"{key} {what_happened} {stored}. Go back and edit it afresh.")


def apply_setting(transaction: Transaction, key: str, typed: str) -> str:
    """Check and store a setting's new value, and return it as it was understood."""
    key = checked_key(key)
    typed = text.checked(typed, "value", limit=_LONGEST_VALUE)
    family, _, name = key.partition(".")
    if family == SettingFamily.RULE:
        value = _set_rule(transaction, name, typed)
    elif family == SettingFamily.PREFIX:
        value = _set_prefix(transaction, digits=name, discipline=typed)
    elif name:
        # Only a family's keys have a dot, and these are the two families that remain.
        value = _set_agency_or_agreement(transaction, key, family, typed)
    else:
        value = _set_option(transaction, key, typed)
    # Every desk keeps the policy in memory, and loads it again when it sees a new revision.
    setting_rows.write(transaction, policy.REVISION, secrets.token_hex(8))
    transaction.journal("setting", f"{key} = {value}")
    return value


def _set_agency_or_agreement(transaction: Transaction, key: str, family: str, typed: str) -> str:
    """Store or remove a library's name or an agreement's length, and return it as understood."""
    if is_none(typed):
        setting_rows.write(transaction, key, None)
        return NONE
    value = typed
    if family == SettingFamily.AGREEMENT:
        # "12", "12m" and "12 months" all mean the same.
        months = re.sub(" ?m(onths?)?$", "", typed.lower())
        value = str(text.whole_number(months, "months", 1, _MOST_AGREEMENT_MONTHS))
    setting_rows.write(transaction, key, value)
    return value


def _set_option(transaction: Transaction, key: str, typed: str) -> str:
    """Store an option, update what was worked out from it, and return it as understood."""
    context = DateContext(transaction.today, transaction.policy.month_first)
    if key == "closed-dates":
        typed = _amended_closed_dates(transaction, typed, context)
    value = OPTIONS[key].tidied(typed, context)
    setting_rows.write(transaction, key, value)
    if key == "no-show":
        # This setting is how long a booking waits to be collected. The policy is loaded again,
        # because `transaction.policy` still has the old value.
        new_policy = policy.load(transaction.connection)
        booking_edits.apply_no_show_time(transaction, new_policy.no_show)
    if key == "timezone":
        new_calendar = replace(transaction.calendar, zone=time_zone(value))
        _keep_due_days(transaction, new_calendar)
        # The totals behind the reports are kept by local time, which has just moved.
        RunningTotals(transaction.connection, new_calendar, transaction.now).recount(*totals.ALL)
    return value


def _value_of(transaction: Transaction, typed_key: str) -> str:
    """Return a setting's present value, or "none" if it is not set."""
    key = checked_key(typed_key)
    for setting in _all_settings(transaction):
        if setting.key == key:
            return setting.value
    return NONE


def _all_settings(transaction: Transaction) -> list[SettingRecord]:
    """Return every setting, in the order in which they are listed for an administrator."""
    site_policy = transaction.policy
    stored_values = {row.key: row.value for row in transaction.session.exec(select(Setting))}
    settings = []
    for _, rule in sorted(site_policy.rules.items()):
        key = f"rule.{rule.category}.{rule.kind}"
        settings.append(SettingRecord(key, rule_text.show(rule), about="A loan rule"))
    for key, option in OPTIONS.items():
        settings.append(SettingRecord(key, stored_values.get(key, option.default), option.about))
    for digits, discipline in sorted(site_policy.prefixes.items()):
        about = "The discipline of barcodes starting so"
        settings.append(SettingRecord(f"prefix.{digits}", discipline, about))
    for number, name in sorted(site_policy.agency_names.items()):
        about = "The library whose labels carry this number"
        settings.append(SettingRecord(f"agency.{number}", name, about))
    for kind, months in sorted(site_policy.agreement_months.items()):
        about = "Months that a signed agreement lasts"
        settings.append(SettingRecord(f"agreement.{kind}", str(months), about))
    return settings


def _keep_due_days(transaction: Transaction, new_calendar: Calendar) -> None:
    """Keep each open loan due on the same day, now that the site's time zone is changing.

    Due dates are stored as instants. A loan that is due at the end of a day is moved to the end of
    that day in the new zone, unless that is before it was lent. One due at a time of day stays.
    """
    new_due_times = {}
    for old_due_at in transaction.session.exec(select(Loan.due_at).where(IS_OPEN).distinct()):
        due = transaction.calendar.due_as_shown(old_due_at)
        has_time_of_day = isinstance(due, datetime)
        if not has_time_of_day:
            new_due_times[old_due_at] = new_calendar.end_of(due)

    # One day's new instant can be another day's old one, so a loan could be moved twice. To prevent
    # that, the latest goes first if they are moving later, and otherwise the earliest does.
    is_moving_later = any(new > old for old, new in new_due_times.items())
    for old_due_at, new_due_at in sorted(new_due_times.items(), reverse=is_moving_later):
        loans = update(Loan).where(
            IS_OPEN, col(Loan.due_at) == old_due_at, col(Loan.lent_at) <= new_due_at
        )
        transaction.connection.execute(loans.values(due_at=new_due_at))


def _amended_closed_dates(transaction: Transaction, typed: str, context: DateContext) -> str:
    """Turn "add DATES" or "remove DATES" into the whole new list. Other text is left as it is."""
    first_word, _, typed_dates = typed.partition(" ")
    verb = first_word.lower()
    if verb not in ("add", "remove"):
        return typed
    named_dates = calendar_text.parse_dates(typed_dates, context.date) or frozenset()
    closed_dates = transaction.calendar.closed_dates
    if verb == "add":
        return calendar_text.show_dates(closed_dates | named_dates)
    return calendar_text.show_dates(closed_dates - named_dates)


def _set_rule(transaction: Transaction, name: str, typed: str) -> str:
    """Add, change or remove the loan rule named "category.kind", and return it as understood.

    Any part of the rule that was not typed stays as it was.
    """
    category, kind = name.split(".")
    rows = {(row.category, row.kind): row for row in transaction.session.exec(select(LoanRule))}
    row = rows.get((category, kind))
    if typed.lower() == NONE:
        if category == kind == ANY:
            raise BadInput("The rule for any patron and any item can be changed, not removed.")
        if row:
            transaction.session.delete(row)
        return NONE
    rules = {scope: Rule(**stored.model_dump(exclude={"id"})) for scope, stored in rows.items()}
    # A new rule starts as a copy of the one it takes over from. While a site is being created it
    # has no rule at all, so the defaults stand in for the rule for any patron and any item.
    rule_in_force = rule_for({(ANY, ANY): Rule()} | rules, category, kind)
    rule = rule_text.parse(typed, replace(rule_in_force, category=category, kind=kind))
    if row:
        transaction.change(row, **asdict(rule))
    else:
        transaction.add(LoanRule(**asdict(rule)))
    return rule_text.show(rule)


def _set_prefix(transaction: Transaction, digits: str, discipline: str) -> str:
    """Give a barcode prefix its discipline, or remove it. A discipline can have only one prefix."""
    rows = {row.digits: row for row in transaction.session.exec(select(Prefix))}
    # This prefix's own row is taken out, so that it cannot clash with itself below.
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
