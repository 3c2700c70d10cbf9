"""Commands that keep a site in order: settings, the nightly job, backups, erasing and checks."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from services import Actor, BadInput, Site
from services.basics.text import counted
from services.store.records import PatronRecord
from tui.cli.opening import open_site
from tui.cli.output import print_message, print_result
from tui.cli.paper import send_notices

app = typer.Typer()


# Unknown options are let through, so that a value can begin with a dash.
@app.command(context_settings={"ignore_unknown_options": True})
def settings(
    context: typer.Context,
    key: Annotated[str | None, typer.Argument()] = None,
    value: Annotated[list[str] | None, typer.Argument(help="'none' unsets it.")] = None,
) -> None:
    """List the settings, show one, or change one."""
    with open_site(context) as (site, actor):
        if key is None:
            for setting in site.settings.all(actor):
                print_result(f"{setting.key:<22} {setting.value}")
        elif value:
            _change_setting(site, actor, key, " ".join(value))
        else:
            print_result(site.settings.get(actor, key))


def _change_setting(site: Site, actor: Actor, key: str, value: str) -> None:
    """Change a setting, and say how to move any open loans whose due dates no longer fit.

    A new maximum due date does not itself change loans that are already out.
    """
    old_max_due_date = site.policy().max_due_date
    stored_value = site.settings.set(actor, key, value)
    print_result(f"{key} = {stored_value}")

    left_behind = site.lending.left_behind(actor, old_max_due_date)
    if not left_behind.summary:
        return
    # If some loans are due on the old last day of term, the exact command can be suggested.
    move = left_behind.at_old_end
    days = f"--from {move.day} --to {move.to}" if move else "--from DATE --to DATE"
    print_message(f"{left_behind.summary} To move them: circdesk move-due {days}")


@app.command()
def delinquency_check(context: typer.Context) -> None:
    """Mark every patron who has a late loan as delinquent."""
    with open_site(context) as (site, actor):
        _print_newly_delinquent(site.standing.check_delinquency(actor))


@app.command()
def nightly(
    context: typer.Context,
    backups: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep a backup a day there.")
    ] = None,
    keep: Annotated[int, typer.Option(min=1, metavar="N", help="How many backups.")] = 14,
) -> None:
    """Expire pick-ups, check delinquency, forget old loans, send notices. Safe to repeat."""
    with open_site(context) as (site, actor):
        night = site.nightly(actor)
        print_result(f"{counted(night.expired, 'pick-up')} expired")
        # `marked` is None if the site has turned the delinquency check off.
        if night.marked is not None:
            _print_newly_delinquent(night.marked)
        if night.forgotten:
            print_result(f"{counted(night.forgotten, 'loan')} unlinked from patrons")
        try:
            all_sent = send_notices(site, actor)
        finally:
            # Trouble with the mail must not cost the night's backup.
            if backups:
                backup_path = site.backups.rotate(actor, backups, keep)
                print_result(f"Backed up to {backup_path}")
    raise typer.Exit(0 if all_sent else 1)


@app.command()
def backup(context: typer.Context, file: Path) -> None:
    """Write a verified copy of the site, while desks go on working."""
    with open_site(context) as (site, actor):
        site.backups.save(actor, file)
    print_result(f"Backed up to {file}, and verified")


@app.command()
def restore(context: typer.Context, file: Path) -> None:
    """Replace the site with a backup from either engine. What it replaces is kept."""
    copy_of_old_site = Site.restore(context.obj.database, file)
    with open_site(context) as (site, _):
        print_result(f"Restored {file} to {site.name}")
    if copy_of_old_site:
        print_result(f"What was there is kept in {copy_of_old_site}")


@app.command()
def erase(
    context: typer.Context,
    patron: str,
    yes: Annotated[bool, typer.Option("--yes", help="It cannot be undone.")] = False,
) -> None:
    """Erase a patron for good. Their loans stay in the statistics, linked to nobody."""
    with open_site(context) as (site, actor):
        record = site.accounts.of(actor, patron).patron
        if not yes:
            raise BadInput(f"This would erase {record.name} for good. To do it, add --yes.")
        site.privacy.erase(actor, record)
    print_result("Erased")


@app.command()
def check(context: typer.Context) -> None:
    """Verify the database and the lending invariants."""
    with open_site(context) as (site, actor):
        problems = site.check(actor)
    for problem in problems:
        print_result(problem)
    if problems:
        print_message("The check failed. Nothing was changed.")
        raise typer.Exit(1)
    print_result("The database is sound.")


def _print_newly_delinquent(patrons: Sequence[PatronRecord]) -> None:
    for patron in patrons:
        print_result(f"{patron.code}  {patron.name}")
    print_result(f"{counted(len(patrons), 'patron')} newly marked delinquent")
