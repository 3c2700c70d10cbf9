"""Servers that are set up in other ways, and the ways of naming one."""

from contextlib import closing
from urllib.parse import quote

import pytest

from models import location, opening
from models.errors import StorageError
from services.store import readiness
from tests.support import world as worlds
from tests.support.servers import SECRET, free_port
from tests.support.world import MAYA, OTHELLO
from tui.cli import main


@pytest.fixture
def engine():
    return "postgresql"


@pytest.fixture(autouse=True)
def _no_other_server(cluster, monkeypatch):
    monkeypatch.setenv("PGHOST", "127.0.0.1")
    monkeypatch.setenv("PGPORT", str(cluster.port))


def test_a_database_with_habits_of_its_own_works(cluster, monkeypatch):
    url = cluster.new_database()
    for setting in (
        "datestyle = 'SQL, DMY'",
        "timezone = 'Asia/Kathmandu'",
        "intervalstyle = 'iso_8601'",
        "client_encoding = 'SQL_ASCII'",
        "default_transaction_isolation = 'serializable'",
        "standard_conforming_strings = off",
    ):
        cluster.sql(f"ALTER DATABASE {url.rpartition('/')[2]} SET {setting}")
    worlds.build(url, "library")
    monkeypatch.setenv("PGDATESTYLE", "German")
    monkeypatch.setenv("PGCLIENTENCODING", "EUC_TW")
    world = worlds.World(url, None)
    with closing(world.site):
        world.lend(MAYA, OTHELLO)
        assert (world.loans(), world.site.check(world.admin)) == ({OTHELLO: MAYA}, [])


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1", "EUC_TW"])
def test_another_encoding_is_named(cluster, encoding):
    url = cluster.new_database(f"ENCODING '{encoding}' TEMPLATE template0")
    with pytest.raises(StorageError, match=f"encoding {encoding}.*UTF8"):
        opening.open_existing(url)


def test_a_role_that_does_not_own_the_database_is_told_so(cluster):
    cluster.sql("CREATE ROLE guest LOGIN")
    url = cluster.new_database().replace("//desk:", "//guest:")
    with pytest.raises(StorageError, match="must own the database"), opening.create_new(url):
        pass


@pytest.mark.parametrize(
    "form",
    [
        "postgres://desk:{secret}@127.0.0.1:{port}/{name}",
        "postgresql://desk:{secret}@{quoted}:{port}/{name}",
        "postgresql:///{name}?host={folder}&port={port}&user=desk&password=a@{secret}",
        "postgresql://desk:{secret}@127.0.0.1:{closed},127.0.0.1:{port}/{name}",
        "host=127.0.0.1 port={port} user=desk password='{secret} ://@' dbname={name}",
        "dbname = {name} host={folder} user=desk",
        "service=lending",
    ],
)
def test_what_psql_takes_opens_the_site(world, cluster, tmp_path, monkeypatch, form):
    name, folder = world.where.rpartition("/")[2], cluster.socket_folder
    (services := tmp_path / "services").write_text(
        f"[lending]\nhost=127.0.0.1\nport={cluster.port}\nuser=desk\ndbname={name}\n"
    )
    monkeypatch.setenv("PGSERVICEFILE", str(services))
    where = form.format(
        secret=SECRET,
        port=cluster.port,
        closed=free_port(),
        name=name,
        folder=folder,
        quoted=quote(folder, safe=""),
    )
    assert readiness.should_open(where)
    with closing(opening.open_existing(where)) as database:
        assert SECRET not in database.name + str(database.beside("bak"))


@pytest.mark.parametrize(
    "arguments",
    [
        *(
            ["--db", where]
            for where in (
                "host=127.0.0.1 user=desk dbname=absent password={}",
                "user= password={}",
                "password=two {}",
                "password='{}",
                "Server=127.0.0.1;Password={}",
                "dbname=postgresql://desk:{}@127.0.0.1/x",
                "postgresql://127.0.0.1:a/{}@127.0.0.1/x",
                "postgresql://desk:%zz{}@127.0.0.1/x",
                "postgresql://127.0.0.1:{}/x",
                "postgresql://127.0.0.1?password={}@127.0.0.1",
                "postgresql:/desk:{}@127.0.0.1/x",
                "desk:{}@127.0.0.1/x",
            )
        ),
        ["--db", "host=127.0.0.1", "password={}"],
        ["postgresql://desk:{}@127.0.0.1/x"],
    ],
)
def test_no_slip_shows_the_password(capsys, arguments):
    with pytest.raises(SystemExit) as ended:
        main(["check", *(each.format(SECRET) for each in arguments)])
    said = "".join(capsys.readouterr())
    assert (bool(ended.value.code), SECRET in said, "Unexpected" in said) == (True, False, False)


@pytest.mark.parametrize("name", ["site.db", "year=2027.db", "/srv/host=a/site.db", "./user=b.db"])
def test_a_file_stays_a_file(name):
    assert not location.is_server(name)
