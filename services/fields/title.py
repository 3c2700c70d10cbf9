"""The fields of a title, which is one edition of a book, or one model of equipment.

To add one, give `TitleDetails` a last attribute and `TITLE_FIELDS` a last entry. Then add its
column to `models.catalogue.Title`, with a migration.
"""

from dataclasses import dataclass

from services.barcodes.takes import Takes
from services.fields.description import (
    CommandOption,
    FieldType,
    RecordField,
    SeveralColumns,
    by_name,
)


@dataclass(frozen=True, kw_only=True)
class TitleField(RecordField):
    """The description of one field of a title.

    A file has a title's fields and a copy's on one row, so their headings must differ.
    """

    # A site that mostly lends equipment is asked for it only for a book or the like.
    is_for_publications: bool = False


@dataclass(frozen=True)
class TitleDetails:
    """What can be typed about a title. The price is in cents, and is charged for a lost copy."""

    title: str
    authors: tuple[str, ...] = ()
    kind: str = "book"
    publisher: str = ""
    year: int | None = None
    isbn: str = ""
    discipline: str = ""
    link: str = ""
    price: int | None = None
    notes: str = ""


TITLE_FIELDS = by_name(
    TitleField(
        name="title",
        label="Title",
        required=True,
        import_headings="title booktitle",
        several_columns=SeveralColumns.FIRST_FILLED,
    ),
    TitleField(
        name="authors",
        label="Authors",
        type=FieldType.LIST,
        has_commas=True,
        several_columns=SeveralColumns.ALL_JOINED,
        option=CommandOption(name="author", help="Repeatable."),
        is_for_publications=True,
    ),
    TitleField(
        name="kind",
        label="Kind",
        type=FieldType.WORD,
        usual_word="book",
        hint="book, dvd, online, equipment or your own word",
        short=True,
        replaces=True,
        suggests=("book", "dvd", "online", "equipment"),
        import_headings="kind itemtype type materialtype",
        option=CommandOption(help="book, dvd, online, equipment or your own."),
    ),
    TitleField(
        name="publisher",
        label="Publisher",
        short=True,
        import_headings="publisher manufacturer publishername publishercode",
        is_in_report=False,
        option=None,
        is_for_publications=True,
    ),
    TitleField(
        name="year",
        label="Year",
        type=FieldType.YEAR,
        import_headings="year yearofpublication yearpublished publicationyear published "
        "publicationdate pubyear date pubdate publishyear publishdate copyrightdate",
        is_in_report=False,
        option=None,
        is_for_publications=True,
    ),
    TitleField(
        name="isbn",
        label="ISBN",
        type=FieldType.ISBN,
        short=True,
        replaces=True,
        takes=Takes.ISBN | Takes.LONG_NUMBER,
        import_headings="isbn13 isbn isbn10 isbns isbnissn eanisbn13",
        several_columns=SeveralColumns.FIRST_FILLED,
        report_width=13,
        is_for_publications=True,
    ),
    TitleField(
        name="discipline",
        label="Discipline",
        hint="Left empty, a prefixed barcode fills it in",
        short=True,
        import_headings="discipline subject category",
        option=None,
        is_for_publications=True,
    ),
    TitleField(
        name="link",
        label="Link",
        hint="For an online title only",
        import_headings="link url",
        is_in_report=False,
        option=None,
        is_for_publications=True,
    ),
    TitleField(
        name="price",
        label="Price",
        type=FieldType.MONEY,
        hint="What it costs to replace, charged if it is lost",
        import_headings="price replacementprice suggestedprice replacementcost listprice "
        "purchaseprice purchasecost cost",
        is_in_report=False,
        option=CommandOption(help="What it costs to replace."),
    ),
    TitleField(
        name="notes",
        label="Notes",
        may_name_patrons=True,
        short=True,
        exported_as="title_notes",
        is_in_report=False,
        option=None,
    ),
)
