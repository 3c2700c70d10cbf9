"""Making and restoring backups, which are SQLite files whichever engine they came from."""

import re
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from models import backup_file, opening, sqlite_scrub
from models.database import Database
from services.basics import files
from services.basics.access import ADMINS, Actor
from services.basics.errors import BadInput
from services.basics.file_kinds import FileKind, kind_of
from services.store import scrubbing
from services.store.store import Service

# The name that `Backups.rotate` gives to a day's backup.
_DAILY_BACKUP_NAME = re.compile(r"circdesk-[0-9]{4}-[0-9]{2}-[0-9]{2}\.db")


class Backups(Service):
    """The calls that save a backup of an open site."""

    def save(self, actor: Actor, path: str | Path) -> None:
        """Write a backup of the whole site to `path`, while desks go on working.

        It is written as a draft, and takes its name only once it has been verified.
        """
        # A backup must change nothing. `catch_up=False` skips the work that a day's first call
        # would otherwise do, such as ending holds that were not collected.
        with self._store.read(actor, ADMINS, catch_up=False) as transaction:
            holds_erased_details = scrubbing.is_owed(transaction)
            path = Path(path)
            if path.exists() and not path.is_file():
                raise BadInput(f"{path} is not a file. Name one to write the backup to.", "file")
        with files.replacing(path, FileKind.BACKUP) as draft:
            self._store.database.copy_to(draft)
            if holds_erased_details:
                # Old copies of an erased patron's details must not live on in the backup.
                sqlite_scrub.scrub_backup(draft)
            backup_file.verify(draft)

    def rotate(self, actor: Actor, folder: Path, keep: int) -> Path:
        """Save today's backup in the folder, and return its path.

        Of the backups there that were made this way, all but the latest `keep` are then deleted.
        Today's counts as one of those, and is always kept.
        """
        with self._store.read(actor, ADMINS, catch_up=False) as transaction:
            path = Path(folder) / f"circdesk-{transaction.today}.db"
        files.make_folder(path.parent)
        self.save(actor, path)
        # Their names hold their dates, so this puts the oldest first.
        other_backups = sorted(
            other for other in path.parent.iterdir() if other != path and _is_daily_backup(other)
        )
        # The 1 is today's backup.
        surplus = max(len(other_backups) + 1 - keep, 0)
        for old_backup in other_backups[:surplus]:
            old_backup.unlink()
        return path


def _is_daily_backup(path: Path) -> bool:
    """Return whether `rotate` may delete this file.

    Somebody else's file may have such a name, so it must also hold a backup, or be empty.
    """
    if not (_DAILY_BACKUP_NAME.fullmatch(path.name) and path.is_file()):
        return False
    # `kind_of` gives None for an empty file.
    return kind_of(path) in (None, FileKind.BACKUP)


def restore(where: str | Path, backup: Path) -> Path | None:
    """Replace the database at `where`, a path or a URL, with the contents of a backup.

    Returns the file in which the replaced data was kept, or None if there was none to keep.
    """
    backup_file.verify(backup)
    with closing(opening.database_at(where)) as database:
        replaced_data = _unused_path_for_replaced_data(database)
        was_kept = database.replace_with(backup, replaced_data)
        return replaced_data if was_kept else None


def _unused_path_for_replaced_data(database: Database) -> Path:
    """Return a path named for the present time, with a number added if that name is taken."""
    stem = f"replaced-{datetime.now(UTC):%Y%m%d-%H%M%S}"
    path = database.beside(f"{stem}.bak")
    number = 0
    while path.exists():
        number += 1
        path = database.beside(f"{stem}-{number}.bak")
    return path
