"""Commands that bring data in and get it out."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from services import ImportOptions
from services.basics.text import counted
from services.reports.formats import plain_text
from services.reports.saving import SaveProgress
from services.transfer import EXPORTS, IMPORTS
from tui.cli.shared import one_of, opened, result, say, warn
from tui.cli.status_line import StatusLine

app = typer.Typer()


@app.command("import")
def bring_in(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="|".join(IMPORTS))],
    path: Path,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would happen.")
    ] = False,
    skip_bad: Annotated[bool, typer.Option("--skip-bad", help="Import the other rows.")] = False,
    assign_barcodes: Annotated[
        bool, typer.Option("--assign-barcodes", help="Give a new label to each row with none.")
    ] = False,
    mapped: Annotated[
        list[str] | None,
        typer.Option("--map", metavar="COLUMN=FIELD", help="By heading or position. Repeatable."),
    ] = None,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Such as cp1250.")] = None,
    date_order: Annotated[str | None, typer.Option(metavar="dmy|mdy")] = None,
    map_values: Annotated[
        list[str] | None,
        typer.Option("--map-value", metavar="FIELD:WORD=MEANING", help="For a word of your own."),
    ] = None,
    header: Annotated[
        bool | None, typer.Option("--header/--no-header", help="Whether it has a row of headings.")
    ] = None,
    expire_missing: Annotated[
        bool, typer.Option("--expire-missing", help="Expire patrons who are not in the file.")
    ] = False,
) -> None:
    """Import a spreadsheet, MARC records or a folder of star files: all of it or nothing."""
    kind = one_of(kind, IMPORTS, "KIND")
    order = date_order and one_of(date_order, ("dmy", "mdy"), "--date-order")
    options = ImportOptions(
        skip_bad=skip_bad,
        assign_barcodes=assign_barcodes,
        map=mapped or (),
        encoding=encoding,
        date_order=order,
        map_values=map_values or (),
        header=header,
        expire_missing=expire_missing,
    )
    bar = StatusLine().bar
    with (
        opened(context) as (site, actor),
        site.transfer.read(actor, kind, path, options, progress=bar) as found,
    ):
        for remark in found.remarks():
            say(str(remark))
        if ignored := found.summary.ignored_columns:
            say(f"Ignored columns: {', '.join(ignored)}")
        if not dry_run:
            result(str(found.apply()))
            return
        result(f"Dry run, nothing written: {found.summary}")
        raise typer.Exit(1 if found.summary.bad and not skip_bad else 0)


@app.command()
def export(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="|".join(EXPORTS))],
    path: Path,
) -> None:
    """Export to .csv, .tsv or .xlsx, or to a folder of star files, in a form that imports back."""
    kind = one_of(kind, EXPORTS, "KIND")
    with opened(context) as (site, actor), StatusLine() as status:
        count, warnings = site.transfer.export(actor, kind, path, watch=SaveProgress(status.rows))
    warn(warnings)
    say(f"Wrote {counted(count, 'row')} to {path}")


@app.command()
def lookup(
    context: typer.Context, isbn: str, as_json: Annotated[bool, typer.Option("--json")] = False
) -> None:
    """Look a book up by its ISBN, in the catalogue that lookup-source names."""
    with opened(context) as (site, actor):
        found = asdict(site.isbns.look_up(actor, isbn))
    warn(filter(None, [found.pop("warning")]))
    if as_json:
        print(json.dumps([found], indent=2))
    for name, value in {} if as_json else found.items():
        result(f"{name:<10} {plain_text(value)}")
