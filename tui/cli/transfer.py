"""Commands that bring data in and get it out: import, export, and looking up an ISBN.

Star files are a folder of three text files that have `*` between their fields.
"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from services import ImportOptions
from services.basics.text import counted
from services.reports.formats import plain_text
from services.reports.saving import SaveProgress
from services.transfer import EXPORTS, IMPORTS
from tui.cli.opening import open_site
from tui.cli.options import AsJson, read_choice
from tui.cli.output import print_json, print_message, print_result, print_warnings
from tui.cli.status_line import StatusLine

app = typer.Typer()


@app.command("import")
def import_file(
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
    kind = read_choice(kind, IMPORTS, "KIND")
    if date_order:
        date_order = read_choice(date_order, ("dmy", "mdy"), "--date-order")
    options = ImportOptions(
        skip_bad=skip_bad,
        assign_barcodes=assign_barcodes,
        map=mapped or (),
        encoding=encoding,
        date_order=date_order,
        map_values=map_values or (),
        header=header,
        expire_missing=expire_missing,
    )
    status = StatusLine()
    # Reading checks the whole file and writes nothing. Only `apply` changes the site.
    with (
        open_site(context) as (site, actor),
        site.transfer.read(actor, kind, path, options, progress=status.show_bar) as pending_import,
    ):
        for remark in pending_import.remarks():
            print_message(str(remark))
        summary = pending_import.summary
        if summary.ignored_columns:
            print_message(f"Ignored columns: {', '.join(summary.ignored_columns)}")
        if dry_run:
            print_result(f"Dry run, nothing written: {summary}")
            would_be_refused = summary.bad and not skip_bad
            raise typer.Exit(1 if would_be_refused else 0)
        print_result(str(pending_import.apply()))


@app.command()
def export(
    context: typer.Context,
    kind: Annotated[str, typer.Argument(metavar="|".join(EXPORTS))],
    path: Path,
) -> None:
    """Export to .csv, .tsv or .xlsx, or to a folder of star files, in a form that imports back."""
    kind = read_choice(kind, EXPORTS, "KIND")
    with open_site(context) as (site, actor), StatusLine() as status:
        progress = SaveProgress(status.show_rows_written)
        row_count, warnings = site.transfer.export(actor, kind, path, watch=progress)
    print_warnings(warnings)
    print_message(f"Wrote {counted(row_count, 'row')} to {path}")


@app.command()
def lookup(context: typer.Context, isbn: str, as_json: AsJson = False) -> None:
    """Look a book up by its ISBN, in the catalogue that lookup-source names."""
    with open_site(context) as (site, actor):
        fields = asdict(site.isbns.look_up(actor, isbn))
    # The warning is not a fact about the book, so it is kept out of the result.
    warning = fields.pop("warning")
    if warning:
        print_warnings([warning])
    if as_json:
        print_json([fields])
    else:
        for name, value in fields.items():
            print_result(f"{name:<10} {plain_text(value)}")
