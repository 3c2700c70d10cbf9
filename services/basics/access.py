"""Who is acting, and the groups of roles that a service call can ask for."""

import getpass
import os
from dataclasses import dataclass

from services.basics.states import Role
from services.basics.text import printable

ADMINS: frozenset[str] = frozenset({Role.ADMIN})
STAFF = ADMINS | {Role.CLERK}
# A call that admits patrons keeps each to their own account with `Transaction.require_own_account`.
PEOPLE = STAFF | {Role.PATRON}
DEVICES: frozenset[str] = frozenset({Role.DEVICE})


@dataclass(frozen=True)
class Actor:
    """Whoever a service call is made for: a member of staff, a patron, a device or a script."""

    # Their name in the journal, which is the permanent record of who did what.
    login: str
    name: str
    # Their `Role` as it was at sign-in. Every call looks the present role up again.
    role: str
    # The desk, terminal or machine that they are at. Undo takes back its actions only.
    station: str
    # The record that they signed in with. A script, for one, has none of the three.
    staff_id: int | None = None
    patron_id: int | None = None
    device_id: int | None = None

    @classmethod
    def system(cls, station: str | None = None) -> "Actor":
        """Return the actor for whoever is running this program, as a script or a command does.

        They are an administrator, because they can open the database directly anyway.
        """
        user = system_user()
        return cls(
            login=f"system:{user}",
            name=user,
            role=Role.ADMIN.value,
            station=station or f"{user}@shell",
        )

    @classmethod
    def device(cls, name: str) -> "Actor":
        """Return the actor for a self-service machine that has no account of its own."""
        name = printable(name)
        return cls(login=f"device:{name}", name=name, role=Role.DEVICE.value, station=name)


# The actor for what circdesk does by itself, such as ending a hold that was not collected.
AUTOMATIC = Actor(login="circdesk", name="circdesk", role=Role.ADMIN.value, station="")


def system_user() -> str:
    """Return the operating system's name for this user, or their number if they have no name."""
    try:
        return printable(getpass.getuser())
    except (KeyError, OSError):
        return f"uid{os.getuid()}"
