import shutil

import pytest
from hypothesis import HealthCheck, settings

from tests.support import world as worlds
from tests.support.terminal import Cable

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _own_home(tmp_path, monkeypatch):
    """No test reads or writes the data of whoever runs it."""
    for name in ("HOME", "XDG_DATA_HOME", "XDG_STATE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    for name in ("CIRCDESK_DB", "NO_COLOR"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="session")
def templates(tmp_path_factory):
    folder = tmp_path_factory.mktemp("templates")

    def template(preset):
        if not (path := folder / f"{preset}.db").exists():
            worlds.build(path, preset)
        return path

    return template


@pytest.fixture
def new_world(templates, tmp_path):
    made = []

    def make(preset="library", clock=None):
        where = shutil.copy(templates(preset), tmp_path / f"site{len(made)}.db")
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
