"""The people who work the desk."""

from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from sqlmodel import col, select

from models import people
from models.people import Staff
from services.basics import text
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.basics.errors import BadInput
from services.finding import lookup
from services.people import login_throttle, passwords
from services.store import concurrent_edits, setting_rows
from services.store.transaction import Service, Transaction

ROLES = people.ROLES


@dataclass(frozen=True)
class StaffDetails:
    login: str
    role: str = "clerk"
    first_name: str = ""
    last_name: str = ""
    email: str = ""
    phone: str = ""
    hired_on: date | None = None


class StaffAccounts(Service):
    def theme(self, actor: Actor) -> str | None:
        """The colours that this person chose for the console, if they have."""
        with self._store.read(actor, PEOPLE, catch_up=False) as transaction:
            return setting_rows.read(transaction, f"theme.{actor.staff_id}")

    def keep_theme(self, actor: Actor, name: str) -> None:
        with self._store.write(actor, STAFF) as transaction:
            setting_rows.keep(transaction, f"theme.{actor.staff_id}", text.checked(name, "theme"))

    def add(self, actor: Actor, details: StaffDetails, password: str) -> None:
        password_hash = passwords.hashed(password)
        with self._store.write(actor, ADMINS) as transaction:
            add(transaction, details, password_hash)

    def details(self, actor: Actor, login: str) -> StaffDetails:
        with self._store.read(actor, ADMINS) as transaction:
            return _details(_named(transaction, login))

    def update(self, actor: Actor, was: StaffDetails, now: StaffDetails) -> None:
        """`was` is what the edit began from. If that is no longer what is stored, it is refused."""
        with self._store.write(actor, ADMINS) as transaction:
            staff = _named(transaction, was.login)
            changed = concurrent_edits.changed(_details(staff), was, now)
            values = columns(transaction, now, staff)
            if values["role"] != staff.role:
                _keep_an_admin(transaction, staff)
                values["role_changed_on"] = transaction.today
                transaction.journal("change role", f"{staff.login} to {values['role']}")
            transaction.change(staff, **values)
            if changed:
                transaction.journal("edit staff", f"{was.login}: {', '.join(changed)}")

    def delete(self, actor: Actor, login: str) -> None:
        """They lose their rights at once, even on a console that is open."""
        with self._store.write(actor, ADMINS) as transaction:
            staff = _named(transaction, login)
            if not staff.active:
                raise BadInput(f"{staff.name} is already deleted.")
            _keep_an_admin(transaction, staff)
            transaction.change(staff, active=False)
            transaction.journal("delete staff", staff.login)

    def restore(self, actor: Actor, login: str) -> None:
        with self._store.write(actor, ADMINS) as transaction:
            staff = _named(transaction, login)
            if staff.active:
                raise BadInput(f"{staff.name} is not deleted.")
            transaction.change(staff, active=True)
            transaction.journal("restore staff", staff.login)

    def set_password(self, actor: Actor, login: str, password: str) -> None:
        password_hash = passwords.hashed(password)
        with self._store.write(actor, ADMINS) as transaction:
            staff = _named(transaction, login)
            transaction.change(staff, password_hash=password_hash)
            login_throttle.forget_failures(transaction, staff.login)
            transaction.journal("set password", staff.login)


def add(transaction: Transaction, details: StaffDetails, password_hash: str) -> None:
    values = columns(transaction, details)
    staff = transaction.add(
        Staff(role_changed_on=transaction.today, password_hash=password_hash, **values)
    )
    transaction.journal("add staff", f"{staff.login} as {staff.role}")


def _named(transaction: Transaction, login: str) -> Staff:
    if (staff := lookup.staff_named(transaction, login)) is None:
        raise BadInput(f"No member of staff has the login {login}.", "login")
    return staff


def _details(staff: Staff) -> StaffDetails:
    values = {each.name: getattr(staff, each.name) for each in fields(StaffDetails)}
    return replace(StaffDetails(**values), email=staff.email or "")


def _keep_an_admin(transaction: Transaction, leaving: Staff) -> None:
    others = select(Staff.id).where(
        Staff.role == "admin", col(Staff.active), Staff.id != leaving.id
    )
    can_sign_in = others.where(col(Staff.password_hash).is_not(None))
    if (
        leaving.role == "admin"
        and leaving.active
        and not transaction.session.exec(can_sign_in).first()
    ):
        raise BadInput(f"{leaving.name} is the last administrator. Appoint another first.", "role")


def checked_login(typed: str) -> str:
    login = text.checked(typed, "login", required=True, limit=254).lower()
    # The journal writes "system:" and "device:" before those who are not staff.
    if len(text.printable(login).split()) > 1 or ":" in login or text.printable(login) != login:
        raise BadInput("A login is one word or an e-mail address, with no colon.", "login")
    return login


def columns(
    transaction: Transaction, details: StaffDetails, own: Staff | None = None
) -> dict[str, Any]:
    names = {"login": checked_login(details.login), "email": text.checked_email(details.email)}
    for field, name in names.items():
        if name and (other := lookup.staff_named(transaction, name)) and other is not own:
            raise BadInput(f"{name} already signs in as {other.name}.", field)
    return {
        "login": names["login"],
        "email": names["email"] or None,
        "role": text.chosen(details.role, "role", ROLES),
        "first_name": text.checked(details.first_name, "first_name", limit=200),
        "last_name": text.checked(details.last_name, "last_name", limit=200),
        "phone": text.checked(details.phone, "phone", limit=50),
        "hired_on": details.hired_on,
    }
