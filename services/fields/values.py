"""Checking a record's details by their descriptions, and moving them to and from its row."""

from collections.abc import Collection, Mapping
from typing import Any

from services.barcodes import identify
from services.basics import money, text
from services.basics.errors import BadInput
from services.fields.description import FieldType, RecordField
from services.rules.loan_rule import ANY
from services.store.transaction import Transaction

_LONGEST_ISBN = 40
_YEARS = range(1, 10_000)


def values_of_row(fields: Mapping[str, RecordField], row: object) -> dict[str, Any]:
    """Return each field's value in a stored row, in the form that a record's details have."""
    values = {}
    for name, field in fields.items():
        value = getattr(row, name)
        values[name] = tuple(value) if field.type is FieldType.LIST else value
    return values


def as_columns(fields: Mapping[str, RecordField], values: Mapping[str, Any]) -> dict[str, Any]:
    """Return each field's value in the form in which its table stores it."""
    columns = {}
    for name, field in fields.items():
        columns[name] = list(values[name]) if field.type is FieldType.LIST else values[name]
    return columns


def default_columns(fields: Mapping[str, RecordField]) -> dict[str, Any]:
    """Return what is stored for each field that is not given. A record's code has no default."""
    optional = {name: field for name, field in fields.items() if field.type is not FieldType.CODE}
    return as_columns(optional, {name: field.default for name, field in optional.items()})


def checked_values(
    transaction: Transaction,
    fields: Mapping[str, RecordField],
    details: object,
    *,
    unchecked: Collection[str] = (),
) -> dict[str, Any]:
    """Return each field's value in `details`, tidied. Raise BadInput for the first that is bad.

    The fields named in `unchecked` are returned as they were given, for the caller to see to.
    """
    values: dict[str, Any] = {}
    for name, field in fields.items():
        value = getattr(details, name)
        if name not in unchecked:
            # An earlier field can stand in for a required one, as a first name does for a last.
            is_required = field.required and not values.get(field.optional_beside)
            value = _checked(transaction, field, value, is_required=is_required)
        values[name] = value
    return values


def _checked(transaction: Transaction, field: RecordField, value: Any, *, is_required: bool) -> Any:
    """Return one value tidied as its field's type asks, or raise BadInput naming the field."""
    name = field.name
    match field.type:
        case FieldType.TEXT:
            return text.checked(value, name, required=is_required, limit=field.limit)
        case FieldType.CODE:
            # Whether a code can be used depends on other records, so its service checks it.
            return value
        case FieldType.WORD:
            return _checked_word(value, name)
        case FieldType.CHOICE:
            return text.chosen(value, name, field.choices)
        case FieldType.EMAIL:
            return _checked_email(value, name)
        case FieldType.ISBN:
            return _checked_isbn(value, name)
        case FieldType.LIST:
            entries = [text.checked(entry, name) for entry in text.as_sequence(value)]
            return tuple(entry for entry in entries if entry)
        case FieldType.DAY:
            if not value:
                return value
            # With `is_limit`, a program may give any date, such as `date.max` for "never".
            return transaction.read_day(value, field=name, past=field.is_in_past, is_limit=True)
        case FieldType.YEAR:
            if value is not None and value not in _YEARS:
                raise BadInput(f"{value!r} is not a year.", name)
            return value
        case FieldType.MONEY:
            return None if value is None else money.checked(value, name)


def _checked_word(typed: str, name: str) -> str:
    """Return a category or a kind. It cannot be "any", which in a loan rule matches them all."""
    word = text.checked_word(typed, name)
    if word == ANY:
        raise BadInput(f"'any' is kept for loan rules. Choose another {name}.", name)
    return word


def _checked_email(typed: str, name: str) -> str:
    try:
        return text.checked_email(typed)
    except BadInput as error:
        # It blames a field called "email", and this one may have another name.
        raise BadInput(str(error), name) from None


def _checked_isbn(typed: str, name: str) -> str:
    """Return a valid ISBN as 13 digits, and any other as it was typed."""
    isbn = text.checked(typed, name, limit=_LONGEST_ISBN)
    readings = identify(isbn, schemes=["isbn"]).readings
    return readings[0].code if readings else isbn
