"""Backups, which are SQLite files whichever engine they came from."""

import re
from contextlib import closing
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from models import backup_file, opening, sqlite_scrub
from services.basics import files
from services.basics.access import ADMINS, Actor
from services.basics.errors import BadInput
from services.basics.file_kinds import Kind, kind_of
from services.store import scrubbing
from services.store.transaction import Service

_ROTATED = re.compile(r"circdesk-[0-9]{4}-[0-9]{2}-[0-9]{2}\.db")


class Backups(Service):
    def save(self, actor: Actor, path: str | Path) -> None:
        """Desks go on working meanwhile. The file takes its name only once it has been verified."""
        with self._store.read(actor, ADMINS, catch_up=False) as transaction:
            holds_erased_details = scrubbing.is_owed(transaction)
            if (path := Path(path)).exists() and not path.is_file():
                raise BadInput(f"{path} is not a file. Name one to write the backup to.", "file")
        with files.replacing(path, Kind.BACKUP) as draft:
            self._store.database.copy_to(draft)
            if holds_erased_details:
                sqlite_scrub.scrub_backup(draft)
            backup_file.verify(draft)

    def rotate(self, actor: Actor, folder: Path, keep: int) -> Path:
        """Save today's backup there, then delete all but the latest `keep` made this way."""
        with self._store.read(actor, ADMINS, catch_up=False) as transaction:
            path = Path(folder) / f"circdesk-{transaction.today}.db"
        files.make_folder(path.parent)
        self.save(actor, path)
        others = sorted(
            each for each in path.parent.iterdir() if each != path and _is_rotated(each)
        )
        for old in others[: max(len(others) - keep + 1, 0)]:
            old.unlink()
        return path


def _is_rotated(path: Path) -> bool:
    if not (_ROTATED.fullmatch(path.name) and path.is_file()):
        return False
    return kind_of(path) in (None, Kind.BACKUP)


def restore(where: str | Path, backup: Path) -> Path | None:
    backup_file.verify(backup)
    with closing(opening.at(where)) as database:
        stamp = f"replaced-{datetime.now(UTC):%Y%m%d-%H%M%S}"
        names = (database.beside(f"{stamp}{f'-{number}' * bool(number)}.bak") for number in count())
        kept = next(name for name in names if not name.exists())
        return kept if database.replace_with(backup, kept) else None
