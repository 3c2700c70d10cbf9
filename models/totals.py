"""Running totals, for reports. No lending rule reads them, and all can be counted again."""

from datetime import date, datetime

from sqlalchemy import BigInteger, Index, UniqueConstraint
from sqlmodel import Field

from models.base import Table, partial_index

# The length of a quarter of an hour.
QUARTER_SECONDS = 900
# The condition of the partial index on patrons who owe money or are in credit.
UNSETTLED = "balance != 0"


class DayActivity(Table, table=True):
    """How many of each action were done on one day."""

    __tablename__ = "day_activity"

    day: date = Field(unique=True)
    checkouts: int = 0
    returns: int = 0
    renewals: int = 0
    reservations: int = 0
    overrides: int = 0


class DayTakings(Table, table=True):
    """The money that one person or machine handled on one day, in cents."""

    __tablename__ = "day_takings"
    __table_args__ = (UniqueConstraint("day", "who"),)

    day: date
    who: str
    paid: int = Field(default=0, sa_type=BigInteger)
    refunded: int = Field(default=0, sa_type=BigInteger)
    waived: int = Field(default=0, sa_type=BigInteger)
    # Payments less refunds, by method. What is left of `paid` less `refunded` came another way.
    cash: int = Field(default=0, sa_type=BigInteger)
    card: int = Field(default=0, sa_type=BigInteger)
    # The payments and the refunds that were undone. The figures above are already without them.
    undone: int = Field(default=0, sa_type=BigInteger)
    undone_refunds: int = Field(default=0, sa_type=BigInteger)


class PatronBalance(Table, table=True):
    """The sum of one patron's ledger entries, in cents. Its id is the patron's."""

    __tablename__ = "patron_balance"
    __table_args__ = (partial_index("unsettled", "balance", "id", where=UNSETTLED),)

    id: int = Field(foreign_key="patron.id", primary_key=True)
    balance: int = Field(default=0, sa_type=BigInteger)


class TitleUse(Table, table=True):
    """How often one title has been lent lately. Its id is the title's.

    A title that has been reserved has a row too, even if it has had no loans.
    """

    __tablename__ = "title_use"
    __table_args__ = (Index("titles_by_use", "loans", "id"),)

    id: int = Field(foreign_key="title.id", primary_key=True)
    loans: int = 0


class QuarterUse(Table, table=True):
    """How many loans were made in one quarter of an hour. Its id counts quarters from 1970.

    Quarters are used because they add up to whole local hours in every time zone.
    """

    __tablename__ = "quarter_use"

    loans: int = 0


class TurnAway(Table, table=True):
    """A record that somebody asked for a title when no copy was free.

    Unlike the other tables here, it cannot be counted again from other records.
    """

    __tablename__ = "turn_away"
    __table_args__ = (Index("turned_away_by_title", "title_id", "at"),)

    title_id: int = Field(foreign_key="title.id")
    station: str
    at: datetime
