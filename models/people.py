"""Who borrows, and who works the desk."""

from datetime import date, datetime

from sqlmodel import Field

from models.base import DELETED, Table, one_of, partial_index
from models.states import BlacklistReason, Role

# The roles that a member of staff can have, as plain text for lists of choices.
ROLES = (Role.ADMIN.value, Role.CLERK.value)
# What the key of an erased or merged patron begins with. No real code can begin with a slash,
# because the desk would read it as a command.
ERASED_KEY = "/"
# The condition of the partial index on patrons whose standing stops them from borrowing.
BLOCKED = "(delinquent = true OR blacklist IS NOT NULL)"


class Patron(Table, table=True):
    """Somebody who borrows."""

    __table_args__ = (
        one_of("blacklist", BlacklistReason),
        partial_index("deleted_patrons", "words", where=DELETED),
        partial_index("blocked_patrons", "words", where=BLOCKED),
    )

    # Their ID as it was entered, and the same in the form by which a scan looks it up.
    code: str
    key: str = Field(unique=True)
    first_name: str
    last_name: str
    category: str = Field(default="student", index=True)
    email: str = Field(default="", index=True)
    phone: str = ""
    notes: str = ""
    registered_on: date
    # False once they have been deleted.
    active: bool = True
    delinquent: bool = False
    delinquent_changed_on: date | None = None
    # A `BlacklistReason`, or None if they are not blacklisted.
    blacklist: str | None = None
    password_hash: str | None = None
    # Last name, then first, without case or accents: what is sorted on.
    words: str = Field(index=True)
    # These two are what a search reads: the name run together, and the start of that run from
    # each word on. `models.spelling` makes both.
    letters: str
    terms: str
    # The last day on which they may borrow.
    expires_on: date | None = None
    # For self-service machines.
    pin_hash: str | None = None

    @property
    def name(self) -> str:
        return f"{self.first_name} {self.last_name}".strip()


class Card(Table, table=True):
    """A further code that identifies a patron, besides their own ID."""

    code: str
    key: str = Field(unique=True)
    patron_id: int = Field(foreign_key="patron.id", index=True)
    revoked_at: datetime | None = None
    # The self-service machine that revoked it, if one did. A machine cannot give back a card that
    # staff revoked.
    blocked_by: str | None = None


class Agreement(Table, table=True):
    """A signed loan agreement for a kind of item. A later change of term does not reach it."""

    patron_id: int = Field(foreign_key="patron.id", index=True)
    kind: str
    good_until: date


class Staff(Table, table=True):
    """The account of a clerk or an administrator."""

    __table_args__ = (one_of("role", ROLES),)

    # Both are stored in lower case, and either signs in.
    login: str = Field(unique=True)
    email: str | None = Field(default=None, unique=True)
    first_name: str = ""
    last_name: str = ""
    phone: str = ""
    role: str
    role_changed_on: date
    hired_on: date | None = None
    active: bool = True
    password_hash: str | None = None

    @property
    def name(self) -> str:
        return f"{self.first_name} {self.last_name}".strip() or self.login


class SignInFailure(Table, table=True):
    """The count of wrong passwords for one account, which decides how long its next try waits.

    It is kept in the database so that reconnecting does not reset the delay.
    """

    __tablename__ = "sign_in_failure"

    # A hash of the login, or of the name under which a PIN's or a machine's tries are counted.
    account: str = Field(unique=True)
    failures: int
    last_at: datetime
