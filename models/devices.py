"""What was last said to self-service devices."""

from datetime import datetime

from sqlmodel import Field

from models.base import Table


class DeviceReply(Table, table=True):
    """Written with the loan or return that it reports, so that a retry can never repeat it."""

    __tablename__ = "device_reply"

    # A hash of the request, which holds a card's code.
    request: str = Field(unique=True)
    at: datetime = Field(index=True)
    ok: bool
    text: str
