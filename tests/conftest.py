"""Settings for the whole test run, and the fixtures that any test may use."""

import gc
import shutil
from functools import cache

import pytest
from hypothesis import HealthCheck, settings

from tests.support import speed
from tests.support import world as worlds
from tests.support.effort import EFFORT
from tests.support.servers import Cluster, skip_as_not_installed
from tests.support.terminal import Cable

# Hypothesis tries the same examples on every run, however slow the machine is.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(config, items):
    """Choose the tests of this run, and their order."""
    if not EFFORT.every_case_on_postgresql:
        _keep_first_cases_on_postgresql(config, items)
    # A long test that started last would be running alone, long after the others had ended.
    items.sort(key=lambda case: case.get_closest_marker("takes_minutes") is None)


def _keep_first_cases_on_postgresql(config, items):
    """Run only the first of each table of cases on PostgreSQL."""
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
    """Speed the libraries up, now that every test module has been imported."""
    speed.share_compiled_statements()
    speed.share_parsed_stylesheets()
    speed.hash_cheaply()
    speed.collect_less_often()


def pytest_sessionfinish():
    # Otherwise pytest's last garbage collections outlast the time that a worker is given to end.
    gc.freeze()


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    """Keep every test away from the data and the terminal settings of whoever runs it."""
    for name in ("HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.setenv("TERM", "xterm-256color")
    for name in ("CIRCDESK_DB", "NO_COLOR", "COLORTERM"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def engine():
    """Give the name of the database engine. Tests that run on both engines override this."""
    return "sqlite"


@pytest.fixture(scope="session")
def cluster():
    """Give a PostgreSQL server, which all the tests share."""
    if not Cluster.find_initdb():
        skip_as_not_installed("PostgreSQL")
    with Cluster(durable=False) as server:
        yield server


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    """Give a function that returns a preset's site file, which is built once for tests to copy."""
    folder = tmp_path_factory.mktemp("templates")

    @cache
    def template(preset):
        path = folder / f"{preset}.db"
        worlds.build(path, preset)
        return path

    return template


@pytest.fixture(scope="session")
def fresh_postgresql_site(request):
    """Give a function that returns the URL of a preset's site, put back as it was when built.

    Tests use the same databases in turn. A test with several sites gives each a different number.
    """
    reset_functions = {}

    def fresh_site(preset, number):
        if (preset, number) not in reset_functions:
            # It is asked for only now, so that a test on SQLite starts no server.
            cluster = request.getfixturevalue("cluster")
            url = cluster.new_database()
            worlds.build(url, preset)
            reset_functions[preset, number] = cluster.remember(url)
        reset = reset_functions[preset, number]
        return reset()

    return fresh_site


@pytest.fixture
def new_world(sqlite_template, fresh_postgresql_site, tmp_path, engine):
    """Give a function that returns a new `World`, with a site of its own, at each call."""
    open_worlds = []

    def make_world(preset="library", clock=None, engine=engine):
        number = len(open_worlds)
        if engine == "sqlite":
            where = shutil.copy(sqlite_template(preset), tmp_path / f"site{number}.db")
        else:
            where = fresh_postgresql_site(preset, number)
        world = worlds.World(where, clock)
        open_worlds.append(world)
        return world

    yield make_world
    for world in open_worlds:
        world.site.close()


@pytest.fixture
def world(new_world):
    """Give a small library, with the patrons and items that `tests.support.world` names."""
    return new_world()


@pytest.fixture
def cable(tmp_path):
    """Give a serial line, on which the test plays the wand or other device."""
    line = Cable(tmp_path / "wand")
    yield line
    line.unplug()
