"""The formats that the database has had, and upgrading from one to the next.

A format is named by its Alembic revision, such as "0007". Each is made by one file in `versions/`,
whose name begins with that number, as `v0007_overnight_and_fines.py` does.
"""

import re
from pathlib import Path
from typing import TYPE_CHECKING

from models.errors import StorageError

if TYPE_CHECKING:
    from sqlalchemy import Connection

_FOLDER = Path(__file__).parent


def _list_revisions() -> tuple[str, ...]:
    """Return the revision of every migration, oldest first.

    They are read from the names of the files. Importing the files would load Alembic and
    SQLAlchemy, which is too slow to do before the sign-in screen.
    """
    revisions = []
    for path in (_FOLDER / "versions").iterdir():
        if migration := re.fullmatch(r"v([0-9]{4})_\w+\.py", path.name):
            revisions.append(migration[1])
    return tuple(sorted(revisions))


# The last of these is the format that this version of circdesk works with.
REVISIONS = _list_revisions()
# Our own name, so that another program's Alembic database is not taken for ours.
VERSION_TABLE = "circdesk_version"


def require_known(revision: str, name: str) -> None:
    """Raise StorageError if the database called `name` has a format that this version lacks."""
    if revision not in REVISIONS:
        raise StorageError(f"{name} was written by a newer circdesk. Upgrade circdesk first.")


def require_current(revision: str) -> None:
    """Raise StorageError unless a database that is already open still has this version's format."""
    if revision != REVISIONS[-1]:
        raise StorageError(
            f"The database has been changed to format {revision} since this circdesk was started, "
            f"and it works only with format {REVISIONS[-1]}. "
            "Close it, and start the newest circdesk."
        )


def upgrade(connection: "Connection", revision: str = "head") -> None:
    """Run the migrations up to a revision, or all of them, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    # Alembic's options give "%" a meaning, so any in the path must be doubled.
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, revision)
