"""While copies are being added, a stranger's card does not become one."""

from tests.support.world import LAPTOP

UNKNOWN_CARD = "39999999"


def barcodes(world):
    return world.report("inventory", "barcode")


def test_a_code_like_the_sites_cards_is_added_only_once_a_key_confirms_it(world, clerk):
    assert clerk(f"/copies {LAPTOP}", UNKNOWN_CARD) == "ASK"
    assert clerk.rows[0].bell
    assert UNKNOWN_CARD not in barcodes(world)
    assert clerk("/yes") == "ADD"
    assert UNKNOWN_CARD in barcodes(world)


def test_the_next_label_is_added_and_the_card_is_forgotten(world, clerk):
    assert clerk(f"/copies {LAPTOP}", UNKNOWN_CARD, "200002", "/yes") == "ASK ADD"
    assert UNKNOWN_CARD not in barcodes(world)


def test_a_code_like_a_card_is_not_taken_for_a_serial_number_either(world, clerk):
    assert clerk(f"/copies {LAPTOP}", "/serials", "200002", UNKNOWN_CARD) == "ADD ASK"
    assert world.site.catalogue.copy(world.clerk, "200002").item.serial == ""


def test_where_cards_are_as_long_as_labels_the_first_digit_tells_them_apart(world, clerk):
    world.add_patron("700001")
    assert clerk(f"/copies {LAPTOP}", "200002", "700002") == "ADD ASK"
