"""The accounts that SIP2 machines sign in with, and what each has lately said."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import delete, func, insert
from sqlmodel import col, select

from models.devices import Device, DeviceTraffic
from models.people import ERASED_KEY
from services.basics import text
from services.basics.access import ADMINS, CLOCKWORK, Actor
from services.basics.errors import BadInput
from services.people import login_throttle, passwords
from services.store.transaction import Service, Transaction

CHARSETS = ("cp850", "utf-8", "latin-1", "cp1252", "ascii")
_KEPT = 100
_IN_USE = col(Device.password_hash).is_not(None)


@dataclass(frozen=True)
class DeviceRecord:
    name: str
    needs_pin: bool
    charset: str
    heard_at: datetime | None


@dataclass(frozen=True)
class Heard:
    device: str
    at: datetime
    direction: str
    text: str


class DeviceAccounts(Service):
    def add(
        self,
        actor: Actor,
        name: str,
        password: str,
        *,
        needs_pin: bool = False,
        charset: str = CHARSETS[0],
    ) -> None:
        name, charset, hashed = _checked(name), _charset(charset), _hashed(password)
        with self._store.write(actor, ADMINS) as transaction:
            _require_sendable(password, charset)
            if device_named(transaction, name):
                raise BadInput(f"There is already a device called {name}.", "name")
            transaction.add(
                Device(name=name, password_hash=hashed, needs_pin=bool(needs_pin), charset=charset)
            )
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
        """What is None stays as it is."""
        given = {
            "password_hash": None if password is None else _hashed(password),
            "needs_pin": needs_pin,
            "charset": charset and _charset(charset),
        }
        with self._store.write(actor, ADMINS) as transaction:
            device = _existing(transaction, name)
            transaction.change(device, **{name: v for name, v in given.items() if v is not None})
            _require_sendable(password or "", device.charset)
            login_throttle.forget_failures(transaction, login_throttle.device_counter(device.name))
            transaction.journal("edit device", device.name)

    def remove(self, actor: Actor, name: str) -> None:
        """A machine that is connected gets no further answer."""
        with self._store.write(actor, ADMINS) as transaction:
            device = _existing(transaction, name)
            transaction.journal("remove device", device.name)
            transaction.change(device, name=f"{ERASED_KEY}{device.id}", password_hash=None)
            transaction.connection.execute(delete(DeviceTraffic).filter_by(device_id=device.id))

    def all(self, actor: Actor) -> tuple[DeviceRecord, ...]:
        with self._store.read(actor, ADMINS) as transaction:
            found = transaction.session.exec(select(Device).where(_IN_USE).order_by(Device.name))
            return tuple(_record(transaction, each) for each in found.all())

    def get(self, actor: Actor, name: str) -> DeviceRecord:
        with self._store.read(actor, ADMINS) as transaction:
            return _record(transaction, _existing(transaction, name))

    def traffic(self, actor: Actor, name: str) -> tuple[Heard, ...]:
        """The latest first."""
        with self._store.read(actor, ADMINS) as transaction:
            query = select(DeviceTraffic).where(
                DeviceTraffic.device_id == _existing(transaction, name).id
            )
            return tuple(
                Heard(
                    name, each.at.astimezone(transaction.calendar.zone), each.direction, each.text
                )
                for each in transaction.session.exec(query.order_by(col(DeviceTraffic.id).desc()))
            )

    def keep_traffic(self, heard: Sequence[Heard]) -> None:
        """It is masked already. That of a name with no account is dropped."""
        with self._store.write(CLOCKWORK, ADMINS) as transaction:
            for name in {each.device for each in heard}:
                if device := device_named(transaction, name):
                    _keep(
                        transaction,
                        device,
                        [each for each in heard if each.device == name][-_KEPT:],
                    )


def _record(transaction: Transaction, device: Device) -> DeviceRecord:
    last = select(func.max(DeviceTraffic.at)).where(DeviceTraffic.device_id == device.id)
    at = transaction.session.exec(last).one()
    heard_at = at.astimezone(transaction.calendar.zone) if at else None
    return DeviceRecord(device.name, device.needs_pin, device.charset, heard_at)


def _keep(transaction: Transaction, device: Device, heard: Sequence[Heard]) -> None:
    rows = [
        {
            "device_id": device.id,
            "at": e.at,
            "direction": e.direction,
            "text": text.printable(e.text),
        }
        for e in heard
    ]
    transaction.connection.execute(insert(DeviceTraffic), rows)
    own = col(DeviceTraffic.device_id) == device.id
    newest = select(DeviceTraffic.id).where(own).order_by(col(DeviceTraffic.id).desc()).limit(_KEPT)
    transaction.connection.execute(
        delete(DeviceTraffic).where(own, col(DeviceTraffic.id).not_in(newest))
    )


def device_named(transaction: Transaction, name: str) -> Device | None:
    query = select(Device).where(Device.name == text.printable(name).strip().lower(), _IN_USE)
    return transaction.session.exec(query).first()


def _existing(transaction: Transaction, name: str) -> Device:
    if (device := device_named(transaction, text.given(name, "name"))) is None:
        raise BadInput(f"There is no device called {name}.", "name")
    return device


def _checked(name: str) -> str:
    """It is read before the device's character set is known."""
    if not re.fullmatch(r"[A-Za-z0-9][-A-Za-z0-9_.@]{0,63}", text.given(name, "name").strip()):
        raise BadInput("A device's name is one word of plain letters, digits and - _ . @", "name")
    return name.strip().lower()


def _hashed(password: str) -> str:
    if "|" in password or not password.isprintable() or len(password) > 255:
        raise BadInput("SIP2 cannot carry a password with | in it, or over 255 long.", "password")
    return passwords.hashed(password)


def _require_sendable(password: str, charset: str) -> None:
    if password.encode(charset, "replace").decode(charset) != password:
        raise BadInput(f"That password cannot be written in {charset}.", "password")


def _charset(name: str) -> str:
    usual = {"utf8": "utf-8", "latin1": "latin-1", "iso-8859-1": "latin-1", "850": "cp850"}
    return text.chosen(usual.get(str(name).lower(), name), "charset", CHARSETS)
