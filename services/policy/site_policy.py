"""The site's settings and loan rules, read from the database into one `Policy`."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, select

from models.catalogue import Prefix
from models.policy import LoanRule, Setting
from services.barcodes.schemes import PREFIXED_LENGTH
from services.basics.states import LoanUnit
from services.policy.options import OPTIONS, DateContext
from services.rules.calendar import Calendar
from services.rules.loan_rule import Rule, rule_for

# A setting that gets a new random value with every change, which tells other desks to read again.
REVISION = "revision"


@dataclass(frozen=True)
class Policy:
    """Everything that a site has chosen. It is read once, and kept until somebody changes it.

    Most fields hold the setting of the same name, which `options.py` describes.
    """

    revision: str
    calendar: Calendar
    # The loan rules, by category of patron and kind of item.
    rules: Mapping[tuple[str, str], Rule]
    # The discipline, such as English, that the leading digits of a five-digit label stand for.
    prefixes: Mapping[str, str]
    max_due_date: date | None
    clerk_extend_days: int | None
    pickup_days: int
    turnaround: timedelta
    no_show: timedelta | None
    recall_minimum_days: int
    recall_notice_days: int
    blacklist_at: int | None
    block_at_overdue: int | None
    # The kinds of item that need a signed loan agreement, and how long one is good for.
    agreement_months: Mapping[str, int]
    nightly_delinquency: bool
    agency: str | None
    # The names of libraries, by the four digits that they have on their labels.
    agency_names: Mapping[str, str]
    schemes: tuple[str, ...]
    lock_minutes: int | None
    month_first: bool
    forget_after_days: int | None
    due_soon_days: int | None
    # The text of every setting in `OPTIONS`, for the wording of notices and the mail server.
    texts: Mapping[str, str]

    @property
    def needs_term(self) -> bool:
        """Whether a rule lends until the end of term, but no maximum due date says when that is."""
        has_term_loans = any(rule.unit == LoanUnit.TERM for rule in self.rules.values())
        return has_term_loans and not self.max_due_date

    def rule(self, category: str, kind: str) -> Rule:
        """Return the loan rule for this category of patron and this kind of item."""
        return rule_for(self.rules, category, kind)

    def discipline(self, barcode: str) -> str:
        """Return the discipline that a five-digit barcode's leading digits stand for, or "".

        If several prefixes match, the longest wins.
        """
        is_prefixed_label = len(barcode) == PREFIXED_LENGTH and barcode.isdigit()
        if "prefixed" not in self.schemes or not is_prefixed_label:
            return ""
        matching_prefixes = [digits for digits in self.prefixes if barcode.startswith(digits)]
        if not matching_prefixes:
            return ""
        return self.prefixes[max(matching_prefixes, key=len)]


def load(connection: Connection) -> Policy:
    """Read the site's policy from the database. A setting that is not stored has its default."""
    stored = {row.key: row.value for row in connection.execute(select(Setting))}
    texts = {key: stored.get(key, option.default) for key, option in OPTIONS.items()}
    # Stored dates are written in full, such as 2027-05-31, so any day will do as `today`.
    context = DateContext(today=date(2000, 1, 1), month_first=False)

    def value(key: str) -> Any:
        return OPTIONS[key].read(texts[key], context)

    no_show_minutes = value("no-show")
    agreements = _settings_under(stored, "agreement.")
    return Policy(
        revision=stored.get(REVISION, ""),
        calendar=Calendar(
            zone=value("timezone"),
            closed_weekdays=value("closed-weekdays") or frozenset(),
            closed_dates=value("closed-dates") or frozenset(),
            hours=value("opening-hours") or {},
        ),
        rules=_load_rules(connection),
        prefixes={row.digits: row.discipline for row in connection.execute(select(Prefix))},
        max_due_date=value("max-due-date"),
        clerk_extend_days=value("clerk-extend-days"),
        pickup_days=value("pickup-days"),
        turnaround=timedelta(minutes=value("turnaround") or 0),
        no_show=timedelta(minutes=no_show_minutes) if no_show_minutes else None,
        recall_minimum_days=value("recall-minimum-days"),
        recall_notice_days=value("recall-notice-days"),
        blacklist_at=value("blacklist-at"),
        block_at_overdue=value("block-at-overdue"),
        agreement_months={kind: int(months) for kind, months in agreements.items()},
        nightly_delinquency=value("nightly-delinquency"),
        agency=value("agency"),
        agency_names=_settings_under(stored, "agency."),
        schemes=value("barcode-schemes"),
        lock_minutes=value("lock-minutes"),
        month_first=value("date-order") == "mdy",
        forget_after_days=value("forget-after-days"),
        due_soon_days=value("due-soon-days"),
        texts=texts,
    )


def _load_rules(connection: Connection) -> dict[tuple[str, str], Rule]:
    rules = {}
    for row in connection.execute(select(LoanRule)).mappings():
        rule = Rule(**{column: value for column, value in row.items() if column != "id"})
        rules[rule.category, rule.kind] = rule
    return rules


def _settings_under(stored: Mapping[str, str], prefix: str) -> dict[str, str]:
    """Return the settings whose keys start with this prefix, by the rest of the key."""
    return {
        key.removeprefix(prefix): value for key, value in stored.items() if key.startswith(prefix)
    }
