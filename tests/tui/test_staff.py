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


def test_an_administrator_is_asked_before_giving_up_their_own_rights(world, console, second_admin):
    desk = console("admin")
    assert "You will lose your own rights" in desk(f"{{f8}}ann{{ctrl+e}}\rc{SAVE}")
    assert "Edit member of staff" in desk("{escape}")
    assert role_of(world, "ann") == "admin"
    desk(f"{SAVE}{{ctrl+y}}")
    assert world.site.role_of(world.admin) == "clerk"


def test_making_somebody_else_a_clerk_asks_nothing(world, console, second_admin):
    assert "Saved" in console("admin")(f"{{f8}}bo{{ctrl+e}}\rc{SAVE}")
    assert role_of(world, "bo") == "clerk"


def test_an_administrator_is_warned_before_deleting_themselves(console, second_admin):
    assert "You will lose your own rights" in console("admin")("{f8}ann{ctrl+x}")
