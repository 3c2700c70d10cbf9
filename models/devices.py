"""Self-service machines: their accounts, and what was last said to them.

SIP2 is the protocol in which such machines talk to a library's system.
"""

from datetime import datetime

from sqlmodel import Field

from models.base import Table


class DeviceReply(Table, table=True):
    """The answer that a machine was given, kept in case it sends the same request again.

    It is written in the same transaction as the loan or return that it reports, so that a retry
    can never repeat that.
    """

    __tablename__ = "device_reply"

    # The request is stored as a hash, because it holds a card's code.
    request: str = Field(unique=True)
    at: datetime = Field(index=True)
    ok: bool
    text: str


class Device(Table, table=True):
    """A SIP2 account. A removed one keeps its row, so that no other is given its id."""

    name: str = Field(unique=True)
    # None once the device has been removed.
    password_hash: str | None
    # Patrons must give their PIN at this machine.
    needs_pin: bool
    charset: str


class DeviceTraffic(Table, table=True):
    """One of a device's last few messages, masked, for a console in another process to show."""

    __tablename__ = "device_traffic"

    device_id: int = Field(foreign_key="device.id", index=True)
    at: datetime
    direction: str
    text: str


class DevicePayment(Table, table=True):
    """A payment that a machine has reported, kept so that its ID is honoured only once.

    Both columns are hashes, so that they name nobody.
    """

    __tablename__ = "device_payment"

    # Made from the machine's login, the payment's ID and the fee's ID.
    reference: str = Field(unique=True)
    # Made from the patron and the amount too, to tell a repeat from a new payment with the same ID.
    particulars: str
