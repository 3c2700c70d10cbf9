"""The tables of what there is to lend: titles, their copies, and their labels."""

from datetime import datetime

from sqlalchemy import JSON, CheckConstraint, Column
from sqlmodel import Field

from models.base import DELETED, Table, one_of, partial_index
from models.states import ItemCondition, ItemStatus

# These two are plain text, for lists of choices.
CONDITIONS = tuple(condition.value for condition in ItemCondition)
STATUSES = tuple(status.value for status in ItemStatus)

# The title is a model of equipment, by whatever name a site gives its kinds.
IS_MODEL = "kind NOT IN ('book', 'dvd', 'online')"
# The copy is out of use, damaged or incomplete. Few are, so an index of them is small.
IS_OUT_OF_THE_ORDINARY = "(status != 'circulating' OR condition != 'good' OR missing IS NOT NULL)"


class Title(Table, table=True):
    """A book, a film or a model of equipment, of which the site can have many copies."""

    __table_args__ = (
        CheckConstraint("price >= 0", name="price"),
        partial_index("deleted_titles", "words", where=DELETED),
        partial_index("models", "words", where=IS_MODEL),
    )

    kind: str = Field(default="book", index=True)
    title: str
    authors: list[str] = Field(default_factory=list, sa_type=JSON)
    publisher: str = ""
    year: int | None = None
    isbn: str = Field(default="", index=True)
    discipline: str = Field(default="", index=True)
    link: str = ""
    # In cents. It is what a patron is charged for losing a copy.
    price: int | None = None
    notes: str = ""
    # False once it has been deleted.
    active: bool = True
    # Title, then authors, without case or accents: what is sorted on.
    words: str = Field(index=True)
    # These two are what a search reads: the text run together, and the start of that run from
    # each word on. `models.spelling` makes both.
    letters: str
    terms: str


class Item(Table, table=True):
    """One copy, or with a `count` a bin of things that share one label."""

    __table_args__ = (
        one_of("condition", ItemCondition),
        one_of("status", ItemStatus),
        CheckConstraint("count >= 0", name="count"),
        partial_index("items_by_serial", "serial_key", where="serial_key IS NOT NULL"),
        partial_index("odd_copies", "id", where=IS_OUT_OF_THE_ORDINARY),
        partial_index("counted_items", "title_id", where="count IS NOT NULL"),
    )

    barcode: str
    # The barcode without case or spaces, so that Caps Lock cannot name another item.
    key: str = Field(unique=True)
    title_id: int = Field(foreign_key="title.id", index=True)
    location: str = Field(default="", index=True)
    condition: str = ItemCondition.GOOD.value
    status: str = ItemStatus.CIRCULATING.value
    # The names of the things that go out with it, if it is a kit.
    parts: list[str] = Field(default_factory=list, sa_type=JSON)
    notes: str = ""
    # How many things a bin has, counting those on loan but not those given away. It is None for
    # a single copy.
    count: int | None = None
    # It is given away, and does not come back.
    consumable: bool = False
    # With this many free or fewer, stock is low.
    low_at: int | None = None
    serial: str = ""
    # The serial number as `spelling.serial_key` gives it. Imports can repeat one, so it is not
    # unique.
    serial_key: str | None = None
    # The parts that it lacks, and NULL when it is whole.
    missing: list[str] | None = Field(default=None, sa_column=Column(JSON(none_as_null=True)))


class PartLabel(Table, table=True):
    """A barcode on one part of a kit, such as a camera's charger."""

    __tablename__ = "part_label"

    key: str = Field(unique=True)
    item_id: int = Field(foreign_key="item.id", index=True)
    part: str


class Prefix(Table, table=True):
    """The digits that begin the barcodes of one discipline's (subject's) books."""

    digits: str = Field(unique=True)
    discipline: str = Field(unique=True)


class Sighting(Table, table=True):
    """A copy scanned in the present stocktake."""

    item_id: int = Field(foreign_key="item.id", unique=True)
    # Where it was seen. Empty if the shelf was not named.
    location: str
    at: datetime = Field(index=True)
