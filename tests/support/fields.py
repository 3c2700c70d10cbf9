"""A patron, a title and a copy with every field filled in, made from the fields' descriptions.

A new field gets a sample from its type, so the tests that use these cover it with no change.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from models.catalogue import Item, Title
from models.people import Patron
from services import CopyDetails, PatronDetails, TitleDetails
from services.fields.copy import COPY_FIELDS
from services.fields.description import FieldType
from services.fields.patron import PATRON_FIELDS
from services.fields.title import TITLE_FIELDS
from tests.support.importing import copy_of

# It has the eight digits of a patron's ID in the tests' site, and serves as a barcode too.
CODE = "30049999"
# The title that a sample copy belongs to.
PLAIN_TITLE = TitleDetails("A plain title")


def sample(field):
    """Return a value for a field that is not its default. No two texts are alike."""
    if field.name == "kind":
        return "online"  # No other kind of title can have a link.
    word = field.heading.replace("_", "")
    samples = {
        FieldType.TEXT: f"Sample {word} text",
        FieldType.CODE: CODE,
        FieldType.WORD: f"sample-{word}",
        FieldType.CHOICE: next((name for name in field.choices if name != field.default), None),
        FieldType.EMAIL: f"{word}@example.org",
        FieldType.ISBN: "9780804429573",
        FieldType.LIST: (f"First {word}", f"Second {word}"),
        FieldType.DAY: date(2026, 3, 4) if field.is_in_past else date(2028, 5, 6),
        FieldType.YEAR: 1815,
        FieldType.MONEY: 1234,
    }
    return samples[field.type]


def as_listed(field):
    """Return a field's sample as a report gives it."""
    value = sample(field)
    return Decimal(value) / 100 if field.type is FieldType.MONEY else value


def as_typed(field):
    """Return a field's sample as somebody would type it."""
    value = as_listed(field)
    return "; ".join(value) if field.type is FieldType.LIST else str(value)


@dataclass(frozen=True)
class RecordKind:
    """A patron, a title or a copy, with the calls by which a test stores one and reads it back."""

    name: str
    table: type
    fields: Mapping
    # Details with only what must be given.
    bare: object
    # The kind of file that it is imported from and exported to.
    file_kind: str
    # Each is given the world first. `add` returns the record's id, and `update` is given that.
    add: Callable
    update: Callable
    # It returns the details of the record that has the samples' code or title.
    read_sample: Callable

    @property
    def filled(self):
        """Details with a sample in every field."""
        return type(self.bare)(**{name: sample(field) for name, field in self.fields.items()})


def _read_sample_title(world):
    (answer,) = world.site.catalogue.find(world.admin, sample(TITLE_FIELDS["title"]))
    return world.site.catalogue.title(world.admin, answer.title_id).details


PATRON = RecordKind(
    name="patron",
    table=Patron,
    fields=PATRON_FIELDS,
    bare=PatronDetails(CODE, "Sam", "Bare", registered_on=date(2027, 2, 1)),
    file_kind="patrons",
    add=lambda world, details: world.site.patrons.add(world.admin, details).record.id,
    update=lambda world, *edit: world.site.patrons.update(world.admin, *edit),
    read_sample=lambda world: world.site.patrons.file(world.admin, CODE).details,
)
TITLE = RecordKind(
    name="title",
    table=Title,
    fields=TITLE_FIELDS,
    bare=TitleDetails(sample(TITLE_FIELDS["title"])),
    file_kind="items",
    add=lambda world, details: world.site.catalogue.add_title(world.admin, details).record.id,
    update=lambda world, *edit: world.site.catalogue.update_title(world.admin, *edit),
    read_sample=_read_sample_title,
)
COPY = RecordKind(
    name="copy",
    table=Item,
    fields=COPY_FIELDS,
    bare=CopyDetails(CODE),
    file_kind="items",
    add=lambda world, copy: world.site.catalogue.add_item(world.admin, copy, PLAIN_TITLE).record.id,
    update=lambda world, *edit: world.site.catalogue.update_copy(world.admin, *edit),
    read_sample=lambda world: copy_of(world, CODE),
)
RECORDS = (PATRON, TITLE, COPY)
