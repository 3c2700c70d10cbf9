"""Opening or making the database that a file's name or a connection string points to.

A desk is any program that has the site open. A format, or revision, names the last migration that
was run on the database.
"""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from sqlalchemy import Connection

from models import location, migrations
from models.database import Database
from models.errors import NoDatabase, StorageError


def database_at(where: str | Path) -> Database:
    """Return the Database for a path or a connection string, without opening anything yet."""
    # Only the engine in use is imported: each is slow to load, and one may not be installed.
    if location.is_server(str(where)):
        from models.postgres import Postgres

        return Postgres(str(where))
    from models.sqlite import Sqlite

    return Sqlite(Path(where))


def open_existing(where: str | Path) -> Database:
    """Open an existing site, backing it up and migrating it if it is older."""
    database = database_at(where)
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
    """Back up a site that is in the older format `revision`, and bring it up to date."""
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
def create_new(where: str | Path) -> Iterator[Connection]:
    """Make a new site's tables, and commit them together with whatever the block adds."""
    with closing(database_at(where)) as database:
        _require_no_site(database)
        database.prepare()
        with database.write() as connection:
            # Again, in case somebody else made one while this was waiting for the lock.
            _require_no_site(database)
            migrations.upgrade(connection)
            yield connection


def _require_no_site(database: Database) -> None:
    if database.revision() is not None:
        raise StorageError(f"There is already a site at {database.name}. It was left as it is.")
