import sqlite3
import stat
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import CheckConstraint, create_engine, inspect
from sqlmodel import SQLModel

from models import backup_file, migrations, opening
from services import Actor, BadInput, Selection, Site, StorageError
from services.reports import saving
from tests.support.world import HAMLET, JOSE, MAYA, OTHELLO, PASSWORD, TUNDE


def sql(path, *statements):
    with closing(sqlite3.connect(path)) as connection, connection:
        return [connection.execute(statement).fetchall() for statement in statements][-1]


# Its plan is checked with the hot paths.
@pytest.mark.filterwarnings("ignore:.*expression-based index.*outbox_order")
def test_the_migrations_make_the_tables_that_the_models_describe(world):
    def ours(name, kind, _parents):
        return kind != "table" or "_search" not in name

    with closing(opening.open_existing(world.where)) as database, database.read() as connection:
        options = {"version_table": migrations.VERSION_TABLE, "include_name": ours}
        assert (
            compare_metadata(
                MigrationContext.configure(connection, opts=options), SQLModel.metadata
            )
            == []
        )


def test_the_schema_allows_exactly_the_values_that_the_enums_have(tmp_path):
    """Alembic's comparison, in the test above, does not look at CHECK constraints."""
    with opening.create_new(tmp_path / "site.db") as connection:
        for table in SQLModel.metadata.sorted_tables:
            stored = inspect(connection).get_check_constraints(table.name)
            in_migrations = {check["sqltext"] for check in stored if " IN (" in check["sqltext"]}
            in_models = {
                str(check.sqltext)
                for check in table.constraints
                if isinstance(check, CheckConstraint) and " IN (" in str(check.sqltext)
            }
            assert in_migrations == in_models, table.name


def test_a_backup_file_can_be_given_the_present_format(tmp_path):
    """Every backup of a site on PostgreSQL begins in this way."""
    path = tmp_path / "backup.db"
    with backup_file.connected(path, writable=True) as connection:
        migrations.upgrade(connection)
    assert backup_file.verify(path) == migrations.REVISIONS[-1]


def test_a_new_site_is_private_durable_and_holds_no_password(tmp_path):
    Site.create(path := tmp_path / "new" / "site.db", admin="ann", password=PASSWORD).close()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert sql(path, "SELECT password_hash FROM staff")[0][0].startswith("$argon2id$")
    with closing(opening.open_existing(path)) as database, database.read() as connection:
        ask = connection.exec_driver_sql
        assert [
            ask(f"PRAGMA {name}").scalar()
            for name in ("journal_mode", "synchronous", "foreign_keys")
        ] == ["wal", 2, 1]


def test_an_older_database_is_backed_up_and_migrated(tmp_path):
    engine = create_engine(f"sqlite:///{(path := tmp_path / 'old.db')}")
    with engine.begin() as connection:
        migrations.upgrade(connection, "0001")
        connection.exec_driver_sql(
            "INSERT INTO title VALUES (1, 'book', 'Emma', '[]', '', NULL, '', '', '', "
            "NULL, '', 1, 'emma')"
        )
    engine.dispose()
    opening.open_existing(path).close()
    assert sql(path, "SELECT rowid FROM title_search WHERE title_search MATCH 'em*'") == [(1,)]
    assert sql(
        tmp_path / "old.db.format-0001.bak",
        "SELECT version_num, title FROM circdesk_version, title",
    ) == [("0001", "Emma")]


@pytest.mark.parametrize(
    ("statements", "why"),
    [
        (["CREATE TABLE theirs (x)"], "not a circdesk database"),
        (
            [
                "CREATE TABLE circdesk_version (version_num)",
                "INSERT INTO circdesk_version VALUES ('9999')",
            ],
            "newer",
        ),
        ([], "not a circdesk database"),
    ],
)
def test_a_file_that_is_newer_or_not_ours_is_refused_untouched(tmp_path, statements, why):
    path = tmp_path / "other.db"
    sql(path, *statements) if statements else path.write_text("A shopping list\n" * 100)
    before = path.read_bytes()
    with pytest.raises(StorageError, match=why):
        Site.open(path)
    with pytest.raises(StorageError):
        Site.create(path, admin="ann", password=PASSWORD)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (before, [path])


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE loan SET item_id = 1",
        "UPDATE reservation SET state = 'ready', held_item_id = 3, pickup_by = '2027-02-08'",
        "UPDATE reservation SET patron_id = 2",
        "UPDATE journal_entry SET who = 'nobody'",
        "DELETE FROM journal_entry",
        "UPDATE ledger_entry SET amount = 0",
        "DELETE FROM ledger_entry",
        "UPDATE item SET status = 'borrowed'",
    ],
)
def test_the_schema_itself_forbids_what_must_never_happen(world, statement):
    world.lend(MAYA, OTHELLO)
    world.lend(MAYA, HAMLET)
    world.reserve(TUNDE, HAMLET)
    world.reserve(JOSE, HAMLET)
    world.clock.set("2027-02-20 09:00")
    world.renew(OTHELLO)
    with pytest.raises(sqlite3.IntegrityError):
        sql(world.where, statement)


@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        ("UPDATE item SET status = 'lost' WHERE id = 1", f"Item {OTHELLO} is on loan though lost"),
        ("UPDATE reservation SET state = 'waiting'", f"Item {HAMLET} is free while someone waits"),
        (
            "UPDATE reservation SET held_item_id = 1",
            f"Item {OTHELLO} is both on loan and set aside",
        ),
        ("UPDATE reservation SET held_item_id = 2", "a reservation that it cannot serve"),
        ("UPDATE patron SET active = 0", f"Patron {MAYA} is deleted but has a loan"),
        ("UPDATE patron SET blacklist = 'fines'", "blacklisted for fines but owes nothing"),
        ("UPDATE staff SET active = 0 WHERE role = 'admin'", "no active administrator"),
        ("DELETE FROM patron WHERE id = 1", "points at a patron that is missing"),
    ],
)
def test_check_names_what_is_wrong(world, statement, problem):
    world.lend(MAYA, OTHELLO)
    world.reserve(TUNDE, HAMLET)
    assert world.site.check(Actor.system()) == []
    sql(world.where, statement)
    assert problem in "\n".join(world.site.check(Actor.system()))


def test_a_report_cannot_be_saved_over_the_database(world):
    world.lend(MAYA, OTHELLO)
    with pytest.raises(BadInput, match="part of a database"):
        saving.save_report(
            world.site.reports, world.admin, Selection("patrons"), world.where, "csv"
        )


def test_a_folder_that_cannot_be_written_in_is_named_as_the_cause(tmp_path):
    Site.create(path := tmp_path / "site.db", admin="ann", password=PASSWORD).close()
    # Permissions do not bind root, so the name that SQLite needs is put out of reach instead.
    (log := tmp_path / "site.db-wal").unlink(missing_ok=True)
    log.symlink_to(tmp_path / "gone" / "wal")
    with pytest.raises(StorageError, match="must be able to write to it and to its folder"):
        Site.open(path)
