"""From a file's name or a connection string to a database on the right engine."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection

from models import location, migrations
from models.database import Database
from models.errors import NoDatabase, StorageError


def at(where: str | Path) -> Database:
    """Nothing is touched yet."""
    # Each engine is slow to load, and one may not be installed.
    if location.is_server(str(where)):
        from models.postgres import Postgres

        return Postgres(str(where))
    from models.sqlite import Sqlite

    return Sqlite(Path(where))


def existing(where: str | Path) -> Database:
    """Open an existing site, backing it up and migrating it if it is older."""
    database = at(where)
    try:
        revision = database.revision()
        if revision is None:
            advice = "Run: circdesk init --admin LOGIN"
            raise NoDatabase(f"There is no site at {database.name} yet. {advice}")
        migrations.require_known(revision, database.name)
        if revision != migrations.REVISIONS[-1]:
            _upgrade(database, revision)
        database.attach()
    except BaseException:
        database.close()
        raise
    return database


def _upgrade(database: Database, revision: str) -> None:
    # As for an import, other desks that start meanwhile wait for as long as it takes.
    with database.write(is_import=True) as connection:
        if database.revision() != revision:
            return  # Another desk got there first.
        database.require_safe_to_upgrade()
        database.copy_to(database.beside(f"format-{revision}.bak"))
        migrations.upgrade(connection)
        # Again, in case an old desk was started while that was being done.
        database.require_safe_to_upgrade()


@contextmanager
def new(where: str | Path) -> Iterator[Connection]:
    """Make the tables, and commit them together with whatever the caller adds."""
    with closing(at(where)) as database:
        taken = StorageError(f"There is already a site at {database.name}. It was left as it is.")
        if database.revision() is not None:
            raise taken
        database.prepare()
        with database.write() as connection:
            if database.revision() is not None:
                raise taken
            migrations.upgrade(connection)
            yield connection
