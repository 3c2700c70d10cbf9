"""Every revision, in order. A new one goes in `versions/` and is counted in `REVISIONS`."""

from pathlib import Path
from typing import TYPE_CHECKING

from models.errors import StorageError

if TYPE_CHECKING:
    from sqlalchemy import Connection

REVISIONS = tuple(f"{number:04d}" for number in range(1, 14 + 1))
# Our own name, so that another program's Alembic database is not taken for ours.
VERSION_TABLE = "circdesk_version"


def require_known(revision: str, name: str) -> None:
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
    """Migrate inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    command.upgrade(config, revision)
