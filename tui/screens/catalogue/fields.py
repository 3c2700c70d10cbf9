"""The fields of the forms for titles and copies."""

from services import TitleDetails
from services.barcodes.takes import Takes
from services.catalogue.details import CONDITIONS, SHELF_STATUSES
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field

# A label that is already on record is taken too, so that saving can say whose it is.
ANY_LABEL = Takes.NEW_CODE | Takes.ITEM

_SUGGESTED_KINDS = ("book", "dvd", "online", "equipment")
_PUBLISHED_KINDS = ("book", "dvd", "online")
_PUBLICATION_FIELDS = ("authors", "isbn", "publisher", "year", "discipline", "link")


def title_fields(session: UserSession, title: TitleDetails) -> list[Field]:
    """Return the fields for a title.

    A site that mostly lends equipment has no use for authors, ISBN and the like. It sees them
    only for a publication such as a book, or where the title already has a value for one.
    """
    fields = _all_title_fields()
    usual_kind = session.policy.texts["usual-kind"]
    if title.kind in _PUBLISHED_KINDS or usual_kind in _PUBLISHED_KINDS:
        return fields
    unwanted = [name for name in _PUBLICATION_FIELDS if not getattr(title, name)]
    return [title_field for title_field in fields if title_field.name not in unwanted]


def _all_title_fields() -> list[Field]:
    kind_hint = f"{', '.join(_SUGGESTED_KINDS)} or your own word"
    discipline_hint = "Left empty, a prefixed barcode fills it in"
    return [
        Field("title", "Title", required=True),
        field.several("authors", "Authors", has_commas=True),
        Field("kind", "Kind", hint=kind_hint, short=True, replaces=True, suggests=_SUGGESTED_KINDS),
        Field("isbn", "ISBN", short=True, replaces=True, takes=Takes.ISBN | Takes.LONG_NUMBER),
        Field("publisher", "Publisher", short=True),
        field.number("year", "Year", low=1, high=9999),
        Field("discipline", "Discipline", hint=discipline_hint, short=True),
        field.amount("price", "Price", hint="What it costs to replace, charged if it is lost"),
        Field("link", "Link", hint="For an online title only"),
        Field("notes", "Notes", short=True),
    ]


def copy_fields(status: str) -> list[Field]:
    """Return the fields for a copy that has this status.

    A status such as "lost" is not one that a form can set or clear, so it is the only choice.
    """
    statuses = SHELF_STATUSES if status in SHELF_STATUSES else (status,)
    status_hint = "Only a circulating copy is lent"
    return [
        label_field("barcode", "Barcode", hint="Scan the label", short=True),
        Field("location", "Location", hint="Where it is kept", short=True),
        Field("condition", "Condition", choices=CONDITIONS, short=True),
        Field("status", "Status", hint=status_hint, choices=statuses, short=True),
        field.several("parts", "Parts"),
        Field("notes", "Notes"),
        serial_field(),
    ]


def label_field(name: str, label: str, *, hint: str, short: bool = False) -> Field:
    """Return a field that must be filled by scanning, or typing, the barcode on a label."""
    return Field(name, label, hint=hint, required=True, short=short, replaces=True, takes=ANY_LABEL)


def serial_field() -> Field:
    """Return the field for a copy's serial number."""
    hint = "The maker's number. It works as a barcode too"
    return Field("serial", "Serial", hint=hint, replaces=True, takes=ANY_LABEL)
