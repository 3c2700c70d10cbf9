"""Signing in: turning a login and a password into an actor, on whose behalf calls are made.

Staff sign in by login or e-mail address, and patrons by e-mail address. A wand (a barcode scanner)
types like a keyboard, so a scan can land in either field, and is told apart from a wrong guess.
"""

from dataclasses import dataclass

from sqlmodel import col, select

from models.people import Patron, Staff
from services.barcodes import cleaning, identify
from services.basics.access import ADMINS, AUTOMATIC, PEOPLE, Actor
from services.basics.errors import BadInput, DeskError
from services.basics.states import Role
from services.basics.text import counted, printable
from services.finding import lookup
from services.people import login_throttle, passwords
from services.store.store import Service
from services.store.transaction import Transaction


class SignInFailed(DeskError):
    """The login or the password was wrong, or there have been too many tries."""


class ScannedAtSignIn(SignInFailed):
    """A barcode was given in place of a login or a password."""

    def __init__(self, *, has_password: bool = False) -> None:
        super().__init__(
            "That was not acted on. Sign in with your login or e-mail, not a card or an ID."
        )
        # True if it was the card or ID of a patron who has a password, which they may type next.
        self.has_password = has_password


@dataclass(frozen=True)
class _LoginOwner:
    """Whoever a login belongs to, and the hash that their password has to match."""

    actor: Actor
    password_hash: str | None


class SignIn(Service):
    """The calls that check a person's password.

    Until somebody has signed in there is no actor, so these act as circdesk itself (`AUTOMATIC`).
    """

    def __call__(self, login: str, password: str, station: str) -> Actor:
        """Return the actor with this login and password, or raise SignInFailed.

        `station` is the name of the desk or terminal at which they will work.
        """
        login = _tidied_login(login)
        # Anybody can send text of any length here, so it is looked at without the write lock.
        with self._store.read(AUTOMATIC, ADMINS) as transaction:
            owner = _owner_of(transaction, login, station)
            is_scan = _is_scan(transaction, password)
        counter_name = login
        if owner and owner.actor.staff_id:
            # A member of staff has a login and an e-mail address, which share one delay.
            counter_name = owner.actor.login
        self._count_try(counter_name, is_scan=is_scan)

        # Even an unknown login has its password checked, so that refusing it takes as long.
        is_right = passwords.matches(password, owner.password_hash if owner else None)
        if owner is None or not is_right:
            if is_scan:
                raise ScannedAtSignIn
            raise SignInFailed("Wrong login or password.")
        with self._store.write(owner.actor, PEOPLE) as transaction:
            login_throttle.forget_failures(transaction, counter_name)
            transaction.journal("sign in", patron_id=owner.actor.patron_id)
        return owner.actor

    def change_password(self, actor: Actor, old: str, new: str) -> None:
        """Change the actor's own password. The old one is checked as at sign-in, delay and all."""
        password_hash = passwords.hash_new_password(new)
        with self._store.read(actor, PEOPLE) as transaction:
            person = _record_of_actor(transaction)
            login = person.login if isinstance(person, Staff) else person.email
        try:
            self(login, old, actor.station)
        except SignInFailed as error:
            # They typed no login, so "Wrong login or password." becomes "Wrong password."
            raise BadInput(str(error).replace("login or ", ""), "old") from None
        with self._store.write(actor, PEOPLE) as transaction:
            transaction.change(_record_of_actor(transaction), password_hash=password_hash)
            transaction.journal("change password", patron_id=actor.patron_id)

    def refuse_scan(self, typed: str) -> None:
        """Raise ScannedAtSignIn if what was typed as a login is a barcode, and nobody's login."""
        with self._store.read(AUTOMATIC, ADMINS) as transaction:
            if not _is_scan(transaction, typed):
                return
            login = _tidied_login(typed)
            # Nobody is being signed in, so the station does not matter.
            if _owner_of(transaction, login, station="") is not None:
                return
            patron_id = lookup.owners(transaction, typed).patron
            password_hash = transaction.get(Patron, patron_id).password_hash if patron_id else None
            raise ScannedAtSignIn(has_password=bool(password_hash))

    def _count_try(self, counter_name: str, *, is_scan: bool) -> None:
        """Count this try as a failure, or refuse it if it comes too soon after earlier failures.

        It is counted before the password is checked, so that hanging up in time does not escape
        the count. A scan is not counted, because a wand must not lock its clerk out.
        """
        with self._store.write(AUTOMATIC, ADMINS) as transaction:
            seconds = login_throttle.seconds_to_wait(transaction, counter_name)
            if seconds and is_scan:
                raise ScannedAtSignIn
            if seconds:
                wait = counted(seconds, "second")
                raise SignInFailed(f"Too many tries. Wait {wait}, then try again.")
            if not is_scan:
                login_throttle.count_failure(transaction, counter_name)


def _tidied_login(typed: str) -> str:
    return printable(typed).strip().lower()


def _owner_of(transaction: Transaction, login: str, station: str) -> _LoginOwner | None:
    """Return the member of staff with this login, or else the only patron who signs in with it."""
    staff = lookup.staff_named(transaction, login)
    if staff and staff.active:
        actor = Actor(
            login=staff.login, name=staff.name, role=staff.role, station=station, staff_id=staff.id
        )
        return _LoginOwner(actor, staff.password_hash)
    if not login:
        return None
    with_this_email = select(Patron).where(
        Patron.email == login, col(Patron.password_hash).is_not(None), col(Patron.active)
    )
    # Two are enough to show that the address is shared, in which case it signs nobody in.
    patrons = transaction.session.exec(with_this_email.limit(2)).all()
    if len(patrons) != 1:
        return None
    patron = patrons[0]
    # The journal records an actor's login. It may link to a patron, but must never name one.
    actor = Actor(
        login="patron",
        name=patron.name,
        role=Role.PATRON.value,
        station=station,
        patron_id=patron.id,
    )
    return _LoginOwner(actor, patron.password_hash)


def _record_of_actor(transaction: Transaction) -> Staff | Patron:
    if transaction.actor.patron_id is not None:
        return transaction.get(Patron, transaction.actor.patron_id)
    return transaction.get(Staff, transaction.actor.staff_id)


def _is_scan(transaction: Transaction, typed: str) -> bool:
    """Return whether the text is a library label, a card's swipe, or a code that is on record.

    A scan escapes the count of failed tries, so this takes in only what cannot well be a guess at
    a password.
    """
    is_library_label = any(reading.scheme == "codabar" for reading in identify(typed).readings)
    if is_library_label or cleaning.has_swipe(typed):
        return True
    if not cleaning.key(typed):
        return False
    return bool(lookup.owners(transaction, typed))
