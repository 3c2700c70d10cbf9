"""The outbox: what patrons are to be told by e-mail, and whether they have been."""

from datetime import datetime

from sqlalchemy import Index, text
from sqlmodel import Field

from models.base import Table, one_of
from models.states import NoticeKind, NoticeState

# Nothing more is to be done about the notice. The outbox lists these last.
IS_OVER = "(state IN ('sent', 'dropped'))"


class Notice(Table, table=True):
    """One thing that a patron is to be told. A patron's unsent notices go in one e-mail."""

    __table_args__ = (
        one_of("kind", NoticeKind),
        one_of("state", NoticeState),
        Index("outbox_order", text(IS_OVER), text("id DESC")),
    )

    # What it is about: the kind, the loan or reservation, and its date. It is unique, so a patron
    # is told each thing once, and again only if its date changes.
    fact: str = Field(unique=True)
    kind: str
    patron_id: int = Field(foreign_key="patron.id", index=True)
    title_id: int = Field(foreign_key="title.id")
    state: str = Field(default=NoticeState.WAITING.value, index=True)
    tries: int = 0
    error: str = ""
    # When sending it was last tried or, until then, when it was made.
    at: datetime
