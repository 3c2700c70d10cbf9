"""The public surface, beside the list of what has been promised.

A line of `promises.txt` may gain an optional argument, a flag or a field at its end, and lines may
be added. Any other change breaks a program written against a release.
"""

import dataclasses
import inspect
import re
import typing
from pathlib import Path

import typer

import services
from services import Actor, reports
from services.transfer import Import
from tui.cli.program import app

API = Path(__file__).parents[2] / "docs" / "api.md"


def signature(call):
    """Without annotations, or the address of a default that is a function."""
    found = inspect.signature(call)
    given = [each for each in found.parameters.values() if each.name != "self"]
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in given])
    return re.sub(r"<function .*? at 0x\w+>", "...", str(bare))


def records_in(hint):
    kind = typing.get_origin(hint) or hint
    if dataclasses.is_dataclass(kind):
        yield kind
    for inner in typing.get_args(hint):
        yield from records_in(inner)


def properties(kind):
    return [name for name, each in vars(kind).items() if isinstance(each, property)]


def documented_calls(site):
    calls = {f"Site.{name}": getattr(site, name) for name in ("create", "open", "restore", "close")}
    calls |= {"Site.sign_in": site.sign_in.__call__, "Actor.system": Actor.system}
    for service, listed in re.findall(r"^\| `([a-z]+)` \| (.*)", API.read_text(), re.M):
        for name in re.findall(r"`([a-z_]+)\(", listed):
            calls[f"Site.{service}.{name}"] = getattr(getattr(site, service), name)
    return calls | {
        "Import.remarks": Import.remarks,
        "Import.apply": Import.apply,
    }


def python_api(site):
    for name in services.__all__:
        kind = getattr(services, name)
        if issubclass(kind, Exception):
            yield f"error {name}({kind.__base__.__name__})"
        elif name.endswith(("Details", "Options", "Override", "Selection")):
            yield f"class {name}{signature(kind)}"
    yield f"fields Import: {' '.join(properties(Import))}"
    records = [services.Refusal]
    for name, call in documented_calls(site).items():
        yield f"call {name}{signature(call)}"
        records += records_in(typing.get_type_hints(call)["return"])
    for record in records:
        hints = typing.get_type_hints(record)
        records += [r for hint in hints.values() for r in records_in(hint) if r not in records]
        yield f"fields {record.__name__}: {' '.join([*properties(record), *hints])}"


def command_line(command, name):
    given = (
        each.opts[0] if each.opts[0][0] == "-" else each.name.upper() for each in command.params
    )
    yield " ".join(["command", name, *given])
    for each in command.list_commands(None) if hasattr(command, "commands") else ():
        yield from command_line(command.get_command(None, each), f"{name} {each}")


def outputs(world):
    for name in reports.report_descriptions():
        with world.site.reports.stream(world.admin, name) as (keys, _):
            yield f"report {name}: {' '.join(keys)}"
    for each in world.site.settings.all(world.admin):
        if "." not in each.key:
            yield f"setting {each.key}"


def test_the_public_surface_is_what_was_promised(world):
    found = {
        *python_api(world.site),
        *command_line(typer.main.get_command(app), "circdesk"),
        *outputs(world),
    }
    assert sorted(found) == Path(__file__).with_name("promises.txt").read_text().splitlines()
