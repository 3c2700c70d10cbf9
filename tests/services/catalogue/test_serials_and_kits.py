"""Serial numbers, adding copies by the scan, and kits that lack a part."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from services import BadInput, CopyDetails, Override, Selection, TitleDetails, UnknownCode
from tests.support.formats import SAMPLES_FOLDER
from tests.support.world import HAMLET, LAPTOP, MAYA, OTHELLO, TUNDE, Clock, World

SERIAL, CHARGER = "5CD1234XYZ", "CH-0001"


@pytest.fixture
def catalogue(world):
    yield world.site.catalogue
    assert world.site.check(world.admin) == []


def test_a_serial_number_works_as_the_items_code_and_is_searched(world, catalogue):
    catalogue.set_serial(world.clerk, LAPTOP, SERIAL)
    assert world.lend(MAYA, SERIAL.lower()).item.barcode == LAPTOP
    assert world.report(Selection("catalogue", SERIAL), "title") == ["Laptop"]
    assert world.report(Selection("inventory", "1234x"), "barcode", "serial") == [(LAPTOP, SERIAL)]


@pytest.mark.parametrize(("barcode", "serial"), [("7", SERIAL), ("7", HAMLET), (SERIAL, "")])
def test_no_two_items_are_given_one_code(world, catalogue, barcode, serial):
    catalogue.set_serial(world.clerk, LAPTOP, SERIAL)
    with pytest.raises(BadInput, match="already belongs"):
        catalogue.add_item(world.clerk, CopyDetails(barcode, serial=serial), TitleDetails("T"))


def test_a_serial_number_that_is_a_card_too_is_asked_about(world, catalogue, clerk):
    assert "the desk will ask" in catalogue.set_serial(world.clerk, LAPTOP, TUNDE).warnings[0]
    assert (clerk(MAYA, TUNDE), world.loans()) == ("CARD STOP", {})


def test_upgrading_fills_serial_numbers_from_the_notes_that_imports_wrote(tmp_path):
    notes = {LAPTOP: f"Spare; Serial {SERIAL}; 2027-01-04 damaged: lid", "100500": "Serial n/a"}
    notes |= {OTHELLO: "Serial 99887766", HAMLET: "Serial 99887766", "100501": "No Serial here"}
    with closing(sqlite3.connect(path := tmp_path / "old.db")) as old, old:
        old.executescript((SAMPLES_FOLDER / "0006.sql").read_text(encoding="utf-8"))
        old.executemany("UPDATE item SET notes = ?2 WHERE barcode = ?1", notes.items())
    world = World(path, Clock("2027-02-19 12:05"))
    with world.site:
        serials = dict(world.report("inventory", "barcode", "serial"))
        assert [serials[each] for each in notes] == [SERIAL, "n/a", "99887766", "99887766", ""]
        assert world.lend(MAYA, SERIAL).item.notes == notes[LAPTOP]
        for code, why in (("99887766", "Several items"), ("n/a", "No patron or item")):
            with pytest.raises(UnknownCode, match=why):
                world.back(code)


def test_copies_of_one_model_are_added_a_scan_each(world, catalogue, clerk):
    assert clerk(f"/copies {LAPTOP}", "LT002", "LT002", "LT003", HAMLET) == "ADD AGAIN ADD STOP"
    assert clerk("/serials", "LT004", "LT004", "WRONG123", "/undo") == "ADD AGAIN SERIAL UNDO"
    assert clerk(SERIAL, SERIAL, "LT009", "/undo", "LT005") == "SERIAL AGAIN ADD UNDO ADD"
    assert world.report(Selection("inventory", "laptop"), "barcode", "serial") == [
        *((each, "") for each in (LAPTOP, "LT002", "LT003")),
        ("LT004", SERIAL),
        ("LT005", ""),
    ]
    assert catalogue.copy(world.clerk, "LT005").item.parts == ("charger", "sleeve")


@pytest.mark.parametrize("ending", [MAYA, "/checkout", "/close", "idle"])
def test_adding_ends_before_a_stray_card_can_become_a_laptop(world, clerk, ending):
    clerk(f"/copies {LAPTOP}")
    world.clock.advance(minutes=2) if ending == "idle" else clerk(ending)
    assert clerk("39999999").endswith("STOP")


def test_a_kit_that_lacks_a_part_needs_any_staffs_override_until_it_is_whole(world, catalogue):
    world.lend(MAYA, LAPTOP)
    with pytest.raises(BadInput, match="It has: charger, sleeve"):
        world.back(LAPTOP, missing=["mouse"])
    assert world.back(LAPTOP, missing=["Charg"]).item.missing == ("charger",)
    assert world.refusals(TUNDE, LAPTOP) == {"incomplete": "staff"}
    assert world.lend(TUNDE, LAPTOP, override=Override()).item.missing == ("charger",)
    assert world.report(Selection("journal", "part missing"), "patron") == [MAYA]
    world.undo()
    world.undo()
    assert (world.loans(), catalogue.copy(world.clerk, LAPTOP).item.missing) == ({LAPTOP: MAYA}, ())


@pytest.mark.parametrize("how", ["made whole", "no longer listed"])
def test_a_queue_waits_until_the_kit_is_whole(world, catalogue, how):
    world.lend(MAYA, LAPTOP)
    world.reserve(TUNDE, LAPTOP)
    assert world.back(LAPTOP, missing="sleeve").hold is None
    if how == "made whole":
        world.site.lending.make_whole(world.clerk, LAPTOP)
    else:
        was = catalogue.copy(world.clerk, LAPTOP).details
        catalogue.update_copy(world.clerk, LAPTOP, was, replace(was, parts=("charger",)))
    assert world.report("pull-list", "patron") == [TUNDE]


def test_at_the_desk_a_number_marks_a_part_missing_and_its_label_puts_it_back(
    world, catalogue, clerk
):
    catalogue.label_part(world.clerk, LAPTOP, "charger", CHARGER)
    assert (clerk(MAYA, CHARGER), clerk.open_patron) == ("CARD STOP", MAYA)
    assert (
        clerk.last_row_text == f"That is the charger of {LAPTOP}, Laptop. Scan the kit's own label"
    )
    assert clerk(LAPTOP, "/returns", LAPTOP, "3", "1", "/missing sleeve") == "OUT IN STOP MARK MARK"
    assert (clerk(CHARGER), clerk.rows[0].text) == ("MARK", "Laptop lacks: sleeve")
    assert (clerk(f"/whole {LAPTOP}"), clerk.last_row_text) == ("MARK", "Laptop is whole")
    assert world.report(Selection("catalogue", CHARGER), "title") == ["Laptop"]


def test_a_parts_label_can_be_taken_back(world, catalogue):
    catalogue.label_part(world.clerk, LAPTOP, "charger", CHARGER)
    with pytest.raises(BadInput, match="label of a part"):
        world.add_item(CHARGER, "A book")
    world.undo()
    assert world.add_item(CHARGER, "A book").record.barcode == CHARGER
