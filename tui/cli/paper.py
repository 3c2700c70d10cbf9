"""Commands that make labels and notices."""

from pathlib import Path
from typing import Annotated

import typer

from devices import label_sheets
from devices.label_sheets import STOCKS
from services import Actor, Site
from services.basics.text import counted
from services.catalogue.labels import MOST_AT_ONCE
from services.policy.options import NONE
from tui.cli.opening import open_site
from tui.cli.options import read_choice
from tui.cli.output import print_message, print_result, print_warnings

app = typer.Typer()


@app.command()
def labels(
    context: typer.Context,
    output: Annotated[Path, typer.Option(metavar="FILE.pdf")],
    barcodes: Annotated[list[str] | None, typer.Argument(metavar="[BARCODE]...")] = None,
    new: Annotated[
        int | None, typer.Option(min=1, max=MOST_AT_ONCE, metavar="N", help="Issue new numbers.")
    ] = None,
    cards: Annotated[bool, typer.Option("--cards", help="Patron cards, not item labels.")] = False,
    commands: Annotated[
        bool, typer.Option("--commands", help="The sheet of command barcodes.")
    ] = False,
    stock: Annotated[str | None, typer.Option(metavar="|".join(STOCKS))] = None,
    start: Annotated[int, typer.Option(metavar="N", help="The first free place on the sheet.")] = 1,
) -> None:
    """Make a PDF of labels or cards: for codes on record, or for new numbers."""
    requests = [request for request in (barcodes, new, commands) if request]
    if len(requests) != 1:
        raise typer.BadParameter("give barcodes, or --new N, or --commands")
    with open_site(context) as (site, actor):
        # A stock is a make of label sheet. The site's order of dates hints at its size of paper.
        usual_stock = label_sheets.usual_stock(site.policy().month_first, cards=cards)
        sheet = STOCKS[read_choice(stock or usual_stock, STOCKS, "--stock")]
        # This comes first, so that no new numbers are used up for a file that cannot be made.
        label_sheets.check_sheet(output, sheet, start)
        if commands:
            labels_to_print = site.labels.commands(actor)
            sheet = label_sheets.command_sheet(sheet)
            # Commands have a layout of their own, which always begins at its first place.
            if start != 1:
                print_warnings(["--start was not used, because commands take a whole sheet."])
            start = 1
        elif new:
            labels_to_print = site.labels.issue(actor, "patron" if cards else "item", new)
        else:
            labels_to_print = site.labels.of(actor, *(barcodes or ()))

    warnings = label_sheets.write_sheet(output, labels_to_print, sheet, start)
    print_warnings(warnings)
    if new:
        for label in labels_to_print:
            print_result(label.code)
    label_count = counted(len(labels_to_print), "label")
    print_message(f"Wrote {label_count} to {output}. Print it at actual size.")


@app.command()
def notices(
    context: typer.Context,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write them there, and send nothing.")
    ] = None,
    preview: Annotated[bool, typer.Option("--preview", help="Show a sample message.")] = False,
    test: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Send a sample message.")
    ] = None,
) -> None:
    """Tell patrons what is ready, due soon or overdue. Nothing is sent twice."""
    with open_site(context) as (site, actor):
        if preview:
            # `print_result` is for one line, and would not keep the message's line breaks.
            print(site.notices.preview(actor))
        elif test:
            site.notices.send_test(actor, test)
            print_result(f"Sent a sample to {test}")
        elif output:
            message_count = site.notices.write(actor, output)
            print_result(f"Wrote {counted(message_count, 'message')} to {output}")
        else:
            all_sent = send_notices(site, actor)
            if not all_sent:
                raise typer.Exit(1)


def send_notices(site: Site, actor: Actor) -> bool:
    """Send the notices that are waiting, print how it went, and return whether none failed."""
    outcome = site.notices.send(actor)
    for failure in outcome.failures:
        print_message(failure)
    summary = str(outcome)
    if site.policy().texts["smtp-host"] == NONE:
        summary += " (no mail server is set)"
    print_result(summary)
    return not outcome.failures
