"""Fixtures for tests of the services."""

import pytest

from tests.support.clerk import Clerk


@pytest.fixture(params=["sqlite", "postgresql"])
def engine(request):
    """Run every test that uses a site on both database engines."""
    return request.param


@pytest.fixture
def clerk(world):
    """Give a desk with no screen, worked by the clerk."""
    return Clerk(world)


@pytest.fixture
def admin(world):
    """Give a desk with no screen, worked by the administrator."""
    return Clerk(world, world.admin)
