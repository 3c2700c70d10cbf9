"""The terms of a loan, and which rule gives them."""

from collections.abc import Mapping
from dataclasses import dataclass

from models.states import FinePeriod
from services.basics.states import LoanUnit
from services.basics.text import counted

# In place of a category or a kind, this makes a rule apply to all of them.
ANY = "any"


@dataclass(frozen=True)
class Rule:
    """The terms on which one category of patron borrows one kind of item. Money is in cents."""

    category: str = ANY
    kind: str = ANY
    unit: str = LoanUnit.DAYS.value
    length: int = 14
    # How many loans a patron may have at once under this rule. None is no limit.
    loan_limit: int | None = None
    renewals: int = 2
    # This much is charged for each `fine_period` that a loan is late.
    fine_rate: int = 0
    fine_period: str = FinePeriod.DAY.value
    grace_minutes: int = 0
    fine_cap: int | None = None
    # The item's price is the cap, in place of `fine_cap`.
    cap_at_price: bool = False
    # A late return marks the patron as delinquent.
    marks_delinquent: bool = False
    # An hourly loan made this near to closing is kept until the desk opens again.
    overnight_minutes: int | None = None

    @property
    def period(self) -> str:
        """The length of a loan in words, such as "14 days", "1 hour" or "term"."""
        if self.unit == LoanUnit.TERM:
            return "term"
        return counted(self.length, self.unit.removesuffix("s"))

    def cap(self, price: int | None) -> int | None:
        """Return the most that a loan of an item with this price is fined, or None for no cap."""
        return price if self.cap_at_price else self.fine_cap


def rule_for(rules: Mapping[tuple[str, str], Rule], category: str, kind: str) -> Rule:
    """Return the most specific rule for this category of patron and this kind of item.

    For a student with a laptop, it tries `student.laptop`, `any.laptop` and `student.any`, in that
    order. The last resort is `any.any`, which every site has.
    """
    for category_and_kind in ((category, kind), (ANY, kind), (category, ANY)):
        if category_and_kind in rules:
            return rules[category_and_kind]
    return rules[ANY, ANY]
