"""Commands that only read."""

import json
import sys
from dataclasses import asdict
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated, Any

import typer

from services import Actor, Selection, Site, reports
from services.barcodes import cleaning
from services.barcodes import identify as read_code
from services.barcodes.schemes import SCHEMES, command_of
from services.basics.errors import NoDatabase
from services.basics.text import counted
from services.reports import periods, saving
from services.reports.formats import TEXT_FORMATS
from tui.cli.shared import one_of, opened, result, say
from tui.cli.status_line import StatusLine

app = typer.Typer()


@app.command(epilog="Reports: " + ", ".join(reports.names()))
def report(
    context: typer.Context,
    name: str,
    form: Annotated[
        str | None,
        typer.Option(
            "--format",
            metavar="|".join(saving.FORMATS),
            help="By default, as the file's name ends.",
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE")] = None,
    words: Annotated[
        str, typer.Option("--filter", metavar="WORDS", help="Only rows that hold these.")
    ] = "",
    sort: Annotated[str | None, typer.Option(metavar="COLUMN")] = None,
    descending: Annotated[bool, typer.Option("--descending")] = False,
    start: Annotated[
        str | None, typer.Option("--from", metavar="DATE", help="The first day.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", metavar="DATE", help="The last day.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="day|week|month", help="For usage: kind or discipline.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Such as kind=dvd. Repeatable.")
    ] = None,
) -> None:
    """Print or save a report."""
    name, only = one_of(name, reports.names(), "NAME"), [e.partition("=")[::2] for e in where or ()]
    by = by and one_of(by, (*periods.TIME_GROUPINGS, "kind", "discipline"), "--by")
    selection = Selection(name, words, sort, descending, start=start, end=end, by=by, only=only)
    form = one_of(form or saving.format_of(output or Path()), saving.FORMATS, "--format")
    if output is None and form not in TEXT_FORMATS:
        raise typer.BadParameter(f"{form} needs --output FILE", param_hint="--format")
    with opened(context) as (site, actor):
        if output:
            with StatusLine() as status:
                watch = saving.SaveProgress(status.rows)
                count = saving.save(site.reports, actor, selection, output, form, watch)
            say(f"Wrote {counted(count, 'row')} to {output}")
            return
        if form != "table" and isinstance(sys.stdout, TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # It is for a program, whatever the locale.
        failure = None
        with site.reports.stream(actor, selection) as (keys, rows):
            try:
                TEXT_FORMATS[form](sys.stdout, keys, rows)
            except OSError as error:  # Held back, or it would be taken for the database's.
                failure = error
        if failure:
            raise failure


@app.command()
def identify(
    context: typer.Context,
    codes: Annotated[list[str], typer.Argument(metavar="CODE...")],
    as_json: Annotated[bool, typer.Option("--json")] = False,
) -> None:
    """Say what kind of code each is. Needs no database."""
    try:
        with Site.open(context.obj.database) as site:
            found = [_identified(code, site) for code in codes]
    except NoDatabase:
        found = [_identified(code, None) for code in codes]
    if as_json:
        print(json.dumps(found, indent=2))
    for each in [] if as_json else found:
        readings = "; ".join(" ".join(reading.values()) for reading in each["readings"])
        notes = [each[key] for key in ("problem", "note") if key in each]
        result(f"{each['input']}: {'. '.join(filter(None, [readings, *notes]))}")
    if not all(each["readings"] for each in found):
        raise typer.Exit(1)


def _identified(code: str, site: Site | None) -> dict[str, Any]:
    identified = read_code(code, site.policy().schemes if site else tuple(SCHEMES))
    # A swipe that is no campus card may be a bank card.
    hidden = cleaning.is_stripe(code) and not identified.readings
    found = {
        "input": cleaning.STRIPE if hidden else code,
        "readings": [asdict(reading) for reading in identified.readings],
        "problem": identified.problem,
        "note": next(filter(None, map(command_of, identified.readings)), ""),
    }
    if site and identified.readings and not found["note"]:
        known = site.recognise(Actor.system(), code)
        kinds = ["a patron"] * known.is_patron + ["an item"] * known.is_item
        on_record = f"On record as {' and '.join(kinds)}"
        found["note"] = known.miss.reason if known.miss else on_record
    return {key: value for key, value in found.items() if value != ""}
