"""Commands that keep a site in order."""

from collections.abc import Sequence
from typing import Annotated

import typer

from services.records import PatronRecord
from services.text import counted
from tui.cli.shared import app, opened, result, say


@app.command(context_settings={"ignore_unknown_options": True})
def settings(
    context: typer.Context,
    key: Annotated[str | None, typer.Argument()] = None,
    value: Annotated[list[str] | None, typer.Argument(help="'none' unsets it.")] = None,
) -> None:
    """List the settings, show one, or change one."""
    with opened(context) as (site, actor):
        if key is None:
            for setting in site.settings.all(actor):
                result(f"{setting.key:<22} {setting.value}")
        elif value:
            result(f"{key} = {site.settings.set(actor, key, ' '.join(value))}")
        else:
            result(site.settings.get(actor, key))


@app.command()
def delinquency_check(context: typer.Context) -> None:
    """Mark every patron who has a late loan as delinquent."""
    with opened(context) as (site, actor):
        _show_marked(site.standing.check_delinquency(actor))


@app.command()
def nightly(context: typer.Context) -> None:
    """Expire pick-ups, and run the delinquency check if the site has it on. Safe to repeat."""
    with opened(context) as (site, actor):
        night = site.standing.nightly(actor)
    result(f"{counted(night.expired, 'pick-up')} expired")
    if night.marked is not None:
        _show_marked(night.marked)


@app.command()
def check(context: typer.Context) -> None:
    """Verify the database and the lending invariants."""
    with opened(context) as (site, actor):
        problems = site.check(actor)
    for problem in problems:
        result(problem)
    if problems:
        say("The check failed. Nothing was changed.")
        raise typer.Exit(1)
    result("The database is sound.")


def _show_marked(marked: Sequence[PatronRecord]) -> None:
    for patron in marked:
        result(f"{patron.code}  {patron.name}")
    result(f"{counted(len(marked), 'patron')} newly marked delinquent")
