"""Reading and showing a loan rule as one line, which is how an administrator writes it.

The line is made of named parts: `period=14d limit=5 renewals=2 fine=0.25/day grace=none ...`.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

from models.states import FinePeriod
from services.basics import money, text
from services.basics.errors import BadInput
from services.basics.states import LoanUnit
from services.policy import durations
from services.policy.options import NONE, is_none
from services.rules.loan_rule import Rule

_PART_NAME = re.compile(r"(?:^|[\s,;]+)(\w+) *=")
_PERIOD = re.compile(r"(?P<length>[0-9]+) ?(?P<unit>d|days?|h|hours?)")


@dataclass(frozen=True)
class Part:
    """One named part of a rule's line, such as `fine`."""

    # What a form says about it.
    hint: str
    # Given a rule and the text after the equals sign, it returns the rule with this part changed.
    apply: Callable[[Rule, str], Rule]
    show: Callable[[Rule], str]


def parse(typed: str, base: Rule) -> Rule:
    """Return the `base` rule, with the parts that are named in the typed line changed."""
    # Splitting "limit=5 fine=none" gives "", "limit", "5", "fine" and "none".
    before_first_part, *names_and_values = _PART_NAME.split(typed.strip().lower())
    if before_first_part or not names_and_values:
        raise BadInput(f"Write a rule as parts, such as: {show(base)}")
    names = names_and_values[::2]
    values = names_and_values[1::2]
    rule = base
    for name, value in zip(names, values, strict=True):
        part = PARTS[text.chosen(name, "part of a rule", list(PARTS))]
        rule = part.apply(rule, value.strip())
    return rule


def show(rule: Rule) -> str:
    """Write every part of a rule, as a line that `parse` reads."""
    return " ".join(f"{name}={part.show(rule)}" for name, part in PARTS.items())


def _with_period(rule: Rule, typed: str) -> Rule:
    if typed == LoanUnit.TERM:
        return replace(rule, unit=LoanUnit.TERM.value, length=0)
    match = _PERIOD.fullmatch(typed)
    if not match:
        raise BadInput(f"A period is like 14d, 4h or term, not '{typed}'.", "period")
    unit = LoanUnit.DAYS if match["unit"].startswith("d") else LoanUnit.HOURS
    length = text.whole_number(match["length"], "period", low=1, high=3650)
    return replace(rule, unit=unit.value, length=length)


def _show_period(rule: Rule) -> str:
    if rule.unit == LoanUnit.TERM:
        return "term"
    unit_letter = rule.unit[0]
    return f"{rule.length}{unit_letter}"


def _with_limit(rule: Rule, typed: str) -> Rule:
    if is_none(typed):
        return replace(rule, loan_limit=None)
    return replace(rule, loan_limit=text.whole_number(typed, "limit", low=0, high=9999))


def _show_limit(rule: Rule) -> str:
    return NONE if rule.loan_limit is None else str(rule.loan_limit)


def _with_renewals(rule: Rule, typed: str) -> Rule:
    return replace(rule, renewals=text.whole_number(typed, "renewals", low=0, high=999))


def _with_fine(rule: Rule, typed: str) -> Rule:
    """Read a fine such as "1.00/hour". An amount alone is for each day."""
    rate_typed, _, period_typed = typed.partition("/")
    rate = 0 if is_none(rate_typed) else money.parse(rate_typed, "fine")
    periods = [period.value for period in FinePeriod]
    period = text.chosen(period_typed or FinePeriod.DAY.value, "fine", periods)
    return replace(rule, fine_rate=rate, fine_period=period)


def _show_fine(rule: Rule) -> str:
    if not rule.fine_rate:
        return NONE
    return f"{money.show(rule.fine_rate)}/{rule.fine_period}"


def _with_grace(rule: Rule, typed: str) -> Rule:
    minutes = durations.parse_minutes(typed, field="grace", examples="3d, 2h, 15m")
    return replace(rule, grace_minutes=minutes)


def _with_cap(rule: Rule, typed: str) -> Rule:
    """Read the most that one loan can be fined. "price" means the price of the item."""
    if typed == "price":
        return replace(rule, fine_cap=None, cap_at_price=True)
    cap = None if is_none(typed) else money.parse(typed, "cap")
    return replace(rule, fine_cap=cap, cap_at_price=False)


def _show_cap(rule: Rule) -> str:
    if rule.cap_at_price:
        return "price"
    return NONE if rule.fine_cap is None else money.show(rule.fine_cap)


def _with_delinquent(rule: Rule, typed: str) -> Rule:
    return replace(rule, marks_delinquent=text.yes_or_no(typed, "delinquent"))


def _with_overnight(rule: Rule, typed: str) -> Rule:
    minutes = durations.parse_minutes(typed, field="overnight", examples="2h, 30m")
    return replace(rule, overnight_minutes=minutes or None)


PARTS = {
    "period": Part(hint="14d, 4h or term", apply=_with_period, show=_show_period),
    "limit": Part(
        hint="Loans at once under this rule, or none", apply=_with_limit, show=_show_limit
    ),
    "renewals": Part(
        hint="How many times one loan can be renewed",
        apply=_with_renewals,
        show=lambda rule: str(rule.renewals),
    ),
    "fine": Part(hint="0.25/day, 1.00/hour or none", apply=_with_fine, show=_show_fine),
    "grace": Part(
        hint="3d, 2h, 15m or none",
        apply=_with_grace,
        show=lambda rule: durations.show(rule.grace_minutes),
    ),
    "cap": Part(
        hint="Most that one loan is fined: an amount, price or none",
        apply=_with_cap,
        show=_show_cap,
    ),
    "delinquent": Part(
        hint="Whether a late return marks the patron delinquent",
        apply=_with_delinquent,
        show=lambda rule: "yes" if rule.marks_delinquent else "no",
    ),
    "overnight": Part(
        hint="Lent this near closing, it is due after opening: 2h, 30m or none",
        apply=_with_overnight,
        show=lambda rule: durations.show(rule.overnight_minutes),
    ),
}
