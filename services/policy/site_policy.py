"""The site's own rules, read once and kept until somebody changes them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from sqlalchemy import Connection, select

from models.catalogue import Prefix
from models.policy import LoanRule, Setting
from services.policy.options import OPTIONS, Context
from services.rules.calendar import Calendar
from services.rules.loan_rule import Rule, rule_for

# A setting that gets a new random value with every change, which tells other desks to read again.
REVISION = "revision"


@dataclass(frozen=True)
class Policy:
    revision: str
    calendar: Calendar
    rules: Mapping[tuple[str, str], Rule]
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
    agency_names: Mapping[str, str]
    schemes: tuple[str, ...]
    lock_minutes: int | None
    month_first: bool
    forget_after_days: int | None
    due_soon_days: int | None
    # Every plain setting as it is written, for the wording of notices and the mail server.
    texts: Mapping[str, str]

    @property
    def needs_term(self) -> bool:
        return not self.max_due_date and any(each.unit == "term" for each in self.rules.values())

    def rule(self, category: str, kind: str) -> Rule:
        return rule_for(self.rules, category, kind)

    def discipline(self, barcode: str) -> str:
        """What a five-digit barcode's leading digits stand for. The longest prefix wins."""
        if "prefixed" not in self.schemes or len(barcode) != 5 or not barcode.isdigit():
            return ""
        matches = [digits for digits in self.prefixes if barcode.startswith(digits)]
        return self.prefixes[max(matches, key=len)] if matches else ""


def load(connection: Connection) -> Policy:
    stored = {row.key: row.value for row in connection.execute(select(Setting))}
    # Stored dates are written in full, so they do not depend on the day they are read.
    context = Context(date(2000, 1, 1), month_first=False)

    def value(key: str) -> Any:
        return OPTIONS[key].read(stored.get(key, OPTIONS[key].default), context)

    def family(name: str) -> dict[str, str]:
        own = (key for key in stored if key.startswith(f"{name}."))
        return {key.partition(".")[2]: stored[key] for key in own}

    rules = [
        Rule(**{name: each for name, each in row.items() if name != "id"})
        for row in connection.execute(select(LoanRule)).mappings()
    ]
    return Policy(
        revision=stored.get(REVISION, ""),
        calendar=Calendar(
            value("timezone"),
            value("closed-weekdays") or frozenset(),
            value("closed-dates") or frozenset(),
            value("opening-hours") or {},
        ),
        rules={(rule.category, rule.kind): rule for rule in rules},
        prefixes={row.digits: row.discipline for row in connection.execute(select(Prefix))},
        max_due_date=value("max-due-date"),
        clerk_extend_days=value("clerk-extend-days"),
        pickup_days=value("pickup-days"),
        turnaround=timedelta(minutes=value("turnaround") or 0),
        no_show=timedelta(minutes=value("no-show") or 0) or None,
        recall_minimum_days=value("recall-minimum-days"),
        recall_notice_days=value("recall-notice-days"),
        blacklist_at=value("blacklist-at"),
        block_at_overdue=value("block-at-overdue"),
        agreement_months={kind: int(months) for kind, months in family("agreement").items()},
        nightly_delinquency=value("nightly-delinquency"),
        agency=value("agency"),
        agency_names=family("agency"),
        schemes=value("barcode-schemes"),
        lock_minutes=value("lock-minutes"),
        month_first=value("date-order") == "mdy",
        forget_after_days=value("forget-after-days"),
        due_soon_days=value("due-soon-days"),
        texts={key: stored.get(key, option.default) for key, option in OPTIONS.items()},
    )
