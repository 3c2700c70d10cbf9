"""The accounts that SIP2 machines sign in with, and the log of each one's latest messages.

SIP2 is the protocol between a self-service machine, such as a kiosk, and a library's system.
The code and its messages call a machine's account a "device".
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import delete, func, insert
from sqlmodel import col, select

from models.devices import Device, DeviceTraffic
from models.people import ERASED_KEY
from services.basics import text
from services.basics.access import ADMINS, AUTOMATIC, Actor
from services.basics.errors import BadInput
from services.people import login_throttle, passwords
from services.store.store import Service
from services.store.transaction import Transaction

# The character sets that a machine can use. The first is the default.
CHARSETS = ("cp850", "utf-8", "latin-1", "cp1252", "ascii")
_CHARSET_ALIASES = {"utf8": "utf-8", "latin1": "latin-1", "iso-8859-1": "latin-1", "850": "cp850"}
_DEVICE_NAME = re.compile(r"[A-Za-z0-9][-A-Za-z0-9_.@]{0,63}")
_LONGEST_PASSWORD = 255
_MESSAGES_KEPT_PER_DEVICE = 100
# The row of a removed device stays, without its password.
_IN_USE = col(Device.password_hash).is_not(None)


@dataclass(frozen=True)
class DeviceRecord:
    """One machine's account, as an administrator sees it."""

    name: str
    # Whether patrons must give their PIN at this machine.
    needs_pin: bool
    charset: str
    # The time of the latest message in its log.
    heard_at: datetime | None


@dataclass(frozen=True)
class TrafficMessage:
    """One message from or to a machine, as it is kept in the log of its traffic."""

    device: str
    at: datetime
    # "in" from the machine, or "out" to it.
    direction: str
    text: str


class DeviceAccounts(Service):
    """The calls by which an administrator looks after machines' accounts."""

    def add(
        self,
        actor: Actor,
        name: str,
        password: str,
        *,
        needs_pin: bool = False,
        charset: str = CHARSETS[0],
    ) -> None:
        """Add an account for a machine. With `needs_pin`, patrons must give their PIN there."""
        name = _checked_name(name)
        charset = _checked_charset(charset)
        password_hash = _hashed_password(password)
        with self._store.write(actor, ADMINS) as transaction:
            _require_sendable(password, charset)
            if device_named(transaction, name):
                raise BadInput(f"There is already a device called {name}.", "name")
            transaction.add(
                Device(
                    name=name,
                    password_hash=password_hash,
                    needs_pin=bool(needs_pin),
                    charset=charset,
                )
            )
            # A machine may have been trying this name already, and should not be kept waiting.
            login_throttle.forget_failures(transaction, login_throttle.device_counter(name))
            transaction.journal("add device", name)

    def update(
        self,
        actor: Actor,
        name: str,
        *,
        password: str | None = None,
        needs_pin: bool | None = None,
        charset: str | None = None,
    ) -> None:
        """Change a machine's account. Whatever is given as None stays as it is."""
        changes: dict[str, object] = {}
        if password is not None:
            changes["password_hash"] = _hashed_password(password)
        if needs_pin is not None:
            changes["needs_pin"] = needs_pin
        if charset is not None:
            changes["charset"] = _checked_charset(charset)
        with self._store.write(actor, ADMINS) as transaction:
            device = _existing_device(transaction, name)
            transaction.change(device, **changes)
            # Only a new password can be checked, because the old one is stored as a hash.
            _require_sendable(password or "", device.charset)
            login_throttle.forget_failures(transaction, login_throttle.device_counter(device.name))
            transaction.journal("edit device", device.name)

    def remove(self, actor: Actor, name: str) -> None:
        """Remove a machine's account and its log. If it is connected, it gets no more answers."""
        with self._store.write(actor, ADMINS) as transaction:
            device = _existing_device(transaction, name)
            transaction.journal("remove device", device.name)
            # The row is renamed, so that a new device can take the name.
            transaction.change(device, name=f"{ERASED_KEY}{device.id}", password_hash=None)
            transaction.connection.execute(delete(DeviceTraffic).filter_by(device_id=device.id))

    def all(self, actor: Actor) -> tuple[DeviceRecord, ...]:
        """Return every machine's account, in order of name."""
        with self._store.read(actor, ADMINS) as transaction:
            query = select(Device).where(_IN_USE).order_by(Device.name)
            devices = transaction.session.exec(query).all()
            return tuple(_device_record(transaction, device) for device in devices)

    def get(self, actor: Actor, name: str) -> DeviceRecord:
        """Return the account with this name, or raise BadInput if there is none."""
        with self._store.read(actor, ADMINS) as transaction:
            return _device_record(transaction, _existing_device(transaction, name))

    def traffic(self, actor: Actor, name: str) -> tuple[TrafficMessage, ...]:
        """Return the messages in a machine's log, the latest first."""
        with self._store.read(actor, ADMINS) as transaction:
            device = _existing_device(transaction, name)
            latest_first = (
                select(DeviceTraffic)
                .where(DeviceTraffic.device_id == device.id)
                .order_by(col(DeviceTraffic.id).desc())
            )
            zone = transaction.calendar.zone
            return tuple(
                TrafficMessage(
                    device=name, at=row.at.astimezone(zone), direction=row.direction, text=row.text
                )
                for row in transaction.session.exec(latest_first)
            )

    def log_traffic(self, heard: Sequence[TrafficMessage]) -> None:
        """Add these messages to their machines' logs. Those of a name with no account are dropped.

        The caller must already have masked what is private in them, such as PINs.
        """
        with self._store.write(AUTOMATIC, ADMINS) as transaction:
            for name in {message.device for message in heard}:
                device = device_named(transaction, name)
                if device:
                    its_messages = [message for message in heard if message.device == name]
                    _add_to_log(transaction, device, its_messages)


def _device_record(transaction: Transaction, device: Device) -> DeviceRecord:
    latest_message = select(func.max(DeviceTraffic.at)).where(DeviceTraffic.device_id == device.id)
    latest_at = transaction.session.exec(latest_message).one()
    heard_at = latest_at.astimezone(transaction.calendar.zone) if latest_at else None
    return DeviceRecord(
        name=device.name, needs_pin=device.needs_pin, charset=device.charset, heard_at=heard_at
    )


def _add_to_log(
    transaction: Transaction, device: Device, messages: Sequence[TrafficMessage]
) -> None:
    """Store the messages in the machine's log, and then delete all but its latest ones."""
    rows = [
        {
            "device_id": device.id,
            "at": message.at,
            "direction": message.direction,
            "text": text.printable(message.text),
        }
        for message in messages[-_MESSAGES_KEPT_PER_DEVICE:]
    ]
    transaction.connection.execute(insert(DeviceTraffic), rows)
    is_of_this_device = col(DeviceTraffic.device_id) == device.id
    latest_ids = (
        select(DeviceTraffic.id)
        .where(is_of_this_device)
        .order_by(col(DeviceTraffic.id).desc())
        .limit(_MESSAGES_KEPT_PER_DEVICE)
    )
    transaction.connection.execute(
        delete(DeviceTraffic).where(is_of_this_device, col(DeviceTraffic.id).not_in(latest_ids))
    )


def device_named(transaction: Transaction, name: str) -> Device | None:
    """Return the account with this name, in any letter case, or None if there is none."""
    query = select(Device).where(Device.name == text.printable(name).strip().lower(), _IN_USE)
    return transaction.session.exec(query).first()


def _existing_device(transaction: Transaction, name: str) -> Device:
    device = device_named(transaction, text.require_text(name, "name"))
    if device is None:
        raise BadInput(f"There is no device called {name}.", "name")
    return device


def _checked_name(typed: str) -> str:
    """Return a new device's name in lower case, or raise BadInput.

    It must be plain ASCII, because it is read before the device's character set is known.
    """
    if not _DEVICE_NAME.fullmatch(text.require_text(typed, "name").strip()):
        raise BadInput("A device's name is one word of plain letters, digits and - _ . @", "name")
    return typed.strip().lower()


def _hashed_password(password: str) -> str:
    """Hash a new password, provided that SIP2 can carry it. In SIP2, "|" ends a field."""
    if "|" in password or not password.isprintable() or len(password) > _LONGEST_PASSWORD:
        raise BadInput("SIP2 cannot carry a password with | in it, or over 255 long.", "password")
    return passwords.hash_new_password(password)


def _require_sendable(password: str, charset: str) -> None:
    """Raise BadInput if the password has a letter that the machine's character set lacks."""
    if password.encode(charset, "replace").decode(charset) != password:
        raise BadInput(f"That password cannot be written in {charset}.", "password")


def _checked_charset(typed: str) -> str:
    """Return our name for the character set, or raise BadInput if it is not one of CHARSETS."""
    name = _CHARSET_ALIASES.get(str(typed).lower(), typed)
    return text.chosen(name, "charset", CHARSETS)
