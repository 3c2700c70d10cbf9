"""Commands that only read: printing or saving a report, and saying what a code is."""

import sys
from dataclasses import asdict, dataclass
from io import TextIOWrapper
from pathlib import Path
from typing import Annotated

import typer

from services import Actor, Selection, Site, reports
from services.barcodes import cleaning
from services.barcodes import identify as read_code
from services.barcodes.schemes import SCHEMES, command_of
from services.basics.errors import NoDatabase
from services.basics.text import counted
from services.reports import periods, saving
from services.reports.formats import TEXT_FORMATS
from tui.cli.opening import open_site
from tui.cli.options import AsJson, read_choice
from tui.cli.output import print_json, print_message, print_result
from tui.cli.status_line import StatusLine

app = typer.Typer()
# Every value of --by. The last two are for the usage report, and each report checks its own.
_GROUPINGS = (*periods.TIME_GROUPINGS, "kind", "discipline")


@app.command(epilog="Reports: " + ", ".join(reports.report_descriptions()))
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
    selection = Selection(
        name=read_choice(name, reports.report_descriptions(), "NAME"),
        filter=words,
        sort=sort,
        descending=descending,
        start=start,
        end=end,
        by=read_choice(by, _GROUPINGS, "--by") if by else None,
        only=[_column_and_value(condition) for condition in where or ()],
    )
    if not form:
        form = saving.format_of(output) if output else "table"
    form = read_choice(form, saving.FORMATS, "--format")
    if output is None and form not in TEXT_FORMATS:
        raise typer.BadParameter(f"{form} needs --output FILE", param_hint="--format")

    with open_site(context) as (site, actor):
        if output is None:
            _print_report(site, actor, selection, form)
            return
        with StatusLine() as status:
            progress = saving.SaveProgress(status.show_rows_written)
            row_count = saving.save_report(
                site.reports, actor, selection, path=output, form=form, watch=progress
            )
        print_message(f"Wrote {counted(row_count, 'row')} to {output}")


def _column_and_value(condition: str) -> tuple[str, str]:
    """Split a value of --where, such as "kind=dvd", at its first equals sign."""
    column, _, value = condition.partition("=")
    return column, value


def _print_report(site: Site, actor: Actor, selection: Selection, form: str) -> None:
    """Write a report to standard output, in one of the text formats."""
    is_for_a_program = form != "table"
    if is_for_a_program and isinstance(sys.stdout, TextIOWrapper):
        # A program expects UTF-8, whatever the locale.
        sys.stdout.reconfigure(encoding="utf-8")
    write_error = None
    with site.reports.stream(actor, selection) as (keys, rows):
        try:
            TEXT_FORMATS[form](sys.stdout, keys, rows)
        except OSError as error:
            # Raised inside the transaction, it would be reported as a failure of the database.
            write_error = error
    if write_error:
        raise write_error


@dataclass(frozen=True)
class _CodeDescription:
    """What `identify` says about one code. The names of its fields are the keys of its JSON."""

    input: str
    # The fields of each way in which it can be read, such as an ISBN or a library's label.
    readings: list[dict[str, str]]
    # What is wrong with it, such as its check digit.
    problem: str
    # The command that it stands for, or else whether the site has it on record.
    note: str

    def as_json(self) -> dict[str, object]:
        return {key: value for key, value in asdict(self).items() if value != ""}

    def as_line(self) -> str:
        readings = "; ".join(" ".join(reading.values()) for reading in self.readings)
        sentences = [text for text in (readings, self.problem, self.note) if text]
        return f"{self.input}: {'. '.join(sentences)}"


@app.command()
def identify(
    context: typer.Context,
    codes: Annotated[list[str], typer.Argument(metavar="CODE...")],
    as_json: AsJson = False,
) -> None:
    """Say what kind of code each is. Needs no database."""
    try:
        with Site.open(context.obj.database) as site:
            descriptions = [_describe_code(code, site) for code in codes]
    except NoDatabase:
        descriptions = [_describe_code(code, site=None) for code in codes]

    if as_json:
        print_json(description.as_json() for description in descriptions)
    else:
        for description in descriptions:
            print_result(description.as_line())
    if not all(description.readings for description in descriptions):
        raise typer.Exit(1)


def _describe_code(code: str, site: Site | None) -> _CodeDescription:
    """Describe a code by the site's barcode schemes and records, or with no site by all schemes."""
    schemes = site.policy().schemes if site else tuple(SCHEMES)
    identified = read_code(code, schemes)
    # A magnetic stripe that no scheme can read may be a bank card's, so it is never printed.
    is_unknown_swipe = cleaning.is_stripe(code) and not identified.readings

    commands = [command_of(reading) for reading in identified.readings]
    note = next((command for command in commands if command), "")
    if site and identified.readings and not note:
        note = _describe_record(code, site)
    return _CodeDescription(
        input=cleaning.STRIPE if is_unknown_swipe else code,
        readings=[asdict(reading) for reading in identified.readings],
        problem=identified.problem,
        note=note,
    )


def _describe_record(code: str, site: Site) -> str:
    """Return whether a code is on record as a patron, an item or both, or else why it is not."""
    recognised = site.recognise(Actor.system(), code)
    if recognised.miss:
        return recognised.miss.reason
    kinds = []
    if recognised.is_patron:
        kinds.append("a patron")
    if recognised.is_item:
        kinds.append("an item")
    return f"On record as {' and '.join(kinds)}"
