"""The options of `circdesk add` that are made from the descriptions of a record's fields."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import MAXYEAR, MINYEAR
from typing import Annotated, Any, TypeVar

import typer

from services import Site
from services.basics import dates, money, text
from services.fields.description import CommandOption, FieldType, RecordField, arranged

_Command = TypeVar("_Command", bound=Callable[..., None])


def with_field_options(
    fields: Iterable[RecordField], *, order: Sequence[str]
) -> Callable[[_Command], _Command]:
    """Return a decorator that gives a command an option for each of these fields that has one.

    The command collects them with `**options`, and hands those to `read_field_options`. `order`
    names its parameters and these options as --help lists them. Any others go last.
    """

    def add_options(command: _Command) -> _Command:
        parameters = {}
        for name, parameter in inspect.signature(command).parameters.items():
            if parameter.kind is not parameter.VAR_KEYWORD:
                # As keywords they can come in any order, whether or not they have defaults.
                parameters[name] = parameter.replace(kind=parameter.KEYWORD_ONLY)
        for field in fields:
            if field.option:
                parameter = _parameter_for(field, field.option)
                parameters[parameter.name] = parameter
        # Typer learns a command's options from its signature.
        vars(command)["__signature__"] = inspect.Signature(arranged(parameters, order))
        return command

    return add_options


def read_field_options(
    site: Site, fields: Mapping[str, RecordField], options: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the values that a command's options give for these fields, by the fields' names."""
    values = {}
    for name, field in fields.items():
        if field.option:
            typed = options[_option_name(field, field.option)]
            values[name] = field.default if typed is None else _parse(site, field, typed)
    return values


def _option_name(field: RecordField, option: CommandOption) -> str:
    return option.name or field.heading


def _parameter_for(field: RecordField, option: CommandOption) -> inspect.Parameter:
    """Return the parameter from which Typer makes a field's option. A list's can be repeated."""
    typed_as: Any = list[str] if field.type is FieldType.LIST else str
    default: Any = None
    if field.required or option.required:
        # Typer insists on an option whose parameter has no default.
        default = inspect.Parameter.empty
    elif isinstance(field.default, str):
        default = field.default
    metavar = "DATE" if field.type is FieldType.DAY else None
    return inspect.Parameter(
        _option_name(field, option),
        kind=inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[typed_as, typer.Option(metavar=metavar, help=option.help)],
    )


def _parse(site: Site, field: RecordField, typed: Any) -> Any:
    """Return the value that was typed for an option. Text is left for the services to check."""
    match field.type:
        case FieldType.LIST:
            return tuple(typed)
        case FieldType.MONEY:
            return money.parse(typed, field.name)
        case FieldType.YEAR:
            return text.whole_number(typed, field.name, MINYEAR, MAXYEAR)
        case FieldType.DAY:
            if not typed:
                return None
            month_first = site.policy().month_first
            return dates.parse(typed, site.today(), month_first=month_first, past=field.is_in_past)
        case _:
            return typed
