"""Every described field survives each thing that is done to its record.

The cases come from the descriptions, so a new field is covered with no change here.
"""

from dataclasses import replace

import pytest
from typer.testing import CliRunner

from services import PatronDetails, TitleDetails
from services.fields.description import FieldType
from services.fields.patron import OnMerge, Personal
from tests.support.fields import (
    CODE,
    COPY,
    PATRON,
    RECORDS,
    TITLE,
    as_listed,
    as_typed,
    sample,
)
from tests.support.importing import FileImporter, title_of
from tests.support.world import MAYA, PASSWORD
from tui.cli.program import app

for_each_record = pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.name)


@for_each_record
def test_every_field_is_stored_when_a_record_is_added(world, record):
    record.add(world, record.filled)
    assert record.read_sample(world) == record.filled


@for_each_record
def test_every_field_is_set_and_emptied_by_an_update(world, record):
    record_id = record.add(world, record.bare)
    record.update(world, record_id, record.bare, record.filled)
    assert record.read_sample(world) == record.filled
    record.update(world, record_id, record.filled, record.bare)
    assert record.read_sample(world) == record.bare


@for_each_record
def test_every_field_survives_an_export_and_an_import(new_world, tmp_path, record):
    source = new_world()
    record.add(source, record.filled)
    exported = tmp_path / "exported.csv"
    source.site.transfer.export(source.admin, record.file_kind, exported)

    destination = new_world()
    import_file = FileImporter(destination, tmp_path)
    import_file(exported.read_bytes(), record.file_kind)
    assert not import_file.ignored
    assert record.read_sample(destination) == record.filled


@pytest.mark.parametrize("record", [PATRON, COPY], ids=lambda record: record.name)
def test_an_import_updates_every_field_and_keeps_those_that_it_lacks(world, tmp_path, record):
    record.add(world, record.bare)
    import_file = FileImporter(world, tmp_path)
    code_field, *other_fields = record.fields.values()
    for field in other_fields:
        content = f"{code_field.heading},{field.heading}\n{CODE},{as_typed(field)}\n"
        assert import_file(content, record.file_kind).updated == 1, field.name
    assert record.read_sample(world) == record.filled


def test_an_import_updates_every_field_of_a_title(world, tmp_path):
    world.add_item(CODE, "An old name")
    import_file = FileImporter(world, tmp_path)
    for field in TITLE.fields.values():
        assert import_file(f"barcode,{field.heading}\n{CODE},{as_typed(field)}\n").updated == 1
    assert title_of(world, CODE).details == TITLE.filled


def assert_is_in_report(row, fields):
    expected = {field.heading: as_listed(field) for field in fields if field.is_in_report}
    assert {heading: row[heading] for heading in expected} == expected


def test_the_report_of_patrons_has_their_fields(world):
    PATRON.add(world, PATRON.filled)
    (row,) = [row for row in world.report("patrons") if row["patron"] == CODE]
    assert_is_in_report(row, PATRON.fields.values())


def test_the_inventory_has_the_fields_of_copies_and_titles(world):
    # The inventory leaves out online titles.
    book = replace(TITLE.filled, kind="book", link="")
    world.site.catalogue.add_item(world.admin, COPY.filled, book)
    (row,) = [row for row in world.report("inventory") if row["barcode"] == CODE]
    title_fields = [field for field in TITLE.fields.values() if field.name != "kind"]
    assert_is_in_report(row, [*COPY.fields.values(), *title_fields])


def run_add_command(world, command, *records):
    """Run `circdesk add`, with a sample for each field of these records that has an option."""
    arguments = ["--db", str(world.where), "add", command, CODE]
    for record in records:
        for field in record.fields.values():
            if not field.option:
                continue
            flag = "--" + (field.option.name or field.heading).replace("_", "-")
            entries = sample(field) if field.type is FieldType.LIST else [as_typed(field)]
            arguments += [f"{flag}={entry}" for entry in entries]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == 0, result.output


def assert_has_what_options_gave(details, record):
    expected = {name: sample(field) for name, field in record.fields.items() if field.option}
    assert {name: getattr(details, name) for name in expected} == expected


def test_each_option_of_add_patron_is_stored(world):
    run_add_command(world, "patron", PATRON)
    assert_has_what_options_gave(PATRON.read_sample(world), PATRON)


def test_each_option_of_add_item_is_stored(world):
    run_add_command(world, "item", TITLE, COPY)
    assert_has_what_options_gave(COPY.read_sample(world), COPY)
    assert_has_what_options_gave(title_of(world, CODE).details, TITLE)


def test_adding_a_title_again_fills_in_every_field_that_it_lacks(world):
    same_edition = replace(TITLE.bare, kind=TITLE.filled.kind, isbn=TITLE.filled.isbn)
    assert TITLE.add(world, same_edition) == TITLE.add(world, TITLE.filled)
    assert TITLE.read_sample(world) == TITLE.filled


def patron_details(world, patron):
    return world.site.patrons.file(world.admin, patron).details


def assert_is_emptied(details):
    """Check that no personal field of the sample patron is left, and that the others are."""
    for name, field in PATRON.fields.items():
        is_kept = getattr(details, name) == sample(field)
        assert is_kept == (field.personal is Personal.NO), name


def test_a_merge_takes_each_field_that_the_kept_record_lacks_and_can_be_undone(world):
    kept = replace(PATRON.bare, code="30048888")
    kept_id = PATRON.add(world, kept)
    duplicate_id = PATRON.add(world, PATRON.filled)
    world.site.patrons.merge(world.admin, kept_id, duplicate_id)

    taken = {
        name: sample(field)
        for name, field in PATRON.fields.items()
        if field.on_merge is not OnMerge.KEEP_OWN
    }
    assert patron_details(world, kept_id) == replace(kept, **taken)
    assert_is_emptied(patron_details(world, duplicate_id))

    world.undo(world.admin)
    assert patron_details(world, kept_id) == kept
    assert patron_details(world, duplicate_id) == PATRON.filled


def test_a_merge_loses_no_field_of_the_kept_record(world):
    PATRON.add(world, PATRON.filled)
    duplicate = PatronDetails("30048888", "Sam", "Other", phone="555 0100", notes="More")
    world.site.patrons.merge(world.admin, CODE, PATRON.add(world, duplicate))
    joined_notes = f"{PATRON.filled.notes}; More"
    assert PATRON.read_sample(world) == replace(PATRON.filled, notes=joined_notes)


def test_erasing_empties_every_personal_field(world):
    patron_id = PATRON.add(world, PATRON.filled)
    world.site.privacy.erase(world.admin, CODE)
    assert_is_emptied(patron_details(world, patron_id))


def test_undoing_a_registration_empties_every_personal_field(world):
    patron_id = world.site.patrons.register(world.admin, PATRON.filled, CODE).record.id
    world.undo(world.admin)
    assert_is_emptied(patron_details(world, patron_id))


def test_erasing_removes_each_identifying_field_from_notes(world):
    PATRON.add(world, PATRON.filled)
    fields = [field for field in PATRON.fields.values() if field.personal is Personal.IDENTIFYING]
    notes = " and ".join(sample(field) for field in fields)
    TITLE.add(world, TitleDetails(TITLE.bare.title, notes=notes))
    world.site.privacy.erase(world.admin, CODE)
    assert TITLE.read_sample(world).notes == " and ".join(["(erased)"] * len(fields))


@for_each_record
def test_erasing_searches_every_field_that_may_name_a_patron(world, record):
    names = [name for name, field in record.fields.items() if field.may_name_patrons]
    record.add(world, replace(record.bare, **dict.fromkeys(names, "Ask Maya Chen")))
    world.site.privacy.erase(world.admin, MAYA)
    assert record.read_sample(world) == replace(record.bare, **dict.fromkeys(names, "Ask (erased)"))


def test_a_patron_is_not_shown_the_fields_that_are_for_staff(world):
    PATRON.add(world, PATRON.filled)
    world.site.patrons.set_password(world.admin, CODE, PASSWORD)
    patron = world.site.sign_in(PATRON.filled.email, PASSWORD, "desk1")
    hidden = {
        name: field.default for name, field in PATRON.fields.items() if field.is_for_staff_only
    }
    assert "notes" in hidden
    assert world.site.patrons.file(patron, CODE).details == replace(PATRON.filled, **hidden)
