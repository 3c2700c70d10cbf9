"""Things promised for a time ahead.

A booking lapses if it is not collected in time, and is short if there will be too few copies for
it. Both are worked out when they are asked for, and are never stored.
"""

from datetime import datetime

from sqlalchemy import CheckConstraint, literal_column
from sqlmodel import Field, col

from models.base import Table, one_of, partial_index
from models.states import BookingState

# The condition of the partial indexes below, as SQL text.
_STILL_BOOKED = "state = 'booked'"


class Booking(Table, table=True):
    """A promise of `count` copies of a title to a patron, from `starts_at` until `ends_at`."""

    __table_args__ = (
        one_of("state", BookingState),
        CheckConstraint("starts_at < ends_at", name="period"),
        CheckConstraint("collected >= 0 AND collected <= count", name="collected"),
        partial_index(
            "bookings_by_title", "title_id", "lapses_at", "starts_at", where=_STILL_BOOKED
        ),
        partial_index("bookings_by_patron", "patron_id", "lapses_at", where=_STILL_BOOKED),
        partial_index("bookings_by_lapse", "lapses_at", where=_STILL_BOOKED),
    )

    # None once the booking is over and its patron has been forgotten.
    patron_id: int | None = Field(foreign_key="patron.id", index=True)
    title_id: int = Field(foreign_key="title.id")
    # Set when only this copy will do.
    item_id: int | None = Field(default=None, foreign_key="item.id")
    count: int
    collected: int = 0
    starts_at: datetime = Field(index=True)
    ends_at: datetime
    # Copies that have not been collected are kept for the patron until then.
    lapses_at: datetime
    made_at: datetime
    state: str = BookingState.BOOKED.value


# The booking has been neither collected in full nor cancelled, though it may have lapsed. The state
# is spelled out and not bound, so that the database can use the partial indexes above.
IS_STILL_BOOKED = col(Booking.state) == literal_column("'booked'")
