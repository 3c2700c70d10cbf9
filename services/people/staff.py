"""The accounts of the people who work the desk: clerks and administrators."""

from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

from sqlmodel import col, select

from models import people
from models.people import Staff
from services.basics import text
from services.basics.access import ADMINS, PEOPLE, STAFF, Actor
from services.basics.errors import BadInput
from services.basics.states import Role
from services.finding import lookup
from services.people import login_throttle, passwords
from services.store import concurrent_edits, setting_rows
from services.store.store import Service
from services.store.transaction import Transaction

# The roles that a member of staff can have. The console may not import them from `models`.
ROLES = people.ROLES
_LONGEST_LOGIN = 254
_LONGEST_NAME = 200
_LONGEST_PHONE = 50


@dataclass(frozen=True)
class StaffDetails:
    """The fields of a staff account that an administrator fills in."""

    login: str
    role: str = "clerk"
    first_name: str = ""
    last_name: str = ""
    email: str = ""
    phone: str = ""
    hired_on: date | None = None


class StaffAccounts(Service):
    """The calls that look after staff accounts."""

    def theme(self, actor: Actor) -> str | None:
        """Return the name of the colour theme that the actor chose, or None if they have not."""
        # `catch_up=False` skips the daily upkeep that the first call of a day would set off.
        with self._store.read(actor, PEOPLE, catch_up=False) as transaction:
            return setting_rows.read(transaction, f"theme.{actor.staff_id}")

    def save_theme(self, actor: Actor, name: str) -> None:
        """Remember the actor's choice of colour theme for the next time that they sign in."""
        with self._store.write(actor, STAFF) as transaction:
            setting_rows.write(transaction, f"theme.{actor.staff_id}", text.checked(name, "theme"))

    def add(self, actor: Actor, details: StaffDetails, password: str) -> None:
        """Add a member of staff, who can sign in with this password at once."""
        password_hash = passwords.hash_new_password(password)
        with self._store.write(actor, ADMINS) as transaction:
            add(transaction, details, password_hash)

    def details(self, actor: Actor, login: str) -> StaffDetails:
        """Return the details of the member of staff with this login."""
        with self._store.read(actor, ADMINS) as transaction:
            return _details_of(_existing_staff(transaction, login))

    def update(self, actor: Actor, was: StaffDetails, now: StaffDetails) -> None:
        """Change the details of a member of staff to `now`.

        `was` is what the edit began from. If that is no longer what is stored, somebody else has
        edited the account meanwhile, and this edit is refused.
        """
        with self._store.write(actor, ADMINS) as transaction:
            staff = _existing_staff(transaction, was.login)
            changed_fields = concurrent_edits.changed_fields(_details_of(staff), was, now)
            values = _checked_columns(transaction, now, being_edited=staff)
            if values["role"] != staff.role:
                _refuse_if_last_admin(transaction, staff)
                values["role_changed_on"] = transaction.today
                transaction.journal("change role", f"{staff.login} to {values['role']}")
            transaction.change(staff, **values)
            if changed_fields:
                transaction.journal("edit staff", f"{was.login}: {', '.join(changed_fields)}")

    def delete(self, actor: Actor, login: str) -> None:
        """Delete a member of staff. They lose their rights at once, even on an open console."""
        with self._store.write(actor, ADMINS) as transaction:
            staff = _existing_staff(transaction, login)
            if not staff.active:
                raise BadInput(f"{staff.name} is already deleted.")
            _refuse_if_last_admin(transaction, staff)
            transaction.change(staff, active=False)
            transaction.journal("delete staff", staff.login)

    def restore(self, actor: Actor, login: str) -> None:
        """Bring back a member of staff who was deleted."""
        with self._store.write(actor, ADMINS) as transaction:
            staff = _existing_staff(transaction, login)
            if staff.active:
                raise BadInput(f"{staff.name} is not deleted.")
            transaction.change(staff, active=True)
            transaction.journal("restore staff", staff.login)

    def set_password(self, actor: Actor, login: str, password: str) -> None:
        """Give a member of staff a new password, and lift any delay from their failed tries."""
        password_hash = passwords.hash_new_password(password)
        with self._store.write(actor, ADMINS) as transaction:
            staff = _existing_staff(transaction, login)
            transaction.change(staff, password_hash=password_hash)
            login_throttle.forget_failures(transaction, staff.login)
            transaction.journal("set password", staff.login)


def add(transaction: Transaction, details: StaffDetails, password_hash: str) -> None:
    """Store a new member of staff. The caller hashes the password, before taking the write lock."""
    values = _checked_columns(transaction, details)
    staff = transaction.add(
        Staff(role_changed_on=transaction.today, password_hash=password_hash, **values)
    )
    transaction.journal("add staff", f"{staff.login} as {staff.role}")


def _existing_staff(transaction: Transaction, login: str) -> Staff:
    """Return the member of staff with this login, even a deleted one, or raise BadInput."""
    staff = lookup.staff_named(transaction, login)
    if staff is None:
        raise BadInput(f"No member of staff has the login {login}.", "login")
    return staff


def _details_of(staff: Staff) -> StaffDetails:
    values = {field.name: getattr(staff, field.name) for field in fields(StaffDetails)}
    # A missing e-mail address is stored as NULL.
    return replace(StaffDetails(**values), email=staff.email or "")


def _refuse_if_last_admin(transaction: Transaction, leaving: Staff) -> None:
    """Raise BadInput if, without this person, no administrator would be able to sign in."""
    is_active_admin = leaving.role == Role.ADMIN and leaving.active
    if not is_active_admin:
        return
    other_admins = select(Staff.id).where(
        Staff.role == Role.ADMIN,
        col(Staff.active),
        Staff.id != leaving.id,
        col(Staff.password_hash).is_not(None),
    )
    if not transaction.session.exec(other_admins).first():
        raise BadInput(f"{leaving.name} is the last administrator. Appoint another first.", "role")


def checked_login(typed: str) -> str:
    """Return a new login in lower case, or raise BadInput if it cannot be used as one."""
    login = text.checked(typed, "login", required=True, limit=_LONGEST_LOGIN).lower()
    is_printable = text.printable(login) == login
    has_several_words = len(login.split()) > 1
    # The journal, which logs who did what, writes "system:" or "device:" before an actor who is
    # not staff. A login with a colon could be mistaken for one of those.
    if not is_printable or has_several_words or ":" in login:
        raise BadInput("A login is one word or an e-mail address, with no colon.", "login")
    return login


def _checked_columns(
    transaction: Transaction, details: StaffDetails, being_edited: Staff | None = None
) -> dict[str, Any]:
    """Return the values to store for these details, or raise BadInput naming the faulty field."""
    login = checked_login(details.login)
    email = text.checked_email(details.email)
    # Staff can sign in with either of these, so neither may lead to somebody else.
    for field, name in (("login", login), ("email", email)):
        owner = lookup.staff_named(transaction, name) if name else None
        if owner and owner is not being_edited:
            raise BadInput(f"{name} already signs in as {owner.name}.", field)
    return {
        "login": login,
        # The column is unique, which allows many NULLs but only one empty text.
        "email": email or None,
        "role": text.chosen(details.role, "role", ROLES),
        "first_name": text.checked(details.first_name, "first_name", limit=_LONGEST_NAME),
        "last_name": text.checked(details.last_name, "last_name", limit=_LONGEST_NAME),
        "phone": text.checked(details.phone, "phone", limit=_LONGEST_PHONE),
        "hired_on": details.hired_on,
    }
