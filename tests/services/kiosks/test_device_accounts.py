import pytest

from services import BadInput


@pytest.mark.parametrize("charset", ["", "klingon"])
def test_an_edit_to_an_unknown_character_set_is_refused(world, charset):
    devices = world.site.devices
    devices.add(world.admin, "kiosk", "a long password", charset="utf-8")
    with pytest.raises(BadInput, match="cp850"):
        devices.update(world.admin, "kiosk", charset=charset)
    assert devices.get(world.admin, "kiosk").charset == "utf-8"
