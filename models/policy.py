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
    loan_limit: int | None
    renewals: int
    fine_rate: int
    fine_period: str
    grace_minutes: int
    fine_cap: int | None
    cap_at_price: bool
    marks_delinquent: bool
    overnight_minutes: int | None = None
