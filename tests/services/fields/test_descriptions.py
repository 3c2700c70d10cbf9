"""The descriptions of fields agree with the tables, and with the public classes of details."""

import dataclasses
from collections import Counter

import pytest

from models.base import defaults
from services.fields.description import FieldType
from services.fields.patron import OnMerge, Personal
from services.fields.values import default_columns
from services.transfer.reading import columns
from tests.support.fields import COPY, PATRON, RECORDS, TITLE

for_each_record = pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.name)

# The columns that are worked out from described ones.
DERIVED = {
    "patron": {"key", "words", "letters", "terms"},
    "title": {"words", "letters", "terms"},
    "copy": {"key", "serial_key"},
}
# The columns that nobody types into a record's form, because the services keep them. Before you
# add one, decide what import, export, merge and erase should do with it: they will not know of it.
KEPT_BY_SERVICES = {
    "patron": {
        "id",
        "active",
        "delinquent",
        "delinquent_changed_on",
        "blacklist",
        "password_hash",
        "pin_hash",
    },
    "title": {"id", "active"},
    "copy": {"id", "title_id", "count", "consumable", "low_at", "missing"},
}


@for_each_record
def test_every_column_is_described_or_accounted_for(record):
    accounted_for = [*record.fields, *DERIVED[record.name], *KEPT_BY_SERVICES[record.name]]
    assert sorted(record.table.__table__.columns.keys()) == sorted(accounted_for), (
        f"Describe each new column in services/fields/{record.name}.py."
    )


@for_each_record
def test_the_details_have_the_described_fields_with_their_defaults(record):
    attributes = dataclasses.fields(record.bare)
    assert [attribute.name for attribute in attributes] == list(record.fields)
    for attribute in attributes:
        if attribute.default is not dataclasses.MISSING:
            assert attribute.default == record.fields[attribute.name].default, attribute.name


@for_each_record
def test_the_table_has_the_described_defaults(record):
    table_defaults = defaults(record.table)
    for name, default in default_columns(record.fields).items():
        assert table_defaults.get(name, default) == default, name


def test_a_title_and_a_copy_share_no_heading():
    fields = [*TITLE.fields.values(), *COPY.fields.values()]
    headings = Counter(field.heading for field in fields)
    assert [heading for heading, count in headings.items() if count > 1] == []


@pytest.mark.parametrize(
    ("fields", "sources"),
    [
        (PATRON.fields.values(), columns.PATRONS),
        ([*TITLE.fields.values(), *COPY.fields.values()], columns.ITEMS),
    ],
    ids=["patrons", "items"],
)
def test_no_import_heading_of_a_field_is_taken_by_an_earlier_one(fields, sources):
    for field in fields:
        for heading in [field.heading.replace("_", ""), *field.import_headings.split()]:
            first_source = next(source for source in sources if heading in source.names.split())
            assert first_source.field in (field.name, field.heading), heading


@for_each_record
def test_only_text_is_searched_for_patrons(record):
    searched = [field for field in record.fields.values() if field.may_name_patrons]
    assert {field.type for field in searched} == {FieldType.TEXT}


def test_what_merge_and_erase_do_suits_the_type_of_each_field():
    for field in PATRON.fields.values():
        if field.on_merge is OnMerge.JOIN:
            assert field.type is FieldType.TEXT, field.name
        if field.personal is Personal.IDENTIFYING:
            assert field.type in (FieldType.TEXT, FieldType.CODE, FieldType.EMAIL), field.name
