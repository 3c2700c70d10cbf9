"""Running totals, for reports. No lending rule reads them, and all can be counted again."""

from datetime import date

from sqlalchemy import BigInteger, Index, UniqueConstraint
from sqlmodel import Field

from models.base import Table, partial_index

UNSETTLED = "balance != 0"


class DayActivity(Table, table=True):
    __tablename__ = "day_activity"

    day: date = Field(unique=True)
    checkouts: int = 0
    returns: int = 0
    renewals: int = 0
    reservations: int = 0
    overrides: int = 0


class DayTakings(Table, table=True):
    __tablename__ = "day_takings"
    __table_args__ = (UniqueConstraint("day", "who"),)

    day: date
    who: str
    paid: int = Field(default=0, sa_type=BigInteger)
    refunded: int = Field(default=0, sa_type=BigInteger)
    waived: int = Field(default=0, sa_type=BigInteger)


class PatronBalance(Table, table=True):
    __tablename__ = "patron_balance"
    __table_args__ = (partial_index("unsettled", "balance", "id", where=UNSETTLED),)

    id: int = Field(foreign_key="patron.id", primary_key=True)
    balance: int = Field(default=0, sa_type=BigInteger)


class TitleUse(Table, table=True):
    """A title that has been reserved has a row too, if only of no loans."""

    __tablename__ = "title_use"
    __table_args__ = (Index("titles_by_use", "loans", "id"),)

    id: int = Field(foreign_key="title.id", primary_key=True)
    loans: int = 0
