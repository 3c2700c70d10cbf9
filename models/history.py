"""The journal of what was done, and the steps by which undo takes it back.

A station is the desk, terminal or machine at which something was done.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import JSON, Index
from sqlmodel import Field

from models.base import Table, partial_index

# The conditions of the journal's partial indexes are `OVERRIDDEN` and `UNUSUAL`.
OVERRIDDEN = "overridden != ''"
# Nearly every entry is one of these. The rest are few, so an index of them is quick to read.
USUAL_ACTIONS = (
    "checkout",
    "return",
    "renewal",
    "reservation",
    "reservation filled",
    "set aside",
    "hold shelf",
    "fine",
    "payment",
    "sign in",
)
# The second half means the same as `OVERRIDDEN`, and is spelled differently on purpose. Otherwise
# SQLite would use this larger index, and not the one meant for it, to list the overrides.
UNUSUAL = f"(action NOT IN {USUAL_ACTIONS} OR length(overridden) > 0)"


class UndoStep(Table, table=True):
    """All that one action wrote, so that undo can take it back."""

    __tablename__ = "undo_step"
    __table_args__ = (Index("steps_by_station", "station", "id"),)

    station: str
    at: datetime
    action: str
    # Each write, in order, as its "table", its "id", and in "before" the values that it replaced.
    # "before" is None for a row that was added.
    changes: list[dict[str, Any]] = Field(sa_type=JSON)
    undone: bool = False


class JournalEntry(Table, table=True):
    """One line of the permanent record of who did what.

    It is written in the same transaction as the change that it records, and is never deleted.
    """

    __tablename__ = "journal_entry"
    __table_args__ = (
        partial_index("overrides", "id", where=OVERRIDDEN),
        partial_index("unusual_entries", "id", where=UNUSUAL),
    )

    at: datetime = Field(index=True)
    who: str
    station: str
    action: str
    item_id: int | None = Field(default=None, foreign_key="item.id", index=True)
    title_id: int | None = Field(default=None, foreign_key="title.id", index=True)
    patron_id: int | None = Field(default=None, foreign_key="patron.id", index=True)
    # Never a patron's name or ID: `patron_id` is the only link to them.
    detail: str = ""
    # The refusals that were overridden to allow the action, and who allowed that.
    overridden: str = ""
    authorised_by: str = ""
    step_id: int | None = Field(default=None, foreign_key="undo_step.id", index=True)
