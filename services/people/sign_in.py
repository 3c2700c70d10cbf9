"""Turning a login and a password into an actor."""

from sqlmodel import col, select

from models.people import Patron, Staff
from services.barcodes import cleaning, identify
from services.basics.access import ADMINS, CLOCKWORK, PEOPLE, Actor
from services.basics.errors import BadInput, DeskError
from services.basics.text import counted, printable
from services.finding import lookup
from services.people import login_throttle, passwords
from services.store.transaction import Service, Transaction


class SignInFailed(DeskError):
    pass


class ScannedAtSignIn(SignInFailed):
    def __init__(self, *, has_password: bool = False) -> None:
        super().__init__(
            "That was not acted on. Sign in with your login or e-mail, not a card or an ID."
        )
        # It is the card or ID of a patron who can sign in, so their password may come next.
        self.has_password = has_password


class SignIn(Service):
    def __call__(self, login: str, password: str, station: str) -> Actor:
        login = printable(login).strip().lower()
        # Anybody can send text of any length here, so it is looked at without the write lock.
        with self._store.read(CLOCKWORK, ADMINS) as transaction:
            actor, stored = _account(transaction, login, station)
            # By account, so that its login and its e-mail share one delay.
            name = actor.login if actor and actor.staff_id else login
            scanned = _is_scan(transaction, password)
        with self._store.write(CLOCKWORK, ADMINS) as transaction:
            if wait := login_throttle.seconds_to_wait(transaction, name):
                waiting = f"Too many tries. Wait {counted(wait, 'second')}, then try again."
                raise ScannedAtSignIn if scanned else SignInFailed(waiting)
            # Counted before it is checked, so that hanging up in time does not escape the count.
            # A wand must not lock its clerk out, so a scan is not counted.
            if not scanned:
                login_throttle.count_failure(transaction, name)
        if not passwords.matches(password, stored) or actor is None:
            raise ScannedAtSignIn if scanned else SignInFailed("Wrong login or password.")
        with self._store.write(actor, PEOPLE) as transaction:
            login_throttle.forget_failures(transaction, name)
            transaction.journal("sign in", patron_id=actor.patron_id)
        return actor

    def change_password(self, actor: Actor, old: str, new: str) -> None:
        """The old one is checked as at sign-in, delay and all."""
        password_hash = passwords.hashed(new)
        with self._store.read(actor, PEOPLE) as transaction:
            own = _own_record(transaction)
            login = own.login if isinstance(own, Staff) else own.email
        try:
            self(login, old, actor.station)
        except SignInFailed as error:
            raise BadInput(str(error).replace("login or ", ""), "old") from None
        with self._store.write(actor, PEOPLE) as transaction:
            transaction.change(_own_record(transaction), password_hash=password_hash)
            transaction.journal("change password", patron_id=actor.patron_id)

    def refuse_scan(self, typed: str, *, or_like_one: bool = False) -> None:
        """Raises if what was typed as a login is a barcode."""
        with self._store.read(CLOCKWORK, ADMINS) as transaction:
            login = printable(typed).strip().lower()
            is_like_one = or_like_one and cleaning.could_be_code(login.rpartition(" ")[2])
            if (is_like_one or _is_scan(transaction, typed)) and _account(transaction, login, "")[
                0
            ] is None:
                holder = lookup.owners(transaction, typed).patron
                hashed = holder and transaction.get(Patron, holder).password_hash
                raise ScannedAtSignIn(has_password=bool(hashed))


def _account(transaction: Transaction, login: str, station: str) -> tuple[Actor | None, str | None]:
    if (staff := lookup.staff_named(transaction, login)) and staff.active:
        return Actor(staff.login, staff.name, staff.role, station, staff.id), staff.password_hash
    query = select(Patron).where(Patron.email == login, col(Patron.password_hash).is_not(None))
    patrons = (
        transaction.session.exec(query.where(col(Patron.active)).limit(2)).all() if login else ()
    )
    if len(patrons) != 1:
        return None, None
    # The journal links to a patron, and never names one.
    actor = Actor("patron", patrons[0].name, "patron", station, patron_id=patrons[0].id)
    return actor, patrons[0].password_hash


def _own_record(transaction: Transaction) -> Staff | Patron:
    if transaction.actor.patron_id is not None:
        return transaction.get(Patron, transaction.actor.patron_id)
    return transaction.get(Staff, transaction.actor.staff_id)


def _is_scan(transaction: Transaction, typed: str) -> bool:
    """Only what cannot well be a guess at a password: a code on record, or a library label."""
    is_label = any(each.scheme == "codabar" for each in identify(typed).readings)
    return (
        is_label
        or cleaning.has_swipe(typed)
        or bool(cleaning.key(typed) and lookup.owners(transaction, typed))
    )
