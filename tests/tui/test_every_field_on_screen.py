"""Every described field can be typed into its form, and is then shown on its record's screen.

The cases come from the descriptions, so a new field is covered with no change here.
"""

import pytest

from services.fields.description import FieldType
from tests.support.fields import RECORDS, as_typed, sample
from tui.screens.shared.messages import OpenRecord


@pytest.mark.parametrize("record", RECORDS, ids=lambda record: record.name)
def test_every_field_is_saved_from_the_form_and_shown_on_the_record(world, console, record):
    record_id = record.add(world, record.bare)
    desk = console("admin", size=(160, 50))
    kind = "item" if record.name == "copy" else record.name
    desk.after(lambda: desk.app.screen.send(OpenRecord(kind, record_id)))
    desk("{ctrl+e}")
    form_fields = desk.app.screen.fields
    assert {field.name for field in form_fields} == set(record.fields)

    def fill_in():
        for form_field in form_fields:
            form_field.widget.put(as_typed(record.fields[form_field.name]))

    desk.after(fill_in)
    screen = desk("{ctrl+s}")
    assert record.read_sample(world) == record.filled
    for field in record.fields.values():
        texts = sample(field) if field.type is FieldType.LIST else [as_typed(field)]
        for text in texts:
            assert text.lower() in screen.lower(), field.name
