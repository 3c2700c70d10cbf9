"""The fields of a copy, which is one thing on the shelf.

To add one, give `CopyDetails` a last attribute and `COPY_FIELDS` a last entry. Then add its column
to `models.catalogue.Item`, with a migration.
"""

from dataclasses import dataclass

from models.catalogue import CONDITIONS
from models.states import ItemCondition, ItemStatus
from services.barcodes.takes import Takes
from services.fields.description import (
    CommandOption,
    FieldType,
    RecordField,
    SeveralColumns,
    by_name,
)

# A label that is already on record is taken too, so that saving can say whose it is.
ANY_LABEL = Takes.NEW_CODE | Takes.ITEM
# The statuses that can be typed into a form. Lost and retired are reached by losing and deleting,
# which do more than set a word.
SHELF_STATUSES = (
    ItemStatus.CIRCULATING.value,
    ItemStatus.REFERENCE.value,
    ItemStatus.MAINTENANCE.value,
)


@dataclass(frozen=True)
class CopyDetails:
    """What can be typed about a copy. One that has parts, such as a charger, is a kit."""

    barcode: str
    location: str = ""
    condition: str = ItemCondition.GOOD.value
    status: str = ItemStatus.CIRCULATING.value
    parts: tuple[str, ...] = ()
    notes: str = ""
    serial: str = ""


COPY_FIELDS = by_name(
    RecordField(
        name="barcode",
        label="Barcode",
        type=FieldType.CODE,
        required=True,
        hint="Scan the label",
        short=True,
        replaces=True,
        takes=ANY_LABEL,
        import_headings="barcode itembarcode assettag assetnumber accessionnumber copybarcode tag "
        "itemid itemcode",
        option=None,  # It is the command's argument.
    ),
    RecordField(
        name="location",
        label="Location",
        hint="Where it is kept",
        short=True,
        import_headings="location shelf shelflocation section defaultlocation locationname "
        "shelvinglocation",
    ),
    RecordField(
        name="condition",
        label="Condition",
        type=FieldType.CHOICE,
        usual_word=ItemCondition.GOOD.value,
        choices=CONDITIONS,
        short=True,
        report_width=9,
        option=None,
    ),
    RecordField(
        name="status",
        label="Status",
        type=FieldType.CHOICE,
        usual_word=ItemStatus.CIRCULATING.value,
        choices=SHELF_STATUSES,
        hint="Only a circulating copy is lent",
        short=True,
        import_headings="status itemstatus itemstatusname copystatus assetstatus",
        option=None,  # The command has --reference instead.
    ),
    RecordField(
        name="parts",
        label="Parts",
        type=FieldType.LIST,
        import_headings="parts accessories",
        is_in_report=False,
        option=CommandOption(name="part", help="A part of a kit. Repeatable."),
    ),
    RecordField(
        name="notes",
        label="Notes",
        may_name_patrons=True,
        import_headings="notes note comment comments assetnotes itemnotes",
        several_columns=SeveralColumns.ALL_JOINED,
        is_in_report=False,
        option=None,
    ),
    RecordField(
        name="serial",
        label="Serial",
        hint="The maker's number. It works as a barcode too",
        replaces=True,
        takes=ANY_LABEL,
        import_headings="serial serialnumber",
        option=CommandOption(help="The maker's. It works as a barcode too."),
    ),
)
