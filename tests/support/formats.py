"""Writing a sample site in the present database format, which every later version must open.

Run `python -m tests.support.formats` after adding a migration.
"""

import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from models.migrations import REVISIONS
from services import Actor
from tests.support import sip2
from tests.support import world as worlds
from tests.support.world import ATLAS, BOOKS, HAMLET, JOSE, MAYA, OTHELLO, PASSWORD, PRIYA, TUNDE

SAMPLES_FOLDER = Path(__file__).parents[1] / "models" / "formats"
HEADING = "-- A made-up site at format {}. It is never edited: every later version must open it."


def work_a_while(world):
    """Use many features of a site, so that its sample has rows of many kinds."""
    world.set("closed-weekdays", "sun")
    world.set("prefix.20", "English")
    world.lend(MAYA, OTHELLO)
    world.lend(TUNDE, HAMLET)
    world.reserve(JOSE, HAMLET)
    world.clock.set("2027-02-19 12:00")
    kiosk = Actor.device("kiosk")
    world.site.self_service.submit(kiosk, "a request", BOOKS[0], PRIYA, None)
    world.back(HAMLET)
    world.site.accounts.pay(world.clerk, TUNDE, 25)
    world.site.stocktake.see(world.clerk, ATLAS, "Desk")
    world.site.devices.add(world.admin, "locker", PASSWORD, needs_pin=True)
    world.site.patrons.set_pin(world.clerk, TUNDE, "4321")
    locker = sip2.connected(world)
    assert locker.log_in("locker")
    locker.recorder.flush()
    world.site.notices.send(world.admin)


def as_sql(connection):
    """Yield the statements that make this SQLite database again: its schema, and then its rows.

    The search indexes are left for their triggers to fill.
    """
    schema = connection.execute("SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL")
    tables_with_rows = []
    for kind, name, sql in schema.fetchall():
        is_table = kind == "table"
        if is_table and "_search_" in name:
            # SQLite makes these by itself, to hold a search index.
            continue
        yield " ".join(sql.split()) + ";"
        if is_table and not name.endswith("_search"):
            tables_with_rows.append(name)
    for table in tables_with_rows:
        yield from _insert_statements(connection, table)


def _insert_statements(connection, table):
    columns = connection.execute("SELECT name FROM pragma_table_info(?)", [table])
    literals = ", ".join(f'quote("{column}")' for (column,) in columns)
    for row in connection.execute(f"SELECT {literals} FROM {table}"):
        yield f"INSERT INTO {table} VALUES ({', '.join(row)});"


def main():
    """Write the sample of the newest format. A sample that exists is never overwritten."""
    revision = REVISIONS[-1]
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "site.db"
        worlds.build(path)
        world = worlds.World(path)
        with world.site:
            work_a_while(world)
        with closing(sqlite3.connect(path)) as connection:
            lines = [HEADING.format(revision), *as_sql(connection)]
    with (SAMPLES_FOLDER / f"{revision}.sql").open("x", encoding="utf-8") as sample:
        sample.writelines(f"{line}\n" for line in lines)


if __name__ == "__main__":
    main()
