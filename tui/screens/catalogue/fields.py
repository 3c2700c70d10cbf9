"""The fields of the forms for titles and copies."""

from dataclasses import replace

from services import TitleDetails
from services.fields.copy import ANY_LABEL, COPY_FIELDS, SHELF_STATUSES
from services.fields.description import RecordField, arranged
from services.fields.title import TITLE_FIELDS
from tui.station.session import UserSession
from tui.widgets import field
from tui.widgets.field import Field

_PUBLISHED_KINDS = ("book", "dvd", "online")
# In this order the short fields pair up on their lines. Any other field follows these.
_TITLE_LAYOUT = ("title", "authors", "kind", "isbn", "publisher", "year", "discipline", "price")


def title_fields(session: UserSession, title: TitleDetails) -> list[Field]:
    """Return the fields for a title.

    A site that mostly lends equipment has no use for authors, ISBN and the like. It sees them
    only for a publication such as a book, or where the title already has a value for one.
    """
    usual_kind = session.policy.texts["usual-kind"]
    wants_every_field = title.kind in _PUBLISHED_KINDS or usual_kind in _PUBLISHED_KINDS
    fields = []
    for description in arranged(TITLE_FIELDS, _TITLE_LAYOUT):
        has_value = bool(getattr(title, description.name))
        if wants_every_field or has_value or not description.is_for_publications:
            fields.append(form_field(session, description))
    return fields


def copy_fields(session: UserSession, status: str) -> list[Field]:
    """Return the fields for a copy that has this status.

    A status such as "lost" is not one that a form can set or clear, so it is the only choice.
    """
    descriptions = dict(COPY_FIELDS)
    if status not in SHELF_STATUSES:
        descriptions["status"] = replace(COPY_FIELDS["status"], choices=(status,))
    return [form_field(session, description) for description in descriptions.values()]


def form_field(session: UserSession, description: RecordField) -> Field:
    """Return the form's field for one field of a title or a copy."""
    return field.described(description, session.today, session.policy.month_first)


def label_field(name: str, label: str, *, hint: str) -> Field:
    """Return a field that must be filled by scanning, or typing, the barcode on a label."""
    return Field(name, label, hint=hint, required=True, replaces=True, takes=ANY_LABEL)
