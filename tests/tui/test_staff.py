"""Nobody gets or loses an administrator's rights by accident."""

import pytest

from services import StaffDetails
from tests.support.world import PASSWORD

SAVE = "{ctrl+s}"


@pytest.fixture
def second_admin(world):
    world.site.staff.add(world.admin, StaffDetails("bo", "admin"), PASSWORD)


def role_of(world, login):
    return dict(world.report("staff", "login", "role"))[login]


def role_line(screen):
    return next(line for line in screen.splitlines() if "Login *" in line)


def test_a_new_member_of_staff_starts_as_a_clerk(world, console):
    desk = console("admin")
    assert "clerk" in role_line(desk("{f8}{ctrl+n}"))
    desk(f"cy\r\r\r\r\r\r\r{PASSWORD}\r{PASSWORD}{SAVE}")
    assert role_of(world, "cy") == "clerk"


def test_editing_a_clerk_shows_and_keeps_their_role(world, console):
    desk = console("admin")
    assert "clerk" in role_line(desk("{f8}dana{ctrl+e}"))
    desk(f"\r\rx{SAVE}")
    assert role_of(world, "dana") == "clerk"
