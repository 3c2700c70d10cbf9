"""The fields of a patron.

To add one, give `PatronDetails` a last attribute and `PATRON_FIELDS` a last entry. Then add its
column to `models.people.Patron`, with a migration.
"""

from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from typing import Any

from services.barcodes.takes import Takes
from services.fields.description import (
    CommandOption,
    FieldType,
    RecordField,
    SeveralColumns,
    by_name,
)
from services.fields.values import default_columns

# A card that is already on record is taken too, so that saving can say whose it is.
ANY_CARD = Takes.NEW_CODE | Takes.CARD
LONGEST_NAME = 200


class Personal(Enum):
    """Whether a field is personal, which decides what erasing a patron does with it."""

    # It is kept, for the statistics.
    NO = auto()
    # It is emptied.
    YES = auto()
    # It is emptied. Its text alone says who the patron is, so that is erased from notes too.
    IDENTIFYING = auto()


class OnMerge(Enum):
    """What becomes of a field when a duplicate is merged into the record that is kept."""

    KEEP_OWN = auto()
    # The duplicate's value is taken only if the kept record has none.
    FILL_IF_EMPTY = auto()
    # Both texts are kept, with a semicolon between them.
    JOIN = auto()
    EARLIEST = auto()


@dataclass(frozen=True, kw_only=True)
class PatronField(RecordField):
    """The description of one field of a patron."""

    # These two have no default, because a wrong guess would keep or lose somebody's data unseen.
    personal: Personal
    on_merge: OnMerge
    # A patron who signs in is not shown it.
    is_for_staff_only: bool = False
    # It is in the short form that registers the owner of an unknown card.
    is_asked_at_desk: bool = True


@dataclass(frozen=True)
class PatronDetails:
    """The fields of a patron's record that staff fill in."""

    # The patron's ID, such as a student number.
    code: str
    first_name: str
    last_name: str
    category: str = "student"
    email: str = ""
    phone: str = ""
    notes: str = ""
    # Today, if not given.
    registered_on: date | None = None
    # The last day on which they may borrow.
    expires_on: date | None = None


PATRON_FIELDS = by_name(
    PatronField(
        name="code",
        label="ID",
        type=FieldType.CODE,
        required=True,
        hint="Such as a student number. Leading zeros count",
        replaces=True,
        takes=ANY_CARD,
        exported_as="patron",
        import_headings="patron patronid bannerid studentid studentnumber idnumber id cardnumber "
        "barcode username employeenumber employeeno userid memberid patronbarcode employeeid "
        "staffid samaccountname userprincipalname identifier sisid sourcedid",
        option=None,  # It is the command's argument.
        personal=Personal.IDENTIFYING,
        on_merge=OnMerge.KEEP_OWN,
    ),
    PatronField(
        name="first_name",
        label="First name",
        limit=LONGEST_NAME,
        short=True,
        import_headings="firstname first givenname forename",
        is_in_report=False,  # Reports have one column for the whole name.
        option=CommandOption(name="first", required=True),
        personal=Personal.YES,
        on_merge=OnMerge.KEEP_OWN,
    ),
    PatronField(
        name="last_name",
        label="Last name",
        required=True,
        optional_beside="first_name",
        limit=LONGEST_NAME,
        short=True,
        import_headings="lastname last surname familyname sn",
        is_in_report=False,
        option=CommandOption(name="last"),
        personal=Personal.YES,
        on_merge=OnMerge.KEEP_OWN,
    ),
    PatronField(
        name="category",
        label="Category",
        type=FieldType.WORD,
        usual_word="student",
        hint="student, faculty or your own word",
        replaces=True,
        suggests=("student", "faculty"),
        import_headings="category categorycode patrontype type membertypename patrongroup role",
        option=CommandOption(help="student, faculty or your own."),
        personal=Personal.NO,
        on_merge=OnMerge.KEEP_OWN,
    ),
    PatronField(
        name="email",
        label="E-mail",
        type=FieldType.EMAIL,
        import_headings="email emailaddress mail memberemail",
        personal=Personal.IDENTIFYING,
        on_merge=OnMerge.FILL_IF_EMPTY,
    ),
    PatronField(
        name="phone",
        label="Phone",
        limit=50,
        takes=Takes.LONG_NUMBER,
        import_headings="phone contactphone phonenumber telephone mobile memberphone "
        "telephonenumber",
        several_columns=SeveralColumns.FIRST_FILLED,
        report_width=14,
        option=None,
        personal=Personal.IDENTIFYING,
        on_merge=OnMerge.FILL_IF_EMPTY,
    ),
    PatronField(
        name="notes",
        label="Notes",
        may_name_patrons=True,
        hint="Shown to staff whenever this patron is opened",
        import_headings="notes note borrowernotes comments membernotes",
        several_columns=SeveralColumns.ALL_JOINED,
        is_in_report=False,
        option=None,
        personal=Personal.YES,
        on_merge=OnMerge.JOIN,
        is_for_staff_only=True,
        is_asked_at_desk=False,
    ),
    PatronField(
        name="registered_on",
        label="Registered",
        type=FieldType.DAY,
        is_in_past=True,
        exported_as="registered",
        import_headings="registered dateofregistration registrationdate dateenrolled createdat "
        "registerdate",
        option=None,
        personal=Personal.YES,
        on_merge=OnMerge.EARLIEST,
        is_asked_at_desk=False,
    ),
    PatronField(
        name="expires_on",
        label="Expires",
        type=FieldType.DAY,
        exported_as="expires",
        import_headings="expires expiry expirydate dateexpiry expiration expirationdate expiredate "
        "accountexpirationdate validuntil enddate exitdate",
        option=CommandOption(help="Their last day."),
        personal=Personal.YES,
        on_merge=OnMerge.KEEP_OWN,
    ),
)


def emptied_personal_columns(today: date) -> dict[str, Any]:
    """Return what each personal field holds once a patron's record has been emptied.

    The ID is left out, because it must stay unique, and so needs a placeholder of its own.
    """
    personal_fields = {
        name: field for name, field in PATRON_FIELDS.items() if field.personal is not Personal.NO
    }
    # Every row must have a day of registration.
    return default_columns(personal_fields) | {"registered_on": today}
