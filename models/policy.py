"""The site's own rules."""

from sqlalchemy import UniqueConstraint
from sqlmodel import Field

from models.base import Table, one_of
from models.states import FinePeriod, LoanUnit


class Setting(Table, table=True):
    """One of the site's settings, or a value that circdesk keeps for itself."""

    key: str = Field(unique=True)
    value: str


class LoanRule(Table, table=True):
    """The terms on which one category of patron borrows one kind of item. Money is in cents."""

    __tablename__ = "loan_rule"
    __table_args__ = (
        UniqueConstraint("category", "kind"),
        one_of("unit", LoanUnit),
        one_of("fine_period", FinePeriod),
    )

    category: str
    kind: str
    unit: str
    length: int
    # How many loans a patron may have at once under this rule. None is no limit.
    loan_limit: int | None
    renewals: int
    # This much is charged for each `fine_period` that a loan is late.
    fine_rate: int
    fine_period: str
    grace_minutes: int
    fine_cap: int | None
    # The item's price is the most that can be fined, in place of `fine_cap`.
    cap_at_price: bool
    # A late return marks the patron as delinquent.
    marks_delinquent: bool
    # An hourly loan made this near to closing is kept until the desk opens again.
    overnight_minutes: int | None = None
