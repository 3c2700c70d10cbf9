import gc
import shutil
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from tests.support import speed
from tests.support import world as worlds
from tests.support.effort import EFFORT
from tests.support.servers import Cluster, missing
from tests.support.terminal import Cable

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """In the everyday set, run only the first of each table of cases on PostgreSQL."""
    if EFFORT.every_case_on_postgresql:
        return
    tests_seen = set()
    left_for_ci = []
    for case in filter(_is_service_case_on_postgresql, items):
        if case.function in tests_seen:
            left_for_ci.append(case)
        tests_seen.add(case.function)
    config.hook.pytest_deselected(items=left_for_ci)
    items[:] = [case for case in items if case not in left_for_ci]


def _is_service_case_on_postgresql(case):
    parameters = case.callspec.params if hasattr(case, "callspec") else {}
    is_service_test = case.nodeid.startswith(("tests/services", "tests/devices"))
    return is_service_test and parameters.get("engine") == "postgresql"


def pytest_collection_finish():
    speed.share_compiled_statements()
    speed.share_parsed_stylesheets()
    speed.hash_cheaply()
    speed.collect_less_often()


def pytest_sessionfinish():
    gc.freeze()  # Or pytest's last collections outlast the time that a worker is given to end.


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    """No test reads or writes the data of whoever runs it."""
    for name in ("HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("TERM", "xterm-256color")
    for name in ("CIRCDESK_DB", "NO_COLOR", "COLORTERM"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def engine():
    """Overridden with both engines by the tests that are to run on both."""
    return "sqlite"


@pytest.fixture(scope="session")
def cluster():
    with Cluster(durable=False) if Cluster.programs() else missing("PostgreSQL") as started:
        yield started


@pytest.fixture(scope="session")
def templates(tmp_path_factory, request):
    folder = tmp_path_factory.mktemp("templates")

    @cache
    def file(preset):
        worlds.build(path := folder / f"{preset}.db", preset)
        return path

    @cache
    def on_server(preset, _number):
        cluster = request.getfixturevalue("cluster")
        worlds.build(url := cluster.new_database(), preset)
        return cluster.remember(url)

    return file, on_server


@pytest.fixture
def new_world(templates, tmp_path, engine):
    (file, on_server), made = templates, []

    def make(preset="library", clock=None, engine=engine):
        if engine == "sqlite":
            where = shutil.copy(file(preset), tmp_path / f"site{len(made)}.db")
        else:
            where = on_server(preset, len(made))()
        made.append(worlds.World(where, clock))
        return made[-1]

    yield make
    for each in made:
        each.site.close()


@pytest.fixture
def world(new_world):
    return new_world()


@pytest.fixture
def cable(tmp_path):
    line = Cable(tmp_path / "wand")
    yield line
    line.unplug()
