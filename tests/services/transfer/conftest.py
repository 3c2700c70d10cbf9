"""Fixtures for tests of importing and exporting."""

import pytest

from tests.support.importing import FileImporter


@pytest.fixture
def bring(world, tmp_path):
    """Give a function that imports a file's content. Afterwards, check that the site is sound."""
    yield FileImporter(world, tmp_path)
    assert world.site.check(world.admin) == []
